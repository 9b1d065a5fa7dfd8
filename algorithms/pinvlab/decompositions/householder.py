"""Blocked Householder QR, with Q kept as reflectors."""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import adjoint_flag, routine, solve_upper

_BLOCK = 64
# To build this mask would cost a small matrix more than to use it.
_UPPER = np.tri(256, dtype=bool).T


def upper_triangle(a: Array) -> Array:
    """Return a copy with zeros below the diagonal, in LAPACK's memory order."""
    m, n = a.shape
    upper = np.zeros_like(a, order="F")
    np.copyto(upper, a, where=_UPPER[:m, :n] if max(m, n) <= 256 else np.tri(n, m, dtype=bool).T)
    return upper


class Householder:
    """``a = Q r`` for a matrix of any shape, with min(m, n) rows in ``r``."""

    def __init__(self, a: Array) -> None:
        width = min(a.shape)
        if width:
            block = _BLOCK if width > 4 * _BLOCK else _BLOCK // 2 if width > _BLOCK else 8
            a, self._t, _ = routine("geqrt", a.dtype.char)(min(width, block), a)
        self._reflectors, self.r = a[:, :width], upper_triangle(a[:width])

    def _reflect(self, b: Array, flag: str, overwrite: bool) -> Array:
        gemqrt = routine("gemqrt", b.dtype.char)
        return gemqrt(self._reflectors, self._t, b, trans=flag, overwrite_c=overwrite)[0]

    def times(self, b: Array) -> Array:
        """Return the square Q times ``b``, whose missing rows are zero."""
        padded = np.zeros((len(self._reflectors), b.shape[1]), self.r.dtype, order="F")
        padded[: len(b)] = b
        return self._reflect(padded, "N", True) if self.r.size and b.size else padded

    def adjoint_times(self, b: Array) -> Array:
        """Return the square Qᴴ times ``b``."""
        return self._reflect(b, adjoint_flag(b), False) if self.r.size and b.size else b

    def q(self) -> Array:
        """Return the first min(m, n) columns of Q."""
        return self.times(np.eye(len(self.r), dtype=self.r.dtype))


class PivotedHouseholder(Householder):
    """``a[:, order] = Q r`` for a matrix that is not empty, with the longest remainder first."""

    def __init__(self, a: Array) -> None:
        geqp3 = routine("geqp3", a.dtype.char)
        a, order, self._tau, _, _ = geqp3(a, lwork=workspace(a.shape[1]))
        width, self.order = min(a.shape), order - 1
        self._reflectors, self.r = a[:, :width], upper_triangle(a[:width])

    def _reflect(self, b: Array, flag: str, overwrite: bool) -> Array:
        ormqr, work = routine("ormqr", b.dtype.char), workspace(b.shape[1])
        return ormqr("L", flag, self._reflectors, self._tau, b, work, overwrite_c=overwrite)[0]


class SortedQR:
    """QR of independent float columns that is accurate in every row, however the rows are scaled.

    That takes the largest rows first, and pivoted columns.
    """

    def __init__(self, a: Array) -> None:
        self._rows = np.argsort(-abs(a).max(1, initial=0), kind="stable")
        self._qr = PivotedHouseholder(a[self._rows]) if a.size else Householder(a)
        self._columns = getattr(self._qr, "order", np.arange(a.shape[1]))
        self.width = a.shape[1]

    def rotate(self, b: Array) -> Array:
        """Return the square Qᴴ times the columns of ``b``."""
        return self._qr.adjoint_times(b[self._rows])

    def rotate_back(self, b: Array) -> Array:
        """Return the square Q times the columns of ``b``."""
        return self._qr.times(b)[np.argsort(self._rows)]

    def divide(self, b: Array) -> Array:
        """Return R⁻¹b, in the original order of the columns."""
        return solve_upper(self._qr.r, b)[np.argsort(self._columns)]

    def divide_transposed(self, b: Array) -> Array:
        """Apply the conjugate transpose of :meth:`divide`."""
        return solve_upper(self._qr.r, b[self._columns], conjugate_transpose=True)


def workspace(columns: int) -> int:
    """Return a workspace that lets LAPACK block its reflections of this many columns."""
    return _BLOCK * (columns + _BLOCK + 2)
