"""Deciding the rank, and which refined operator can answer at it."""

import numpy as np
from scipy.linalg import svdvals

from pinvlab.core.arithmetic import Array, Shape, adjoint, identity
from pinvlab.core.blas import solve_upper
from pinvlab.core.extended import EPS
from pinvlab.core.rank import BAND, RankRule, column_lengths, rounding_noise, widened
from pinvlab.core.scaling import binary_exponent, times_power_of_two
from pinvlab.decompositions.certificate import proves_rank
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.svd import Triples, decided_rank, singular_triples
from pinvlab.methods.accurate.operators import FullRank, FullRowRank, Refined, Truncated, Unrefined
from pinvlab.operators.base import Operator, Zero
from pinvlab.operators.equilibrated import Equilibrated

_UNDECIDED = "a singular value is within rounding error of the cutoff, so the rank may be wrong"
_NOT_SHORTEST = "the shortest solution was chosen in working precision only"


def _inverse_factor(a: Array) -> tuple[Array, Array]:
    r = Householder(a).r
    # Substitution makes R·Y − I small, which is the side that AY needs; trtri serves the other.
    return r, solve_upper(r, identity(len(r), r))


def _truncated(a: Array, triples: Triples, rank: int, dtype: np.dtype) -> Refined:
    operator = Truncated(a, triples, rank, dtype)
    return operator if operator.is_sound() else Unrefined(a, triples, rank, dtype)


def _undecided(values: Array, rank: int, proved: float, rule: RankRule, shape: Shape) -> bool:
    """Tell whether rounding errors in the singular values may have changed their count.

    ``proved`` estimates the last one kept from a sound factor, which sees below the SVD's noise.
    """
    if rule.rank is not None:
        return False
    largest = values.item(0)
    cutoff, noise = rule.cutoff(largest, shape, EPS), rounding_noise(shape, EPS) * largest
    # The default cutoff stands for the noise itself, and any rank within the band will do.
    if cutoff == RankRule(data_eps=rule.data_eps).cutoff(largest, shape, EPS):
        return False
    if rank < len(values) and values[rank] + noise > cutoff:
        return True
    return bool(rank and values[rank - 1] - noise <= cutoff and proved <= BAND * cutoff)


def _doubted(operator: Operator, reason: str | None) -> Operator:
    if reason and not operator.trouble:
        operator.trouble = reason
        if isinstance(operator, Refined):
            operator.distrust(reason)
    return operator


def _decompose(a: Array, rule: RankRule, dtype: np.dtype) -> Operator:
    tall, kind = (a, FullRank) if len(a) >= a.shape[1] else (adjoint(a), FullRowRank)
    r, inverse = _inverse_factor(tall)
    full = kind(tall, r, inverse, dtype)
    if proves_rank(r, inverse, rule, a.shape) and full.is_sound():
        return full
    triples = singular_triples(a)
    rank = decided_rank(a, triples, rule)
    operator: Operator
    if not rank:
        operator = Zero(a.astype(dtype))
    elif rank == len(r) and full.is_sound():
        operator = full
    else:
        operator = _truncated(a, triples, rank, dtype)
    undecided = _undecided(triples[1], rank, operator.extremes()[1], rule, a.shape)
    return _doubted(operator, _UNDECIDED if undecided else None)


@np.errstate(all="ignore")
def decompose(a: Array, rule: RankRule) -> Operator:
    """Decide the rank as ``svd`` would, with QR alone where that proves it full."""
    return _decompose(*widened(a, rule), a.dtype)


def _shortest(
    a: Array, lengths: Array, values: Array, rank: int, rule: RankRule, dtype: np.dtype
) -> Operator:
    """Return the operator for dependent columns; ``values`` are those of the unit-norm ones."""
    dropped = float(values[rank:].max(initial=0))
    if dropped <= rounding_noise(a.shape, max(EPS, rule.data_eps)) * values[0]:
        exponent = binary_exponent(a)
        level = times_power_of_two(a, -exponent)
        operator = _decompose(level, RankRule(rank=rank), dtype)
        # The truncation of A itself drops the same noise, unless that outweighs a short column.
        noise = dropped * np.ldexp(lengths.max(), -exponent)
        sound = operator.rank == rank and not operator.trouble
        if isinstance(operator, Refined) and sound and operator.extremes()[1] > 2 * noise:
            operator.stand_for(a, np.full(len(lengths), exponent))
            return operator
    exponents = np.frexp(lengths)[1]
    even = times_power_of_two(a, -exponents)
    inner = _truncated(even, singular_triples(even), rank, dtype)
    shortest = Equilibrated(
        inner, even.astype(dtype), np.ldexp(1.0, exponents).astype(np.finfo(dtype).dtype)
    )
    shortest.trouble = _NOT_SHORTEST
    return shortest


@np.errstate(all="ignore")
def decompose_equilibrated(a: Array, rule: RankRule) -> Operator:
    """Decide the rank on unit-norm columns, but scale only by powers of two, which is exact."""
    wide, rule = widened(a, rule)
    lengths = column_lengths(wide)
    fractions, exponents = np.frexp(lengths)
    even, tall = times_power_of_two(wide, -exponents), len(a) >= a.shape[1]
    r, inverse = _inverse_factor(even) if tall else (even, even)
    if tall and proves_rank(r / fractions, inverse * fractions[:, None], rule, a.shape):
        rank, undecided, values = len(r), False, np.ones(len(r))
    else:
        values = svdvals(r / fractions, check_finite=False)
        rank = rule.count(values, a.shape, EPS)
        undecided = _undecided(values, rank, 0.0, rule, a.shape)
    operator: Operator
    if not rank:
        operator = Zero(a)
    elif rank == a.shape[1]:
        full = FullRank(even, r, inverse, a.dtype)
        operator = (
            full if full.is_sound() else Unrefined(even, singular_triples(even), rank, a.dtype)
        )
        operator.stand_for(wide, exponents)
    else:
        operator = _shortest(wide, lengths, values, rank, rule, a.dtype)
    return _doubted(operator, _UNDECIDED if undecided else None)
