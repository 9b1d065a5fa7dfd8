"""The complete orthogonal decomposition (Hammarling 1985, section 4)."""

from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint
from pinvlab.core.blas import adjoint_flag, invert_upper, routine, solve_upper
from pinvlab.decompositions.householder import (
    Householder,
    upper_triangle,
    workspace,
)
from pinvlab.operators.base import Operator, estimate_extremes


class CompleteOrthogonal(Operator):
    """A⁺ from ``a[:, order] ≈ Q (T | 0) Z``, given Q and the leading rows ``top`` of R."""

    def __init__(self, qr: Householder, top: Array, order: Array) -> None:
        self.rank, self._qr, self._order = len(top), qr, order
        self._z: tuple[Array, Array] | None = None
        if self.rank < len(order):
            tzrzf = routine("tzrzf", top.dtype.char)
            top, tau, _ = tzrzf(top, lwork=workspace(len(order)))
            self._z = top, tau
            top = upper_triangle(top[:, : self.rank])
        self.triangle = top

    @cached_property
    def inverse(self) -> Array:
        """T⁻¹, or infinities if T is singular."""
        inverse = invert_upper(self.triangle)
        return np.full_like(self.triangle, np.inf) if inverse is None else inverse

    def _rotate(self, b: Array, flag: str) -> Array:
        if self._z is None or not b.size:
            return b
        ormrz = routine("ormrz", b.dtype.char)
        return ormrz(*self._z, b, trans=flag, lwork=workspace(b.shape[1]), overwrite_c=True)[0]

    def _from_coordinates(self, y: Array) -> Array:
        x = np.zeros((len(self._order), y.shape[1]), y.dtype, order="F")
        x[: self.rank] = y
        del y  # With many columns, each copy counts.
        return self._rotate(x, adjoint_flag(x))[np.argsort(self._order)]

    def pinv(self) -> Array:
        return self.pinv_from(self.inverse)

    def pinv_from(self, triangle_inverse: Array) -> Array:
        """Return A⁺, given T⁻¹."""
        return adjoint(self._qr.times(adjoint(self._from_coordinates(triangle_inverse))))

    def solve(self, b: Array) -> Array:
        return self._from_coordinates(
            solve_upper(self.triangle, self._qr.adjoint_times(b)[: self.rank])
        )

    def solve_adjoint(self, b: Array) -> Array:
        coordinates = self._rotate(b[self._order], "N")[: self.rank]
        return self._qr.times(solve_upper(self.triangle, coordinates, conjugate_transpose=True))

    def extremes(self) -> tuple[float, float]:
        return estimate_extremes(self.triangle, self.inverse)
