"""Gram-Schmidt with Osborne's pivoting (Albert 1972, 5.4.7) and reorthogonalisation."""

from pinvlab._arithmetic import Array
from pinvlab.methods._operator import Operator, Product, Zero
from pinvlab.methods._orthogonalise import longest_first, pinv_factors
from pinvlab.rank import RankRule


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns longest first; a pivot is the length of a remainder."""
    columns = longest_first(a, rule.squared_pivot_cutoff(a, squaring=False), rule.limit(a.shape))
    if not columns.kept:
        return Zero(a)
    return Product(a, len(columns.kept), *pinv_factors(columns, longest_first))
