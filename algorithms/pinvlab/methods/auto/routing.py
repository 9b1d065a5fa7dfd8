"""Which route a matrix takes.

The SVD is needed only when the rank is in doubt (Hammarling 1985, section 4). Every other route
bounds σᵣ from below and the dropped part from above, and gives way if the bounds do not clear the
cutoff. With m ≥ n, after transposing:

- Small matrices take the SVD, and large ones of very low rank a range finder (``low_rank``).
- m ≤ 1.6n: one LU factorization, whatever the rank (``elimination``). Where its pivots mislead, as
  they do when early columns are dependent, QR with column pivoting follows (``orthogonal``).
- m ≥ 2n: pivoted Cholesky QR, whatever the rank (``tall``). It starts from AᴴA for a solve at
  modest κ, and else from a sketch. Single precision without a gap takes the eigenvectors of AᴴA
  in double precision (``squared``).
- In between, and where a sketch would not pay or proves poor, Householder QR leaves a triangle,
  which is its own LU factorization.
"""

from collections.abc import Callable

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.rank import RankRule, Screen
from pinvlab.decompositions.householder import Householder
from pinvlab.methods import gram_schmidt_pivoted, svd
from pinvlab.methods.auto import low_rank, orthogonal, tall
from pinvlab.methods.auto.elimination import Eliminated
from pinvlab.operators.base import Operator, Transposed

# Below this value of m·n·min(m, n) the SVD costs less than the checks of another route.
SMALL = 20_000
# With more rows for each column, to compress L costs more than elimination saves.
_NEARLY_SQUARE = 1.6
# From this value of m·n·min(m, n) on, the routes cost less than singular values alone.
_LARGE = 1_000_000


def _nearly_square(a: Array, rule: RankRule, shape: Shape) -> Operator | None:
    """Take a matrix of this shape, or the triangle from its QR factorization."""
    factors = Eliminated(a, rule, shape, triangular=a.shape != shape)
    operator, misled = factors.attempt(), factors.misled
    del factors
    return operator or (orthogonal.attempt_pivoted(a, rule, shape) if misled else None)


def _by_reflections(a: Array, rule: RankRule) -> Operator:
    qr = Householder(a)
    if operator := orthogonal.attempt_full_rank(qr, rule, a.shape):
        return operator
    inner = _nearly_square(qr.r, rule, a.shape) if len(qr.r) ** 3 > SMALL else None
    return orthogonal.Reduced(qr, inner or svd.decompose(qr.r, rule.fixed_for(a.shape, epsilon(a))))


def _route(
    a: Array, rule: RankRule, by_cholesky: Callable[[Array, RankRule], Operator | None]
) -> Operator:
    m, n = a.shape
    if a.dtype == object:
        return gram_schmidt_pivoted.decompose(a, rule)
    if m * n * min(m, n) <= SMALL:
        return svd.decompose(a, rule)
    if m < n:
        return Transposed(_route(a.T, rule, by_cholesky))
    if not a.flags.forc:
        a = a.copy("K")  # BLAS would copy it for every product.
    if n >= low_rank.SMALLEST_SIDE and (operator := low_rank.attempt(a, rule)):
        return operator
    if m <= _NEARLY_SQUARE * n:
        return _nearly_square(a, rule, a.shape) or svd.decompose(a, rule)
    return (by_cholesky(a, rule) if m >= 2 * n else None) or _by_reflections(a, rule)


def decompose(a: Array, rule: RankRule) -> Operator:
    """Return an operator for any use."""
    return _route(a, rule, tall.attempt)


def screen_at(rank: int) -> Screen:
    """Return a test for a rank that units hide, which is faster than two SVDs."""

    def screen(even: Array, rtol: float) -> int:
        rule = RankRule(rtol=rtol)
        if even.size * min(even.shape) >= _LARGE:
            return rank * (decompose(even, rule).rank > rank)
        return rank * (rule.count(np.linalg.svdvals(even), even.shape, epsilon(even)) > rank)

    return screen


def needs_no_gap(a: Array) -> bool:
    """Tell whether a route is faster than the SVD for such matrices even without a gap."""
    return a.dtype.char in "fF" and tall.pays_to_invert(a.shape[-2:])


def invert(a: Array, rule: RankRule) -> Operator:
    """Return an operator whose ``pinv`` is called once, and may reuse its memory."""
    return _route(a, rule, tall.attempt_inverse)
