"""One problem with its answer, and the error bound at any rank."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from pinvlab_audit.scoring.score import finite
from pinvlab_reference import Truth
from pinvlab_reference.truth import balls
from pinvlab_reference.truth.stored import Array

Held = Any
"""A matrix in the arithmetic of a `Question`."""


def backward_error(shape: tuple[int, ...], eps: float, accuracy: float) -> float:
    """Return the relative backward error that a stable method may commit."""
    return max(max(*shape, 1) * eps, accuracy)


@dataclass(frozen=True)
class Deviation:
    """An answer beside the truth at one rank. The numbers are FLINT's, which cannot overflow."""

    rank: int
    difference: Held
    error: arb
    size: arb
    """The norm of the truth or, where that is zero, the natural scale ‖b‖/σ₁."""
    bound: arb


@dataclass(frozen=True)
class Question:
    """A pseudoinverse, or with `side` the solution for one right-hand side, in ball arithmetic.

    `accuracy` is the backward error that an iterative routine aims at, if that is above rounding.
    """

    truth: Truth
    side: Array | None
    eps: float
    accuracy: float = 0.0

    @cached_property
    def matrix(self) -> Held:
        return self.hold(self.truth.matrix)

    @cached_property
    def column(self) -> Held:
        return None if self.side is None else self.hold(self.side)

    @cached_property
    def side_norm(self) -> arb:
        """‖b‖, or the spectral norm of the identity that a pseudoinverse solves for."""
        return arb(1) if self.side is None else self.norm(self.column)

    @cached_property
    def values(self) -> list[arb]:
        """The nonzero singular values, and a zero after them."""
        return [*self.truth.nonzero_values, arb(0)]

    @property
    def limits(self) -> Any:
        """The range of the floating-point format that the answer was computed in."""
        return np.finfo(np.float32 if self.eps > 1e-10 else np.float64)

    @property
    def rounding(self) -> float:
        """The relative backward error that a stable method may commit."""
        return backward_error(self.truth.shape, self.eps, self.accuracy)

    @property
    def spacing(self) -> arb:
        """Among the subnormal numbers, no answer can be closer to the truth than this."""
        rows, columns = self.truth.shape
        entries = columns * (rows if self.side is None else 1)
        return arb(entries).sqrt() * float(self.limits.smallest_subnormal)

    def condition(self, rank: int) -> arb:
        return self.values[0] / self.values[rank - 1] if rank else arb(1)

    def compare(self, answer: Held, rank: int) -> Deviation:
        """Measure the error of `answer`, and the bound on it, at this rank."""
        true, difference = self.subtract(answer, rank)
        error, size = self.norm(difference), self.norm(true)
        if rank == 0 or self.side_norm == 0:
            return Deviation(rank, difference, error, arb(0), arb(0))
        largest, condition = self.values[0], self.condition(rank)
        sensitivity = condition * size
        if self.side is not None:
            sensitivity += condition**2 * self.misfit(true, rank) / largest
        # The narrower the gap, the more sensitive a truncated SVD is, as its singular vectors are.
        sensitivity /= 1 - self.values[rank] / self.values[rank - 1]
        size = size if size > 0 else self.side_norm / largest
        return Deviation(rank, difference, error, size, self.rounding * sensitivity + self.spacing)

    # What follows is all that depends on the arithmetic.

    def hold(self, array: Array) -> Held:
        """Take in a matrix, or a vector as a column. NaN and inf raise `ValueError`."""
        return balls.enclose(array, "the answer")

    def norm(self, matrix: Held) -> arb:
        return balls.norm(matrix)

    def floats(self, matrix: Held, scale: arb) -> Array:
        """The matrix times `scale`, in double precision."""
        return balls.to_floats(matrix * scale)

    def true(self, rank: int) -> Held:
        return self.truth.enclosure(rank, self.side)

    def subtract(self, answer: Held, rank: int) -> tuple[Held, Held]:
        """The truth, and the answer less the truth."""
        true = self.true(rank)
        return true, answer - true

    def misfit(self, true: Held, rank: int) -> arb:
        """The norm of the true residual."""
        return balls.norm(self.column - self.matrix * true)

    def svd(self) -> tuple[Array, Array, Array]:
        """The SVD of A/σ₁ in double precision. It may lack the zero singular values."""
        return np.linalg.svd(self.floats(self.matrix, 1 / self.values[0]), full_matrices=False)

    def residuals(self, answer: Held) -> tuple[float, ...]:
        """‖AXA − A‖/‖A‖, ‖XAX − X‖/‖X‖, ‖(AX)ᴴ − AX‖/‖AX‖ and ‖(XA)ᴴ − XA‖/‖XA‖, with 0/0 = 0."""
        return _residuals(self.matrix, answer)


def _relative(square: arb, reference_square: arb) -> float:
    size = balls.root(reference_square)
    return finite(balls.root(square) / size) if size > 0 else 0.0


def _residuals(a: balls.Balls, x: balls.Balls) -> tuple[float, ...]:
    """As traces of products of the smaller size, so that a very tall A never forms AX."""
    if a.nrows() < a.ncols():
        first, second, third, fourth = _residuals(a.transpose(), x.transpose())
        return first, second, fourth, third
    product, gram, outer = x * a, balls.adjoint(a) * a, x * balls.adjoint(x)
    defect, transposed = product - 1, balls.adjoint(product)
    large_square, small_square = balls.inner(gram, outer), balls.inner(product, product)
    # For P = AX or XA, ‖Pᴴ − P‖² = 2‖P‖² − 2 Re tr(P²), and tr(P²) is the same for both.
    trace_of_square = balls.inner(transposed, product)
    return (
        _relative(balls.inner(defect, gram * defect), balls.trace(gram)),
        _relative(balls.inner(defect, defect * outer), balls.trace(outer)),
        _relative(2 * (large_square - trace_of_square), large_square),
        _relative(2 * (small_square - trace_of_square), small_square),
    )
