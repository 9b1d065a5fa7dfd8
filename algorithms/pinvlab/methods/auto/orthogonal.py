"""Blocked Householder QR: for full rank at any condition, and for a clear gap in the rank."""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon
from pinvlab.core.blas import frobenius, gram, routine, spectral_norm
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.decompositions.certificate import proves_rank
from pinvlab.decompositions.householder import Householder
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


def attempt_full_rank(qr: Householder, rule: RankRule, shape: tuple[int, ...]) -> Operator | None:
    """Accept QR if R⁻¹ is provably bounded; the diagonal of R alone can deceive."""
    operator = TwoSidedOrthogonal(qr, qr.r, np.arange(len(qr.r)))
    return operator if proves_rank(qr.r, operator.inverse, rule, shape) else None


def independent_columns(a: Array) -> tuple[Array, int] | None:
    """Return a column order and a rank from pivoted Cholesky, if its pivots show a gap.

    This gives the order of QR with column pivoting at a third of the cost, for κ up to 1/√eps.
    """
    g = gram(a)
    floor = 2 * rounding_noise(a.shape, epsilon(a)) * g.diagonal().real.max()
    factor, order, rank, _ = routine("pstrf", a.dtype.char)(g, tol=floor, overwrite_a=True)
    if rank < len(g) and abs(factor[rank - 1, rank - 1]) ** 2 < 4 * floor:
        return None
    return order - 1, rank


def attempt_deficient(a: Array, rule: RankRule, guess: tuple[Array, int] | None) -> Operator | None:
    """Accept a guessed column order and rank if both sides of the gap are proved."""
    if guess is None:
        return None
    (order, rank), eps = guess, epsilon(a)
    qr = Householder(a.T[order[:rank]].T)
    others = qr.adjoint_times(a.T[order[rank:]].T)
    top, rest = np.vstack([qr.r.T, others[:rank].T]).T, others[rank:].copy("F")
    largest, dropped = spectral_norm(top), spectral_norm(rest)
    if not (
        dropped <= rounding_noise(a.shape, eps) * largest
        and rule.surely_drops(frobenius(rest), largest, a.shape, eps)
    ):
        return None
    operator = TwoSidedOrthogonal(qr, top, order)
    operator.dropped = dropped
    return operator if proves_rank(operator.triangle, operator.inverse, rule, a.shape) else None
