"""Square and nearly square matrices of any rank, from one LU factorization.

Stopped at the rank, elimination gives A = L Uᵀ + S, with two trapezoids and a Schur complement.
Reflections compress each trapezoid to a triangle (Peters and Wilkinson 1970), which leaves a
square core whose LU factors are those triangles. S is rounding noise that elimination has
amplified. Each compression moves the part of S that lies in its own span to the other trapezoid,
and so takes one amplification out of what must be dropped. All of this happens in the array
that LAPACK factored, so a solve needs one copy of A and about a hundred numbers for each column.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint, epsilon
from pinvlab.core.blas import frobenius, power_estimate, spectral_norm, sum_of_squares
from pinvlab.core.rank import RankRule
from pinvlab.core.strided import add_product, scratch_size
from pinvlab.decompositions.certificate import (
    Apply,
    bounds_prove_rank,
    matrix_norm_bounds,
    norm_bounds,
)
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.trapezoid import Trapezoid
from pinvlab.methods.auto import packed
from pinvlab.methods.auto.gap import dropped_noise, rank_at_gap
from pinvlab.methods.auto.lu import LU
from pinvlab.operators.base import Operator

# Below this many operations, to pass everything on costs less than to find a few directions.
_LEAST_STAGED_WORK = 4_000_000


class Compressed(Operator):
    """A⁺ for A = Q C Zᵀ, where C is one compressed triangle times the transpose of the other."""

    def __init__(self, factors: Array, left: Trapezoid, right: Trapezoid, largest: float) -> None:
        left.compress()
        right.compress()
        self.rank, self._left, self._right, self._largest = len(left.diagonal), left, right, largest
        self._factors, self.pivots = factors, left.diagonal * right.diagonal
        # One array holds one diagonal, so C is kept as L·middle·U. Reflections leave it real.
        square, self._middle = factors[: self.rank, : self.rank], left.diagonal.real[:, None]
        packed.scale_lower(square, 1 / left.diagonal.real)
        np.fill_diagonal(square, right.diagonal)

    def divide(self, b: Array, overwrite: bool = False) -> Array:
        """Return C⁻¹b."""
        return packed.divide(self._factors[:, : self.rank], b, self._middle, overwrite)

    def divide_adjoint(self, b: Array) -> Array:
        """Return C⁻ᴴb."""
        return packed.divide_adjoint(self._factors[:, : self.rank], b, self._middle)

    def _core(self) -> LU:
        square = self._factors[: self.rank, : self.rank].copy("F")
        packed.scale_lower(square.T, self._middle[:, 0])
        np.fill_diagonal(square, self.pivots)
        return LU(square)

    def pinv(self) -> Array:
        rows = self._right.combine(self._core().pinv().conj()).T
        return adjoint(self._left.combine(rows))

    def solve(self, b: Array) -> Array:
        y = self._left.coordinates(b)
        y = self.divide(y, overwrite=True) if y.size else y
        return self._right.combine(y.conj()).conj()

    def solve_adjoint(self, b: Array) -> Array:
        y = self._right.coordinates(b.conj()).conj()
        y = self.divide_adjoint(y) if y.size else y
        return self._left.combine(y)

    def largest(self) -> float:
        return self._largest

    def extremes(self) -> tuple[float, float]:
        return self._core().extremes()


def _pass_on(
    rest: Array, side: Trapezoid, other: Trapezoid, scratch: int
) -> Iterator[list[Array] | None]:
    """Compress one side, and move what it spans of ``rest`` to the other.

    Only a few directions are much amplified, so a large ``rest`` gives those up first. After each
    stage this yields what remains besides ``rest``, or None if the other side has grown.
    """
    side.compress()
    (height, columns), rank, rows = rest.shape, len(side.diagonal), other.rows_to_update()
    # A larger update would be growth, and comes of a wrong rank.
    allowed = sum_of_squares(other.diagonal)
    width = min(height, (rank + height) // 16, scratch // (rank + height + columns))
    staged = 0 < 2 * width <= min(rank, columns) and rank**2 * columns > _LEAST_STAGED_WORK
    if staged:
        basis = Householder(rest[:: height // width][:width].T).q()
        add_product(leading := np.zeros_like(rest, shape=(height, width)), rest, basis.conj())
        add_product(rest, leading, basis.T, -1)
        update = side.eliminate(leading)
        allowed -= sum_of_squares(update)
        add_product(rows, basis, update.T)
        del update
        yield [leading] if allowed >= 0 else None
        scratch -= basis.size + leading.size
    chunks = math.ceil(columns / max(scratch // rank, 1))
    for start in range(0, columns, step := math.ceil(columns / chunks)):
        update = side.eliminate(rest[:, start : start + step])
        allowed -= sum_of_squares(update)
        rows[start : start + step] += update.T
        del update
    if staged:
        add_product(rest, leading, basis.T)
    yield [] if allowed >= 0 else None


class Eliminated:
    """LU with partial pivoting of a matrix that is not wide, under the rule for ``shape``.

    If the attempt fails, ``misled`` tells whether a better choice of pivots could do more.
    """

    def __init__(self, a: Array, rule: RankRule, shape: Shape, triangular: bool = False) -> None:
        self._a, self._rule, self._shape = a, rule, shape
        if triangular:
            self._factors, self._pivots = a, np.arange(len(a), dtype=np.int32)
        else:
            self._factors, self._pivots = packed.factor(a)
        self._size, self.misled = frobenius(a), False

    def attempt(self) -> Operator | None:
        """Return A⁺ if the factors have not grown and prove a rank. This uses the factors up."""
        if self._has_grown():
            self.misled = True
            return None
        pivots, (m, n) = abs(self._factors.diagonal()), self._a.shape
        rank = rank_at_gap(pivots)
        self.misled = rank is not None
        if pivots.min() > epsilon(pivots) * self._size and not (rank and self._looks_singular()):
            if m > n:
                left, right = self._trapezoids(n)
                return self._proved(Compressed(self._factors, left, right, self._size / n**0.5))
            full = LU(self._factors, self._pivots)
            proved = self._keeps(full.solve, full.solve_adjoint, self._factors.diagonal())
            return full if proved else None
        leads = rank is not None and pivots[:rank].min() > pivots[rank:].max()
        return self._deficient(rank) if rank and leads else None

    def _has_grown(self) -> bool:
        # Haar-random matrices grow by about √n. The packed factors bound U, which saves a pass.
        factors, allowed = self._factors, 3 * self._a.shape[1] ** 0.5 * self._size
        return not (frobenius(factors) <= allowed or packed.upper_norm(factors) <= allowed)

    def _looks_singular(self) -> bool:
        """Tell from the pivot rows whether a gap is more likely to be proved than full rank."""
        f, n, eps = self._factors, self._a.shape[1], epsilon(self._a)
        smallest = 1 / power_estimate(
            partial(packed.divide, f), partial(packed.divide_adjoint, f), f
        )
        return not smallest > self._rule.cutoff(self._size / n**0.5, self._shape, eps)

    def _keeps(self, divide: Apply, divide_adjoint: Apply, pivots: Array) -> bool:
        # The first bound is known, and nearly always does.
        norms = chain([self._size], islice(matrix_norm_bounds(self._a), 1, None))
        inverse = norm_bounds(divide, divide_adjoint, pivots)
        return bounds_prove_rank(norms, inverse, self._rule, pivots, self._shape)

    def _proved(self, operator: Compressed) -> Compressed | None:
        keeps = self._keeps(operator.divide, operator.divide_adjoint, operator.pivots)
        return operator if keeps else None

    def _trapezoids(self, rank: int) -> tuple[Trapezoid, Trapezoid]:
        f, diagonal = self._factors, self._factors.diagonal()[:rank].copy()
        left = Trapezoid(f, np.ones_like(diagonal), packed.row_order(self._pivots, len(f)))
        return left, Trapezoid(f, diagonal, transposed=True)

    def _deficient(self, rank: int) -> Operator | None:
        if self._factors is self._a:
            self._factors = self._a.copy("F")
        factors, largest = self._factors, spectral_norm(self._a)
        # The Schur complement is what the elimination made of the noise past the rank.
        packed.multiply_out(rest := factors[rank:, rank:])
        left, right = self._trapezoids(rank)
        if (dropped := self._drop(rest, left, right, largest)) is None:
            return None
        operator = Compressed(factors, left, right, largest)
        operator.dropped = dropped
        return self._proved(operator)

    def _drop(self, rest: Array, left: Trapezoid, right: Trapezoid, largest: float) -> float | None:
        """Pass the Schur complement on until what remains is noise, and return its norm."""
        # The left side is not compressed yet, which leaves room for more.
        scratch = 3 * scratch_size(self._factors)
        # Pivoting has kept L better conditioned than U, so the first step nearly always does.
        for side, other in [(right, left), (left, right)]:
            for more in _pass_on(rest := rest.T, side, other, scratch):
                if more is None:
                    return None
                dropped = dropped_noise(rest, largest, self._rule, self._shape, more)
                if dropped is not None:
                    return dropped
        return None
