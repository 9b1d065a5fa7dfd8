"""A cheap test that a method which can fail has not failed on this matrix."""

from collections.abc import Callable
from typing import Any

from pinvlab._arithmetic import Array, Shape, epsilon, norm
from pinvlab._blas import adjoint_multiply, multiply, probes
from pinvlab.methods._operator import Operator
from pinvlab.rank import RankRule

_PROBES = 3


def tolerable_error(shape: Shape, eps: Any) -> Any:
    """Return the relative error that ends a method's domain: a third of the digits are left."""
    return (max(shape) * eps) ** (1 / 3)


def _purified(v: Array, projector: Callable[[Array], Array]) -> Array:
    # An inexact projector leaves a part behind; each repetition shrinks that part again.
    for _ in range(4):
        v = v - projector(v)
    return v


def find_trouble(a: Array, operator: Operator, rule: RankRule) -> str | None:
    """Apply the answer to a few random vectors, note its error, and describe any fault."""
    (m, n), eps = a.shape, epsilon(a)
    v, w = probes(m, _PROBES, a), probes(n, _PROBES, a)
    solve, solve_adjoint = operator.solve, operator.solve_adjoint
    x = solve(v)
    # The three blocks of the error: within the ranges, and into each of the null spaces.
    errors = [norm(solve(multiply(a, x)) - x)]
    if rule.is_default:
        errors += [
            norm(solve(_purified(v, lambda y: solve_adjoint(adjoint_multiply(a, y))))),
            norm(solve_adjoint(_purified(w, lambda y: solve(multiply(a, y))))),
        ]
    size = norm(x)
    if not sum(errors) <= 4 * tolerable_error(a.shape, eps) * size:
        return f"its relative error is about {float(min(1, sum(errors) / size)):.0e}"
    operator.probed_error = sum(errors) / size if size else 0.0
    if not rule.is_default:
        return None
    image = multiply(a, w)
    noise = max(a.shape) * max(eps, rule.data_eps) * norm(image)
    if size * noise > _PROBES * 10:
        return f"rank {operator.rank} counts rounding noise as a direction"
    if operator.rank < min(m, n):
        missed = norm(_purified(image, lambda y: multiply(a, solve(y))))
        if not missed <= 10 * noise:
            return f"rank {operator.rank} misses a direction that lies above the cutoff"
    return None
