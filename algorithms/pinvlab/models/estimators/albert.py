"""Albert's closed form X⁺[I − F(QF)⁺] with Q = I − XX⁺ and W = F Fᵀ (Albert 1972, 6.1.12)."""

from pinvlab._arithmetic import Array
from pinvlab.api import pinv
from pinvlab.models._core.kernels import Estimate, Spread
from pinvlab.models._core.problem import Problem


def _error_estimator(projected: Spread, rank: int) -> Array:
    """Return the map from a residual to the least errors that explain it."""
    if projected.root.dtype != object:
        return pinv(projected.root, method="svd", rank=rank)
    # The same matrix, written without the square roots of the variances.
    return (projected.root * projected.variances).T @ pinv(projected.matrix(), rank=rank)


def estimate(problem: Problem) -> Estimate:
    """Return the estimate."""
    x, y, spread = problem.extended()
    f, variances = spread.root, spread.variances
    x_pinv = pinv(x, rank=x.shape[1])
    naive, naive_root = x_pinv @ y, x_pinv @ f
    projected = Spread(f - x @ naive_root, variances)
    to_errors = _error_estimator(projected, len(variances) - len(problem.fixed.rest))
    errors = to_errors @ (y - x @ naive)
    root = naive_root - naive_root @ to_errors @ projected.root
    return Estimate(
        naive - naive_root @ errors, Spread(root, variances), errors @ (errors / variances)
    )
