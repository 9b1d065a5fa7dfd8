"""Large matrices of low rank: a random range finder (Halko, Martinsson and Tropp 2011, 4.1)."""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.blas import adjoint_multiply, frobenius, multiply, probes, routine, spectral_norm
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.decompositions.householder import Householder, workspace
from pinvlab.decompositions.svd import singular_triples
from pinvlab.operators.base import Operator, Singular

SMALLEST_SIDE = 128
_OVERSAMPLING = 12


def _rank_hint(a: Array) -> int | None:
    """Return the rank of a small submatrix if it is deficient. Only the cost depends on this."""
    size = min(a.shape) // 8
    sample = a[:: len(a) // size, :: a.shape[1] // size][:size, :size]
    pivots = abs(routine("geqp3", a.dtype.char)(sample, lwork=workspace(size))[0].diagonal())
    rank = int(np.count_nonzero(pivots > rounding_noise(a.shape, epsilon(a)) * pivots[0]))
    return rank if 0 < rank < size else None


def attempt(a: Array, rule: RankRule) -> Operator | None:
    """Accept the sketch if what it leaves of A is rounding noise and is below the cutoff."""
    hint, eps = _rank_hint(a), epsilon(a)
    if hint is None:
        return None
    q = Householder(multiply(a, probes(a.shape[1], hint + _OVERSAMPLING, a))).q()
    rows = adjoint_multiply(q, a)
    rest = multiply(rows.T, q.T).T if a.flags.c_contiguous else multiply(q, rows)
    rest -= a
    missed, u, values, vh = frobenius(rest), *singular_triples(rows)
    rank, largest = rule.count(values, a.shape, eps), values.item(0)
    if not 0 < rank < len(values):
        return None
    # Each singular value of A lies between that of the sketch and that plus ‖rest‖.
    safe = (
        rule.surely_keeps(rank, values.item(rank - 1), largest, a.shape, eps)
        and rule.surely_drops(values.item(rank) + missed, largest, a.shape, eps)
        and spectral_norm(rest) <= rounding_noise(a.shape, eps) * largest
    )
    return Singular(multiply(q, u[:, :rank]), values, vh, rank) if safe else None
