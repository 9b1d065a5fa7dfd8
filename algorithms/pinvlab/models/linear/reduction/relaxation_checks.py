"""What floats can get wrong at a finite λ, although they are right in the limit."""

import numpy as np

from pinvlab.core.arithmetic import largest, norm
from pinvlab.core.extended import EPS
from pinvlab.core.noise import DATA_MARGIN
from pinvlab.core.warning import warn
from pinvlab.decompositions.semidefinite import spectrum_of_factor
from pinvlab.errors import AccuracyWarning
from pinvlab.models.linear.reduction.decorrelation import Correlated
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import TOLERABLE_GROWTH, Regression

# So many products of ``mpf`` numbers take a second or two.
_MOST_PRODUCTS = 2**18


def is_worth_more_digits(
    problem: ReducedModel, estimate: Regression, size: float, residual: float
) -> bool:
    """Tell whether to solve again. Warn if half the digits are in doubt, and that costs too much.

    ``size`` and ``residual`` are the lengths of the whitened design and of what it leaves.
    """
    if not problem.columns.rank:
        return False
    root, scale = estimate.spread.root, problem.scale[problem.columns.pivots]
    with np.errstate(all="ignore"):
        length = norm(estimate.coef)
        # The estimate is a step from the limit, and inherits the rounding of that.
        terms, kappa = max(norm(problem.direct.coef), length, 1), np.float64(size) * norm(root)
        tied = np.linalg.cond(problem.constraints) if len(problem.targets) else 1
        error = max(kappa, tied, 1) * terms + kappa * norm(root) * residual
        growth = error / max(length, 1)
        # An intercept, a coefficient in small units or the residual may be what cancellation left.
        cancels = (
            problem.origin
            or error / scale.min() > TOLERABLE_GROWTH * norm(estimate.coef / scale)
            or size * terms > TOLERABLE_GROWTH * estimate.rss**0.5
        )
    if _is_small(problem):
        return bool(cancels or not growth <= TOLERABLE_GROWTH)
    if not growth <= EPS**-0.5:
        warn(
            f"with this lam, rounding may leave a relative error of {min(1, EPS * growth):.0e}, "
            "and the model is too large to solve with more digits. Centre the columns of x and "
            "restate the restrictions to match, or pass Fraction entries.",
            AccuracyWarning,
        )
    return False


def _is_small(problem: ReducedModel) -> bool:
    n, p = len(problem.model.y) + len(problem.model.l), problem.columns.rank + 1
    mixing = n * (p + len(problem.noise.annihilator)) * isinstance(problem.noise, Correlated)
    return (n + p) * p * p + n * mixing <= _MOST_PRODUCTS


def check_null_space(problem: ReducedModel) -> None:
    """Warn if the computed null space of W, which gets the variance λ², cannot be relied on."""
    model = problem.noisy_model
    if not len(problem.noise.annihilator) or model.blur or model.ignored_variance:
        return
    if model.form == "cov_factor":
        even = spectrum_of_factor(
            model.noise / norm(model.noise, 1)[:, None], model.precision.noise
        )
        if len(even.roots) > len(problem.noise.variances):
            warn(
                "some rows of cov_factor are so small beside the others that they count as zero, "
                "so their observations get the variance lam**2. If they are rounding error, set "
                "them to zero. If not, pass cov, or Fraction entries.",
                AccuracyWarning,
            )
    design = problem.design_rows[:, problem.design_columns.pivots]
    if design.size and (kappa := np.linalg.cond(design / norm(design, 0))) > EPS**-0.5:
        warn(
            "the columns of x are nearly dependent, so rounding in the null space of the "
            f"covariance may leave a relative error of {min(1, EPS * kappa):.0e}. Centre the "
            "columns, or pass Fraction entries.",
            AccuracyWarning,
        )


def fits_every_row(problem: ReducedModel) -> bool:
    """Tell whether the limit fits without weights: those can hide a miss behind precise rows."""
    coef = problem.direct.coef
    allowed = DATA_MARGIN * problem.floor * (abs(coef).sum() + 1) + problem.slack(coef)
    return bool(largest(problem.y - problem.design @ coef) <= allowed)
