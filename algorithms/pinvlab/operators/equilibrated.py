"""Deciding the rank on unit-norm columns, while keeping the solution shortest as given."""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, convert, epsilon, identity, norm
from pinvlab.core.blas import multiply, solve_upper
from pinvlab.core.rank import rounding_noise
from pinvlab.decompositions.householder import Householder, PivotedHouseholder, SortedQR
from pinvlab.decompositions.orthogonalise import longest_first
from pinvlab.decompositions.svd import singular_triples
from pinvlab.operators.base import Derived, Operator


def row_echelon(b: Array, rank: int) -> Array:
    """Return ``rank`` rows that span the row space of ``b``, with an identity among the columns."""
    if b.dtype == object:
        columns = longest_first(b, 0, rank)
        return columns.to_kept_columns(columns.coefficients)
    _, values, vh = singular_triples(b)
    qr = PivotedHouseholder(vh[:rank])
    rows = solve_upper(qr.r[:, :rank], qr.r)[:, np.argsort(qr.order)]
    pivots, noise = qr.order[:rank], rounding_noise(b.shape, epsilon(b)) * values[0]
    rows[:, pivots] = identity(rank, b)
    # An entry that should be zero is noise, which unequal column scales would blow up into a
    # wrong null space. Each row has its own noise level.
    sensitivity = norm(multiply(rows, adjoint(vh[:rank]) / values[:rank]), 1)
    small = abs(rows) <= noise * sensitivity[:, None]
    small[:, pivots] = False
    _drop_entries(rows, small, values[:rank, None] * vh[:rank, pivots], noise)
    return rows


def _drop_entries(rows: Array, small: Array, basis: Array, noise: float) -> None:
    """Set the small entries to zero, in the columns where ``basis @ rows`` can do without them."""
    harmful = norm(multiply(basis, rows * small), 0) > noise
    rows[small & ~harmful] = 0
    for j in np.flatnonzero(harmful):
        # The errors of the other entries made up for those of the small ones, so refit them.
        column, kept = multiply(basis, rows[:, j : j + 1]), ~small[:, j]
        qr = Householder(basis[:, kept])
        inside, outside = np.split(qr.adjoint_times(column), [len(qr.r)])
        if norm(outside) <= noise:
            rows[:, j] = 0
            rows[kept, j] = solve_upper(qr.r, inside)[:, 0]


def _right_inverse(g: Array) -> Array:
    """Return the pseudoinverse of independent rows whose columns differ widely in scale."""
    if g.dtype == object:
        rows = longest_first(adjoint(g), 0, len(g))
        return adjoint(rows.to_kept_columns(rows.dual())[np.argsort(rows.kept)])
    qr = SortedQR(adjoint(g))
    return qr.rotate_back(qr.divide_transposed(identity(len(g), g)))


class Equilibrated(Derived):
    """(B D)⁺ from the pseudoinverse of B and the diagonal ``lengths`` of D."""

    def __init__(self, inner: Operator, b: Array, lengths: Array) -> None:
        super().__init__(inner)
        self.lengths = lengths
        self._shortest: tuple[Array, Array] | None = None
        if 0 < self.rank < len(lengths):
            rows = row_echelon(b, self.rank)
            self._shortest = _right_inverse(rows * convert(lengths, rows)), rows

    def _unscaled(self, y: Array) -> Array:
        if self._shortest is None:
            return y / self.lengths[:, None]
        return multiply(self._shortest[0], multiply(self._shortest[1], y))

    def pinv(self) -> Array:
        return self._unscaled(self.inner.pinv())

    def solve(self, b: Array) -> Array:
        return self._unscaled(self.inner.solve(b))
