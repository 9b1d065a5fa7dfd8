"""The Cholesky factor of AᴴA, accepted only where it proves that A has full column rank."""

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.blas import gram, invert_upper, routine, sum_of_squares
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import proves_rank


def cholesky(a: Array) -> tuple[Array, Array] | None:
    """Return R with RᴴR = AᴴA and its inverse, or None if the factorization breaks down."""
    r, info = routine("potrf", a.dtype.char)(gram(a), overwrite_a=True)
    inverse = None if info else invert_upper(r)
    return None if inverse is None else (r, inverse)


def _blur(shape: Shape, like: Array) -> float:
    """Bound how far forming and factoring AᴴA moves its eigenvalues, relative to their sum."""
    return (sum(shape) + 1) * epsilon(like) / 2


def gram_proves_rank(g: Array, rule: RankRule, shape: Shape) -> bool:
    """Tell whether the rule keeps every column of A, given the upper triangle of AᴴA.

    A Cholesky factorization that succeeds after a shift bounds σₙ from below (Rump 2006).
    """
    total, eps = float(g.trace().real), epsilon(g)
    cutoff = float(rule.cutoff(total**0.5, shape, eps))
    shifted = g.copy("F")
    np.fill_diagonal(shifted, g.diagonal() - (cutoff**2 + 4 * _blur(shape, g) * total))
    info = routine("potrf", g.dtype.char)(shifted, overwrite_a=True, clean=False)[1]
    return not info and rule.rank in (None, len(g))


def certified_cholesky(a: Array, rule: RankRule) -> tuple[Array, Array] | None:
    """Return R and its inverse if they prove that the rule keeps every column."""
    factors = cholesky(a)
    if factors is None:
        return None
    r, inverse = factors
    if not 4 * _blur(a.shape, r) * sum_of_squares(r) * sum_of_squares(inverse) < 1:
        return None
    return factors if proves_rank(r, inverse, rule, a.shape, slack=0.85) else None
