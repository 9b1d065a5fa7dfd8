"""Compressing a trapezoid to a triangle, with reflections that spare its zeros."""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import adjoint_flag, routine


class Trapezoid:
    """A lower trapezoid as Q·[triangle; rows], whose rows belong at the positions ``order``.

    LAPACK wants an upper triangle, so the leading rows and all columns are given reversed, and
    will be overwritten. What is stored below the diagonal of ``triangle`` means nothing. ``rows``
    is None once they are zero.
    """

    def __init__(self, triangle: Array, rows: Array, order: Array | None = None) -> None:
        self.triangle, self.rows = triangle, rows if len(rows) else None
        width, self._height = len(triangle), len(triangle) + len(rows)
        head, tail = slice(width - 1, None, -1), slice(width, None)
        self._head: Array | slice = head if order is None else order[head]
        self._tail: Array | slice = tail if order is None else order[tail]
        self._reflections: list[tuple[Array, Array]] = []

    def compress(self) -> None:
        """Move the rows into Q, in 2·width² operations for each."""
        if self.rows is not None:
            width, tpqrt = len(self.triangle), routine("tpqrt", self.rows.dtype.char)
            block = min(width, 32 if width > 256 else 16)
            self.triangle, v, t, _ = tpqrt(0, block, self.triangle, self.rows, True, True)
            self.rows = None
            self._reflections.append((v, t))

    def _reflect(self, steps: list, head: Array, tail: Array, flag: str) -> tuple[Array, Array]:
        """Overwrite the two parts of a matrix, both in one memory order; C's is the faster."""
        tpmqrt = routine("tpmqrt", head.dtype.char)
        for v, t in steps if head.size else ():
            if head.flags.f_contiguous:
                head, tail, _ = tpmqrt(0, v, t, head, tail, "L", flag, True, True)
            else:
                other = adjoint_flag(head) if flag == "N" else "N"
                parts = tpmqrt(0, v, t, head.T.conj(), tail.T.conj(), "R", other, True, True)
                head, tail = parts[0].T.conj(), parts[1].T.conj()
        return head, tail

    def split(self, tail: Array) -> tuple[Array, Array]:
        """Return [0; tail] in the basis of the last compression: inside its span, and outside."""
        tail = np.ascontiguousarray(tail)
        head = np.zeros((len(self.triangle), tail.shape[1]), tail.dtype)
        return self._reflect(self._reflections[-1:], head, tail, adjoint_flag(tail))

    def coordinates(self, b: Array) -> Array:
        """Return the leading rows of Qᴴb."""
        head, tail = (np.array(b[rows], order="F") for rows in (self._head, self._tail))
        return self._reflect(self._reflections, head, tail, adjoint_flag(b))[0]

    def combine(self, y: Array) -> Array:
        """Return Q [y; 0]. This may overwrite ``y``."""
        head = np.ascontiguousarray(y)
        tail = np.zeros_like(head, shape=(self._height - len(y), y.shape[1]))
        x = np.empty_like(head, shape=(self._height, y.shape[1]))
        x[self._head], x[self._tail] = self._reflect(self._reflections[::-1], head, tail, "N")
        return x
