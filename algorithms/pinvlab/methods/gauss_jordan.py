"""The Gauss-Jordan method of Ben-Israel, Wersan and Noble (Albert 1972, 5.2).

It eliminates in AᴴA, whose condition number is κ². Two digits go for each power of ten, and
singular values below √eps·σ₁ are lost when that product is rounded, before the elimination starts.
No choice of pivots can bring them back.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, squared_norm
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.delayed import DelayedUpdates
from pinvlab.decompositions.orthogonalise import echelon_pinv, in_order
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


class Tableau:
    """The augmented matrix (AᴴA | Aᴴ) under row operations."""

    def __init__(self, a: Array) -> None:
        self._entries = DelayedUpdates(np.hstack([adjoint(a) @ a, adjoint(a)]))
        self.diagonal = squared_norm(a, 0)
        self.pivots: list[int] = []
        self.others = list(range(a.shape[1]))

    def eliminate(self, p: int) -> None:
        """Clear column p above and below its diagonal entry."""
        row, column = self._entries.row(p), self._entries.column(p)
        column = column / row[p]
        column[p] *= 0
        self._entries.subtract(column, row)
        self.diagonal = self.diagonal - column * row[: len(column)]
        self.pivots.append(p)
        self.others.remove(p)

    def echelon_form(self) -> tuple[Array, Array]:
        """Return L and the nonzero rows of EAᴴ, where E AᴴA P has the nonzero rows (I | L)."""
        entries = self._entries.current()
        rows = entries[self.pivots] / entries[self.pivots, self.pivots][:, None]
        return rows[:, self.others], rows[:, len(entries) :]


def decompose(a: Array, rule: RankRule) -> Operator:
    """Eliminate on the largest diagonal entry of AᴴA, which is a squared pivot."""
    cutoff, tableau = rule.squared_pivot_cutoff(a, squaring=True), Tableau(a)
    for _ in range(rule.limit(a.shape)):
        candidates = abs(tableau.diagonal[tableau.others])
        if not candidates.max() > cutoff:
            break
        tableau.eliminate(tableau.others[np.argmax(candidates)])
    if not tableau.pivots:
        return Zero(a)
    l, reduced = tableau.echelon_form()
    inverse = echelon_pinv(l, tableau.pivots + tableau.others, in_order, a)
    return Product(a, len(tableau.pivots), inverse, reduced)


METHOD = Method(
    "gauss_jordan",
    "Albert (1972), 5.2",
    bounds.NORMAL_EQUATIONS,
    decompose,
    EVERY_ARITHMETIC,
    _tall_only=True,
)
