"""The true answer for the stored numbers, by error-free products and refinement."""

import math
from abc import abstractmethod

import numpy as np

from pinvlab._arithmetic import Array, adjoint, epsilon, identity
from pinvlab._blas import adjoint_multiply, frobenius, multiply, solve_upper
from pinvlab.accurate.products import (
    Expansion,
    Sliced,
    accumulate,
    length_for,
    rounded,
    two_product,
)
from pinvlab.accurate.refinement import TOLERANCE, least_squares, minimum_norm, pseudoinverse
from pinvlab.accurate.subspace import EPS, DominantSubspace
from pinvlab.decompositions._certificate import proves_rank
from pinvlab.decompositions._householder import Householder
from pinvlab.decompositions._svd import singular_triples
from pinvlab.methods import auto
from pinvlab.methods._equilibrate import Equilibrated
from pinvlab.methods._operator import Operator, Zero, estimate_extremes
from pinvlab.rank import RankRule, column_lengths, rounding_noise, widened

_NOT_CONVERGED = "refinement did not converge, so the last digits may be wrong"


class _Refined(Operator):
    """What the cases share. The work is in double precision, on A times ``weights``."""

    refined = True

    def __init__(self, a: Array, extremes: tuple[float, float], dtype: np.dtype) -> None:
        self._a, self._extremes, self._dtype = Sliced([a], max(a.shape)), extremes, dtype
        self.weights = np.ones((a.shape[1], 1))

    def extremes(self) -> tuple[float, float]:
        return self._extremes

    def _finished(self, x: Array, converged: bool) -> Array:
        self.trouble = None if converged else _NOT_CONVERGED
        x *= self.weights
        return x.astype(self._dtype, copy=False)

    @abstractmethod
    def _invert(self) -> tuple[Array, bool]:
        """Return the pseudoinverse, and whether it is exact."""

    def pinv(self) -> Array:
        return self._finished(*self._invert())

    @abstractmethod
    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        """Return the solution for one right-hand side, and whether it converged."""

    def solve(self, b: Array) -> Array:
        x = np.zeros((len(self.weights), b.shape[1]), np.promote_types(b.dtype, np.float64))
        converged = True
        for j in np.flatnonzero(b.any(0)):
            x[:, j : j + 1], settled = self._solve_column(b[:, j : j + 1].astype(x.dtype))
            converged &= settled
        return self._finished(x, converged)


class FullRank(_Refined):
    """Independent columns, preconditioned by R⁻¹."""

    def __init__(self, a: Array, r: Array, inverse: Array, dtype: np.dtype) -> None:
        super().__init__(a, estimate_extremes(r, inverse), dtype)
        self.rank, self._y = len(r), inverse

    def _invert(self) -> tuple[Array, bool]:
        largest, smallest = self._extremes
        return pseudoinverse(self._a, [self._y], largest / smallest)

    def _correct(self, g: Expansion, allowed: float) -> Expansion:
        return [multiply(self._y, adjoint_multiply(self._y, rounded(g)))]

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        x, _, converged = least_squares(self._a, b, self._correct, self._extremes, self.weights)
        return x, converged


class FullRowRank(FullRank):
    """Independent rows; it is made from the conjugate transpose and its factor."""

    def __init__(self, transpose: Array, r: Array, inverse: Array, dtype: np.dtype) -> None:
        super().__init__(transpose, r, inverse, dtype)
        self.weights = np.ones((len(transpose), 1))

    def _invert(self) -> tuple[Array, bool]:
        x, exact = super()._invert()
        return adjoint(x), exact

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        return minimum_norm(self._a, b, self._y, self._extremes)


