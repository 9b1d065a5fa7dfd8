"""A tall matrix as Q R [I W] with its columns reordered, where Q is never needed whole."""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint, squared_norm
from pinvlab.core.blas import (
    adjoint_multiply,
    frobenius,
    gram,
    multiply,
    spectral_norm,
    sum_of_squares,
    times_upper,
)
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import bounds_prove_rank, matrix_norm_bounds
from pinvlab.decompositions.householder import Householder

# A block of this many entries stays in the cache, and one of this many rows keeps BLAS busy.
_BLOCK_ENTRIES, _BLOCK_ROWS = 30_000, 1024
# Up to this width, full real products are faster than those that spare half the work.
NARROW = 32


def _is_narrow(a: Array) -> bool:
    return a.shape[1] <= NARROW and a.dtype.kind == "f"


def _row_slices(shape: Shape) -> Iterator[slice]:
    m, n = shape
    # Several copies of a block exist at once, and must stay smaller than the matrix.
    count = -(-m // (min(_BLOCK_ROWS, max(m // 6, 256)) if n > NARROW else _BLOCK_ENTRIES // n))
    return (slice(i * m // count, (i + 1) * m // count) for i in range(count))


def row_blocks(a: Array) -> Iterator[Array]:
    """Yield contiguous blocks that divide the rows evenly, in the memory order of ``a``."""
    return (a[rows] if a.flags.c_contiguous else a[rows].copy("F") for rows in _row_slices(a.shape))


def times(block: Array, b: Array, out: Array | None = None) -> Array:
    """Return ``block @ b`` in the memory order of the block, which is the faster."""
    if block.flags.c_contiguous:
        return multiply(b.T, block.T, None if out is None else out.T).T
    return multiply(block, b, out)


def _block_gram(block: Array) -> Array:
    return adjoint_multiply(block, block) if _is_narrow(block) else gram(block)


def tall_gram(a: Array) -> Array:
    """Return a matrix whose upper triangle is that of AᴴA."""
    return reduce(np.add, map(_block_gram, row_blocks(a))) if _is_narrow(a) else gram(a)


def _gather(block: Array, columns: Array, out: Array | None = None) -> Array:
    if block.flags.c_contiguous:
        return block.take(columns, 1, out, "clip")
    return block.T.take(columns, 0, None if out is None else out.T, "clip").T


class Columns:
    """``a[:, order] ≈ Q r [I w]``: a triangle for the leading columns, and the rest from them."""

    def __init__(self, order: Array, r: Array, inverse: Array, w: Array) -> None:
        self.order, self.r, self.inverse, self.w = order, r, inverse, w
        self.rank = len(r)

    def _unordered(self, rows: Array) -> Array:
        placed = np.empty_like(rows, order="C")
        placed[self.order] = rows
        return placed

    @cached_property
    def null_vectors(self) -> Array:
        """Columns that span the null space."""
        return self._unordered(np.vstack([-self.w, np.eye(self.w.shape[1], dtype=self.w.dtype)]))

    @cached_property
    def _divider(self) -> Array:
        """r⁻¹, with zero rows for the other columns."""
        rows = np.zeros((len(self.order), self.rank), self.r.dtype)
        rows[self.order[: self.rank]] = self.inverse
        return rows

    def split(self, block: Array, out: Array | None) -> tuple[Array, Array]:
        """Return the rows of Q for some rows of A, in ``out`` if given, and what w misses there."""
        if _is_narrow(block):
            rest = times(block, self.null_vectors) if self.w.size else self.w
            return times(block, self._divider, out), rest
        leading, rest = (
            _gather(block, self.order[: self.rank], out),
            _gather(block, self.order[self.rank :]),
        )
        if rest.size:
            rest -= times(leading, self.w)
        return times_upper(leading, self.inverse, overwrite=True), rest

    def in_row_space(self, y: Array) -> Array:
        """Return the vectors of the row space whose entries in the leading columns are ``y``."""
        return self._unordered(np.vstack([y, multiply(adjoint(self.w), y)]))

    @cached_property
    def whitening(self) -> Array:
        """M = (r [I w])⁺, for which A M = Q and A⁺ = M Qᴴ."""
        if not self.w.size:
            return self._divider
        # Pivoting keeps w small, so little cancels when the null space is projected out.
        null = Householder(self.null_vectors).q()
        return self._divider - times(null, adjoint_multiply(null, self._divider))

    @cached_property
    def top(self) -> Array:
        """r [I w], which has the singular values of A."""
        return np.hstack([self.r, multiply(self.r, self.w)]) if self.w.size else self.r

    @cached_property
    def largest(self) -> float:
        """An estimate of σ₁."""
        return spectral_norm(self.top)

    def are_kept(self, rule: RankRule, shape: Shape, slack: float) -> bool:
        """Tell whether the rule keeps the rank; σᵣ may be ``slack`` times smaller than it looks."""
        norms = matrix_norm_bounds(self.top.T)
        inverse_norms = (bound / slack for bound in matrix_norm_bounds(self.whitening))
        return bounds_prove_rank(norms, inverse_norms, rule, self.r, shape)

    def cancellation(self) -> float:
        """Return the error in (A r⁻¹) r that rounding the first product leaves, over eps·‖A‖."""
        columns, rows = (squared_norm(self.r, axis) ** 0.5 for axis in (0, 1))
        return frobenius(columns[:, None] * self.inverse * rows) / frobenius(self.r)


class Sweep:
    """One pass over A, for the Gram matrix of q = A₁r⁻¹ and the norm of what w misses.

    With ``keep``, q is stored in the memory that :meth:`times_adjoint` then fills and returns.
    """

    def __init__(self, a: Array, columns: Columns, keep: bool) -> None:
        rank, squares = columns.rank, 0.0
        self.gram = np.zeros((rank, rank), a.dtype, order="F")
        self._store = np.empty(a.shape if keep else (0, 0), a.dtype)
        self._kept: list[Array] = []
        slices = list(_row_slices(a.shape))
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
            self.gram += _block_gram(q)
        self.missed = squares**0.5

    def times_adjoint(self, left: Array) -> Array:
        """Return ``left`` qᴴ, once."""
        store, left = self.__dict__.pop("_store"), np.asfortranarray(left)
        for rows in reversed(list(_row_slices(store.shape))):
            multiply(left, adjoint(self._kept.pop()), store[rows].T)
        return store.T
