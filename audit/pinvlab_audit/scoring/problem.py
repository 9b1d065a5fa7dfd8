"""One problem with its answer, and the error bound at any rank."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from pinvlab_reference import Truth
from pinvlab_reference.truth import balls
from pinvlab_reference.truth.stored import Array


@dataclass(frozen=True)
class Deviation:
    """An answer beside the truth at one rank. The numbers are FLINT's, which cannot overflow."""

    rank: int
    difference: balls.Balls
    error: arb
    size: arb
    """The norm of the truth or, where that is zero, the natural scale ‖b‖/σ₁."""
    bound: arb


@dataclass(frozen=True)
class Question:
    """A pseudoinverse, or with `side` the solution for one right-hand side."""

    truth: Truth
    side: Array | None
    eps: float

    @cached_property
    def matrix(self) -> balls.Balls:
        return balls.enclose(self.truth.matrix, "a")

    @cached_property
    def column(self) -> balls.Balls:
        return None if self.side is None else balls.enclose(self.side, "b")

    @cached_property
    def side_norm(self) -> arb:
        """‖b‖, or the spectral norm of the identity that a pseudoinverse solves for."""
        return arb(1) if self.side is None else balls.norm(self.column)

    @cached_property
    def values(self) -> list[arb]:
        """The singular values, and a zero after them."""
        return [*map(arb, self.truth.singular_values), arb(0)]

    @property
    def limits(self) -> Any:
        """The range of the floating-point format that the answer was computed in."""
        return np.finfo(np.float32 if self.eps > 1e-10 else np.float64)

    @property
    def rounding(self) -> float:
        """The relative backward error that a stable method may commit."""
        return max(*self.truth.shape, 1) * self.eps

    @property
    def spacing(self) -> arb:
        """Among the subnormal numbers, no answer can be closer to the truth than this."""
        rows, columns = self.truth.shape
        entries = columns * (rows if self.side is None else 1)
        return arb(entries).sqrt() * float(self.limits.smallest_subnormal)

    def condition(self, rank: int) -> arb:
        return self.values[0] / self.values[rank - 1] if rank else arb(1)

    def compare(self, answer: balls.Balls, rank: int) -> Deviation:
        """Measure the error of `answer`, and the bound on it, at this rank."""
        true = self.truth.enclosure(rank, self.side)
        difference, size = answer - true, balls.norm(true)
        error = balls.norm(difference)
        if rank == 0 or self.side_norm == 0:
            return Deviation(rank, difference, error, arb(0), arb(0))
        largest, condition = self.values[0], self.condition(rank)
        sensitivity = condition * size
        if self.side is not None:
            sensitivity += condition**2 * balls.norm(self.column - self.matrix * true) / largest
        # The narrower the gap, the more sensitive a truncated SVD is, as its singular vectors are.
        sensitivity /= 1 - self.values[rank] / self.values[rank - 1]
        size = size if size > 0 else self.side_norm / largest
        return Deviation(rank, difference, error, size, self.rounding * sensitivity + self.spacing)
