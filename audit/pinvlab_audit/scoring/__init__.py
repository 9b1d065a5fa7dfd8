"""Grading one answer against the truth."""

from pinvlab_audit.scoring.score import THRESHOLD, Cause, Score, Verdict
from pinvlab_audit.scoring.verdict import penrose_tolerances, score_lstsq, score_pinv, tolerance

__all__ = [
    "THRESHOLD",
    "Cause",
    "Score",
    "Verdict",
    "penrose_tolerances",
    "score_lstsq",
    "score_pinv",
    "tolerance",
]
