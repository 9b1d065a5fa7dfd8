"""Refining the dominant right singular subspace beyond working precision."""

import math
from copy import copy
from typing import Self

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, identity
from pinvlab.core.blas import adjoint_multiply, frobenius, multiply, routine
from pinvlab.core.extended import EPS, Expansion, Sliced, accumulate, two_product


class DominantSubspace:
    """The span of the first ``rank`` right singular vectors, in double-double.

    A step forms AV − UΣ and AᴴU − VΣ without rounding error, and keeps only the part of each that
    leaves the current subspace. That part is small, so working precision suffices for it.
    """

    def __init__(self, a: Sliced, u: Array, values: Array, vh: Array, rank: int) -> None:
        self._a, self._values, self._rest = a, values[:rank], values[rank:, None]
        self._left, self.basis = [u[:, :rank].copy("F")], [adjoint(vh[:rank]).copy("F")]
        self._anchors, self._trailing = (self._left[0], self.basis[0]), adjoint(vh[rank:])
        self._largest, self._smallest = values.item(0), values.item(rank - 1)
        self._gap = self._smallest - float(self._rest.max(initial=0))
        # The backward error of the SVD: what is usual, until the first step measures more.
        self._noise = 8 * EPS * self._largest
        #: An estimate of the angle to the true subspace.
        self.error = math.inf

    def _half_step(
        self, source: Expansion, target: Expansion, bits: float, adjoint: bool
    ) -> tuple[Array, float]:
        """Return what takes ``target`` to the image of ``source``, and the rounding error in it."""
        terms = self._a.times(source, bits, adjoint) + two_product(target[0], -self._values)
        terms += [part * -self._values for part in target[1:]]
        residual = accumulate(terms, 2)[0]
        if self.error == math.inf:
            self._noise = max(self._noise, float(np.linalg.norm(residual, axis=0).max()))
        deviation = residual / self._values
        inside = adjoint_multiply(self._anchors[adjoint], deviation)
        outside = deviation - multiply(target[0], inside)
        # Only the columns next to the gap feel all of it.
        felt = self._values / (self._values - self._smallest + self._gap)
        rounding = EPS * frobenius(deviation * felt)
        if frobenius(inside) * frobenius(outside) > self._largest / self._smallest * 2.0**-bits:
            gesv = routine("gesv", inside.dtype.char)
            outside = gesv((identity(len(inside), inside) + inside).T, outside.T)[2].T
        return outside, rounding

    def _rates(self) -> tuple[float, float]:
        """Return the angle by which the SVD may be off, and what a half step leaves of an error."""
        blur = self._noise / self._gap
        return blur, min(1.0, 1 - self._gap / self._smallest + blur)

    def _step(self, bits: float, both: bool) -> None:
        """Take Newton's step, or only its second half, and estimate the error that is left."""
        rounding = 0.0
        if both:
            damping = self._rates()[1]
            step, rounding = self._half_step(
                self.basis, self._left, bits + math.log2(damping), False
            )
            self._left, rounding = accumulate([*self._left, step], 2), rounding * damping
        step, more = self._half_step(self._left, self.basis, bits, True)
        if both:
            # Plain iteration shrinks each component by (σᵢ/σⱼ)²; Newton's step sums that series.
            series = self._rest**2 / ((self._values - self._rest) * (self._values + self._rest))
            step += multiply(self._trailing, series * adjoint_multiply(self._trailing, step))
        self.basis, size = accumulate([*self.basis, step], 2), frobenius(step)
        blur, damping = self._rates()
        # Newton's step is wrong only by the blur of the singular values that it uses.
        remaining = blur * damping * (size if both else 1)
        floor = (2.0**-bits + EPS**2) * self._largest / self._gap
        self.error = remaining + rounding + more + floor

    def refined(self, tolerance: float) -> Self:
        """Return a copy that is iterated until the angle is below ``tolerance`` or stalls."""
        new, previous = copy(self), math.inf
        # A gap that noise could close leaves it open which subspace is the dominant one.
        while new._gap > 2 * new._noise:
            if new.error <= tolerance or not new.error <= previous / 2:
                return new
            blur, damping = new._rates()
            both = new.error < math.inf or blur * damping > tolerance / 4
            previous = new.error
            new._step(math.log2(16 * new._largest / new._gap / tolerance), both)
        new.error = math.inf
        return new
