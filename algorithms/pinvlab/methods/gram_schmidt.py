"""The Gram-Schmidt method of Rust, Burrus and Schneeburger (Albert 1972, 5.1)."""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.orthogonalise import in_order, pinv_factors
from pinvlab.operators.base import Operator, Product, Zero


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns in their given order; a pivot is the length of a remainder."""
    columns = in_order(a, rule.squared_pivot_cutoff(a, squaring=True), rule.limit(a.shape))
    if not columns.kept:
        return Zero(a)
    return Product(a, len(columns.kept), *pinv_factors(columns, in_order))
