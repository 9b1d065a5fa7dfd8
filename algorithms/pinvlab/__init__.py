"""Pseudoinverses and least squares at any rank."""

from pinvlab.decompositions.gsvd import GSVD, gsvd
from pinvlab.errors import AccuracyWarning, InconsistentError, InputError, LabelWarning, RankWarning
from pinvlab.methods import METHODS
from pinvlab.models import Fit, fit
from pinvlab.models.multivariate import principal_angles
from pinvlab.models.recursive import RecursiveLeastSquares
from pinvlab.solving.api import factor, lstsq, pinv
from pinvlab.solving.factorization import Factorization
from pinvlab.solving.rank_table import RankTable
from pinvlab.solving.solution import Solution

__all__ = [
    "GSVD",
    "METHODS",
    "AccuracyWarning",
    "Factorization",
    "Fit",
    "InconsistentError",
    "InputError",
    "LabelWarning",
    "RankTable",
    "RankWarning",
    "RecursiveLeastSquares",
    "Solution",
    "factor",
    "fit",
    "gsvd",
    "lstsq",
    "pinv",
    "principal_angles",
]
