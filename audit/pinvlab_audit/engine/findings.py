"""From all the failures of one cause to a finding that is ready to be filed."""

import math
import re
import time
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from pinvlab_audit.engine.evidence import counterexample
from pinvlab_audit.engine.examine import Examiner, Trial, examining
from pinvlab_audit.engine.minimise import OutOfBudget, minimise
from pinvlab_audit.engine.plan import Unit
from pinvlab_audit.engine.shrink import CONVINCING_RATIO, SECONDS_PER_TRIAL, Shrinker
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import Caution, Finding
from pinvlab_audit.results.calls import DTYPES
from pinvlab_audit.results.verdicts import CaseResult, Cause, Concern, Hazard
from pinvlab_audit.tasks.call import Call, Inputs
from pinvlab_audit.tasks.task import Recipe

_MEANINGS = {
    Cause.HANG: "It does not return within the time limit",
    Cause.CRASH: "It raises an exception on valid input, or its process ends",
    Cause.WRONG_SHAPE: "What it returns does not have the shape of the answer",
    Cause.NOT_REPEATABLE: "The same input does not always give the same answer",
    Cause.ABSOLUTE_CUTOFF: "It drops singular values below a fixed size, whatever the scale",
    Cause.LARGE_CUTOFF: "It drops singular values over 1,000 times the standard cutoff",
    Cause.WRONG_RANK: "It inverts rounding noise, or drops a singular value above its own cutoff",
    Cause.NOT_LEAST_SQUARES: "Its answer does not minimise the residual",
    Cause.NOT_MINIMUM_NORM: "Its answer minimises the residual but is not the shortest that does",
    Cause.UNSTABLE: "It loses more digits than the condition of the problem explains",
    Cause.PENROSE: "Its answer is near the pseudoinverse but does not act as one on both sides",
    Cause.OVERFLOW: "It overflows or underflows where the answer can be represented",
    Cause.CHANGED_INPUT: "It overwrites an argument",
    Cause.HIDES_NON_FINITE: "It gives a finite answer for NaN or inf, not an error or NaN",
    Cause.IGNORES_OPTION: "It does not keep to the cutoff that it is given",
    Cause.MISREPORTS_RANK: "The rank that it returns is not that of its answer",
    Cause.MISREPORTS_RESIDUALS: "The residuals that it returns are not those of its answer",
    Cause.MISREPORTS_VALUES: "The singular values that it returns are not those of the matrix",
    Cause.WRONG_FACTORS: "The product of its factors is not the matrix",
    Cause.NOT_ORTHONORMAL: "Its vectors are not orthonormal",
    Cause.UNSORTED: "Its singular values are negative, or do not descend",
    Cause.NOT_NULL: "The matrix does not map its vectors to zero",
}
_HAZARDS = {
    Hazard.KEEPS_NOISE: "Its cutoff lies below the rounding errors of the data, so it inverts "
    "them. A relative cutoff of max(m,n)·eps of the data's dtype avoids that.",
    Hazard.DROPS_SIGNAL: "Its cutoff drops directions that the data determine well. A relative "
    "cutoff of max(m,n)·eps keeps them.",
    Hazard.DROPS_BY_UNITS: "Its cutoff drops a direction that is small only by the units or the "
    "origin of a column. Scaling the columns to one length first keeps it.",
}
# The aspects whose families say how the routine was called.
_WAYS_TO_CALL = ("layout", "types", "option", "stacks", "sides")
_LARGEST_REMEMBERED = 20_000
_STARTS = 3
_RETRIES = 20
_HISTORY_BLOCKS = 8


class Failures(NamedTuple):
    """The cases of one cause. Each start is a unit up to one of the simplest of them."""

    cause: Cause
    cases: list[CaseResult]
    starts: list[tuple[CaseResult, Unit]]


def group_failures(cases: Sequence[CaseResult], units: Sequence[Unit]) -> list[Failures]:
    """Group the failed cases by cause."""
    places = {recipe.id: (unit, end + 1) for unit in units for end, recipe in enumerate(unit)}
    groups = []
    for cause in Cause:
        if failed := [case for case in cases if case.cause == cause]:
            starts = [(c, places[c.id][0][: places[c.id][1]]) for c in _worth_repeating(failed)]
            groups.append(Failures(cause, failed, starts))
    return groups


def investigate(subject: Subject, budget: int, failures: Failures) -> Finding:
    """Shrink the first start that fails again on a fresh target, and describe it."""
    deadline = time.monotonic() + budget * SECONDS_PER_TRIAL
    with examining(subject) as examiner:
        for case, unit in failures.starts:
            trial = _recurrence(examiner, failures.cause, unit, deadline)
            if trial.judgement.cause == failures.cause:
                trial = trial if trial.earlier else Shrinker(examiner, trial, budget).run()
                result, remark = trial.result(unit[-1]), ""
                break
            result, remark = case, " It did not happen again when the case was repeated."
        example = counterexample(examiner, trial, result, case.shape)
    summary = f"{_MEANINGS[failures.cause]}{_extent(failures.cases, result.shape)}.{remark}"
    return Finding(failures.cause, summary, len(failures.cases), example)


def group_hazards(
    cases: Sequence[CaseResult], units: Sequence[Unit]
) -> list[tuple[Recipe, CaseResult, int]]:
    """Return for each hazard its most telling case, and how many there are."""
    recipes, groups = {recipe.id: recipe for unit in units for recipe in unit}, []
    for hazard in Hazard:
        if found := [case for case in cases if case.hazard == hazard]:
            first = min(
                found, key=lambda c: (c.aspect != "user", c.aspect != "known", _complexity(c))
            )
            groups.append((recipes[first.id], first, len(found)))
    return groups


