"""The Gram-Schmidt method of Rust, Burrus and Schneeburger (Albert 1972, 5.1).

Each column is orthogonalised once, in the order given. When a remainder is short, cancellation
leaves it far from orthogonal to the earlier ones, and the formula for A⁺ assumes that it is
orthogonal. The first independent columns can also be much worse conditioned than A. After a
remainder of √eps the later ones cannot be told from noise, so the rank usually fails near κ = 1e8.
Without pivoting it does little work, and is quick.
"""

# Departures from the book:
# - No vector is normalised. The lengths in B (5.1.16) and Q (5.1.6) meet as squares in BQᴴ, so no
#   square root is needed, and fractions stay exact.
# - A remainder counts as zero when it is under a cutoff, since rounding seldom leaves it zero.
# - Uᴴ(I + UUᴴ)⁻¹ is read off as V₂V₁ᴴ. Multiplying by Uᴴ would magnify the error by ‖U‖.

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, identity, squared_norm, zeros
from pinvlab.core.blas import multiply
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method
from pinvlab.operators.pivots import with_cutoff_in_order


class GSO(NamedTuple):
    """The nonzero vectors of a Gram-Schmidt orthogonalisation, and the columns that gave them.

    Row i of ``dual`` is cᵢᴴ/‖cᵢ‖², so ``dual @ v`` holds the share of each cᵢ in v.
    """

    c: Array
    dual: Array
    kept: list[int]


def orthogonalise(a: Array, squared_cutoff: Any = 0, limit: int | None = None) -> GSO:
    """Take from each column its shares of the earlier vectors (5.1.10 and 5.1.11)."""
    c, dual = zeros((2, min(a.shape), len(a)), a)
    kept: list[int] = []
    for j, column in enumerate(a.T):
        k = len(kept)
        if k in (limit, len(c)):
            break
        remainder = column - (dual[:k] @ column) @ c[:k]
        square = squared_norm(remainder)
        if square > squared_cutoff:
            c[k], dual[k] = remainder, remainder.conj() / square
            kept.append(j)
    return GSO(c[: len(kept)].T, dual[: len(kept)], kept)


def gammas(r: Array, dual: Array) -> Array:
    """Return the γᵢⱼ for which cⱼ = Σᵢ γᵢⱼ rᵢ (5.1.12), a column at a time."""
    gamma, shares = identity(len(dual), r), multiply(dual, r)
    for j in range(1, len(gamma)):
        gamma[:j, j] = -(gamma[:j, :j] @ shares[:j, j])  # 5.1.13
    return gamma


def omegas(s: Array, dual: Array, gamma: Array) -> Array:
    """Return the ωᵢⱼ for which sⱼ = Σᵢ ωᵢⱼ rᵢ (5.1.14)."""
    return multiply(gamma, multiply(dual, s))  # 5.1.15


def echelon_pinv(u: Array, like: Array, gso: Callable[[Array], GSO] = orthogonalise) -> Array:
    """Return (I | U)⁺ = (I | U)ᴴ(I + UUᴴ)⁻¹, by the smaller of two orthogonalisations (5.4.7)."""
    k, nullity = u.shape
    unit = identity(k, like)
    if not nullity:
        return unit
    if nullity > k:
        # 5.1.21: the columns of [I; Uᴴ] give S = [S₁; S₂], and (I | U)⁺ = SS₁ᴴ.
        s, dual, _ = gso(np.vstack([unit, adjoint(u)]))
        return multiply(s, dual[:, :k])
    # 5.1.18: the columns of [U; I] give V = [V₁; V₂], and (I + UUᴴ)⁻¹ = I − V₁V₁ᴴ.
    v, dual, _ = gso(np.vstack([u, identity(nullity, like)]))
    outer = multiply(v, dual[:, :k])
    return np.vstack([unit - outer[:k], outer[k:]])


def invert(a: Array, squared_cutoff: Any, limit: int) -> Operator:
    """Follow the five steps of the summary of Method I."""
    # 1. Orthogonalise the columns.
    _, dual, kept = orthogonalise(a, squared_cutoff, limit)
    if not kept:
        return Zero(a)
    # 2. Put the independent ones first: AP = (R | S) (5.1.5).
    order = kept + sorted(set(range(a.shape[1])) - set(kept))
    r, s = np.hsplit(a[:, order], [len(kept)])
    # 3. Express the orthogonal vectors by the columns of R.
    gamma = gammas(r, dual)
    # 4. R⁺ = BQᴴ (5.1.9), and S = RU (5.1.17).
    r_pinv, u = multiply(gamma, dual), omegas(s, dual, gamma)
    # 5. A⁺ = P (I | U)⁺ R⁺ (5.1.3).
    return Product(a, len(kept), echelon_pinv(u, a)[np.argsort(order)], r_pinv)


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns in their given order; a pivot is the length of a remainder."""
    return with_cutoff_in_order(invert, a, rule)


METHOD = Method("gram_schmidt", "Albert (1972), 5.1", bounds.IN_ORDER, decompose, EVERY_ARITHMETIC)
