"""The pseudoinverse from a spectral decomposition (Albert 1972, 3.6 and 3.8).

The eigendecomposition of AᴴA is stable, and cheaper than the SVD of A, but the harm is done in
forming AᴴA. Eigenvalues are blurred by eps·σ₁², so the error grows as κ², and singular values below
√eps·σ₁ vanish in the noise.
"""

import numpy as np
from scipy.linalg import eigh

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import gram
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import Method


def decompose(a: Array, rule: RankRule) -> Operator:
    """Use A⁺ = (AᴴA)⁺Aᴴ, inverting the nonzero eigenvalues, which are squared singular values."""
    values, vectors = eigh(gram(a), lower=False, driver="evd", check_finite=False)
    # Rounding blurs the eigenvalues in proportion to the largest, not to a column's length.
    cutoff = rule.squared_pivot_cutoff(a, squaring=True, largest=values[-1])
    rank = min(int(np.count_nonzero(values > cutoff)), rule.limit(a.shape))
    if not rank:
        return Zero(a)
    kept = vectors[:, -rank:]
    return Product(a, rank, kept / values[-rank:], adjoint(kept), adjoint(a))


METHOD = Method(
    "spectral", "Albert (1972), 3.6 and 3.8", bounds.NORMAL_EQUATIONS, decompose, _tall_only=True
)
