"""Judging what a routine returns beside its answer: a rank, residuals and singular values."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pinvlab_audit.results.verdicts import Cause, Judgement
from pinvlab_audit.scoring import THRESHOLD
from pinvlab_audit.scoring.problem import backward_error
from pinvlab_audit.tasks.arrays import is_extreme
from pinvlab_audit.tasks.call import Inputs
from pinvlab_audit.tasks.matrices.judge import accepted_ranks, truth_under
from pinvlab_audit.tasks.task import Rule
from pinvlab_reference.truth.spectrum import ACCURACY

RANK, VALUES = "rank", "singular values"
SQUARES, NORMS = "sums of squared residuals", "norms of the residuals"
_CAUSES = {RANK: Cause.MISREPORTS_RANK, VALUES: Cause.MISREPORTS_VALUES}


class Misreport(NamedTuple):
    """An output, at this `place` in the result, that is further than `allowed` from the truth."""

    place: str
    role: str
    found: np.ndarray
    expected: np.ndarray
    allowed: np.ndarray

    @property
    def cause(self) -> Cause:
        return _CAUSES.get(self.role, Cause.MISREPORTS_RESIDUALS)

    @property
    def detail(self) -> str:
        return (
            f"The answer is right, but result{self.place} does not hold the {self.role}. "
            "If that output means something else, audit the routine without it."
        )


def find_misreport(
    roles: Mapping[str, str],
    outputs: Mapping[str, np.ndarray],
    inputs: Inputs,
    answer: np.ndarray,
    rule: Rule,
    passed: Judgement,
) -> Misreport | None:
    """Check the outputs that came with a right answer. An empty one claims nothing."""
    # With a side of zeros, the answer is right whatever else went wrong.
    if inputs[0].ndim != 2 or not all(array.any() for array in inputs):
        return None
    for place, role in roles.items():
        found = outputs.get(place, np.empty(0)).ravel()
        right = _right(role, found, inputs, answer, rule, passed) if found.size else None
        if right is None:
            continue
        expected, allowed = right
        with np.errstate(all="ignore"):
            if found.shape != expected.shape or not np.all(abs(found - expected) <= allowed):
                return Misreport(place, role, found, expected, allowed)
    return None


def _right(
    role: str, found: np.ndarray, inputs: Inputs, x: np.ndarray, rule: Rule, passed: Judgement
) -> tuple[np.ndarray, np.ndarray] | None:
    """What the output should be, and how far off it may be; None where nothing can be asked."""
    a, rank = inputs[0], passed.rank or 0
    truth = truth_under(rule, a)
    if role == RANK:
        fine = found.size == 1 and found.item() in accepted_ranks(a, rule)
        return None if fine else (np.array([rank]), np.zeros(1))
    limits, values = np.finfo(a.dtype), np.zeros(min(a.shape))
    values[: truth.exact_rank] = [float(value) for value in truth.nonzero_values]
    rounding = THRESHOLD * backward_error(a.shape, truth.eps, rule.accuracy)
    if not values[0] * (1 + rounding) < float(limits.max):
        return None
    if role == VALUES:
        allowed = (
            rounding * values[0] + values * (0 if rule.known else ACCURACY) + float(limits.tiny)
        )
        # What the cutoff drops may be given as 0, or left out.
        allowed[rank:] += values[rank:]
        count = len(found) if rank <= len(found) <= len(values) else len(values)
        return values[:count], allowed[:count]
    # Squares of such numbers overflow. NaN is SciPy's way to give no residual.
    if is_extreme(inputs) or (np.isnan(found).all() and (rank < len(a.T) or rank == len(a))):
        return None
    b, x = (array.astype(complex).reshape(len(array), -1) for array in (inputs[1], x))
    lengths = [np.linalg.norm(array, axis=0) for array in (b - a @ x, b, x)]
    # A solution that is right to κ·eps may move its residual by that share of b.
    dropped = (rank + 1) * np.linalg.norm(values[rank:])
    slack = rounding * (passed.condition or 1) * lengths[1]
    slack += (rounding * values[0] + dropped) * lengths[2]
    if role == NORMS:
        return lengths[0], slack
    return lengths[0] ** 2, slack * (2 * lengths[0] + slack) + float(limits.tiny)
