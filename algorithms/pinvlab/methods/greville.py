"""Greville's recursion on the columns (Albert 1972, 4.3).

It updates the pseudoinverse as each column arrives, and finds the new column's remainder with the
pseudoinverse so far. That one's error enters the remainder and is divided by the remainder's
squared length, and nothing corrects it later. Its merit is the single step, which adds a column in
m·n operations.
"""

# The one departure from the book: a remainder counts as zero when it is under a cutoff, since
# rounding seldom leaves it zero.

from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, squared_norm, zeros
from pinvlab.core.rank import RankRule
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method
from pinvlab.operators.pivots import with_cutoff_in_order


def invert(a: Array, squared_cutoff: Any, limit: int) -> Operator:
    """Turn C⁺ into (C | c)⁺ for each column c, where C holds the columns before it (4.3.1)."""
    inverse, rank, one = zeros(a.shape[::-1], a), 0, convert(1, a).item()
    for j, c in enumerate(a.T):
        d = inverse[:j] @ c  # C⁺c
        remainder = c - a[:, :j] @ d  # (I − CC⁺)c
        square = squared_norm(remainder)
        # 4.3.3, for the row kᴴ: either c adds a direction, or it is a combination of the others.
        if rank < limit and square > squared_cutoff:
            k, rank = remainder.conj() / square, rank + 1
        else:
            k = d.conj() @ inverse[:j] / (one + squared_norm(d))
        # 4.3.2: the earlier rows become C⁺(I − ckᴴ), and kᴴ is the new one.
        inverse[:j] -= np.outer(d, k)
        inverse[j] = k
    return Product(a, rank, inverse) if rank else Zero(a)


def decompose(a: Array, rule: RankRule) -> Operator:
    """Add one column at a time; a pivot is its distance from the span of the earlier ones."""
    return with_cutoff_in_order(invert, a, rule)


METHOD = Method("greville", "Albert (1972), 4.3", bounds.IN_ORDER, decompose, EVERY_ARITHMETIC)
