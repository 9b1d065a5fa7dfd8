"""The linear model at any rank: estimation, inference, recursion and multivariate analysis."""

from pinvlab.models.formula import anova, fit_formula
from pinvlab.models.kalman import condition_normal, kalman_filter
from pinvlab.models.linear.estimators import FIT_METHODS
from pinvlab.models.linear.fitting import fit
from pinvlab.models.linear.inference.diagnostics import ols_is_blue, quadratic_form
from pinvlab.models.linear.inference.sampling import NotEstimableError
from pinvlab.models.linear.orthogonal import orthogonal_design
from pinvlab.models.linear.reduction.canonical import CanonicalForm, canonical_form
from pinvlab.models.linear.restricted import canonical_partition
from pinvlab.models.linear.result import Fit
from pinvlab.models.missing import fill_missing
from pinvlab.models.multivariate import (
    RunningMoments,
    canonical_correlations,
    principal_angles,
    principal_components,
    total_least_squares,
)
from pinvlab.models.recursive import RecursiveLeastSquares
from pinvlab.models.recursive.stepwise import StepwiseRegression

__all__ = [
    "FIT_METHODS",
    "CanonicalForm",
    "Fit",
    "NotEstimableError",
    "RecursiveLeastSquares",
    "RunningMoments",
    "StepwiseRegression",
    "anova",
    "canonical_correlations",
    "canonical_form",
    "canonical_partition",
    "condition_normal",
    "fill_missing",
    "fit",
    "fit_formula",
    "kalman_filter",
    "ols_is_blue",
    "orthogonal_design",
    "principal_angles",
    "principal_components",
    "quadratic_form",
    "total_least_squares",
]
