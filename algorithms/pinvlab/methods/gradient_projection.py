"""Pyle's gradient projection method (Albert 1972, 5.3).

It satisfies one equation after another, each by a step orthogonal to the earlier rows, after
projecting the right side onto the range of A. Both bases come from Gram-Schmidt without pivoting,
so it has the weakness of gram_schmidt on rows and columns alike, and does that work twice.
"""

from dataclasses import replace

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import adjoint_multiply, multiply, solve_upper
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.orthogonalise import Orthogonalised, in_order
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Zero, estimate_extremes
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


class Sweep(Operator):
    """Satisfies one equation after another, each by a step orthogonal to the earlier rows."""

    def __init__(self, a: Array, rows: Orthogonalised, columns: Orthogonalised) -> None:
        self.a, self.rank = a, len(rows.kept)
        self.directions, self.equations = rows.vectors, rows.kept
        self._range, self._range_dual = columns.vectors[rows.kept], columns.dual()
        # Entry (i, k) is how far a unit step along direction i moves equation k.
        self._effects = adjoint(a[rows.kept] @ rows.vectors)

    def step_lengths(self, consistent: Array) -> Array:
        """Return the α of 5.3.14, given the right-hand sides of the independent equations."""
        return solve_upper(self._effects, consistent, conjugate_transpose=True)

    def _sweep(self, coordinates: Array) -> Array:
        return multiply(self.directions, self.step_lengths(multiply(self._range, coordinates)))

    def solve(self, b: Array) -> Array:
        # The sweep needs b in the range of A. Projecting it there avoids forming AᴴA or A⁺.
        return self._sweep(multiply(self._range_dual, b))

    def pinv(self) -> Array:
        return self._sweep(self._range_dual)

    def solve_adjoint(self, b: Array) -> Array:
        weights = solve_upper(self._effects, adjoint_multiply(self.directions, b))
        return adjoint_multiply(self._range_dual, adjoint_multiply(self._range, weights))

    def extremes(self) -> tuple[float, float]:
        return estimate_extremes(self.a, self.pinv())


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise rows and columns in order; a pivot is the length of a remainder."""
    cutoff = rule.squared_pivot_cutoff(a, squaring=True)
    rows = in_order(adjoint(a), cutoff, rule.limit(a.shape))
    columns = in_order(a, cutoff, len(rows.kept))
    if len(columns.kept) < len(rows.kept):
        rows = in_order(adjoint(a), cutoff, len(columns.kept))
    return Sweep(a, rows, columns) if columns.kept else Zero(a)


_BOUND = replace(bounds.IN_ORDER, domain=f"{bounds.IN_ORDER.domain} or rows")
METHOD = Method("gradient_projection", "Albert (1972), 5.3", _BOUND, decompose, EVERY_ARITHMETIC)
