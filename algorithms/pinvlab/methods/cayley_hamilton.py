"""The Cayley-Hamilton method of Decell, Ben-Israel and Charnes (Albert 1972, 5.4).

Faddeev's recursion builds A⁺ from the characteristic polynomial of AᴴA. The k-th coefficient is of
the size of a product of k squared singular values, yet is found by subtracting far larger terms.
The error so grows exponentially with the rank, even at a modest κ, until the recursion can no
longer tell the rank. Each step is a full matrix product, up to n⁴ operations in all. Use it in
exact arithmetic only.
"""

from collections.abc import Iterator
from typing import Any

from pinvlab.core.arithmetic import Array, adjoint, epsilon, identity, norm
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


def faddeev(g: Array) -> Iterator[tuple[Array, Any, Array]]:
    """Yield Aₖ, γₖ and Bₖ of Faddeev's recursion for k = 1, ..., n (Albert 1972, 5.4.2)."""
    unit = b = identity(len(g), g)
    for k in range(1, len(g) + 1):
        product = g @ b
        gamma = product.trace() / k
        b = product - unit * gamma
        yield product, gamma, b


def decompose(a: Array, rule: RankRule) -> Operator:
    """Run the recursion on AᴴA until γₖ vanishes; |γₖ/γₖ₋₁| is a squared pivot."""
    g, eps = adjoint(a) @ a, epsilon(a)
    # At unit trace the coefficients cannot overflow.
    scale = abs(g.trace())
    g = g / scale
    cutoff = rule.squared_pivot_cutoff(a, squaring=True) / scale
    rank, noise, growth = 0, 0, norm(g) if eps else 0
    before = latest = identity(len(g), g)
    last_gamma: Any = 1
    for _, gamma, b in faddeev(g):
        if eps:
            # A running bound on the rounding error in Aₖ, which outgrows γₖ quickly.
            noise = growth * (noise + max(a.shape) * eps * norm(latest))
        if rank == rule.limit(a.shape) or not abs(gamma) > max(cutoff * abs(last_gamma), noise):
            break
        rank, before, latest, last_gamma = rank + 1, latest, b, gamma
    if not rank:
        return Zero(a)
    return Product(a, rank, before / last_gamma / scale, adjoint(a))


_BOUND = bounds.Bound(
    "8·M·(2κ²)ʳ·eps at rank r",
    lambda size, rank, kappa, eps: 8 * size * (2 * kappa**2) ** rank * eps,
)
METHOD = Method(
    "cayley_hamilton", "Albert (1972), 5.4", _BOUND, decompose, EVERY_ARITHMETIC, _tall_only=True
)
