"""The nearest matrix of lower rank, for data that were rounded (Knüsel 2009, examples 3 and 9)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array
from pinvlab.core.intake import as_matrix
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.svd import decided_rank, singular_triples
from pinvlab.errors import InputError


@dataclass(frozen=True, eq=False)
class LowRank:
    """A truncated singular value decomposition.

    Attributes
    ----------
    matrix : ndarray
        The approximation, in the shape of the original.
    rank : int
    singular_values : ndarray
        All those of the original, descending.
    error : float
        The largest one dropped: the distance in the 2-norm, and a bound on every entry's change.
    """

    matrix: Array
    rank: int
    singular_values: Array
    error: float


def truncate(a: Array, rule: RankRule) -> LowRank:
    """Apply a rank rule to a checked matrix."""
    if a.dtype == object:
        raise InputError(
            "a rank-k approximation needs singular values, which are irrational. Convert the "
            "data with .astype(float), or leave the rank to be decided."
        )
    rule.check_fits(a.shape)
    u, values, vh = triples = singular_triples(a)
    rank = decided_rank(a, triples, rule)
    if rank == len(values):
        return LowRank(a.copy(), rank, values, 0.0)
    # A zero row or column must stay zero: later scaling would blow its noise up.
    kept = (u[:, :rank] * values[:rank]) @ vh[:rank] * np.outer(a.any(1), a.any(0))
    return LowRank(kept, rank, values, float(values[rank]))


def low_rank(
    a: ArrayLike, *, atol: float = 0.0, rtol: float | None = None, rank: int | None = None
) -> LowRank:
    """Return the nearest matrix of a given rank, or the one without small singular values.

    Parameters
    ----------
    a : array_like
        A real or complex matrix.
    atol, rtol, rank
        The rank rule of :func:`pinvlab.pinv`. Rounding an m×n matrix to steps of h moves its
        singular values by at most ``h/2 * sqrt(m*n)``, which is a safe ``atol``.

    Returns
    -------
    LowRank

    Examples
    --------
    >>> near = low_rank([[0.333, 0.667], [1.0, 2.0]], atol=1e-3)
    >>> near.rank, round(near.error, 5)
    (1, 0.00042)
    """
    return truncate(as_matrix(a, "a"), RankRule(atol, rtol, rank))
