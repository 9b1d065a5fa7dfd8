"""Gram-Schmidt with Osborne's pivoting (Albert 1972, 5.4.7) and reorthogonalisation.

Taking the longest remainder first keeps the chosen columns about as well conditioned as A, and
orthogonalising twice restores what cancellation spoils. That makes it as accurate as pivoted QR,
with the same blind spot for the rank. It needs no square root, so it is also the default on
fractions.
"""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.orthogonalise import longest_first, pinv_factors
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns longest first; a pivot is the length of a remainder."""
    columns = longest_first(a, rule.squared_pivot_cutoff(a, squaring=False), rule.limit(a.shape))
    if not columns.kept:
        return Zero(a)
    return Product(a, len(columns.kept), *pinv_factors(columns, longest_first))


METHOD = Method(
    "gram_schmidt_pivoted", "Albert (1972), 5.4.7", bounds.PIVOTED, decompose, EVERY_ARITHMETIC
)
