"""Square matrices of full rank: LU with partial pivoting, guarded against growth."""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.blas import frobenius, power_estimate, routine
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import bounds_prove_rank, matrix_norm_bounds, norm_bounds
from pinvlab.decompositions.householder import upper_triangle, workspace
from pinvlab.methods.auto.two_sided import two_sided
from pinvlab.operators.base import Operator


class LU(Operator):
    """A⁻¹ from LAPACK's packed factors; to be used only once ``is_safe`` says so."""

    def __init__(self, a: Array) -> None:
        self.rank, self._a = len(a), a
        self._factors, self._pivots, _ = routine("getrf", a.dtype.char)(a)

    def pinv(self) -> Array:
        getri = routine("getri", self._factors.dtype.char)
        return two_sided(self._a, getri(self._factors, self._pivots, lwork=workspace(self.rank))[0])

    def _solve(self, b: Array, trans: int) -> Array:
        getrs = routine("getrs", b.dtype.char)
        return getrs(self._factors, self._pivots, b, trans=trans)[0] if b.size else b

    def solve(self, b: Array) -> Array:
        return self._solve(b, 0)

    def solve_adjoint(self, b: Array) -> Array:
        return self._solve(b, 2)

    def extremes(self) -> tuple[float, float]:
        trmm, f = routine("trmm", self._factors.dtype.char), self._factors
        largest = power_estimate(
            lambda v: trmm(1, f, trmm(1, f, v), lower=1, diag=1),
            lambda v: trmm(1, f, trmm(1, f, v, lower=1, diag=1, trans_a=2), trans_a=2),
            f,
        )
        return largest, 1 / power_estimate(self.solve, self.solve_adjoint, f)

    def is_safe(self, rule: RankRule) -> bool:
        """Tell whether U has not grown and the inverse is provably bounded."""
        a, factors, size = self._a, self._factors, frobenius(self._a)
        diagonal = factors.diagonal()
        if not abs(diagonal).min() > epsilon(a) * size:
            return False
        # Haar-random matrices grow by about √n. The packed factors bound U, which saves a copy.
        allowed = 3 * len(a) ** 0.5 * size
        if not (frobenius(factors) <= allowed or frobenius(upper_triangle(factors)) <= allowed):
            return False
        inverse_norms = norm_bounds(self.solve, self.solve_adjoint, diagonal)
        return bounds_prove_rank(matrix_norm_bounds(a), inverse_norms, rule, a, a.shape)

    def independent_rows(self) -> tuple[Array, int] | None:
        """Guess a row order and a rank, if the pivots fall off a cliff and stay down."""
        pivots = abs(self._factors.diagonal())
        before, after = np.minimum.accumulate(pivots), np.maximum.accumulate(pivots[::-1])[::-1]
        cliffs = np.flatnonzero(after[1:] < before[:-1] * epsilon(self._factors) ** 0.25)
        if not cliffs.size:
            return None
        order = np.arange(len(pivots), dtype=float)[:, None]
        return routine("laswp", "d")(order, self._pivots)[:, 0].astype(int), int(cliffs[0]) + 1