class Truncated(_Refined):
    """Dependent columns: the same on the dominant singular subspace, which is refined first."""

    def __init__(
        self, a: Array, triples: tuple[Array, Array, Array], rank: int, dtype: np.dtype
    ) -> None:
        values = triples[1]
        super().__init__(a, (values.item(0), values.item(rank - 1)), dtype)
        self.rank, self._values = rank, values[:rank]
        self._subspace = DominantSubspace(self._a, *triples, rank)
        self.dropped = values.item(rank) if rank < len(values) else 0.0

    def _invert(self) -> tuple[Array, bool]:
        settled = self._subspace.refine(TOLERANCE)
        high, low = self._subspace.basis()
        y = accumulate([*two_product(high, 1 / self._values), low * (1 / self._values)], 2)
        x, exact = pseudoinverse(self._a, y, self._extremes[0] / self._extremes[1])
        return x, settled and exact

    def _solve_on_subspace(self, b: Array) -> tuple[Array, float, bool]:
        v, (largest, smallest) = self._subspace.basis(), self._extremes
        basis = Sliced(v, len(v[0]))

        def correct(g: Expansion, allowed: float) -> Expansion:
            # Most of Aᴴr may lie outside the subspace, and the step must stay inside it.
            bits = 8 + math.log2(1 + frobenius(g[0]) / smallest**2 / allowed)
            inside = rounded(accumulate(basis.times(g, bits, adjoint=True), length_for(bits)))
            step = inside / self._values[:, None] ** 2
            bits = 8 + math.log2(1 + frobenius(step) / allowed) + math.log2(largest / smallest)
            return accumulate(basis.times([step], bits), length_for(bits))

        return least_squares(self._a, b, correct, self._extremes, self.weights)

    def _solve_column(self, b: Array) -> tuple[Array, bool]:
        tolerance = TOLERANCE
        for _ in range(2):
            settled = self._subspace.refine(tolerance)
            x, gradient, converged = self._solve_on_subspace(b)
            # A tilt of the subspace lets the dropped part of the gradient Aᴴr leak into x.
            size, leak = frobenius(x), gradient / self._extremes[1] ** 2
            if self._subspace.error * (size + leak) <= 4 * TOLERANCE * size or not leak:
                return x, converged and self._subspace.error <= 4 * TOLERANCE
            if not settled:
                break
            tolerance = TOLERANCE * max(size / (size + leak), TOLERANCE)
        return x, False


def _inverse_factor(a: Array) -> tuple[Array, Array]:
    r = Householder(a).r
    # Substitution makes R·Y − I small, which is the side that AY needs; trtri serves the other.
    return r, solve_upper(r, identity(len(r), r))


def decompose(a: Array, rule: RankRule) -> Operator:
    """Decide the rank as ``svd`` would, with QR alone where that proves it full."""
    wide, rule = widened(a, rule)
    tall, full = (wide, FullRank) if len(a) >= a.shape[1] else (adjoint(wide), FullRowRank)
    r, inverse = _inverse_factor(tall)
    if proves_rank(r, inverse, rule, a.shape):
        return full(tall, r, inverse, a.dtype)
    triples = singular_triples(wide)
    rank = rule.count(triples[1], a.shape, epsilon(wide))
    if rank == len(r) and np.isfinite(inverse).all():
        return full(tall, r, inverse, a.dtype)
    return Truncated(wide, triples, rank, a.dtype) if rank else Zero(a)


def decompose_equilibrated(a: Array, rule: RankRule) -> Operator:
    """Decide the rank on unit-norm columns, but scale only by powers of two, which is exact."""
    wide, rule = widened(a, rule)
    lengths = column_lengths(wide)
    decision = auto.decompose(wide / lengths, rule)
    rank, lengths = decision.rank, np.ldexp(1.0, np.frexp(lengths)[1])
    if not rank:
        return Zero(a)
    even = wide / lengths
    if rank == len(lengths):
        operator = FullRank(even, *_inverse_factor(even), a.dtype)
        operator.weights = 1 / lengths[:, None]
        return operator
    # If only noise is dropped, the truncation of A itself is the same matrix.
    triples, noise = singular_triples(wide), rounding_noise(a.shape, max(EPS, rule.data_eps))
    within_reach = triples[1][rank - 1] > 1e-14 * triples[1][0]
    if within_reach and decision.dropped <= noise * decision.extremes()[0]:
        return Truncated(wide, triples, rank, a.dtype)
    inner = Truncated(even, singular_triples(even), rank, a.dtype)
    shortest = Equilibrated(inner, even.astype(a.dtype), lengths.astype(a.real.dtype))
    shortest.trouble = "the shortest solution was chosen in working precision only"
    return shortest
