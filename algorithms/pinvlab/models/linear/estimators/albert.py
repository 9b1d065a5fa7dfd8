"""Albert's closed form X⁺[I − F(QF)⁺] with Q = I − XX⁺ and W = F Fᵀ (Albert 1972, 6.1.12)."""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.models.linear.estimators.domain import checked
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread
from pinvlab.solving.api import factor, pinv


def _error_estimator(projected: Spread, rank: int) -> Array:
    """Return the map from a residual to the least errors that explain it."""
    if projected.root.dtype != object:
        return pinv(projected.root, method="svd", rank=rank)
    # The same matrix, written without the square roots of the variances.
    return (projected.root * projected.variances).T @ pinv(projected.matrix(), rank=rank)


def _solve(x: Array, y: Array, spread: Spread, fixed: int) -> Regression:
    f, variances = spread.root, spread.variances
    design, both = factor(x, rank=x.shape[1]), np.column_stack([f, y])
    naive, outside = design.solve(both), design.left_null_projector() @ both
    projected = Spread(outside[:, :-1], variances)
    to_errors = _error_estimator(projected, len(variances) - (x.shape[1] - fixed))
    explained = to_errors @ outside
    blue, errors = naive - naive[:, :-1] @ explained, explained[:, -1]
    return Regression(blue[:, -1], Spread(blue[:, :-1], variances), errors @ (errors / variances))


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    return checked("albert", problem, problem.unrestricted(_solve))
