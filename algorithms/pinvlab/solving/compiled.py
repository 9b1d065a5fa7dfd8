"""One small problem, by the kernel or else the SVD driver. None asks for the general route."""

from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array, norm
from pinvlab.core.rank import RankRule
from pinvlab.kernel import calls
from pinvlab.solving.driver import solve_by_driver
from pinvlab.solving.solution import Solution
from pinvlab.solving.stacks import Options, errors_beside, solve_each, svd_is_next

_DEFAULT_RULE, _KEEP_ALL = RankRule(), RankRule(rtol=0.0)
# Up to this many entries, reading the arguments would cost as much as the solve.
_TINY = 1000


class Postponed:
    """Copies of a problem and its solution, from which estimates can be had later."""

    def __init__(
        self, a: Array, b: Array, x: Array, method: str, rule: RankRule, damp: Array | None
    ) -> None:
        # Bytes are the cheapest copies to make.
        self._saved = a.shape, a.dtype, a.tobytes(), b.tobytes(), x.tobytes()
        self._options = method, rule, damp

    @cached_property
    def _both(self) -> tuple[Array, Solution]:
        """The kernel's solution, and a second one that comes with estimates."""
        ((m, n), dtype, *saved), (method, rule, damp) = self._saved, self._options
        a, b, x = (
            np.frombuffer(each, dtype).reshape(rows, len(each) // (rows * dtype.itemsize))
            for each, rows in zip(saved, (m, m, n), strict=True)
        )
        # The first solve has warned already.
        return x, solve_each(a, b, Options(method, rule, False, None, damp), False, lambda *_: None)

    def condition(self) -> float:
        """Return an estimate of the condition number."""
        return self._both[1].condition

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""
        x, second = self._both
        return errors_beside(x, second.x, second.error_estimate)


def tiny_solution(a: Array, b: Array) -> Solution | None:
    """Solve for one vector under the default options, if the arrays need nothing done to them."""
    if a.ndim != 2 or b.ndim != 1 or a.dtype is not b.dtype or a.size > _TINY:
        return None
    m, n = shape = a.shape
    if m != len(b) or (plan := calls.plan(shape, a.dtype, None, 1, False)) is None:
        return None
    x, residual = np.empty(n, a.dtype), np.empty(1)
    if (rank := plan.run(a, x, b, residual)) == calls.DOUBT:
        return None
    estimates = Postponed(a, b, x, "auto", _DEFAULT_RULE, None)
    return Solution(x, rank, residual.item(), "auto", estimates)


def _with_damping(a: Array, rule: RankRule, damp: Array) -> Array | None:
    """Return A with δI below or beside it, whose pseudoinverse begins with the damped inverse.

    That needs full rank, since nothing is dropped. A δ above A would swamp it in rounding errors.
    """
    (m, n), short = a.shape, min(a.shape)
    if damp.dtype == object or calls.invert(a, rule)[1] != short:
        return None
    if not float(np.finfo(a.dtype).tiny) < (value := damp.item()) <= float(abs(a).max()):
        return None
    # In double precision, so that δ is not rounded.
    wide = np.promote_types(a.dtype, float)
    augmented = np.zeros((m + n, n) if m >= n else (m, m + n), wide)
    augmented[:m, :n] = a
    np.fill_diagonal(augmented[-short:, -short:], value)
    return augmented


def compiled_pinv(a: Array, rule: RankRule, damp: Array | None) -> Array | None:
    """Return the pseudoinverse or the damped inverse."""
    if damp is None:
        return calls.invert(a, rule)[0]
    if (augmented := _with_damping(a, rule, damp)) is None:
        return None
    x = calls.invert(augmented, _KEEP_ALL)[0]
    return None if x is None else x[: a.shape[1], : len(a)].astype(a.dtype)


def _solve_damped(
    a: Array, b: Array, rule: RankRule, damp: Array
) -> tuple[Array, int, Array] | None:
    if (augmented := _with_damping(a, rule, damp)) is None:
        return None
    sides = np.zeros((len(augmented), *b.shape[1:]), augmented.dtype)
    sides[: len(b)] = b
    if (proved := calls.solve(augmented, sides, _KEEP_ALL)) is None:
        return None
    with np.errstate(all="ignore"):
        x = proved[0][: a.shape[1]].astype(a.dtype)
        residuals = norm(b - a @ x, 0)
    fits = np.isfinite(residuals).all() and x.any(0).all()
    return (x, min(a.shape), np.atleast_1d(residuals)) if fits else None


@np.errstate(all="ignore")
def _narrowed(residuals: Array, like: Array) -> Array:
    return residuals.astype(like.real.dtype, copy=False)


def compiled_solution(
    a: Array, b: Array, method: str, rule: RankRule, damp: Array | None
) -> Solution | None:
    """Return the least-squares solution, damped or not."""
    if damp is not None:
        proved = _solve_damped(a, b, rule, damp)
    elif (proved := calls.solve(a, b, rule)) is None and svd_is_next(a, b):
        proved = solve_by_driver(a, b, rule)
    if proved is None:
        return None
    x, rank, residuals = proved
    residual = residuals.item() if b.ndim == 1 else _narrowed(residuals, a)
    return Solution(x, rank, residual, method, Postponed(a, b, x, method, rule, damp))
