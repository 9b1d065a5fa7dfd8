"""The linear model at any rank: estimation, inference, recursion and multivariate analysis."""

from pinvlab.models._core.sampling import NotEstimableError
from pinvlab.models.canonical import CanonicalForm, canonical_form
from pinvlab.models.diagnostics import ols_is_blue, quadratic_form
from pinvlab.models.estimators import FIT_METHODS
from pinvlab.models.fitting import fit
from pinvlab.models.result import Fit

__all__ = [
    "FIT_METHODS",
    "CanonicalForm",
    "Fit",
    "NotEstimableError",
    "canonical_form",
    "fit",
    "ols_is_blue",
    "quadratic_form",
]
