"""Seeded problems that are not one finite matrix."""

from typing import Any, Literal

import numpy as np

from pinvlab_reference.cases import construct
from pinvlab_reference.cases.case import Case, Pair


def random_pair(
    seed: Any,
    shape: tuple[int, int, int] = (5, 4, 6),
    *,
    kind: Literal["exact", "gapped"] = "exact",
    dtype: Any = np.float64,
    ranks: tuple[int, int, int] | None = None,
) -> Pair:
    """Return an m×n and a p×n matrix, given (m, p, n), each and together well conditioned.

    `ranks` gives those of `a`, of `b` and of the two stacked. By default any pattern is drawn.

    Examples
    --------
    >>> pair = random_pair(0, (2, 2, 3), kind="gapped", ranks=(1, 2, 2))
    >>> pair.a.shape, pair.rank
    ((2, 3), 2)
    """
    rng, (m, p, n) = np.random.default_rng(seed), shape
    if ranks is None:
        rank_a, rank_b = (int(rng.integers(min(rows, n) + 1)) for rows in (m, p))
        ranks = rank_a, rank_b, int(rng.choice(construct.joint_ranks(rank_a, rank_b, n)))
    rank_a, rank_b, rank = ranks
    possible = 0 <= rank_a <= m and 0 <= rank_b <= p
    if not possible or rank not in construct.joint_ranks(rank_a, rank_b, n):
        raise ValueError(f"no {m}×{n} and {p}×{n} matrices have the ranks {ranks}")
    if kind not in ("exact", "gapped"):
        raise ValueError(f"kind must be 'exact' or 'gapped', not {kind!r}")
    integers = construct.random_integers(rng, dtype)
    return construct.build_pair(
        integers, rng if kind == "gapped" else None, shape, ranks, 1e3, dtype
    )


def not_finite(seed: Any, shape: tuple[int, int] = (3, 3), dtype: Any = np.float64) -> Case:
    """Return a system whose matrix is ones, but for one infinity or NaN. It has no true answer.

    Examples
    --------
    >>> not_finite(0, (2, 2)).matrix
    array([[inf,  1.],
           [ 1.,  1.]])
    """
    rng = np.random.default_rng(seed)
    matrix = np.ones(shape, dtype)
    # Some SVD routines loop for ever only when the infinity comes first.
    position = 0 if rng.integers(2) else rng.integers(matrix.size)
    matrix.flat[position] = rng.choice([-np.inf, np.inf, np.nan])
    return Case(matrix, np.ones(shape[0], dtype), "not_finite")
