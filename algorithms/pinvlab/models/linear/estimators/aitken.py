"""Aitken's normal equations XᵀW⁻¹X β = XᵀW⁻¹y, which square the condition number."""

import numpy as np
import scipy.linalg

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.models.linear.estimators.domain import check_domain
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread, least_squares


def _normal_equations(a: Array, b: Array, variances: Array) -> Regression:
    if a.dtype == object or not a.size:
        # On objects the shared solver is the normal equations.
        return least_squares(a, b, variances)
    gram = a.T @ a
    lengths = np.sqrt(gram.diagonal())
    values, vectors = scipy.linalg.eigh(gram / np.outer(lengths, lengths))
    noise = epsilon(a) * values[-1]
    check_domain("aitken", "the normal equations leave", a, values[-1], values[0])
    spread = Spread.of(vectors / np.sqrt(np.maximum(values, noise)) / lengths[:, None])
    coef = spread.root @ (b @ a @ spread.root)
    residuals = b - a @ coef
    return Regression(coef, spread, residuals @ residuals)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate for a nonsingular covariance."""
    return problem.eliminating(_normal_equations, *problem.whitened())
