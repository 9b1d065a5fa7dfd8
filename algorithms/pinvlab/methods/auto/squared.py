"""The truncated SVD of a tall matrix in single precision, from AᴴA in double precision.

Squaring costs half the digits, and double precision has those to spare. This matters because the
default cutoff of a tall matrix in single precision is large, and rarely falls into a gap.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import adjoint_multiply, multiply, routine
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.decompositions.cholesky import blur
from pinvlab.methods.auto.blocks import row_blocks, times
from pinvlab.operators.base import Operator


class Squared(Operator):
    """A⁺ = V Σ⁻² VᴴAᴴ, for the leading columns V of the eigenvectors. Answers are of ``dtype``."""

    def __init__(self, a: Array, v: Array, values: Array, dtype: np.dtype) -> None:
        self.rank, self._a, self._values, self._dtype = v.shape[1], a, values, dtype
        self.dropped = values.item(self.rank) if self.rank < len(values) else 0.0
        self._whitening = v / values[: self.rank]

    def _divide(self, b: Array) -> Array:
        return multiply(self._whitening, adjoint_multiply(self._whitening, b))

    def pinv(self) -> Array:
        inverse = multiply(self._whitening, adjoint(self._whitening))
        blocks = [times(block, inverse).astype(self._dtype) for block in row_blocks(self._a)]
        return adjoint(np.concatenate(blocks))

    def solve(self, b: Array) -> Array:
        return self._divide(adjoint_multiply(self._a, b.astype(self._a.dtype))).astype(self._dtype)

    def solve_adjoint(self, b: Array) -> Array:
        return multiply(self._a, self._divide(b.astype(self._a.dtype))).astype(self._dtype)

    def extremes(self) -> tuple[float, float]:
        return self._values.item(0), self._values.item(self.rank - 1)


def attempt(a: Array, g: Array, rule: RankRule, dtype: np.dtype) -> Operator | None:
    """Accept the eigenvectors of G = AᴴA if its errors are, at the cutoff, noise in ``dtype``."""
    squares, v, info = routine("syevd", g.dtype.char)(g)
    values, eps = np.sqrt(np.maximum(squares[::-1], 0)), float(np.finfo(dtype).eps)
    rank, largest = rule.count(values, a.shape, eps), values.item(0)
    if info or not rank or rule.rank not in (None, rank):
        return None
    cuts = rule.rank is None and rank < len(values)
    border = rule.cutoff(largest, a.shape, eps) if cuts else values.item(rank - 1)
    # An error in the squares is one in the singular values, times their size.
    if not blur(a.shape, g) * squares.sum() <= rounding_noise(a.shape, eps) * largest * border:
        return None
    return Squared(a, v[:, ::-1][:, :rank], values, dtype)
