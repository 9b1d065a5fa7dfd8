"""The pseudoinverse from a spectral decomposition (Albert 1972, 3.6 and 3.8).

The eigendecomposition of AᴴA is stable, and cheaper than the SVD of A, but the harm is done in
forming AᴴA. Eigenvalues are blurred by eps·σ₁², so the error grows as κ², and singular values below
√eps·σ₁ vanish in the noise.
"""

# Departures from the book: an eigenvalue counts as zero when it is under a cutoff, and LAPACK finds
# the eigenvalues, by an iteration that fractions could not finish.

import numpy as np
from scipy.linalg import eigh

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import gram
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import Method
from pinvlab.operators.pivots import pivot_limit


def decompose(a: Array, rule: RankRule) -> Operator:
    """Invert the nonzero eigenvalues of AᴴA, which are the squared singular values."""
    # 3.6.1: AᴴA = Σ λⱼtⱼtⱼᴴ, with the λⱼ ascending.
    values, vectors = eigh(gram(a), lower=False, driver="evd", check_finite=False)
    # Rounding blurs each λⱼ in proportion to the largest, and can make a small one negative.
    cutoff = rule.squared_pivot_cutoff(a, squaring=True, largest=values[-1])
    nonzero = values > cutoff if rule.rank is None else values != 0
    kept = np.flatnonzero(nonzero)[-pivot_limit(a, rule) :]
    if not kept.size:
        return Zero(a)
    # 3.6.2: (AᴴA)⁺ = Σ λⱼ⁺tⱼtⱼᴴ, and 3.8.1: A⁺ = (AᴴA)⁺Aᴴ.
    t = vectors[:, kept]
    return Product(a, len(kept), t / values[kept], adjoint(t), adjoint(a))


METHOD = Method(
    "spectral", "Albert (1972), 3.6 and 3.8", bounds.NORMAL_EQUATIONS, decompose, _tall_only=True
)
