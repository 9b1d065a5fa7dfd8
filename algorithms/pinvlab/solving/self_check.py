"""A cheap test that a method which can fail has not failed on this matrix."""

import math

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.blas import spectral_norm
from pinvlab.core.rank import RankRule, tolerable_error
from pinvlab.operators.base import Operator, Probed
from pinvlab.operators.probing import dropped_part, probed_errors

# A rank is wrong when a singular value is this far on the other side of the cutoff. That leaves
# room for the estimates within the factor 10 in which a rank is ambiguous.
_CLEARLY = 8


def find_trouble(a: Array, operator: Operator, rule: RankRule, stable: bool) -> str | None:
    """Apply the answer to a few random vectors, note what they show, and describe any fault."""
    eps, rank = epsilon(a), operator.rank
    errors = probed_errors(a, operator) if eps else [0]
    largest, smallest = operator.extremes() if rank else (spectral_norm(a), math.inf)
    # A stable method's domain lasts as long as the matrix leaves it a digit.
    unavoidable = (
        min(max(a.shape) * eps * largest / smallest, 0.1) if stable and eps and smallest else 0
    )
    missed, whole = dropped_part(a, operator) if rank < min(a.shape) else (0, 0)
    missed, noise = missed if rank else largest, RankRule().cutoff(largest, a.shape, eps)
    # Where a tolerance drops more than noise, each method may drop its own part of the matrix.
    error = sum(errors) if rule.is_default or (not stable and missed <= noise) else errors[0]
    if not error <= 4 * max(tolerable_error(a.shape, eps), unavoidable):
        return f"its relative error is about {float(min(1, error)):.0e}"
    operator.dropped, operator.probed = missed, Probed(sum(errors), max(missed, whole))
    # A cutoff below the noise lets through pivots that add no direction to the answer.
    if not (rule.is_default or abs((operator.pinv().T * a).sum() - rank) < 0.5):
        return f"rank {rank} counts rounding noise as a direction"
    if rule.rank is not None:
        return None
    cutoff = rule.cutoff(largest, a.shape, eps)
    if not _CLEARLY * smallest > cutoff:
        return f"rank {rank} keeps a direction that lies below the cutoff"
    allowed = _CLEARLY * max(cutoff, noise) if rank else cutoff
    if not missed <= allowed:
        return f"rank {rank} misses a direction that lies above the cutoff"
    return None
