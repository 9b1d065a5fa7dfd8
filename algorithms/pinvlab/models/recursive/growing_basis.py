"""A regression on independent columns, kept as a QR factorization that changes in place."""

from typing import Any

import numpy as np
import scipy.linalg

from pinvlab.core.arithmetic import Array, identity, is_exact, norm, squared_norm, zeros
from pinvlab.core.blas import multiply, routine, solve_upper
from pinvlab.core.noise import NoiseLevel


class GrowingBasis:
    """The columns are ``q @ t`` and the response is ``q @ along + rest``.

    The columns of q are orthogonal, and of unit length on floats. The arrays have room to spare,
    because copying q would cost more than the update. Beyond the rank, t is the identity.
    """

    def __init__(self, y: Array) -> None:
        self.rank, self._y, self._rest = 0, y[:, None], y[:, None]
        self._q, self._t = zeros((len(y), 0), y), zeros((0, 0), y)
        self.along, self._squared_lengths = zeros((0, 1), y), zeros((0, 1), y)
        self._column_norms, self._rounding = zeros((0, 1), y), NoiseLevel.of(y).level(1)

    @property
    def t(self) -> Array:
        return self._t[: self.rank, : self.rank]

    def fit(self) -> tuple[Array, Array]:
        """Return the coefficients and the residuals, which are 0 if they are only rounding."""
        coef = self._solve(self.along)
        return coef[:, 0], self._denoised(self._rest, self._y, coef, self._rounding)[:, 0]

    def split(self, columns: Array, rtol: Any) -> tuple[Array, Array]:
        """Return the coordinates in q and the remainders. A negligible remainder is exactly 0."""
        coordinates, rest = self._project(columns, 0)
        if rtol:
            rest = self._denoised(rest, columns, self._solve(coordinates), rtol)
        return coordinates, rest

    def append(self, column: Array, rtol: Any) -> bool:
        """Add a column, unless it depends on the others. Return whether it was added."""
        coordinates, rest = self.split(column[:, None], rtol)
        new, rootless = self.rank, column.dtype == object
        if not rest.any() or new == len(column):
            return False
        if new == len(self._t):
            self._make_room()
        length = 1 if rootless else norm(rest)
        self._q[:, new : new + 1], self._t[:new, new : new + 1] = rest / length, coordinates
        self._t[new, new] *= length
        squared_length = squared_norm(rest) if rootless else 1
        self._squared_lengths = np.vstack([self._squared_lengths, [squared_length]])
        self._column_norms = np.vstack([self._column_norms, [norm(column)]])
        self.rank += 1
        self._explain_from(new)
        return True

    def remove(self, index: int) -> None:
        """Take out one column. Those before it are not touched."""
        q, t, last = self._q[:, : self.rank], self.t, self.rank - 1
        self._rest = self._rest + multiply(q[:, index:], self.along[index:])
        self.along = self.along[:index]
        if q.dtype == object or index == last:
            # Rotations need square roots; without them the later columns are orthogonalised again.
            later = q @ t[:, index + 1 :]
            self._truncate(index)
            for column in later.T:
                self.append(column, 0)
            return
        new_q, new_t = scipy.linalg.qr_delete(
            q, t, index, which="col", overwrite_qr=True, check_finite=False
        )
        q[:, :last], t[:last, :last] = new_q[:, :last], new_t[:last]
        self._column_norms = np.delete(self._column_norms, index, axis=0)
        self._truncate(last)
        self._explain_from(index)

    def _project(self, columns: Array, start: int) -> tuple[Array, Array]:
        q, lengths = self._q[:, start : self.rank], self._squared_lengths[start:]
        coordinates = multiply(q.T, columns) / lengths
        rest = columns - multiply(q, coordinates)
        # Only cancellation spoils the orthogonality of the remainder, and twice is then enough.
        if is_exact(columns) or (2 * norm(rest, axis=0) >= norm(columns, axis=0)).all():
            return coordinates, rest
        correction = multiply(q.T, rest) / lengths
        return coordinates + correction, rest - multiply(q, correction)

    def _explain_from(self, start: int) -> None:
        along, self._rest = self._project(self._rest, start)
        self.along = np.vstack([self.along, along])

    def _solve(self, coordinates: Array) -> Array:
        padded = zeros((len(self._t), coordinates.shape[1]), self._y)
        padded[: self.rank] = coordinates
        if padded.dtype != object and padded.size and padded.shape[1] == 1:
            # The routine for several right sides would first copy the triangle.
            return routine("trsv", "d")(self._t, padded[:, 0])[: self.rank, None]
        return solve_upper(self._t, padded)[: self.rank]

    def _denoised(self, rest: Array, columns: Array, coef: Array, rtol: Any) -> Array:
        if not rtol:
            return rest
        # The remainder over this size estimates the singular value that a column would add.
        sizes = norm(np.vstack([coef * self._column_norms, norm(columns, axis=0)]), axis=0)
        return np.where(norm(rest, axis=0) > rtol * sizes, rest, zeros(1, rest))

    def _truncate(self, rank: int) -> None:
        spare = slice(rank, self.rank)
        self._t[:, spare] = self._t[spare] = zeros(1, self._y)
        self._t[spare, spare] = identity(self.rank - rank, self._y)
        self._squared_lengths = self._squared_lengths[:rank]
        self._column_norms, self.rank = self._column_norms[:rank], rank

    def _make_room(self) -> None:
        size = min(self.rank + self.rank // 8 + 1, len(self._y))
        q, t = zeros((size, len(self._y)), self._y).T, identity(size, self._y).T
        q[:, : self.rank], t[: self.rank, : self.rank] = self._q, self._t
        self._q, self._t = q, t
