"""Gram-Schmidt with Osborne's pivoting (Albert 1972, 5.4.7) and reorthogonalisation.

Taking the longest remainder first keeps the chosen columns about as well conditioned as A, and
orthogonalising twice restores what cancellation spoils. That makes it as accurate as pivoted QR,
with the same blind spot for the rank. It needs no square root, so it is also the default on
fractions.
"""

# This is Method I (gram_schmidt.py) with another order of the columns. Departures from the book:
# - Each vector is orthogonalised a second time, unless the arithmetic is exact.
# - The γ of 5.1.13 are the inverse of the triangle of shares. Back substitution applies that
#   inverse without forming it, in fewer operations.

from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, squared_norm, zeros
from pinvlab.core.blas import solve_upper
from pinvlab.core.rank import RankRule
from pinvlab.methods.gram_schmidt import GSO, echelon_pinv
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Product, Zero
from pinvlab.operators.method import EVERY_ARITHMETIC, Method


def osborne(a: Array, squared_cutoff: Any, limit: int) -> tuple[GSO, Array]:
    """Return the modified GSO of 5.4.7, and the share of each vector in each column."""
    (m, n), exact = a.shape, not epsilon(a)
    (c, dual), shares = zeros((2, limit, m), a), zeros((limit, n), a)
    remainders, squares, waiting = a.T.copy(), squared_norm(a, 0), list(range(n))
    kept: list[int] = []
    for k in range(limit):
        # The longest remainder comes next, so that the doubtful ones come last.
        longest = int(np.argmax(squares))
        j, vector = waiting.pop(longest), remainders[longest]
        if not exact:
            again = dual[:k] @ vector
            vector = vector - again @ c[:k]
            shares[:k, j] += again
        square = squared_norm(vector)
        if not square > squared_cutoff:
            break
        c[k], dual[k] = vector, vector.conj() / square
        shares[k, j] += 1
        kept.append(j)
        # All the waiting columns give up their share of the new vector at once.
        remainders = np.delete(remainders, longest, 0)
        shares[k, waiting] = share = remainders @ vector.conj() / square
        remainders -= np.outer(share, vector)
        # Pythagoras gives their new lengths, but under rounding it would cancel.
        if exact:
            squares = np.delete(squares, longest) - share**2 * square
        else:
            squares = squared_norm(remainders, 1)
    rank = len(kept)
    return GSO(c[:rank].T, dual[:rank], kept), shares[:rank]


def decompose(a: Array, rule: RankRule) -> Operator:
    """Orthogonalise the columns longest first; a pivot is the length of a remainder."""
    cutoff = rule.squared_pivot_cutoff(a, squaring=False)
    (_, dual, kept), shares = osborne(a, cutoff, rule.limit(a.shape))
    if not kept:
        return Zero(a)
    dependent = sorted(set(range(a.shape[1])) - set(kept))  # AP = (R | S) (5.1.5)
    unpermuted = np.argsort(kept + dependent)
    r_pinv = solve_upper(shares[:, kept], dual)  # 5.1.9
    if not dependent:
        return Product(a, len(kept), r_pinv[unpermuted])
    u = solve_upper(shares[:, kept], shares[:, dependent])  # 5.1.15
    inverse = echelon_pinv(u, a, lambda columns: osborne(columns, 0, columns.shape[1])[0])
    return Product(a, len(kept), inverse[unpermuted], r_pinv)  # 5.1.3


METHOD = Method(
    "gram_schmidt_pivoted", "Albert (1972), 5.4.7", bounds.PIVOTED, decompose, EVERY_ARITHMETIC
)
