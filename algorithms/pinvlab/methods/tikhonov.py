"""The pseudoinverse as the limit of (AᴴA + δ²I)⁻¹Aᴴ for δ → 0 (Albert 1972, 3.4).

The limit δ → 0 cannot be taken in floating point. At full rank a tiny δ does no harm, which gives
the upper branch in its panel. At deficient rank a large δ biases the answer by (δ/σᵣ)², and a small
one inverts the rounding noise that stands in for the zero singular values. The best compromise
keeps about half the digits even at κ = 1, which is the lower branch. It warns only below a third of
the digits, hence its silent failures.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon, identity
from pinvlab.core.blas import multiply, solve_upper, spectral_norm
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.householder import Householder
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import Method


def _damped(a: Array, delta: float) -> Array:
    # QR of [A; δI] gives the damped inverse without squaring the condition number.
    qr = Householder(np.vstack([a, delta * identity(a.shape[1], a)]))
    return solve_upper(qr.r, adjoint(qr.q()[: len(a)]))


def decompose(a: Array, rule: RankRule) -> Operator:
    """Count the singular values above the cutoff by a trace, then pick the best δ below them."""
    largest, eps = spectral_norm(a), epsilon(a)
    cutoff = float(rule.squared_pivot_cutoff(a, squaring=True, largest=largest**2)) ** 0.5
    delta = max(cutoff, eps * largest)
    while True:
        inverse = _damped(a, delta)
        # The eigenvalues of this product are σ²/(σ² + δ²): near 1 above δ and near 0 below.
        projector = multiply(inverse, a)
        rank = round(float(projector.trace().real))
        if rank <= rule.limit(a.shape):
            break
        delta *= 2
    if rank <= 0:
        return Zero(a)
    if rank == a.shape[1]:
        return Product(a, rank, _damped(a, eps * largest))
    dropped = 0 if rule.is_default else spectral_norm(a - multiply(a, projector))
    # Damping biases the answer by (δ/σᵣ)², and a dropped value σ leaks in as σ·σᵣ/δ².
    balance = (max(dropped, eps * largest) / spectral_norm(inverse) ** 3) ** 0.25
    return Product(a, rank, _damped(a, balance))


_BOUND = bounds.Bound(
    "2·√(M·κ·eps)", lambda size, rank, kappa, eps: 2 * (size * kappa * eps) ** 0.5
)
METHOD = Method("tikhonov", "Albert (1972), 3.4", _BOUND, decompose, _tall_only=True)
