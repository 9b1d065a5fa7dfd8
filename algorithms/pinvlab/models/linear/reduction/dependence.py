"""Which columns of a matrix depend on the others, and which rows lie in its row space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, identity, largest, norm, zeros
from pinvlab.core.blas import multiply
from pinvlab.core.scaling import peaks
from pinvlab.decompositions.householder import Householder, PivotedHouseholder, SortedQR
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


def _pivot_columns(m: Array, rank: int, first: Sequence[int]) -> list[int]:
    """Return ``rank`` well-conditioned columns, among them the independent columns ``first``."""
    if not first:
        return independent_rows(m.T, count=rank)
    others = [j for j in range(m.shape[1]) if j not in first]
    outside = Householder(m[:, first]).adjoint_times(m[:, others])[len(first) :]
    return sorted(
        [*first, *(others[j] for j in independent_rows(outside.T, count=rank - len(first)))]
    )


def _refitted(coefficients: Array, inverse: Array, typical: Array) -> Array:
    """Set entries that may be noise to zero, in the columns where the others can make up for it.

    A change of ``inverse @ w`` in a column is within the noise if ‖w‖ is at most ``typical``.
    """
    sensitivity, coefficients = norm(inverse, 1), coefficients.copy()
    doubtful = abs(coefficients) <= np.outer(sensitivity, typical)
    for j in np.flatnonzero((doubtful & (coefficients != 0)).any(0)):
        chosen = doubtful[:, j]
        qr = SortedQR((inverse[chosen] / sensitivity[chosen, None]).T)
        w = qr.rotate_back(
            qr.divide_transposed((coefficients[chosen, j] / sensitivity[chosen])[:, None])
        )
        if norm(w) <= typical[j]:
            coefficients[:, j] = (coefficients[:, j] - inverse @ w[:, 0]) * ~chosen
    return coefficients


@dataclass(frozen=True)
class Dependence:
    """``m[:, rest] = m[:, pivots] @ coefficients``, with independent pivot columns.

    A change of size ``noise`` in m turns the null space. Seen from a row d, the turn is at most
    ``noise * ‖d[pivots] @ inverse‖``, so a poorly determined direction blurs only the questions
    that involve it. ``noise`` and the smaller ``typical`` have an entry for each column of
    ``rest``. With ``entrywise``, m is so exact that the smallest coefficients count too.
    """

    pivots: list[int]
    rest: list[int]
    coefficients: Array
    inverse: Array
    noise: Any
    floor: Any
    typical: Any = 0
    entrywise: bool = False

    @classmethod
    def of(
        cls,
        m: Array,
        rank: int,
        floor: Any,
        noise: Any = 0,
        weights: Array | None = None,
        stored: Array | None = None,
        first: Sequence[int] = (),
    ) -> "Dependence":
        """Analyse a matrix of known rank. ``floor`` is the relative size of rounding errors.

        Rows with larger ``weights`` are met more closely by the coefficients. ``stored`` is the
        length of the error that each column came with. The columns ``first`` become pivots.
        """
        width = m.shape[1]
        if rank == width:
            return cls(list(range(width)), [], zeros((rank, 0), m), zeros((rank, 0), m), 0, floor)
        if not len(m):
            return cls([], list(range(width)), m, m[:, :0], 0, floor)
        even = m if stored is None else m / np.maximum(stored, floor * norm(m))
        pivots = _pivot_columns(even, rank, first)
        rest = sorted(set(range(width)) - set(pivots))
        regression = least_squares(m[:, pivots], m[:, rest])
        coefficients, inverse = regression.coef, regression.spread.root
        if m.dtype == object:
            return cls(pivots, rest, coefficients, inverse[:, :0], 0, floor)
        if weights is not None and (heavy := weighted(m, weights, rank)) is not m:
            coefficients = least_squares(heavy[:, pivots], heavy[:, rest]).coef
        # Rounding errors add up like a random walk, so most lie far below the worst case.
        typical = math.sqrt(floor * epsilon(m)) * norm(m) * (1 + norm(coefficients, 0))
        noises = np.full(len(rest), float(max(noise, floor * norm(m))))
        if stored is not None:
            carried = stored[rest] + stored[pivots] @ abs(coefficients)
            typical, noises = typical + carried, noises + carried
        # Entries that should be zero must be: unequal column scales would blow them up.
        doubtful = coefficients * (abs(coefficients) <= np.outer(norm(inverse, 1), typical))
        coefficients -= doubtful * (norm(m[:, pivots] @ doubtful, 0) <= typical)
        coefficients = _refitted(coefficients, inverse, typical)
        return cls(pivots, rest, coefficients, inverse, noises, floor, typical)

    @classmethod
    def of_echelon(cls, m: Array, pivots: list[int], floor: float) -> "Dependence":
        """Analyse exact rows, of which row i alone has an entry in column ``pivots[i]``."""
        rest = sorted(set(range(m.shape[1])) - set(pivots))
        coefficients = m[:, rest] / m[:, pivots].diagonal()[:, None]
        return cls(pivots, rest, coefficients, np.zeros((len(m), 0)), 0, floor, entrywise=True)

    def shifted(self, shifts: Array) -> "Dependence":
        """Return the same for ``m + m[:, pivots] @ shifts``; no shifted column shifts another."""
        if not self.rest:
            return self
        back = np.eye(self.rank) - shifts[:, self.pivots]
        coefficients, inverse = (
            back @ (self.coefficients + shifts[:, self.rest]),
            back @ self.inverse,
        )
        coefficients = _refitted(coefficients, inverse, self.typical)
        return replace(self, coefficients=coefficients, inverse=inverse)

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

    def _escape(self, d: Array, extra: Any) -> tuple[Array, Array]:
        """Return d times the null basis, and what rounding could produce in each of its entries.

        ``extra`` bounds the errors that d came with: one for all, or one for each row or entry.
        """
        outside = d[:, self.rest] - d[:, self.pivots] @ self.coefficients
        if not self.floor:
            return outside, np.zeros(outside.shape, int)
        lengths = 1 + abs(self.coefficients).sum(0)
        if np.ndim(extra) == 2:
            # An error in one entry excuses nothing in the dependencies that it has no part in.
            carried = extra[:, self.rest] + extra[:, self.pivots] @ abs(self.coefficients)
            extra, own = largest(extra, 1), carried / lengths
        else:
            own = np.reshape(extra, (-1, 1))
        if self.entrywise:
            terms = abs(d[:, self.rest]) + abs(d[:, self.pivots]) @ abs(self.coefficients)
            share = self.floor + extra / peaks(d, 1)
            outside = outside * (abs(outside) > share[:, None] * terms)
            return outside, np.outer(share * peaks(outside, 1), np.ones(len(self.rest)))
        blur = self.floor * largest(d, 1)[:, None] + own
        if np.ndim(self.noise):
            # Where the rank was lowered across no gap, noise must not excuse everything.
            turn = np.outer(norm(d[:, self.pivots] @ self.inverse, 1), self.noise)
            blur = blur + np.minimum(turn, 0.01 * largest(d, 1)[:, None])
        return outside, np.where(blur > 0, blur, 1) * lengths

    def spans(self, d: Array, noise: Any = 0) -> Array:
        """Tell for each row of ``d`` whether it lies in the row space, up to its ``noise``."""
        if not self.rest:
            return np.ones(len(d), bool)
        outside, blur = self._escape(d, noise)
        return np.asarray(np.all(abs(outside) <= blur, axis=1), bool)

    def new_rows(self, d: Array, noise: Any = 0) -> list[int]:
        """Return as many rows of ``d`` as are independent of the row space and of each other."""
        outside, blur = self._escape(d, noise)
        if not self.floor:
            return independent_rows(outside)
        clarity = largest(outside / blur, 1)
        if not len(candidates := np.flatnonzero(clarity > 1)):
            return []
        # Only a factor for each row times one for each column leaves dependent rows dependent.
        outside, blur = outside[candidates], blur[candidates]
        rows = largest(blur, 1)[:, None]
        even = outside / rows / largest(blur / rows, 0)
        return candidates[independent_rows(even, cutoff=1)].tolist() or [int(np.argmax(clarity))]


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
