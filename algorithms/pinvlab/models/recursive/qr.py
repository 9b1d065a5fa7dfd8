"""The QR form in floating point: orthogonal updates of a triangle (Hammarling 1985, 4).

No update decides a rank, so a wrong decision cannot outlive the reading that it was made for.
Deleted rows go into a triangle of their own, and are subtracted only when an estimate is read.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.decompositions.triangular import SLICE_ROWS, fold
from pinvlab.models.recursive.form import Rows, Setting, ShortestFit
from pinvlab.models.recursive.qr_solution import solve


@dataclass(frozen=True)
class QRForm:
    """The R of the weighted [X, y] for all rows ever added, and for those deleted since."""

    added: Array
    deleted: Array
    n_deleted: int

    @classmethod
    def empty(cls, n_params: int, like: Array) -> Self:
        triangle = np.zeros((n_params + 1, n_params + 1), like.dtype, order="F")
        return cls(triangle, triangle, 0)

    def with_rows(self, rows: Rows, setting: Setting) -> Self:
        return type(self)(_fold_weighted(self.added, rows), self.deleted, self.n_deleted)

    def with_constraints(self, rows: Rows, setting: Setting) -> Self:
        return self

    def without_rows(self, rows: Rows, setting: Setting) -> Self:
        deleted = _fold_weighted(self.deleted, rows)
        state = type(self)(self.added, deleted, self.n_deleted + len(rows.y))
        solve(state.added, state.deleted, state.n_deleted, setting, checking=True)
        return state if setting.n_obs else self.empty(len(deleted) - 1, deleted)

    def merged(self, other: Self, theirs: Setting, setting: Setting) -> Self:
        added, deleted = fold(self.added, other.added), fold(self.deleted, other.deleted)
        return type(self)(added, deleted, self.n_deleted + other.n_deleted)

    def estimate(self, setting: Setting) -> ShortestFit:
        return solve(self.added, self.deleted, self.n_deleted, setting, checking=False)


def _fold_weighted(triangle: Array, rows: Rows) -> Array:
    if len(rows.y) == 1 and rows.variance[0] == 1:
        return fold(triangle, rows.joined())
    for start in range(0, len(rows.y), SLICE_ROWS):
        part = rows.where(slice(start, start + SLICE_ROWS))
        with np.errstate(over="ignore", invalid="ignore"):
            weighted = part.joined() / np.sqrt(part.variance)[:, None]
        triangle = fold(triangle, weighted)
    return triangle
