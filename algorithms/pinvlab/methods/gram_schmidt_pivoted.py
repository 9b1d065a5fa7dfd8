"""Gram-Schmidt with Osborne's pivoting (Albert 1972, 5.4.7) and reorthogonalisation."""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.orthogonalise import longest_first, pinv_factors
from pinvlab.operators.base import Operator, Product, Zero


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns longest first; a pivot is the length of a remainder."""
    columns = longest_first(a, rule.squared_pivot_cutoff(a, squaring=False), rule.limit(a.shape))
    if not columns.kept:
        return Zero(a)
    return Product(a, len(columns.kept), *pinv_factors(columns, longest_first))
