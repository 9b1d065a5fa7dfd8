"""The Cholesky factor of AᴴA, accepted only where it proves that A has full column rank."""

from pinvlab._arithmetic import Array, epsilon
from pinvlab._blas import frobenius, gram, invert_upper, routine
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
    largest, inverse_norm = frobenius(factors[0]), frobenius(factors[1])
    # Forming and factoring AᴴA moves its eigenvalues by at most (m + n + 1)·eps/2·‖A‖².
    blur = (sum(a.shape) + 1) * epsilon(a) / 2 * largest * largest
    if not 4 * blur * inverse_norm * inverse_norm < 1:
        return None
    smallest = (1 / inverse_norm**2 - blur) ** 0.5
    return (
        factors if rule.surely_keeps(a.shape[1], smallest, largest, a.shape, epsilon(a)) else None
    )
