"""The Cholesky factor of AᴴA, accepted only where it proves that A has full column rank."""

from pinvlab._arithmetic import Array, epsilon
from pinvlab._blas import gram, invert_upper, routine, sum_of_squares
from pinvlab.decompositions._certificate import proves_rank
from pinvlab.rank import RankRule


def cholesky(a: Array) -> tuple[Array, Array] | None:
    """Return R with RᴴR = AᴴA and its inverse, or None if the factorization breaks down."""
    r, info = routine("potrf", a.dtype.char)(gram(a), overwrite_a=True)
    inverse = None if info else invert_upper(r)
    return None if inverse is None else (r, inverse)


def certified_cholesky(a: Array, rule: RankRule) -> tuple[Array, Array] | None:
    """Return R and its inverse if they prove that the rule keeps every column."""
    factors = cholesky(a)
    if factors is None:
        return None
    r, inverse = factors
    # Forming and factoring AᴴA moves its eigenvalues by at most (m + n + 1)·eps/2·‖A‖².
    blur = (sum(a.shape) + 1) * epsilon(a) / 2 * sum_of_squares(r)
    if not 4 * blur * sum_of_squares(inverse) < 1:
        return None
    return factors if proves_rank(r, inverse, rule, a.shape, slack=0.85) else None
