"""Refining the dominant right singular subspace beyond working precision."""

import math

import numpy as np

from pinvlab._arithmetic import Array, adjoint, identity
from pinvlab._blas import adjoint_multiply, frobenius, multiply, routine
from pinvlab.accurate.products import Expansion, Sliced, accumulate, two_product, two_sum

EPS = 2.0**-52
_MOST_STEPS = 12


class DominantSubspace:
    """The span of the first ``rank`` right singular vectors, as V plus a small correction.

    A step multiplies by A and by Aᴴ without rounding error, and keeps only the part of each result
    that leaves the current subspace. That part is small, so working precision suffices for it.
    """

    def __init__(self, a: Sliced, u: Array, values: Array, vh: Array, rank: int) -> None:
        self._a, self._values = a, values[:rank]
        self._u, self._v = u[:, :rank].copy("F"), adjoint(vh[:rank]).copy("F")
        self._trailing = adjoint(vh[rank:])
        self._correction = np.zeros_like(self._v)
        # Plain iteration shrinks each component by (σᵢ/σⱼ)²; summing that series is Newton's step.
        ratios = (values[rank:, None] / self._values) ** 2
        dropped = values.item(rank) if rank < len(values) else 0.0
        self._kappa = values.item(0) / values.item(rank - 1)
        self.separated = values.item(rank - 1) - dropped > 16 * EPS * values.item(0)
        with np.errstate(divide="ignore"):
            self._series = np.where(ratios < 1, ratios / (1 - ratios), 0)
        self._blur = 8 * EPS * values.item(0) / max(values.item(rank - 1) - dropped, 1e-300)
        self._ratio = dropped / values.item(rank - 1)
        #: An estimate of the angle to the true subspace.
        self.error = math.inf

    def basis(self) -> Expansion:
        """Return the current basis."""
        return list(two_sum(self._v, self._correction))

    def _half_step(self, source: Expansion, anchor: Array, bits: float, adjoint: bool) -> Array:
        """Return C such that anchor + C spans the image of ``source``."""
        terms = self._a.times(source, bits, adjoint) + two_product(anchor, -self._values)
        deviation = accumulate(terms, 2)[0] / self._values
        inside = adjoint_multiply(anchor, deviation)
        outside = deviation - multiply(anchor, inside)
        if frobenius(inside) * frobenius(outside) < self._kappa * 2.0**-bits:
            return outside
        gesv = routine("gesv", anchor.dtype.char)
        return gesv((identity(len(inside), inside) + inside).T, outside.T)[2].T

    def refine(self, tolerance: float) -> bool:
        """Iterate until the angle is below ``tolerance``, and tell whether that was reached."""
        bits = min(math.log2(16 * self._kappa / tolerance), 140)
        # A half step shrinks the error that it is given by this factor.
        damping = min(1.0, self._ratio + self._blur)
        square, previous = len(self._u) == len(self._values), math.inf
        for _ in range(_MOST_STEPS if self.separated else 0):
            if self.error <= tolerance:
                break
            left, inherited = [self._u], 0 if square else self._blur * damping
            if inherited > tolerance / 4:
                change = self._half_step(self.basis(), self._u, bits + math.log2(damping), False)
                left, inherited = list(two_sum(self._u, change)), 0
            step = self._half_step(left, self._v, bits, True) - self._correction
            if len(left) > 1:
                outside = adjoint_multiply(self._trailing, step)
                step += multiply(self._trailing, self._series * outside)
            self._correction += step
            size = frobenius(step)
            # Newton's step is wrong only by the blur of the singular values that it uses.
            remaining = size * min(1.0, self._blur * damping) if len(left) > 1 else inherited
            floor = 2 * EPS * frobenius(self._correction) + self._kappa * 2.0**-bits
            self.error = remaining + floor
            if not size < previous / 2:
                break
            previous = size
        return self.error <= tolerance
