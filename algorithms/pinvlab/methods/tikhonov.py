"""The pseudoinverse as the limit of (AᴴA + δ²I)⁻¹Aᴴ for δ → 0 (Albert 1972, 3.4).

The limit δ → 0 cannot be taken in floating point. At full rank a tiny δ does no harm, and it is as
accurate as QR, which gives the upper branch in its panel. At deficient rank a large δ biases the
answer by (δ/σᵣ)², and a small one inverts the rounding noise that stands in for the zero singular
values. The best compromise keeps about half the digits even at κ = 1, which is the lower branch. It
warns only below a third of the digits, hence its silent failures.
"""

# Departures from the book:
# - (AᴴA + δ²I)⁻¹Aᴴ comes from a QR factorization, since forming AᴴA would square κ.
# - One δ stands in for the limit, and most of this file is its choice.

import math

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon, identity, squared_norm
from pinvlab.core.blas import solve_upper, spectral_norm
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.householder import Householder
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import Method
from pinvlab.operators.pivots import pivot_limit


def _stacked_qr(a: Array, delta: float) -> tuple[Array, Array]:
    """Return Q₁ and R of [A; δI] = [Q₁; Q₂]R, so that A = Q₁R and AᴴA + δ²I = RᴴR."""
    qr = Householder(np.vstack([a, delta * identity(a.shape[1], a)]))
    return qr.q()[: len(a)], qr.r


def damped(a: Array, delta: float) -> Array:
    """Return X = (AᴴA + δ²I)⁻¹Aᴴ (3.4.1), whose singular values are σ/(σ² + δ²)."""
    q, r = _stacked_qr(a, delta)
    return solve_upper(r, adjoint(q))


def count_above(a: Array, delta: float) -> int:
    """Round the trace of AX = Q₁Q₁ᴴ. Its terms σ²/(σ² + δ²) are near 1 above δ and near 0 below."""
    return round(float(squared_norm(_stacked_qr(a, delta)[0])))


def _crossing(a: Array, count: int, low: float, high: float) -> tuple[float, float]:
    """Bracket, within a factor 2, the δ at which fewer than ``count`` singular values are left."""
    while high > 2 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if count_above(a, middle) >= count else (low, middle)
    return low, high


def decompose(a: Array, rule: RankRule) -> Operator:
    """Count the singular values above the cutoff, then put δ between those kept and the rest."""
    largest, rank = spectral_norm(a), pivot_limit(a, rule)
    noise = epsilon(a) * largest
    cutoff = float(rule.squared_pivot_cutoff(a, squaring=False, largest=largest**2)) ** 0.5
    cutoff = max(cutoff, noise)
    if rule.rank is None:
        rank = min(rank, count_above(a, cutoff))
    if not rank:
        return Zero(a)
    if rank == a.shape[1]:
        return Product(a, rank, damped(a, noise))
    if not rule.is_default:
        cutoff = _crossing(a, rank + 1, noise, largest)[1]
    # ‖X‖ is about σᵣ₊₁/δ² when δ is a little above σᵣ₊₁, and about 1/σᵣ when it is below σᵣ.
    dropped = max(cutoff**2 * spectral_norm(damped(a, cutoff)), noise)
    smallest = 1 / spectral_norm(damped(a, _crossing(a, rank, cutoff, largest)[0] / 2))
    # Damping biases the answer by (δ/σᵣ)², and σᵣ₊₁ leaks in as σᵣ₊₁σᵣ/δ². This δ makes them equal.
    return Product(a, rank, damped(a, (dropped * smallest**3) ** 0.25))


_BOUND = bounds.Bound(
    "2·√(M·κ·eps)", lambda size, rank, kappa, eps: 2 * (size * kappa * eps) ** 0.5
)
METHOD = Method("tikhonov", "Albert (1972), 3.4", _BOUND, decompose, _tall_only=True)
