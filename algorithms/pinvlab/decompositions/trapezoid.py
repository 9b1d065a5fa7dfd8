"""Compressing a trapezoid to a triangle in place, with reflections that spare its zeros."""

import math

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import routine
from pinvlab.core.strided import divide_by_triangle, reflect, scratch_size


class Trapezoid:
    """A lower trapezoid as Q·[triangle; rows], whose rows belong at the positions ``order``.

    It lies below the diagonal in the leading columns of ``packed``, or of its transpose, and is
    overwritten there. Two trapezoids can share one array, because each has its own ``diagonal``.
    """

    def __init__(
        self, packed: Array, diagonal: Array, order: Array | None = None, transposed: bool = False
    ) -> None:
        # No view is kept, since a pickle would make it a copy.
        self._packed, self._transposed, self._order = packed, transposed, order
        self.diagonal = diagonal
        self._compressed = len(self._columns) == len(diagonal)
        self._couplings: list[Array] = []
        self._later_rows: list[Array] = []

    @property
    def _columns(self) -> Array:
        return (self._packed.T if self._transposed else self._packed)[:, : len(self.diagonal)]

    def _rows(self, step: int) -> Array:
        """Return the rows for this compression, or after it the reflectors that replace them."""
        return self._later_rows[step - 1] if step else self._columns[len(self.diagonal) :]

    def rows_to_update(self) -> Array:
        """Return the rows, which are zero after a compression, for the caller to add to."""
        if self._compressed:
            self._later_rows.append(np.zeros_like(self._rows(0)))
            self._compressed = False
        return self._rows(len(self._couplings))

    def compress(self) -> None:
        """Move the rows into Q, in 2·width² operations for each."""
        if self._compressed:
            return
        width, rows = len(self.diagonal), self._rows(len(self._couplings))
        triangle, block = self._columns[:width], min(width, 32 if width > 128 else 16)
        # A panel takes a copy of its square and of its rows.
        fitting = (math.sqrt(len(rows) ** 2 + 4 * scratch_size(self._packed)) - len(rows)) / 2
        panel = width if fitting >= width else block * max(int(fitting / block), 1)
        t = np.empty((block, width), rows.dtype, order="F")
        for end in range(width, 0, -panel):
            start = max(end - panel, 0)
            here = slice(start, end)
            _factor(triangle[here, here], self.diagonal[here], rows[:, here], t[:, here])
            if start:
                head, tail = triangle[here, :start], rows[:, :start]
                reflect(rows[:, here], t[:, here], head, tail, adjoint=True)
        self._couplings.append(t)
        self._compressed = True

    def eliminate(self, tail: Array) -> Array:
        """Return the combination of the columns that is nearest to [0; tail].

        ``tail`` is overwritten with the remainder. Both are in the basis of the last compression.
        """
        width, step = len(self.diagonal), len(self._couplings) - 1
        head = np.zeros((width, tail.shape[1]), tail.dtype, "C" if self._transposed else "F")
        reflect(self._rows(step), self._couplings[step], head, tail, adjoint=True)
        np.fill_diagonal(triangle := self._columns[:width], self.diagonal)
        divide_by_triangle(triangle, head)
        return head

    def _reflect(self, x: Array, adjoint: bool) -> None:
        width = len(self.diagonal)
        for step, t in list(enumerate(self._couplings))[:: 1 if adjoint else -1]:
            reflect(self._rows(step), t, x[:width], x[width:], adjoint=adjoint)

    def coordinates(self, b: Array) -> Array:
        """Return the leading rows of Qᴴb."""
        x = b.copy() if self._order is None else np.ascontiguousarray(b[self._order])
        self._reflect(x, adjoint=True)
        return x[: len(self.diagonal)]

    def combine(self, y: Array) -> Array:
        """Return Q [y; 0]."""
        x = np.zeros((len(self._columns), y.shape[1]), y.dtype)
        x[: len(y)] = y
        self._reflect(x, adjoint=False)
        return x if self._order is None else x[np.argsort(self._order)]


def _factor(square: Array, diagonal: Array, rows: Array, t: Array) -> None:
    """Compress one panel. LAPACK wants an upper triangle, so it gets reversed copies."""
    upper, block = square[::-1, ::-1].copy("F"), min(t.shape)
    np.fill_diagonal(upper, diagonal[::-1])
    tpqrt = routine("tpqrt", rows.dtype.char)
    upper, v, coupling, _ = tpqrt(0, block, upper, rows[:, ::-1].copy("F"), True, True)
    # LAPACK leaves the other triangle as it was.
    square[::-1, ::-1], diagonal[::-1] = upper, upper.diagonal()
    rows[:, ::-1], t[::-1, ::-1][:block] = v, coupling
