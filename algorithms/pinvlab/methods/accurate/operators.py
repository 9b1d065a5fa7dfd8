"""The pseudoinverse at a given rank, applied so that each answer is proved or doubted."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, norm
from pinvlab.core.blas import adjoint_multiply, frobenius, multiply, spectral_norm
from pinvlab.core.extended import (
    EPS,
    GUARD,
    Expansion,
    Sliced,
    accumulate,
    length_for,
    rounded,
    two_product,
)
from pinvlab.core.rank import rounding_noise
from pinvlab.core.scaling import is_lossless, times_power_of_two
from pinvlab.methods.accurate.refinement import (
    MOST_CONDITION,
    TOLERANCE,
    least_squares,
    minimum_norm,
    preconditioned,
    pseudoinverse,
)
from pinvlab.methods.accurate.subspace import DominantSubspace
from pinvlab.operators.base import Operator, Singular, estimate_extremes

_NOT_CONVERGED = "refinement did not converge, so the answer may be wrong"
_OUT_OF_RANGE = "the numbers span too wide a range for their type, so the answer may be wrong"
# The tilt of a subspace that still leaves room for the refinement and the rounding after it.
_MOST_TILT = 4 * TOLERANCE


class Refined(Operator):
    """What the cases share. The work is in double precision, on ``a`` = A / 2**exponents.

    ``trouble`` is that of the latest answer, so that one right-hand side does not taint the next.
    """

    refined = True
    _doubt: str | None = None
    _lossless = True

    def __init__(self, a: Array, extremes: tuple[float, float], dtype: np.dtype) -> None:
        self._a, self._extremes, self._dtype = Sliced([a], max(a.shape)), extremes, dtype
        self._exponents = np.zeros((a.shape[1], 1), int)

    def extremes(self) -> tuple[float, float]:
        return self._extremes

    def stand_for(self, given: Array, exponents: Array) -> None:
        """Answer for ``given``, whose columns were divided by ``2**exponents`` to make ``a``."""
        self._exponents, self._lossless = exponents[:, None], is_lossless(given, exponents)

    def distrust(self, reason: str) -> None:
        """Mark every answer as doubtful."""
        self._doubt = self.trouble = reason

    @cached_property
    def _weights(self) -> Array:
        return np.ldexp(1.0, self._exponents.min() - self._exponents)

    def _in_range(self, sizes: Array, sizes_b: Array | float) -> bool:
        """Tell whether weighted answers of these sizes are safe from underflow in A.

        The caller's scaling may have moved each entry by the least subnormal number.
        """
        info, smallest = np.finfo(self._dtype), self._extremes[1]
        moved = np.ldexp(float(info.smallest_subnormal) * self._a.inner, -self._exponents.min())
        lost = 2 * moved * sizes_b / smallest / (smallest - self.dropped)
        safe = lost <= float(info.eps) / 4 * sizes
        return bool(np.where(sizes == 0, self._lossless | (sizes_b == 0), safe).all())

    def _finished(self, x: Array, converged: bool, in_range: bool) -> Array:
        if self._exponents.any():
            x = times_power_of_two(x, -self._exponents)
        x = x.astype(self._dtype, copy=False)
        if self._doubt or not converged:
            self.trouble = self._doubt or _NOT_CONVERGED
        else:
            self.trouble = None if in_range and np.isfinite(x).all() else _OUT_OF_RANGE
        return x

    @abstractmethod
    def _invert(self) -> tuple[Array, bool]:
        """Return the pseudoinverse, and whether it is exact."""

    @np.errstate(all="ignore")
    def pinv(self) -> Array:
        x, exact = self._invert()
        size = np.array(frobenius(x * self._weights if self._exponents.any() else x))
        return self._finished(x, exact, self._in_range(size, 1.0))

    @abstractmethod
    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        """Return the solution for one right-hand side, and whether it converged."""

    @np.errstate(all="ignore")
    def solve(self, b: Array) -> Array:
        b = b.astype(np.promote_types(b.dtype, np.float64), copy=False)
        x, converged = np.zeros((len(self._exponents), b.shape[1]), b.dtype), True
        for j in np.flatnonzero(b.any(0)):
            x[:, j : j + 1], settled = self._solve_column(b[:, j : j + 1].copy())
            converged &= settled
        return self._finished(x, converged, self._in_range(norm(x * self._weights, 0), norm(b, 0)))


class Unrefined(Refined):
    """The truncated SVD in double precision, for a matrix that refinement cannot reach."""

    def __init__(
        self, a: Array, triples: tuple[Array, Array, Array], rank: int, dtype: np.dtype
    ) -> None:
        self._plain = Singular(*triples, rank)
        super().__init__(a, self._plain.extremes(), dtype)
        self.rank, self.dropped = rank, self._plain.dropped
        self.distrust(_NOT_CONVERGED)

    def _invert(self) -> tuple[Array, bool]:
        return self._plain.pinv(), False

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        return self._plain.solve(b), False


class FullRank(Refined):
    """Independent columns, preconditioned by R⁻¹."""

    def __init__(self, a: Array, r: Array, inverse: Array, dtype: np.dtype) -> None:
        super().__init__(a, estimate_extremes(r, inverse), dtype)
        self.rank, self._y = len(r), inverse

    def is_sound(self) -> bool:
        """Tell whether AR⁻¹ is nearly orthonormal; if not, A may even be singular."""
        (largest, smallest), shape = self._extremes, self._a.whole.shape
        # Errors in the long sums of equal numbers do not cancel, and grow with their length.
        if smallest > (max(shape) * EPS + rounding_noise(shape, EPS)) * largest:
            return True
        if not smallest * MOST_CONDITION > largest:
            return False
        return spectral_norm(preconditioned(self._a, [self._y], largest / smallest)[1]) < 0.5

    def _invert(self) -> tuple[Array, bool]:
        largest, smallest = self._extremes
        return pseudoinverse(self._a, [self._y], largest / smallest)

    def _correct(self, g: Expansion, allowed: float) -> tuple[Expansion, float]:
        z = adjoint_multiply(self._y, rounded(g))
        # Rounding g may have hidden a part of z.
        return [multiply(self._y, z)], frobenius(z) + EPS * frobenius(g[0] / self._extremes[1])

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        x, _, converged = least_squares(self._a, b, self._correct, self._extremes, self._weights)
        return x, converged


class FullRowRank(FullRank):
    """Independent rows; it is made from the conjugate transpose and its factor."""

    def __init__(self, transpose: Array, r: Array, inverse: Array, dtype: np.dtype) -> None:
        super().__init__(transpose, r, inverse, dtype)
        self._exponents = np.zeros((len(transpose), 1), int)

    def _invert(self) -> tuple[Array, bool]:
        x, exact = super()._invert()
        return adjoint(x), exact

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        return minimum_norm(self._a, b, self._y, self._extremes)


class Truncated(Refined):
    """Dependent columns: the same on the dominant singular subspace, which is refined first."""

    def __init__(
        self, a: Array, triples: tuple[Array, Array, Array], rank: int, dtype: np.dtype
    ) -> None:
        values = triples[1]
        super().__init__(a, (values.item(0), values.item(rank - 1)), dtype)
        self.rank, self._values = rank, values[:rank]
        self.dropped = float(values[rank:].max(initial=0))
        self._subspace = DominantSubspace(self._a, *triples, rank).refined(TOLERANCE)

    def is_sound(self) -> bool:
        """Tell whether the subspace has settled."""
        return self._subspace.error <= _MOST_TILT

    @cached_property
    def _finest(self) -> DominantSubspace:
        # It is kept apart, so that no answer depends on those before it.
        return self._subspace.refined(EPS**2)

    def _invert(self) -> tuple[Array, bool]:
        high, low = self._subspace.basis
        y = accumulate([*two_product(high, 1 / self._values), low * (1 / self._values)], 2)
        return pseudoinverse(self._a, y, self._extremes[0] / self._extremes[1])

    def _solve_on(self, subspace: DominantSubspace, b: Array) -> tuple[Array, bool]:
        (largest, smallest), values = self._extremes, self._values[:, None]
        basis = Sliced(subspace.basis, len(self._exponents))

        def correct(g: Expansion, allowed: float) -> tuple[Expansion, float]:
            # Most of Aᴴr may lie outside the subspace, and the step must stay inside it.
            bits = GUARD + math.log2(1 + frobenius(g[0]) / smallest**2 / allowed)
            inside = rounded(accumulate(basis.times(g, bits, adjoint=True), length_for(bits)))
            step, misfit = inside / values**2, frobenius(inside / values)
            bits = GUARD + math.log2((1 + frobenius(step) / allowed) * largest / smallest)
            return accumulate(basis.times([step], bits), length_for(bits)), misfit

        x, gradient, converged = least_squares(self._a, b, correct, self._extremes, self._weights)
        # A tilt of the subspace lets the dropped part of the gradient Aᴴr leak into x.
        size, leak = frobenius(x), gradient / smallest**2
        return x, converged and subspace.error * (size + leak) <= _MOST_TILT * size

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        x, settled = self._solve_on(self._subspace, b)
        return (x, True) if settled else self._solve_on(self._finest, b)
