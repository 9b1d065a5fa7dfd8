"""Cholesky factors of a Gram matrix G = AᴴA, given as its upper triangle, and what they prove."""

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.blas import invert_upper, routine
from pinvlab.core.rank import RankRule


def cholesky(g: Array) -> Array | None:
    """Return R with RᴴR = G, or None if the factorization breaks down."""
    r, info = routine("potrf", g.dtype.char)(g)
    return None if info else r


def factor_gram(g: Array) -> tuple[Array, Array] | None:
    """Return that R and its inverse, or None."""
    if (r := cholesky(g)) is None or (inverse := invert_upper(r)) is None:
        return None
    return r, inverse


def pivoted_cholesky(g: Array, floor: float) -> tuple[Array, Array]:
    """Return the rows of R whose squared pivots exceed ``floor``, and the order of its columns.

    ``g`` must be zero below the diagonal.
    """
    r, order, rank, _ = routine("pstrf", g.dtype.char)(g, tol=floor)
    return r[:rank], order - 1


def blur(shape: Shape, like: Array) -> float:
    """Bound how far forming and factoring AᴴA moves its eigenvalues, relative to their sum."""
    return (sum(shape) + 1) * epsilon(like) / 2


def gram_proves_rank(g: Array, rule: RankRule, shape: Shape) -> bool:
    """Tell whether the rule keeps every column of A, given the upper triangle of AᴴA.

    A Cholesky factorization that succeeds after a shift bounds σₙ from below (Rump 2006).
    """
    total, eps = float(g.trace().real), epsilon(g)
    cutoff = float(rule.cutoff(total**0.5, shape, eps))
    shifted = g.copy("F")
    np.fill_diagonal(shifted, g.diagonal() - (cutoff**2 + 4 * blur(shape, g) * total))
    info = routine("potrf", g.dtype.char)(shifted, overwrite_a=True, clean=False)[1]
    return not info and rule.rank in (None, len(g))
