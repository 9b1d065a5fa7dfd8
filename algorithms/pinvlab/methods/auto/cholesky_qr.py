"""A tall matrix as Q R [I W] with its columns reordered, where Q is never needed whole."""

from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint
from pinvlab.core.blas import (
    adjoint_multiply,
    column_squares,
    multiply,
    spectral_norm,
    times_upper,
)
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import bounds_prove_rank, matrix_norm_bounds
from pinvlab.decompositions.householder import Householder
from pinvlab.methods.auto.blocks import gather, is_narrow, times


class Columns:
    """``a[:, order] ≈ Q r [I w]``: a triangle for the leading columns, and the rest from them."""

    def __init__(self, order: Array, r: Array, inverse: Array, w: Array) -> None:
        self.order, self.r, self.inverse, self.w = order, r, inverse, w
        self.rank = len(r)

    @cached_property
    def is_plain(self) -> bool:
        """Whether all columns lead, in their own order."""
        return np.array_equal(self.order, np.arange(self.rank))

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
        if self.is_plain:
            return self.inverse
        rows = np.zeros((len(self.order), self.rank), self.r.dtype)
        rows[self.order[: self.rank]] = self.inverse
        return rows

    def split(self, block: Array, out: Array | None) -> tuple[Array, Array]:
        """Return the rows of Q for some rows of A, in ``out`` if given, and what w misses there."""
        if is_narrow(block):
            rest = times(block, self.null_vectors) if self.w.size else self.w
            return times(block, self._divider, out), rest
        if self.is_plain and out is not None:
            out[:] = block
            return times_upper(out, self.inverse, overwrite=True), self.w
        leading, rest = (
            gather(block, self.order[: self.rank], out),
            gather(block, self.order[self.rank :]),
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

    @cached_property
    def cancellation(self) -> float:
        """The error in (A r⁻¹) r that rounding the first product leaves, over eps·‖A‖."""
        columns, rows = column_squares(self.r), column_squares(self.r.T)
        gains = column_squares(np.sqrt(columns)[:, None] * self.inverse)
        return float((gains * (rows / rows.sum())).sum()) ** 0.5
