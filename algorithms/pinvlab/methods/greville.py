"""Greville's recursion on the columns (Albert 1972, 4.3).

It updates the pseudoinverse as each column arrives, and finds the new column's remainder with the
pseudoinverse so far. That one's error enters the remainder and is divided by the remainder's
squared length, and nothing corrects it later. Its merit is the single step, which adds a column in
m·n operations.
"""

from pinvlab.core.arithmetic import Array, squared_norm, zeros
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.delayed import DelayedUpdates
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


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


METHOD = Method("greville", "Albert (1972), 4.3", bounds.IN_ORDER, decompose, EVERY_ARITHMETIC)
