"""Pyle's gradient projection method (Albert 1972, 5.3).

It satisfies one equation after another, each by a step orthogonal to the earlier rows, after
projecting the right side onto the range of A. Both bases come from Gram-Schmidt without pivoting,
so it has the weakness of gram_schmidt on rows and columns alike, and does that work twice.
"""

# Departures from the book:
# - It sweeps each column of AA⁺ = Σ dⱼdⱼᴴ. The sweep is linear, so we sweep the dⱼ instead, of
#   which there are only as many as the rank, and apply the dⱼᴴ afterwards.
# - For the same reason a right side outside the range needs no AᴴA, which would square κ.
# - The dⱼ are not normalised, so no square root is needed, and fractions stay exact.

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, squared_norm, zeros
from pinvlab.core.rank import RankRule
from pinvlab.methods.gram_schmidt import GSO, orthogonalise
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method
from pinvlab.operators.pivots import with_cutoff_in_order


def sweep(a: Array, rows: GSO, b: Array) -> Iterator[tuple[Array, Array]]:
    """Yield αₖ and xₖ of 5.3.14 for each hₖ ≠ 0. The columns of b must lie in the range of A."""
    x = zeros((a.shape[1], b.shape[1]), a)
    for k, h in zip(rows.kept, rows.c.T, strict=True):
        # It is not zero (5.3.15), as it equals ‖hₖ‖², which stands in if rounding cancels it.
        slope = a[k] @ h or squared_norm(h)
        alpha = (b[k] - a[k] @ x) / slope  # 5.3.9
        x = x + np.outer(h, alpha)  # 5.3.10
        yield alpha, x


def invert(a: Array, squared_cutoff: Any, limit: int) -> Operator:
    """Follow step 3 of the summary of Method III."""
    # The columns give the dⱼ, which span the range, and the rows give the hₖ (5.3.6).
    columns = orthogonalise(a, squared_cutoff, limit)
    rows = orthogonalise(adjoint(a), squared_cutoff, len(columns.kept))
    # Under rounding, the rows may show a lower rank than the columns.
    rank = len(rows.kept)
    if not rank:
        return Zero(a)
    for _, x in sweep(a, rows, columns.c[:, :rank]):
        solutions = x
    return Product(a, rank, solutions, columns.dual[:rank])  # A⁺ = Σ (A⁺dⱼ) dⱼᴴ


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise rows and columns in order; a pivot is the length of a remainder."""
    return with_cutoff_in_order(invert, a, rule)


_BOUND = replace(bounds.IN_ORDER, domain=f"{bounds.IN_ORDER.domain} or rows")
METHOD = Method("gradient_projection", "Albert (1972), 5.3", _BOUND, decompose, EVERY_ARITHMETIC)
