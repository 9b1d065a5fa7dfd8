"""Gram-Schmidt without normalisation, which needs no square root and so runs on fractions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon, identity, squared_norm, zeros
from pinvlab.core.blas import solve_upper
from pinvlab.decompositions.delayed import BLOCK, DelayedUpdates


@dataclass(frozen=True)
class Orthogonalised:
    """``a ≈ vectors @ coefficients``, with one orthogonal vector for each kept column."""

    vectors: Array
    squared_lengths: Array
    coefficients: Array
    kept: list[int]

    @property
    def dependent(self) -> list[int]:
        """The columns that are combinations of the kept ones."""
        return sorted(set(range(self.coefficients.shape[1])) - set(self.kept))

    def dual(self) -> Array:
        """Return the pseudoinverse of ``vectors``."""
        return adjoint(self.vectors / self.squared_lengths)

    def to_kept_columns(self, b: Array) -> Array:
        """Turn coordinates on the orthogonal vectors into coordinates on the kept columns."""
        return solve_upper(self.coefficients[:, self.kept], b)

    def dependence(self) -> Array:
        """Return U such that the dependent columns are the kept ones times U."""
        return self.to_kept_columns(self.coefficients[:, self.dependent])


def _workspace(a: Array, limit: int) -> tuple[Array, Array, Array, list[int]]:
    m, n = a.shape
    return zeros((limit, m), a).T, zeros(limit, a.real), zeros((limit, n), a), []


def in_order(a: Array, squared_cutoff: Any, limit: int) -> Orthogonalised:
    """Orthogonalise the columns as they come: the classical process (Albert 1972, 2.8)."""
    vectors, squares, coefficients, kept = _workspace(a, limit)
    for start in range(0, a.shape[1], BLOCK):
        # Every coefficient is taken against the original column, so earlier blocks go at once.
        panel, old = a[:, start : start + BLOCK], len(kept)
        known = adjoint(vectors[:, :old]) @ panel / squares[:old, None]
        coefficients[:old, start : start + BLOCK] = known
        if old == limit:
            continue
        remainders = panel - vectors[:, :old] @ known
        for offset in range(panel.shape[1]):
            j, k = start + offset, len(kept)
            recent = vectors[:, old:k]
            coefficients[old:k, j] = adjoint(recent) @ panel[:, offset] / squares[old:k]
            vector = remainders[:, offset] - recent @ coefficients[old:k, j]
            square = squared_norm(vector)
            if k < limit and square > squared_cutoff:
                vectors[:, k], squares[k] = vector, square
                coefficients[k, j] += 1
                kept.append(j)
    rank = len(kept)
    return Orthogonalised(vectors[:, :rank], squares[:rank], coefficients[:rank], kept)


def longest_first(a: Array, squared_cutoff: Any, limit: int) -> Orthogonalised:
    """Always take the longest remainder, and orthogonalise it twice (Albert 1972, 5.4.7)."""
    vectors, squares, coefficients, kept = _workspace(a, limit)
    remainders, eps = DelayedUpdates(a.copy()), epsilon(a)
    waiting = np.ones(a.shape[1], bool)
    lengths, stale_below = squared_norm(a, 0), 0
    for k in range(limit):
        if eps and (not remainders.pending or lengths[waiting].max() <= stale_below):
            # Downdated lengths lose their digits to cancellation, so measure them afresh.
            lengths = squared_norm(remainders.current(), 0)
            stale_below = lengths[waiting].max() * eps**0.5
        j = int(np.argmax(np.where(waiting, lengths, -1)))
        vector = remainders.column(j)
        if eps:
            again = adjoint(vectors[:, :k]) @ vector / squares[:k]
            vector = vector - vectors[:, :k] @ again
            coefficients[:k, j] += again
        square = squared_norm(vector)
        if not square > squared_cutoff:
            break
        waiting[j] = False
        row = remainders.combination(vector.conj()) / square * waiting
        row[j] += 1
        remainders.subtract(vector, row)
        lengths = lengths - abs(row) ** 2 * square
        vectors[:, k], squares[k], coefficients[k] = vector, square, row
        kept.append(j)
    rank = len(kept)
    return Orthogonalised(vectors[:, :rank], squares[:rank], coefficients[:rank], kept)


Process = Callable[[Array, Any, int], Orthogonalised]


def echelon_pinv(u: Array, order: list[int], process: Process, like: Array) -> Array:
    """Return the pseudoinverse of (I | U), whose columns stand at the positions ``order``.

    One more orthogonalisation does it, of the null space or of the row space, whichever is
    smaller (Albert 1972, 5.1.18 and 5.4.7).
    """
    rank, nullity = u.shape
    if nullity <= rank:
        inverse = np.vstack([identity(rank, like), zeros((nullity, rank), like)])
        if nullity:
            null = process(np.vstack([-u, identity(nullity, u)]), 0, nullity)
            inverse = inverse - null.vectors @ null.dual()[:, :rank]
    else:
        rows = process(np.vstack([identity(rank, u), adjoint(u)]), 0, rank)
        inverse = zeros((rank + nullity, rank), u)
        inverse[:, rows.kept] = adjoint(rows.to_kept_columns(rows.dual()))
    return inverse[np.argsort(order)]


def pinv_factors(columns: Orthogonalised, process: Process) -> tuple[Array, ...]:
    """Return the factors of A⁺ = P (I | U)⁺ R⁺, R being the kept columns (Albert 1972, 5.1.3)."""
    kept_pinv = columns.to_kept_columns(columns.dual())
    if not columns.dependent:
        return (kept_pinv[np.argsort(columns.kept)],)
    order = columns.kept + columns.dependent
    return echelon_pinv(columns.dependence(), order, process, kept_pinv), kept_pinv
