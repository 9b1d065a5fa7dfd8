"""Which columns of a matrix depend on the others, and which rows lie in its row space."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, identity, largest, norm, zeros
from pinvlab.core.blas import multiply
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.decompositions.semidefinite import Elimination
from pinvlab.decompositions.svd import singular_triples
from pinvlab.models.linear.reduction.regression import least_squares


def independent_rows(m: Array, cutoff: Any = 0, count: int | None = None) -> list[int]:
    """Return well-conditioned rows: ``count``, or one for each singular value above ``cutoff``."""
    if not m.size:
        return []
    if m.dtype == object:
        if len(m) > m.shape[1]:
            columns = independent_rows(m.T, cutoff, count)
            return _rows_by_elimination(m[:, columns])
        return sorted(Elimination(multiply(m, m.T), cutoff**2, count).pivots)
    u, values, _ = singular_triples(m)
    count = int(np.count_nonzero(values > cutoff)) if count is None else count
    return sorted(PivotedHouseholder(u[:, :count].T).order[:count].tolist()) if count else []


def conflicts(m: Array, right: Array, floor: Any) -> tuple[Array, int]:
    """Return what each right side has beyond what independent equations imply, and their number."""
    own = independent_rows(m, floor)
    return right - least_squares(m[own].T, m.T).coef.T @ right[own], len(own)


def weighted(m: Array, weights: Array, rank: int) -> Array:
    """Return the rows of ``m`` times their weights, which are 1 or more.

    Dependent heavy rows leave rounding noise that passes for information. The weights are held
    low enough for it to cost the light rows no more than their own rounding does.
    """
    if not rank or weights.max() == 1:
        return m
    if len(m) > rank:
        values = np.linalg.svdvals(m)
        most = math.sqrt(values[rank - 1] / values[0] / epsilon(m))
        weights = np.minimum(weights, 2.0 ** int(math.log2(max(most, 1))))
    return m * weights[:, None]


def _rows_by_elimination(columns: Array) -> list[int]:
    """Pivot rows of independent object columns; their Gram matrix would be needlessly large."""
    rows = []
    while columns.shape[1]:
        rows.append(int(np.argmax(abs(columns[:, 0]))))
        pivot_row = columns[rows[-1]]
        columns = columns[:, 1:] - np.outer(columns[:, 0], pivot_row[1:] / pivot_row[0])
    return sorted(rows)


@dataclass(frozen=True)
class Dependence:
    """``m[:, rest] = m[:, pivots] @ coefficients``, with independent pivot columns.

    A change of size ``noise`` in m turns the null space. Seen from a row d, the turn is at most
    ``noise * ‖d[pivots] @ inverse‖``, so a poorly determined direction blurs only the questions
    that involve it.
    """

    pivots: list[int]
    rest: list[int]
    coefficients: Array
    inverse: Array
    noise: Any
    floor: Any

    @classmethod
    def of(
        cls, m: Array, rank: int, floor: Any, noise: Any = 0, weights: Array | None = None
    ) -> "Dependence":
        """Analyse a matrix of known rank. ``floor`` is the relative size of rounding errors.

        Rows with larger ``weights`` are met more closely by the coefficients.
        """
        width = m.shape[1]
        pivots = list(range(width)) if rank == width else independent_rows(m.T, count=rank)
        rest = sorted(set(range(width)) - set(pivots))
        if not rest:
            return cls(pivots, rest, zeros((rank, 0), m), zeros((rank, 0), m), 0, floor)
        regression = least_squares(m[:, pivots], m[:, rest])
        coefficients, inverse = regression.coef, regression.spread.root
        if m.dtype == object:
            return cls(pivots, rest, coefficients, inverse[:, :0], 0, floor)
        if weights is not None and (heavy := weighted(m, weights, rank)) is not m:
            coefficients = least_squares(heavy[:, pivots], heavy[:, rest]).coef
        # Rounding errors add up like a random walk, so most lie far below the worst case.
        typical = math.sqrt(floor * epsilon(m)) * norm(m) * (1 + norm(coefficients, 0))
        # Entries that should be zero must be: unequal column scales would blow them up.
        doubtful = coefficients * (abs(coefficients) <= np.outer(norm(inverse, 1), typical))
        coefficients -= doubtful * (norm(m[:, pivots] @ doubtful, 0) <= typical)
        return cls(pivots, rest, coefficients, inverse, max(noise, floor * norm(m)), floor)

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return len(self.pivots)

    def null_basis(self) -> Array:
        """Return a basis of the null space, with an identity in the rows ``rest``."""
        # Plain integers mix with every kind of object, and an empty array names no kind.
        basis = np.zeros((self.rank + len(self.rest), len(self.rest)), self.coefficients.dtype)
        basis[self.pivots] = -self.coefficients
        basis[self.rest] = np.eye(len(self.rest), dtype=int)
        return basis

    def _escape(self, d: Array, extra: Any) -> Array:
        """Return d times the null basis, in units of what rounding could produce."""
        outside = d[:, self.rest] - d[:, self.pivots] @ self.coefficients
        if not self.floor:
            return outside
        blur = self.floor * largest(d, 1) + extra
        if self.noise:
            # Where the rank was lowered across no gap, noise must not excuse everything.
            turn = self.noise * norm(d[:, self.pivots] @ self.inverse, 1)
            blur = blur + np.minimum(turn, 0.01 * largest(d, 1))
        lengths = 1 + abs(self.coefficients).sum(0)
        return outside / np.where(blur > 0, blur, 1)[:, None] / lengths

    def spans(self, d: Array) -> Array:
        """Tell for each row of ``d`` whether it lies in the row space."""
        return np.asarray(largest(self._escape(d, 0), 1) <= bool(self.floor), bool)

    def new_rows(self, d: Array, noise: Any = 0) -> list[int]:
        """Return as many rows of ``d`` as are independent of the row space and of each other."""
        escape = self._escape(d, noise)
        if not self.floor:
            return independent_rows(escape)
        candidates = np.flatnonzero(largest(escape, 1) > 1)
        return candidates[independent_rows(escape[candidates], cutoff=1)].tolist()


class Shortening:
    """The map from coefficients of the pivot columns alone to the shortest equivalent ones.

    ``rows`` spans the row space, with an identity in the columns ``pivots`` and no large entry.
    """

    def __init__(self, dependence: Dependence, scale: Array) -> None:
        """Build it for a design whose columns were divided by ``scale`` before the analysis."""
        self.pivots = pivots = list(dependence.pivots)
        rank, width = dependence.rank, len(scale)
        table = zeros((rank, width + rank), scale)
        table[:, pivots] = table[:, width:] = identity(rank, scale)
        ratios = scale[dependence.rest] / scale[pivots, None]
        table[:, dependence.rest] = dependence.coefficients * ratios
        self.rows = rows = table[:, :width]
        # Exchanging pivots for larger columns leaves nothing to cancel, and unlike an orthogonal
        # factorization it keeps the zeros between unrelated columns.
        while epsilon(scale) and largest(rows) > 2:
            i, j = divmod(int(np.argmax(abs(rows))), width)
            pivots[i], pivot_row = j, table[i] / table[i, j]
            table -= np.outer(table[:, j], pivot_row)
            table[i] = pivot_row
        if scale.dtype == object:
            weights = least_squares(multiply(rows, rows.T), table[:, width:]).coef
            self.matrix = multiply(rows.T, weights)
        else:
            self.matrix = rows.T @ np.linalg.solve(rows @ rows.T, table[:, width:])
