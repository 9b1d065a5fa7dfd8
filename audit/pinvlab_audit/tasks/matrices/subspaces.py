"""What the judges of a rank, a null space and an SVD share.

Reproduction scripts quote the two measures, so those use nothing but NumPy.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pinvlab_audit.results.verdicts import Cause, Judgement, Verdict
from pinvlab_audit.results.wording import magnitude
from pinvlab_audit.scoring import THRESHOLD
from pinvlab_audit.scoring.problem import backward_error
from pinvlab_audit.tasks.matrices.judge import accepted_ranks, blame_cutoff, truth_under
from pinvlab_audit.tasks.task import Rule

# Rounding errors, however magnified, leave the first digits of a product alone.
_GROSS = 1e-3


def skewness(q: Any) -> float:
    """Return ‖QᴴQ − I‖ over the root of the number of columns."""
    q = np.asarray(q, np.result_type(q, float))
    return float(np.linalg.norm(q.conj().T @ q - np.eye(q.shape[1])) / max(q.shape[1], 1) ** 0.5)


def near_one(array: Any, like: Any) -> Any:
    """Return the array in double precision, times the power of two that brings `like` near 1."""
    exponent = int(np.frexp(np.abs([like.real, like.imag]).max(initial=0))[1])
    wide = np.asarray(array, np.result_type(array, float))
    return wide * 2.0 ** -(exponent // 2) * 2.0 ** (exponent // 2 - exponent)


def rounding(a: np.ndarray, rule: Rule) -> float:
    """Return the relative backward error that is allowed on this matrix."""
    return backward_error(a.shape, float(np.finfo(a.dtype).eps), rule.accuracy)


def judge_rank(a: np.ndarray, found: Any, rule: Rule) -> Judgement:
    """Judge a rank under the target's cutoff."""
    truth, ranks = truth_under(rule, a), accepted_ranks(a, rule)
    if found in ranks:
        rank = ranks[ranks.index(found)]
        condition = min(truth.condition(rank), sys.float_info.max)
        return Judgement(Verdict.PASSED, condition=condition, rank=rank, rank_found=rank)
    rank = truth.rank(rule.atol, rule.rtol)
    judgement = Judgement(
        Verdict.FAILED,
        Cause.WRONG_RANK,
        f"The rank is {rank} but was taken for {found:g}.",
        condition=min(truth.condition(rank), sys.float_info.max),
        rank=rank,
    )
    if found == 0 and truth.nonzero_values[0] > float(np.finfo(a.dtype).max) ** 0.5:
        return replace(judgement, cause=Cause.OVERFLOW)
    return blame_cutoff(judgement, truth, rule)


def judge_errors(
    errors: Mapping[str, tuple[float, Cause]], unit: float, passed: Judgement
) -> Judgement:
    """Judge relative errors, each named and with the cause that it has if it is gross."""
    sizes = {name: size if size < 1e290 else 1e290 for name, (size, _) in errors.items()}
    worst = max(sizes, key=sizes.__getitem__)
    digits = min(max(-math.log10(sizes[worst] or 1e-16), 0.0), 16.0)
    judgement = replace(passed, ratio=sizes[worst] / unit, digits=digits)
    if THRESHOLD * unit >= 1:
        return replace(judgement, verdict=Verdict.NOT_JUDGED)
    if sizes[worst] < THRESHOLD * unit:
        return judgement
    cause = errors[worst][1]
    if cause != Cause.NOT_ORTHONORMAL and sizes[worst] < _GROSS:
        cause = Cause.UNSTABLE
    detail = (
        f"“{worst}” is off by {magnitude(sizes[worst])}; that is "
        f"{magnitude(sizes[worst] / unit)} times what rounding explains, and {THRESHOLD} fails."
    )
    return replace(judgement, verdict=Verdict.FAILED, cause=cause, detail=detail)
