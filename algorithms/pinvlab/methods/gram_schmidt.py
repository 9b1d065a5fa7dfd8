"""The Gram-Schmidt method of Rust, Burrus and Schneeburger (Albert 1972, 5.1).

Each column is orthogonalised once, in the order given. When a remainder is short, cancellation
leaves it far from orthogonal to the earlier ones, and the formula for A⁺ assumes that it is
orthogonal. The first independent columns can also be much worse conditioned than A. Below about
√eps a remainder cannot be told from noise, so the rank fails near κ = 1e8. Without pivoting it does
little work, and is quick.
"""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.orthogonalise import in_order, pinv_factors
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns in their given order; a pivot is the length of a remainder."""
    columns = in_order(a, rule.squared_pivot_cutoff(a, squaring=True), rule.limit(a.shape))
    if not columns.kept:
        return Zero(a)
    return Product(a, len(columns.kept), *pinv_factors(columns, in_order))


METHOD = Method("gram_schmidt", "Albert (1972), 5.1", bounds.IN_ORDER, decompose, EVERY_ARITHMETIC)
