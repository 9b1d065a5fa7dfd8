"""Aitken's normal equations XᵀW⁻¹X β = XᵀW⁻¹y, which square the condition number."""

import numpy as np
import scipy.linalg

from pinvlab._arithmetic import Array, epsilon
from pinvlab._warn import warn
from pinvlab.errors import AccuracyWarning
from pinvlab.methods._self_check import tolerable_error
from pinvlab.models._core.kernels import Estimate, Spread, least_squares
from pinvlab.models._core.problem import Problem


def _normal_equations(a: Array, b: Array, variances: Array) -> Estimate:
    if a.dtype == object or not a.size:
        # On objects the shared solver is the normal equations.
        return least_squares(a, b, variances)
    gram = a.T @ a
    lengths = np.sqrt(gram.diagonal())
    values, vectors = scipy.linalg.eigh(gram / np.outer(lengths, lengths))
    noise = epsilon(a) * values[-1]
    if noise > tolerable_error(a.shape, epsilon(a)) * values[0]:
        warn(
            "method 'aitken' is outside its domain on this model: the normal equations leave a "
            f'relative error of about {noise / max(values[0], noise):.0e}. Use method="auto".',
            AccuracyWarning,
        )
    spread = Spread.of(vectors / np.sqrt(np.maximum(values, noise)) / lengths[:, None])
    coef = spread.times(b @ a)
    residuals = b - a @ coef
    return Estimate(coef, spread, residuals @ residuals)


def estimate(problem: Problem) -> Estimate:
    """Return the estimate for a nonsingular covariance."""
    return problem.eliminating(_normal_equations, *problem.whitened())
