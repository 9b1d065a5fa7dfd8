"""Square and nearly square matrices of any rank, from one LU factorization.

Stopped at the rank, elimination gives A = L Uᵀ + S, with two trapezoids and a Schur complement.
Reflections compress each trapezoid to a triangle (Peters and Wilkinson 1970), which leaves a
square core whose LU factors are those triangles. S is rounding noise that elimination has
amplified. Each compression moves the part of S that lies in its own span to the other trapezoid,
and so takes one amplification out of what must be dropped.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint, epsilon
from pinvlab.core.blas import frobenius, routine, spectral_norm, times_upper
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import (
    Apply,
    bounds_prove_rank,
    matrix_norm_bounds,
    norm_bounds,
)
from pinvlab.decompositions.householder import upper_triangle
from pinvlab.decompositions.trapezoid import Trapezoid
from pinvlab.methods.auto.gap import dropped_noise, rank_at_gap
from pinvlab.methods.auto.lu import LU
from pinvlab.operators.base import Operator


class Compressed(Operator):
    """A⁺ for A = Q C Zᵀ, where C is one compressed triangle times the transpose of the other."""

    def __init__(self, left: Trapezoid, right: Trapezoid, largest: float) -> None:
        left.compress()
        right.compress()
        self.rank, self._left, self._right, self._largest = len(left.triangle), left, right, largest
        self.pivots = left.triangle.diagonal() * right.triangle.diagonal()

    def divide(self, b: Array) -> Array:
        """Return C⁻¹b."""
        trtrs = routine("trtrs", b.dtype.char)
        return trtrs(self._right.triangle, trtrs(self._left.triangle, b)[0], trans=1)[0]

    def divide_adjoint(self, b: Array) -> Array:
        """Return C⁻ᴴb."""
        trtrs = routine("trtrs", b.dtype.char)
        y = trtrs(self._right.triangle, b.conj())[0].conj()
        return trtrs(self._left.triangle, y, trans=2)[0]

    def _core(self) -> LU:
        """Return C with its rows and columns reversed, which makes the triangles its LU factors."""
        lower, upper = self._left.triangle[::-1, ::-1], self._right.triangle.T[::-1, ::-1]
        packed = np.divide(lower, lower.diagonal(), order="F")
        above = np.tri(self.rank, dtype=bool).T
        return LU(np.multiply(lower.diagonal()[:, None], upper, out=packed, where=above))

    def pinv(self) -> Array:
        rows = self._right.combine(self._core().pinv()[::-1, ::-1].conj()).T
        return adjoint(self._left.combine(rows))

    def solve(self, b: Array) -> Array:
        y = self._left.coordinates(b)
        return self._right.combine((self.divide(y) if y.size else y).conj()).conj()

    def solve_adjoint(self, b: Array) -> Array:
        y = self._right.coordinates(b.conj()).conj()
        return self._left.combine(self.divide_adjoint(y) if y.size else y)

    def largest(self) -> float:
        return self._largest

    def extremes(self) -> tuple[float, float]:
        return self._core().extremes()


def _pass_on(rest: Array, side: Trapezoid, other: Trapezoid) -> Array | None:
    """Compress one side, add what it spans of ``rest`` to the other, and return the remainder."""
    side.compress()
    inside, rest = side.split(rest)
    trsm = routine("trsm", rest.dtype.char)
    update = trsm(1, side.triangle, inside.T, side=1, trans_a=1, overwrite_b=True)
    # A larger update would be growth, and comes of a wrong rank.
    if not frobenius(update) <= frobenius(other.triangle.diagonal()):
        return None
    other.rows = update if other.rows is None else np.add(other.rows, update, out=update)
    return rest


class Eliminated:
    """LU with partial pivoting of a matrix that is not wide, under the rule for ``shape``.

    If the attempt fails, ``misled`` tells whether a better choice of pivots could do more.
    """

    def __init__(self, a: Array, rule: RankRule, shape: Shape, triangular: bool = False) -> None:
        self._a, self._rule, self._shape = a, rule, shape
        if triangular:
            self._factors, self._pivots = a, np.arange(len(a), dtype=np.int32)
        else:
            self._factors, self._pivots, _ = routine("getrf", a.dtype.char)(a)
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
                return self._proved(Compressed(*self._trapezoids(n), self._size / n**0.5))
            full = LU(self._factors, self._pivots)
            proved = self._keeps(full.solve, full.solve_adjoint, self._factors.diagonal())
            return full if proved else None
        leads = rank is not None and pivots[:rank].min() > pivots[rank:].max()
        return self._deficient(rank) if rank and leads else None

    def _has_grown(self) -> bool:
        # Haar-random matrices grow by about √n. The packed factors bound U, which saves a copy.
        factors, allowed = self._factors, 3 * self._a.shape[1] ** 0.5 * self._size
        return not (frobenius(factors) <= allowed or frobenius(upper_triangle(factors)) <= allowed)

    def _looks_singular(self) -> bool:
        """Tell from the pivot rows whether a gap is more likely to be proved than full rank."""
        n, eps = self._a.shape[1], epsilon(self._a)
        smallest = LU(np.asfortranarray(self._factors[:n])).smallest
        return not smallest > self._rule.cutoff(self._size / n**0.5, self._shape, eps)

    def _keeps(self, divide: Apply, divide_adjoint: Apply, pivots: Array) -> bool:
        norms, inverse = matrix_norm_bounds(self._a), norm_bounds(divide, divide_adjoint, pivots)
        return bounds_prove_rank(norms, inverse, self._rule, pivots, self._shape)

    def _proved(self, operator: Compressed) -> Compressed | None:
        keeps = self._keeps(operator.divide, operator.divide_adjoint, operator.pivots)
        return operator if keeps else None

    def _trapezoids(self, rank: int) -> tuple[Trapezoid, Trapezoid]:
        order = routine("laswp", "d")(np.arange(len(self._a), dtype=float)[:, None], self._pivots)
        f, back = self._factors, slice(rank - 1, None, -1)
        block, below, beside = (
            part.copy("F") for part in (f[back, back], f[rank:, back], f[back, rank:].T)
        )
        del f, self._factors
        right = Trapezoid(block.T.copy("F"), beside)
        np.fill_diagonal(block, 1)
        return Trapezoid(block, below, order[:, 0].astype(int)), right

    def _schur_complement(self, rank: int) -> Array:
        """Multiply out what the elimination made of the noise past the rank."""
        block = self._factors[rank:, rank:]
        lower = np.asfortranarray(upper_triangle(block.T).T)
        np.fill_diagonal(lower, 1)
        return times_upper(lower, block[: block.shape[1]], overwrite=True)

    def _deficient(self, rank: int) -> Operator | None:
        rest, largest = self._schur_complement(rank), spectral_norm(self._a)
        left, right = self._trapezoids(rank)
        # Pivoting has kept L better conditioned than U, so the first step nearly always does.
        for side, other in [(right, left), (left, right)]:
            if (remainder := _pass_on(rest.T, side, other)) is None:
                return None
            rest = remainder
            if (dropped := dropped_noise(rest, largest, self._rule, self._shape)) is not None:
                operator = Compressed(left, right, largest)
                operator.dropped = dropped
                return self._proved(operator)
        return None
