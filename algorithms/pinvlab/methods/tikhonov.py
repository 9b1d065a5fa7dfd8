"""The pseudoinverse as the limit of (AᴴA + δ²I)⁻¹Aᴴ for δ → 0 (Albert 1972, 3.4)."""

import numpy as np

from pinvlab._arithmetic import Array, adjoint, epsilon, identity
from pinvlab._blas import multiply, solve_upper, spectral_norm
from pinvlab.decompositions._householder import Householder
from pinvlab.methods._operator import Operator, Product, Zero
from pinvlab.rank import RankRule


def _damped(a: Array, delta: float) -> Array:
    # QR of [A; δI] gives the damped inverse without squaring the condition number.
    qr = Householder(np.vstack([a, delta * identity(a.shape[1], a)]))
    return solve_upper(qr.r, adjoint(qr.q()[: len(a)]))


def decompose(a: Array, rule: RankRule) -> Operator:
    """Count the singular values above the cutoff by a trace, then pick the best δ below them."""
    largest, eps = spectral_norm(a), epsilon(a)
    cutoff = float(rule.squared_pivot_cutoff(a, squaring=True, largest=largest**2)) ** 0.5
    inverse = _damped(a, max(cutoff, eps * largest))
    # The eigenvalues of this product are σ²/(σ² + δ²): near 1 above the cutoff, near 0 below.
    rank = min(round(float(multiply(inverse, a).trace().real)), rule.limit(a.shape))
    if rank <= 0:
        return Zero(a)
    if rank == a.shape[1]:
        return Product(a, rank, _damped(a, eps * largest))
    # Damping biases the answer by (δ/σᵣ)², and a dropped value σ leaks in as σ·σᵣ/δ².
    dropped = max(rule.cutoff(largest, a.shape, eps) / max(a.shape), eps * largest)
    return Product(a, rank, _damped(a, (dropped / spectral_norm(inverse) ** 3) ** 0.25))
