"""What a few random vectors show of an answer X, at the cost of products with A and X."""

from collections.abc import Callable
from typing import Any

from pinvlab.core.arithmetic import Array, epsilon, norm
from pinvlab.core.blas import adjoint_multiply, multiply, probes, spectral_norm
from pinvlab.operators.base import Operator

_PROBES = 3


def _purified(v: Array, projector: Callable[[Array], Array]) -> Array:
    # An inexact projector leaves a part behind; each repetition shrinks that part again.
    for _ in range(4):
        v = v - projector(v)
    return v


def probed_errors(a: Array, operator: Operator) -> list[Any]:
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


def dropped_part(a: Array, operator: Operator) -> tuple[Any, Any]:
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
