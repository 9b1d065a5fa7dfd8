"""The warnings that an estimator gives when it has lost too many digits."""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, norm
from pinvlab.core.noise import ROUNDING_ALLOWANCE
from pinvlab.core.rank import tolerable_error
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression


def check_domain(method: str, cause: str, a: Array, largest: float, smallest: float) -> None:
    """Warn if solving with these extreme singular values leaves under a third of the digits."""
    noise = epsilon(a) * largest
    if noise > tolerable_error(a.shape, epsilon(a)) * smallest:
        warn(
            f"method {method!r} is outside its domain on this model: {cause} a relative error of "
            f'about {noise / max(smallest, noise):.0e}. Use method="auto".',
            AccuracyWarning,
        )


def _is_stiff(problem: ReducedModel) -> bool:
    """Tell whether a float model has variances that vanish in the rounding of the largest."""
    return problem.y.dtype != object and problem.noise.stiffness >= epsilon(problem.y) ** -0.5


def check_precise_rows(problem: ReducedModel) -> None:
    """Warn if the rounding of very precise observations competes with what the others say.

    Column k of the root of the covariance is a direction that the whitened rows measure with length
    1. The k − 1 heaviest rows are spent on the earlier directions. If the next has a rounding error
    of ρ along this one, it adds ρ² of false information, whichever method solves.
    """
    if not (_is_stiff(problem) and problem.fixed.rest):
        return
    a, eps = problem.whitened()[0], epsilon(problem.y)
    root = problem.direct.spread.root
    with np.errstate(over="ignore"):
        # QR keeps the zeros of a row, but substituting equations does not.
        sizes = np.outer(norm(a, 1), norm(root, 0)) if len(problem.targets) else abs(a) @ abs(root)
    error = eps * (-np.sort(-sizes, 0)).diagonal().max()
    if error > (max(a.shape) * eps) ** 0.5:
        warn(
            "some observations are far more precise than the rest, and nearly repeat each other or "
            "the error-free equations. Their rounding can pass for information, and leave a "
            f"relative error of about {min(error, 1):.0e}. Merge them, give them a variance of 0, "
            "or pass Fraction entries.",
            AccuracyWarning,
        )


def checked(method: str, problem: ReducedModel, estimate: Regression) -> Regression:
    """Return the estimate of a method that mixes rows, with a warning if it lost the light ones.

    First-order bounds say nothing once a variance is below the rounding of the largest. There the
    estimate is held against that of sorted QR, which keeps the error of each row to its own size.
    """
    if not _is_stiff(problem):
        return estimate
    direct, pivots = problem.direct, problem.columns.pivots
    rows = np.vstack([problem.design_rows[:, pivots], problem.constraints])
    values = np.linalg.svdvals(rows)
    with np.errstate(all="ignore"):
        # In these units the largest variance is 1.
        ours, other = (each.spread.root / problem.noise.stiffness for each in (estimate, direct))
        cov = other @ other.T
        gap = max(
            norm(estimate.coef - direct.coef) / (norm(direct.coef) + 1 / values[0]),
            norm(ours @ ours.T - cov) / (norm(cov) + values[0] ** -2),
        )
        size = max(len(problem.model.y), len(pivots))
        allowed = ROUNDING_ALLOWANCE * size * epsilon(rows) * values[0] / values[-1]
    if not gap <= allowed:
        warn(
            f"method {method!r} is outside its domain on this model: with variances so far apart, "
            f'it may leave a relative error of about {min(1, gap):.0e}. Use method="auto".',
            AccuracyWarning,
        )
    return estimate
