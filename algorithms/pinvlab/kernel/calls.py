"""Handing arrays to the kernel, with the limits that the rank rule implies."""

from functools import lru_cache
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.kernel import builds, threads

DOUBT = -1
"""The rank of a matrix whose answer was not proved."""

# Blocked LAPACK is faster past this many entries in the matrix or in its right-hand sides.
MOST_ENTRIES = 100_000
# So it is past these values of m·n·min(m, n) for a pseudoinverse, and of m·n·sides for a solve.
_MOST_WORK, _MOST_WORK_ON_SIDES = 20_000_000, 4_000_000
# Up to this many entries, a vector's worth of matrices stays in the nearest caches.
_MOST_ENTRIES_ACROSS = 1000
# Keeps an answer's larger entries clear of the subnormal numbers.
_HEADROOM = 2.0**20


def limits(shape: Shape, dtype: np.dtype, rule: RankRule) -> dict[str, float]:
    """Return the numbers that the kernel's proofs compare with; ``proofs.pxi`` explains them."""
    info = np.finfo(dtype)
    eps, by_tolerances = float(info.eps), rule.rank is None
    coarsest, rtol = max(eps, rule.data_eps), float(rule.fixed_for(shape, eps).rtol)
    return {
        "atol": float(rule.atol) * by_tolerances,
        "rtol": rtol * by_tolerances,
        "rank": -1 if rule.rank is None else rule.rank,
        "noise": rounding_noise(shape, eps),
        "margin": rounding_noise(shape, float(np.finfo(float).eps)),
        "eps": coarsest,
        "rescue": max(rtol, rounding_noise(shape, coarsest)) * rule.is_default,
        "residual": max(shape) ** 0.5 * eps,
        "smallest": float(info.tiny) * _HEADROOM,
        "largest": float(info.max) / 2,
    }


def _takes(shape: Shape, dtype: np.dtype, sides: int) -> bool:
    entries = shape[0] * shape[1]
    fits = entries > 0 and max(entries, max(shape) * sides) <= MOST_ENTRIES
    pays = entries * sides <= _MOST_WORK_ON_SIDES if sides else entries * min(shape) <= _MOST_WORK
    return fits and pays and dtype.char in "fdFD"


def takes(a: Array, b: Array | None) -> bool:
    """Tell whether the kernel is there, and is meant for a matrix or stack like this."""
    sides = 0 if b is None else 1 if b.ndim == 1 else b.shape[-1]
    return builds.IN_USE is not None and _takes(a.shape[-2:], a.dtype, sides)


@lru_cache(maxsize=512)
def plan(shape: Shape, dtype: np.dtype, rule: RankRule | None, sides: int, stacked: bool) -> Any:
    """Return the kernel's plan for such matrices with so many right-hand sides, or None.

    No rule means the default, and is quicker to look up.
    """
    if builds.IN_USE is None or not _takes(shape, dtype, sides):
        return None
    across = stacked and max(shape) * max(min(shape), sides) <= _MOST_ENTRIES_ACROSS
    return builds.IN_USE.Plan(limits(shape, dtype, rule or RankRule()), across)


def invert(a: Array, rule: RankRule) -> tuple[Array | None, int]:
    """Return the pseudoinverse of one matrix and its rank, if the kernel proves them."""
    shape, dtype = a.shape, a.dtype
    if (chosen := plan(shape, dtype, rule, 0, False)) is None:
        return None, DOUBT
    x = np.empty((shape[1], shape[0]), dtype)
    rank = chosen.run(a, x)
    return None if rank == DOUBT else x, rank


def solve(a: Array, b: Array, rule: RankRule) -> tuple[Array, int, Array] | None:
    """Return x, the rank and the residual norms in float64, if the kernel proves them."""
    shape, dtype, is_vector = a.shape, a.dtype, b.ndim == 1
    sides = 1 if is_vector else b.shape[1]
    if (chosen := plan(shape, dtype, rule, sides, False)) is None:
        return None
    x, residuals = np.empty(shape[1] if is_vector else (shape[1], sides), dtype), np.empty(sides)
    rank = chosen.run(a, x, b, residuals)
    return None if rank == DOUBT else (x, rank, residuals)


def fill(
    x: Array, a: Array, b: Array | None, rule: RankRule, rtols: Array | None = None
) -> tuple[Array, Array]:
    """Write the answers for a flat stack into ``x``, and return the ranks and residual norms.

    ``rtols`` has one entry for each matrix, in place of the rule's.
    """
    count, m, n = a.shape
    sides = 0 if b is None else b.shape[2]
    ranks, residuals = np.full(count, DOUBT, np.intp), np.zeros((count, sides))
    if rtols is not None:
        rule = RankRule(rule.atol, 0.0, rule.rank)
        rtols = None if rule.rank is not None else np.ascontiguousarray(rtols, float)
    if count and (chosen := plan((m, n), a.dtype, rule, sides, True)):

        def run(part: slice) -> None:
            own_b, own_rtols = (None if each is None else each[part] for each in (b, rtols))
            chosen.run(a[part], x[part], own_b, residuals[part], ranks[part], own_rtols)

        threads.share(run, count, m * n * (min(m, n) + sides))
    return ranks, residuals
