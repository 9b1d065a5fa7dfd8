"""The one pass over A that Cholesky QR needs, and the pseudoinverse from what it kept."""

from typing import Literal

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import gram, multiply, sum_of_squares, times_upper
from pinvlab.methods.auto.blocks import block_gram, is_narrow, row_blocks, row_slices
from pinvlab.methods.auto.cholesky_qr import Columns

# Past this width, triangles gain more from LAPACK's memory order than a transpose costs.
_WIDEST_BY_ROWS = 128


class BlockSweep:
    """One pass over A, for the Gram matrix of q = A₁r⁻¹ and the norm of what w misses.

    With ``keep``, q is stored in the memory that :meth:`pinv` then fills and returns.
    """

    def __init__(self, a: Array, columns: Columns, keep: bool) -> None:
        rank, squares = columns.rank, 0.0
        self.gram = np.zeros((rank, rank), a.dtype, order="F")
        self._store = np.empty(a.shape if keep else (0, 0), a.dtype)
        self._kept: list[Array] = []
        slices = list(row_slices(a.shape))
        tallest = max(rows.stop - rows.start for rows in slices)
        for rows, block in zip(slices, row_blocks(a), strict=True):
            if keep:
                # A block lies just before the rows that it will fill, so no product needs a copy.
                start, size = (rows.start - tallest) * a.shape[1], len(block) * rank
                flat = self._store.reshape(-1)
                memory = flat[start : start + size] if start >= 0 else np.empty(size, a.dtype)
                order: Literal["C", "F"] = "C" if block.flags.c_contiguous else "F"
                self._kept.append(memory.reshape(-1, rank, order=order))
            q, rest = columns.split(block, self._kept[-1] if keep else None)
            squares += sum_of_squares(rest)
            self.gram += block_gram(q)
        self.missed = squares**0.5

    def pinv(self, t: Array, final: Columns) -> Array:
        """Return M (q t)ᴴ, once, for the t that makes q orthonormal and the factors after it."""
        store = self.__dict__.pop("_store")
        left = np.asfortranarray(times_upper(final.whitening, t, adjoint_t=True))
        for rows in reversed(list(row_slices(store.shape))):
            multiply(left, adjoint(self._kept.pop()), store[rows].T)
        return store.T


class InPlaceSweep:
    """The same for plain columns. All factors are then triangles, which multiply q in place."""

    missed = 0.0

    def __init__(self, a: Array, columns: Columns) -> None:
        self._q = times_upper(a.copy("F"), columns.inverse, overwrite=True)
        self.gram = gram(self._q)

    def pinv(self, t: Array, final: Columns) -> Array:
        """Return R⁻¹(q t)ᴴ, once."""
        q = times_upper(self.__dict__.pop("_q"), t, overwrite=True)
        q = times_upper(q, final.inverse, overwrite=True, adjoint_t=True)
        return np.conjugate(q, out=q).T if q.dtype.kind == "c" else q.T


Sweep = BlockSweep | InPlaceSweep


def sweep_over(a: Array, columns: Columns, keep: bool) -> Sweep:
    """Make the pass over A. With ``keep``, the result can give the pseudoinverse."""
    by_columns = a.flags.f_contiguous or a.shape[1] > _WIDEST_BY_ROWS
    in_place = keep and by_columns and columns.is_plain and not is_narrow(a)
    return InPlaceSweep(a, columns) if in_place else BlockSweep(a, columns, keep)
