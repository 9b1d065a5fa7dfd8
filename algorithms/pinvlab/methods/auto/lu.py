"""The inverse of a square matrix from its LU factors."""

from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import power_estimate, routine
from pinvlab.decompositions.householder import workspace
from pinvlab.methods.auto import packed
from pinvlab.methods.auto.two_sided import is_right_inverse, two_sided
from pinvlab.operators.base import Operator


class LU(Operator):
    """A⁻¹ from LAPACK's packed factors, and the row interchanges if there were any."""

    def __init__(self, factors: Array, pivots: Array | None = None) -> None:
        self.rank, self.factors = len(factors), factors
        self._pivots = np.arange(self.rank, dtype=np.int32) if pivots is None else pivots

    def _product(self, v: Array) -> Array:
        trmm = routine("trmm", v.dtype.char)
        return trmm(1, self.factors, trmm(1, self.factors, v), lower=1, diag=1)

    def _adjoint_product(self, v: Array) -> Array:
        trmm = routine("trmm", v.dtype.char)
        return trmm(
            1, self.factors, trmm(1, self.factors, v, lower=1, diag=1, trans_a=2), trans_a=2
        )

    def _times(self, v: Array) -> Array:
        return routine("laswp", v.dtype.char)(self._product(v), self._pivots, inc=-1)

    def pinv(self) -> Array:
        getri = routine("getri", self.factors.dtype.char)
        x = getri(self.factors, self._pivots, lwork=workspace(self.rank))[0]
        if is_right_inverse(x, self._times):
            return x
        return two_sided(self._times(np.eye(self.rank, dtype=x.dtype)), x)

    def _solve(self, b: Array, trans: int) -> Array:
        getrs = routine("getrs", b.dtype.char)
        return getrs(self.factors, self._pivots, b, trans=trans)[0] if b.size else b

    def solve(self, b: Array) -> Array:
        if b.shape[1] >= packed.MANY_SIDES:
            ordered = b[packed.row_order(self._pivots, self.rank)]
            return packed.divide(self.factors, ordered, overwrite=True)
        return self._solve(b, 0)

    def solve_adjoint(self, b: Array) -> Array:
        return self._solve(b, 2)

    @cached_property
    def smallest(self) -> float:
        """An estimate of σₙ, from above."""
        return 1 / power_estimate(self.solve, self.solve_adjoint, self.factors)

    def extremes(self) -> tuple[float, float]:
        return power_estimate(self._product, self._adjoint_product, self.factors), self.smallest
