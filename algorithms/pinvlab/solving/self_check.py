"""A cheap test that a method which can fail has not failed on this matrix."""

import math
from collections.abc import Callable
from typing import Any

from pinvlab.core.arithmetic import Array, epsilon, norm
from pinvlab.core.blas import adjoint_multiply, multiply, probes, spectral_norm
from pinvlab.core.rank import RankRule, tolerable_error
from pinvlab.operators.base import Operator, Probed

_PROBES = 3
# A rank is wrong when a singular value is this far on the other side of the cutoff. That leaves
# room for the estimates within the factor 10 in which a rank is ambiguous.
_CLEARLY = 8


def _purified(v: Array, projector: Callable[[Array], Array]) -> Array:
    # An inexact projector leaves a part behind; each repetition shrinks that part again.
    for _ in range(4):
        v = v - projector(v)
    return v


def _errors(a: Array, operator: Operator) -> list[Any]:
    """Return the relative error in its three blocks: within the ranges, and into each null space.

    All vanish only if the answer inverts some of the singular triples of A and drops the others.
    """
    v, w = (probes(side, _PROBES, a) for side in a.shape)
    solve, solve_adjoint = operator.solve, operator.solve_adjoint
    x = solve(v)
    errors = [
        solve(multiply(a, x)) - x,
        solve(_purified(v, lambda y: solve_adjoint(adjoint_multiply(a, y)))),
        solve_adjoint(_purified(w, lambda y: solve(multiply(a, y)))),
    ]
    size = norm(x) or 1
    return [norm(error) / size for error in errors]


def _dropped(a: Array, operator: Operator) -> tuple[Any, Any]:
    """Estimate the 2-norm of A − AXA from below, and its Frobenius norm."""
    if not epsilon(a):
        size = spectral_norm(a - multiply(a, operator.solve(a)))
        return size, size
    image = multiply(a, probes(a.shape[1], _PROBES, a))
    left = _purified(image, lambda y: multiply(a, operator.solve(y)))
    right = _purified(
        adjoint_multiply(a, left), lambda y: adjoint_multiply(a, operator.solve_adjoint(y))
    )
    return norm(right) / (norm(left) or 1), norm(left) / _PROBES**0.5


def find_trouble(a: Array, operator: Operator, rule: RankRule, stable: bool) -> str | None:
    """Apply the answer to a few random vectors, note what they show, and describe any fault."""
    eps, rank = epsilon(a), operator.rank
    errors = _errors(a, operator) if eps else [0]
    largest, smallest = operator.extremes() if rank else (spectral_norm(a), math.inf)
    # A stable method's domain lasts as long as the matrix leaves it a digit.
    unavoidable = (
        min(max(a.shape) * eps * largest / smallest, 0.1) if stable and eps and smallest else 0
    )
    # Where a tolerance drops more than noise, each method may drop its own part of the matrix.
    error = sum(errors) if rule.is_default else errors[0]
    if not error <= 4 * max(tolerable_error(a.shape, eps), unavoidable):
        return f"its relative error is about {float(min(1, error)):.0e}"
    missed, whole = _dropped(a, operator) if rank < min(a.shape) else (0, 0)
    missed = missed if rank else largest
    operator.dropped, operator.probed = missed, Probed(sum(errors), max(missed, whole))
    # A cutoff below the noise lets through pivots that add no direction to the answer.
    if not (rule.is_default or abs((operator.pinv().T * a).sum() - rank) < 0.5):
        return f"rank {rank} counts rounding noise as a direction"
    if rule.rank is not None:
        return None
    cutoff = rule.cutoff(largest, a.shape, eps)
    if not _CLEARLY * smallest > cutoff:
        return f"rank {rank} keeps a direction that lies below the cutoff"
    allowed = _CLEARLY * max(cutoff, RankRule().cutoff(largest, a.shape, eps)) if rank else cutoff
    if not missed <= allowed:
        return f"rank {rank} misses a direction that lies above the cutoff"
    return None
