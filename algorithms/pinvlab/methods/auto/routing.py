"""Which route a matrix takes.

The SVD is needed only when the rank is in doubt (Hammarling 1985, section 4). Every other route
bounds σᵣ from below and the dropped part from above, and gives way if the bounds do not clear the
cutoff.
"""

from collections.abc import Callable

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.householder import Householder
from pinvlab.methods import gram_schmidt_pivoted, svd
from pinvlab.methods.auto import low_rank, lu, orthogonal, tall
from pinvlab.operators.base import Operator, Transposed

# Below this value of m·n·min(m, n) the SVD costs less than the checks of another route.
SMALL = 20_000


def _square(a: Array, rule: RankRule) -> Operator:
    guess = orthogonal.independent_columns(a) if len(a) ** 3 > SMALL else None
    return orthogonal.attempt_deficient(a, rule, guess) or svd.decompose(a, rule)


def _by_elimination(a: Array, rule: RankRule) -> Operator | None:
    factors = lu.LU(a)
    if factors.is_safe(rule):
        return factors
    # An elimination that met a singular matrix has often found its independent rows.
    guess = factors.independent_rows()
    del factors
    operator = orthogonal.attempt_deficient(a.T, rule, guess)
    return operator and Transposed(operator)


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
    if n >= low_rank.SMALLEST_SIDE and (operator := low_rank.attempt(a, rule)):
        return operator
    if m == n:
        return _by_elimination(a, rule) or _square(a, rule)
    if m >= 2 * n and (operator := by_cholesky(a, rule)):
        return operator
    qr = Householder(a)
    return orthogonal.attempt_full_rank(qr, rule, a.shape) or orthogonal.Reduced(
        qr, _square(qr.r, rule.fixed_for(a.shape, epsilon(a)))
    )


def decompose(a: Array, rule: RankRule) -> Operator:
    """Return an operator for any use."""
    return _route(a, rule, tall.attempt)


def invert(a: Array, rule: RankRule) -> Operator:
    """Return an operator whose ``pinv`` is called once, and may reuse its memory."""
    return _route(a, rule, tall.attempt_inverse)
