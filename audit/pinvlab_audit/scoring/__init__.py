"""Grading one answer against the truth."""

from .score import THRESHOLD, Cause, Score, Verdict
from .verdict import penrose_tolerances, score_lstsq, score_pinv, tolerance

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
