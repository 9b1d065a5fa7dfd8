"""Greville's recursion on the columns (Albert 1972, 4.3)."""

from pinvlab.core.arithmetic import Array, squared_norm, zeros
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.delayed import DelayedUpdates
from pinvlab.operators.base import Operator, Product, Zero


def decompose(a: Array, rule: RankRule) -> Operator:
    """Add one column at a time; a pivot is its distance from the span of the earlier ones."""
    m, n = a.shape
    cutoff, limit = rule.squared_pivot_cutoff(a, squaring=True), rule.limit(a.shape)
    inverse, rank, columns = DelayedUpdates(zeros((n, m), a)), 0, a.T.copy()
    for k, column in enumerate(columns):
        weights = inverse.times(column, k)
        remainder = column - weights @ columns[:k]
        square = squared_norm(remainder)
        # One update corrects the earlier rows and appends the new one.
        change = zeros(n, a)
        change[:k], change[k] = weights, change[k] - 1
        if rank < limit and square > cutoff:
            gain, rank = remainder.conj() / square, rank + 1
        else:
            gain = inverse.combination(weights.conj()) / squared_norm(change)
        inverse.subtract(change, gain)
    return Product(a, rank, inverse.current()) if rank else Zero(a)
