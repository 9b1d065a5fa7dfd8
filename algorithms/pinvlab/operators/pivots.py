"""How the unstable methods apply the rank rule, where the book asks whether a pivot is zero.

Albert (1972, 5.4.7) leaves that decision to the reader. It must not cost a method an answer that
its arithmetic could have given.
"""

from collections.abc import Callable
from typing import Any

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.rank import RankRule, structural_rank, tolerable_error
from pinvlab.operators.base import Operator
from pinvlab.operators.probing import dropped_part, probed_errors


def pivot_limit(a: Array, rule: RankRule) -> int:
    """Return the most pivots to take. Past what zero rows and columns allow, all is noise."""
    return min(rule.limit(a.shape), int(structural_rank(a)))


def with_cutoff_in_order(
    invert: Callable[[Array, Any, int], Operator], a: Array, rule: RankRule
) -> Operator:
    """Call ``invert(a, squared_cutoff, limit)``, for a method that takes columns as they come.

    After a short remainder, a dependent column can leave noise of √eps, so the cutoff starts
    there. It is lowered if that loses a direction which the method can resolve.
    """
    eps, limit = epsilon(a), pivot_limit(a, rule)
    tolerances = rule if rule.rank is None else RankRule(data_eps=rule.data_eps)
    operator = invert(a, tolerances.squared_pivot_cutoff(a, squaring=True), limit)
    if not eps or operator.rank == limit:
        return operator
    lower = tolerances.squared_pivot_cutoff(a, squaring=False)
    if rule.rank is not None:
        # The rank says how many columns count, but not which: the clearest come first.
        operator = invert(a, lower, limit)
        return operator if operator.rank == limit else invert(a, 0, limit)
    if rule.is_default and dropped_part(a, operator)[0] ** 2 > lower:
        bolder = invert(a, lower, limit)
        if sum(probed_errors(a, bolder)) <= tolerable_error(a.shape, eps):
            return bolder
    return operator
