"""Householder QR: to make a tall matrix square, and with pivoting where elimination is misled."""

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint, epsilon
from pinvlab.core.blas import spectral_norm
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.decompositions.certificate import proves_rank
from pinvlab.decompositions.householder import Householder, PivotedHouseholder
from pinvlab.methods.auto.gap import dropped_noise
from pinvlab.methods.auto.two_sided import TwoSidedOrthogonal
from pinvlab.operators.base import Derived, Operator


class Reduced(Derived):
    """A⁺ = R⁺Qᴴ for a tall A = QR, from the pseudoinverse of R (Hammarling 1985, section 4)."""

    def __init__(self, qr: Householder, inner: Operator) -> None:
        super().__init__(inner)
        self._qr = qr

    def pinv(self) -> Array:
        return adjoint(self._qr.times(adjoint(self.inner.pinv())))

    def solve(self, b: Array) -> Array:
        return self.inner.solve(self._qr.adjoint_times(b)[: len(self._qr.r)])

    def solve_adjoint(self, b: Array) -> Array:
        return self._qr.times(self.inner.solve_adjoint(b))


def attempt_full_rank(qr: Householder, rule: RankRule, shape: Shape) -> Operator | None:
    """Accept QR if R⁻¹ is provably bounded; the diagonal of R alone can only refute that."""
    pivots = abs(qr.r.diagonal())
    if not rule.surely_keeps(len(pivots), pivots.min(), pivots.max(), shape, epsilon(pivots)):
        return None
    operator = TwoSidedOrthogonal(qr, qr.r, np.arange(len(qr.r)))
    return operator if proves_rank(qr.r, operator.inverse, rule, shape) else None


def attempt_pivoted(a: Array, rule: RankRule, shape: Shape) -> Operator | None:
    """Accept the pivots above rounding noise if both sides of the gap are proved."""
    qr = PivotedHouseholder(a)
    pivots, largest = abs(qr.r.diagonal()), spectral_norm(qr.r)
    rank = int(np.count_nonzero(pivots > rounding_noise(shape, epsilon(a)) * largest))
    dropped = dropped_noise(qr.r[rank:, rank:].copy("F"), largest, rule, shape)
    if dropped is None or not rank:
        return None
    operator = TwoSidedOrthogonal(qr, qr.r[:rank], qr.order)
    operator.dropped = dropped
    return operator if proves_rank(operator.triangle, operator.inverse, rule, shape) else None
