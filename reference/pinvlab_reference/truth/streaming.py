"""Exact batch answers for what the library computes by updating."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.algebra import product
from pinvlab_reference.truth.exact import exact_pinv, exact_rank
from pinvlab_reference.truth.stored import Array, fractions


@dataclass(frozen=True)
class BatchFit:
    """A weighted and constrained fit, in fractions. `rank` counts the constraints too."""

    coef: Array
    cov_unscaled: Array
    null_projector: Array
    rss: Fraction
    rank: int
    df_resid: int


def batch_fit(x: ArrayLike, y: ArrayLike, variance: ArrayLike = 1) -> BatchFit:
    """Fit all rows at once, by the normal equations with Lagrange multipliers.

    Rows of variance 0 are constraints, and a conflict among them raises ValueError.

    Examples
    --------
    >>> batch_fit([[1, 1], [1, 0]], [4, 1], [1, 0]).coef.tolist()
    [Fraction(1, 1), Fraction(3, 1)]
    """
    x, y = fractions(x), fractions(y)
    variance = np.broadcast_to(fractions(variance), y.shape)
    fixed, n_params = variance == 0, x.shape[1]
    g, u, h, z = x[fixed], y[fixed], x[~fixed], y[~fixed]
    weighted = h.T / variance[~fixed]
    bordered = np.block([[product(weighted, h), g.T], [g, np.zeros((len(g), len(g)), int)]])
    inverse = exact_pinv(bordered)[:n_params]
    coef = product(inverse, np.concatenate([product(weighted, z), u]))
    if (g @ coef != u).any():
        raise ValueError("the constraints conflict")
    gram, rank = product(x.T, x), exact_rank(x)
    return BatchFit(
        coef=coef,
        cov_unscaled=inverse[:, :n_params],
        null_projector=np.eye(n_params, dtype=int) - product(exact_pinv(gram), gram),
        rss=Fraction(sum((z - product(h, coef)) ** 2 / variance[~fixed])),
        rank=rank,
        df_resid=len(z) - rank + exact_rank(g),
    )


def partial_r_squared(given: ArrayLike, added: ArrayLike, y: ArrayLike) -> Fraction:
    """Return the share of the residual sum of squares that further columns remove, by refitting.

    It is 0 where nothing was left to explain.

    Examples
    --------
    >>> partial_r_squared([[1], [1], [1]], [[0], [1], [2]], [0, 2, 1])
    Fraction(1, 4)
    """
    given, added, y = fractions(given), fractions(added), fractions(y)
    origin = np.zeros((len(y), 1), int)
    before = batch_fit(np.hstack([origin, given]), y).rss
    after = batch_fit(np.hstack([origin, given, added]), y).rss
    return 1 - after / before if before else before