def caution(subject: Subject, group: tuple[Recipe, CaseResult, int]) -> Caution | None:
    """Describe a hazard by its case, unless that shows it no longer."""
    recipe, case, count = group
    with examining(subject) as examiner:
        trial = examiner.examine(recipe.draft.call())
        if not case.hazard or trial.judgement.hazard != case.hazard:
            return None
        example = counterexample(examiner, trial, trial.result(recipe), case.shape)
    return Caution(case.hazard, _HAZARDS[case.hazard], count, example)


def _worth_repeating(failed: Sequence[CaseResult]) -> list[CaseResult]:
    """Return the simplest cases, and then the simplest of those that fail in other words.

    A routine that damages its process makes simple, innocent cases fail, all in the same way.
    """
    ordered, by_wording = sorted(failed, key=_complexity), dict[str, CaseResult]()
    for case in ordered:
        by_wording.setdefault(re.sub(r"\d", "", case.detail), case)
    simplest = ordered[:_STARTS]
    return simplest + [case for case in by_wording.values() if case not in simplest][:_STARTS]


def _complexity(case: CaseResult) -> tuple[int, bool, float, int, bool, int]:
    """Plain inputs come first, since a maintainer may call the others out of scope."""
    unusual = case.aspect in ("stacked", *_WAYS_TO_CALL) or 0 in case.shape
    fractional = case.aspect not in ("known", "saved") and case.family != "integer"
    trivial = case.family == "zero" or min(case.shape) == 1
    size = math.prod(case.shape) * (1 + 2 * fractional)
    # Penrose residuals grow with the size and the condition, so the smallest case barely fails.
    strength = (case.penrose_ratio or 0) if case.cause == Cause.PENROSE else math.inf
    concern, dtype = list(Concern).index(case.concern), DTYPES.index(case.dtype)
    return concern, unusual, -min(strength, CONVINCING_RATIO), dtype, trivial, size


def _extent(cases: Sequence[CaseResult], shrunk: tuple[int, ...]) -> str:
    """Say what the failures have in common, if that narrows them down."""
    dtypes = [dtype for dtype in DTYPES if any(case.dtype == dtype for case in cases)]
    fresh = [case for case in cases if case.aspect != "saved"]
    aspects = {case.aspect for case in fresh}
    families = list(dict.fromkeys(case.family for case in fresh))
    clauses = [] if "float64" in dtypes else [f"in {' and '.join(dtypes)}"]
    if all(case.concern == Concern.EXTREME for case in cases):
        clauses.append("at extreme scales")
    if all(case.concern == Concern.NOT_FINITE for case in cases):
        clauses.append("on non-finite input")
    elif all(len(case.shape) > 2 for case in cases):
        clauses.append("on stacks")
    elif aspects == {"empty"}:
        clauses.append("on empty input")
    elif aspects and aspects <= {*_WAYS_TO_CALL, "pattern"} and len(families) <= 3:
        clauses.append(f"with: {'; '.join(families)}")
    elif aspects == {"types"}:
        clauses.append("on integers or mixed dtypes")
    shapes = [shrunk, *(case.shape for case in cases)]
    short, long = (min(end(shape[-2:]) for shape in shapes) for end in (min, max))
    if short >= 12 or long >= 100:
        clauses.append(
            f"from a short side of {short}" if short >= 12 else f"from a side of {long:,}"
        )
    return f" (seen only {', '.join(clauses)})" if clauses else ""


def _recurrence(examiner: Examiner, cause: Cause, unit: Unit, deadline: float) -> Trial:
    """Repeat the last case of a unit: alone, or after as few of the others as will do."""
    recipe = unit[-1]
    call = recipe.draft.call()
    trial = examiner.afresh(call, recipe.earlier)
    if trial.judgement.cause == cause or cause != Cause.NOT_REPEATABLE:
        return trial
    for _ in range(_RETRIES):
        if (again := examiner.examine(call)).judgement.cause == cause:
            return again
    history = (other.draft.make() for other in unit[:-1])
    small = [inputs for inputs in history if inputs[0].size <= _LARGEST_REMEMBERED]
    return _after_history(examiner, call, small, deadline) or trial


def _after_history(
    examiner: Examiner, case: Call, history: list[Inputs], deadline: float
) -> Trial | None:
    """Find few earlier calls after which the case fails."""

    def after(calls: Sequence[Inputs]) -> Trial | None:
        trial = examiner.afresh(case, tuple(calls))
        return trial if trial.judgement.cause == Cause.NOT_REPEATABLE else None

    for call in reversed(history):
        if time.monotonic() > deadline:
            break
        if trial := after([call]):
            return trial
    # The sweep called the target twice for each case.
    calls = [call for call in history for _ in range(2)]
    blocks = np.arange(len(calls)) * _HISTORY_BLOCKS // max(len(calls), 1)

    def after_blocks(keep: Sequence[int]) -> Trial | None:
        return after(list(compress(calls, np.take(keep, blocks))))

    def fails(keep: Sequence[int]) -> bool:
        if time.monotonic() > deadline:
            raise OutOfBudget
        return bool(after_blocks(keep))

    return after_blocks(minimise([1] * _HISTORY_BLOCKS, fails))
