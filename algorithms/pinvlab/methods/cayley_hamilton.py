"""The Cayley-Hamilton method of Decell, Ben-Israel and Charnes (Albert 1972, 5.4).

Faddeev's recursion builds A⁺ from the characteristic polynomial of AᴴA. The k-th coefficient is of
the size of a product of k squared singular values, yet is found by subtracting far larger terms.
The error so grows exponentially with the rank, even at a modest κ, until the recursion can no
longer tell the rank. Each step is a full matrix product, up to n⁴ operations in all. Use it in
exact arithmetic only.
"""

# Departures from the book:
# - AᴴA is scaled by a power of two, which changes no digit but keeps the γₖ within range.
# - The rank is the last k with γₖ ≠ 0 (5.4.2.3), but rounding seldom leaves a γₖ zero. We stop at
#   one that is under a cutoff, or that the recursion itself shows to be noise.
# - k runs up to n, which full rank needs, and B₀ = I, which rank 1 needs.

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pinvlab.core.arithmetic import Array, adjoint, identity, squared_norm
from pinvlab.core.blas import spectral_norm
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method
from pinvlab.operators.pivots import pivot_limit


def faddeev(g: Array) -> Iterator[tuple[Array, Any, Array]]:
    """Yield Aₖ, γₖ and Bₖ of Faddeev's recursion for k = 1, ..., n (Albert 1972, 5.4.2.1)."""
    unit = b = identity(len(g), g)
    for k in range(1, len(g) + 1):
        product = g @ b
        gamma = product.trace() / k
        b = product - unit * gamma
        yield product, gamma, b


def is_noise(k: int, product: Array, gamma: Any) -> bool:
    """Tell whether rounding errors have swamped Aₖ.

    Up to the rank, Aₖ/γₖ has eigenvalues between 0 and 1 that add up to k, so its squared norm is
    at most k. Past the rank, fewer than k of them make up that sum, and it exceeds k + 1.
    """
    return not squared_norm(product / gamma) < k + 0.5


def decompose(a: Array, rule: RankRule) -> Operator:
    """Follow the summary of Method IV; |γₖ/γₖ₋₁| is a squared pivot."""
    # 1. A₁ = AᴴA.
    scale = 1 if a.dtype == object else 2.0 ** round(2 * math.log2(spectral_norm(a)))
    g, cutoff = adjoint(a) @ a / scale, rule.squared_pivot_cutoff(a, squaring=True) / scale
    # 2. Run the recursion up to the rank r.
    rank, last_gamma = 0, 1
    before = latest = identity(len(g), g)
    for k, (product, gamma, b) in enumerate(islice(faddeev(g), pivot_limit(a, rule)), 1):
        vanishes = not cutoff * abs(last_gamma) < abs(gamma) < math.inf
        if rule.rank is None and (vanishes or is_noise(k, product, gamma)):
            break
        if not vanishes:
            rank, last_gamma, before = k, gamma, latest
        latest = b
    if not rank:
        return Zero(a)
    # 3. A⁺ = Bᵣ₋₁Aᴴ/γᵣ (5.4.3.1).
    return Product(a, rank, before / last_gamma / scale, adjoint(a))


_BOUND = bounds.Bound(
    "8·M·(2κ²)ʳ·eps at rank r",
    lambda size, rank, kappa, eps: 8 * size * (2 * kappa**2) ** rank * eps,
)
METHOD = Method(
    "cayley_hamilton", "Albert (1972), 5.4", _BOUND, decompose, EVERY_ARITHMETIC, _tall_only=True
)
