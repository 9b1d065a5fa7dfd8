"""Pseudoinverses and least squares at any rank."""

from pinvlab.api import factor, lstsq, pinv
from pinvlab.decompositions.gsvd import GSVD, gsvd
from pinvlab.errors import AccuracyWarning, InconsistentError, InputError, RankWarning
from pinvlab.factorization import Factorization
from pinvlab.methods import METHODS
from pinvlab.solution import Solution

__all__ = [
    "GSVD",
    "METHODS",
    "AccuracyWarning",
    "Factorization",
    "InconsistentError",
    "InputError",
    "RankWarning",
    "Solution",
    "factor",
    "gsvd",
    "lstsq",
    "pinv",
]
