"""A rank-revealing factorization for fractions and ``mpf``, which LAPACK does not serve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon, squared_norm, zeros
from pinvlab.core.blas import solve_upper


@dataclass(frozen=True)
class Orthogonalised:
    """``a ≈ vectors @ coefficients``, with one orthogonal vector for each kept column."""

    vectors: Array
    squared_lengths: Array
    coefficients: Array
    kept: list[int]

    def dual(self) -> Array:
        """Return the pseudoinverse of ``vectors``."""
        return adjoint(self.vectors / self.squared_lengths)

    def to_kept_columns(self, b: Array) -> Array:
        """Turn coordinates on the orthogonal vectors into coordinates on the kept columns."""
        return solve_upper(self.coefficients[:, self.kept], b)


def longest_first(a: Array, squared_cutoff: Any, limit: int) -> Orthogonalised:
    """Orthogonalise the longest remainder first: twice, unless the arithmetic is exact."""
    (m, n), rounds = a.shape, bool(epsilon(a))
    vectors, squares = zeros((m, limit), a), zeros(limit, a.real)
    coefficients, remainders, lengths = zeros((limit, n), a), a.copy(), squared_norm(a, 0)
    waiting = list(range(n))
    kept: list[int] = []
    for k in range(limit):
        j = waiting.pop(np.argmax(lengths[waiting]))
        vector = remainders[:, j]
        if rounds:
            again = adjoint(vectors[:, :k]) @ vector / squares[:k]
            vector = vector - vectors[:, :k] @ again
            coefficients[:k, j] += again
        square = squared_norm(vector)
        if not square > squared_cutoff:
            break
        row = vector.conj() @ remainders[:, waiting] / square
        remainders[:, waiting] -= np.outer(vector, row)
        # Downdated lengths would lose their digits to cancellation.
        lengths[waiting] = (
            squared_norm(remainders[:, waiting], 0)
            if rounds
            else lengths[waiting] - row**2 * square
        )
        vectors[:, k], squares[k], coefficients[k, waiting] = vector, square, row
        coefficients[k, j] += 1
        kept.append(j)
    rank = len(kept)
    return Orthogonalised(vectors[:, :rank], squares[:rank], coefficients[:rank], kept)
