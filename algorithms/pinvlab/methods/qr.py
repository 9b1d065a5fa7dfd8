"""The complete orthogonal decomposition from QR with column pivoting (Hammarling 1985, 4).

Householder reflections are as stable as the SVD and need no iteration. Choosing each pivot column
needs the norms left by the step before, which keeps much of the work out of fast matrix products.
The pivots only estimate the singular values: on a large enough Kahan matrix none is small although
σᵣ is, and the rank comes out too high.
"""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Zero
from pinvlab.operators.method import Method
from pinvlab.operators.orthogonal import CompleteOrthogonal


def decompose(a: Array, rule: RankRule) -> Operator:
    """Factor with LAPACK's column pivoting; the pivots are the diagonal entries of R."""
    # AP = QR, which is Hammarling's (4.1) with the longest remaining column taken first.
    qr = PivotedHouseholder(a)
    # The rows of R count as zero from the first small pivot on.
    pivots = abs(qr.r.diagonal())
    cutoff = float(rule.squared_pivot_cutoff(a, squaring=False)) ** 0.5
    rank = min(int(np.logical_and.accumulate(pivots > cutoff).sum()), rule.limit(a.shape))
    if not rank:
        return Zero(a)
    # Reflections from the right turn the other rows into (T | 0) Z, so A⁺ = P Zᴴ (T | 0)⁺ Qᴴ.
    return CompleteOrthogonal(qr, qr.r[:rank], qr.order)


METHOD = Method("qr", "Hammarling (1985), section 4", bounds.PIVOTED, decompose)
