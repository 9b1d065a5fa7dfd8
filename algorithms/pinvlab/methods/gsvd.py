"""The pseudoinverse from the GSVD of (A, I): Knüsel's (2009) canonical form with F = I.

With the identity as second matrix, the generalized singular values are the ordinary ones. All steps
are orthogonal, so it is stable, but it factors the stacked pair and then takes a CS decomposition,
and so pays for generality that a pseudoinverse does not use.
"""

from pinvlab.core.arithmetic import Array, adjoint, identity
from pinvlab.core.blas import multiply, spectral_norm
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.gsvd import decompose_pair
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Singular, Zero
from pinvlab.operators.method import Method


def decompose(a: Array, rule: RankRule) -> Operator:
    """From A = U C Xᴴ and I = V S Xᴴ follows A = U C S⁻¹ Vᴴ, and so A⁺ = V S C⁺ Uᴴ."""
    # The caller's rule decides the rank of A alone: I, and so the pair, have full rank.
    rules = (rule, RankRule(), RankRule())
    pair = decompose_pair(a, identity(a.shape[1], a), rules, economy=True)
    if not pair.rank_a:
        return Zero(a)
    # The quotients of the cosines in C and the sines in S are the singular values of A.
    operator = Singular(pair.u, pair.values, adjoint(pair.v), pair.rank_a)
    # The pair keeps no trace of what was dropped, so measure it.
    operator.dropped = spectral_norm(a - multiply(pair.u * pair.cosines, adjoint(pair.x)))
    return operator


METHOD = Method(
    "gsvd", "Knüsel (2009), with F = I", bounds.SVD, decompose, truncates=True, _tall_only=True
)
