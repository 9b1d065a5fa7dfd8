"""From all the failures of one cause to a finding that is ready to be filed."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from pinvlab_audit.engine.examine import Examiner, Trial, examining, finite
from pinvlab_audit.engine.minimise import minimise
from pinvlab_audit.engine.plan import Unit
from pinvlab_audit.engine.scripts import write_script
from pinvlab_audit.engine.shrink import CONVINCING_RATIO, Shrinker
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import (
    DTYPES,
    CaseResult,
    Cause,
    Counterexample,
    Finding,
    StoredArray,
)
from pinvlab_audit.tasks.task import Inputs
from pinvlab_reference import UndecidedError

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
}
_STARTS = 3
_RETRIES = 20
_HISTORY_BLOCKS = 8


class Failures(NamedTuple):
    """The cases of one cause. Each start is a unit up to one of the simplest of them."""

    cause: Cause
    cases: list[CaseResult]
    starts: list[tuple[CaseResult, Unit]]


def group_failures(cases: Sequence[CaseResult], units: Sequence[Unit]) -> list[Failures]:
    """Group the failed cases by cause, the gravest first."""
    places = {recipe.id: (unit, end + 1) for unit in units for end, recipe in enumerate(unit)}
    groups = []
    for cause in Cause:
        if failed := [case for case in cases if case.cause == cause]:
            simplest = sorted(failed, key=_complexity)[:_STARTS]
            starts = [(case, places[case.id][0][: places[case.id][1]]) for case in simplest]
            groups.append(Failures(cause, failed, starts))
    return groups


def investigate(subject: Subject, budget: int, failures: Failures) -> Finding:
    """Shrink the first start that fails again on a fresh target, and describe it."""
    with examining(subject) as examiner:
        for case, unit in failures.starts:
            trial = _recurrence(examiner, failures.cause, unit)
            if trial.judgement.cause == failures.cause:
                trial = trial if trial.earlier else Shrinker(examiner, trial, budget).run()
                result, remark = trial.result(unit[-1]), ""
                break
            result, remark = case, " It did not happen again when the case was repeated."
        example = _counterexample(examiner, trial, result, case.shape)
    summary = f"{_MEANINGS[failures.cause]}{_extent(failures.cases)}.{remark}"
    return Finding(failures.cause, summary, len(failures.cases), example)


def _complexity(case: CaseResult) -> tuple[bool, float, int, bool, int]:
    """Plain inputs come first, since a maintainer may call the others out of scope."""
    unusual = case.aspect in ("non-finite", "stacked") or 0 in case.shape
    fractional = case.aspect not in ("known", "saved") and case.family != "integer"
    trivial = case.family == "zero" or min(case.shape) == 1
    size = math.prod(case.shape) * (1 + 2 * fractional)
    # Penrose residuals grow with the size and the condition, so the smallest case barely fails.
    strength = (case.penrose_ratio or 0) if case.cause == Cause.PENROSE else math.inf
    return unusual, -min(strength, CONVINCING_RATIO), DTYPES.index(case.dtype), trivial, size


def _extent(cases: Sequence[CaseResult]) -> str:
    """Say what the failures have in common, if that narrows them down."""
    dtypes = [dtype for dtype in DTYPES if any(case.dtype == dtype for case in cases)]
    aspects = {case.aspect for case in cases} - {"saved"}
    clauses = [] if "float64" in dtypes else [f"in {' and '.join(dtypes)}"]
    if len(aspects) == 1 and aspects <= {"non-finite", "empty", "stacked", "large"}:
        clauses.append(f"on {aspects.pop()} input")
    return f" (seen only {', '.join(clauses)})" if clauses else ""


def _recurrence(examiner: Examiner, cause: Cause, unit: Unit) -> Trial:
    """Repeat the last case of a unit: alone, or after as few of the others as will do."""
    recipe = unit[-1]
    inputs = recipe.draft.make()
    trial = examiner.afresh(inputs, recipe.earlier)
    if trial.judgement.cause == cause or cause != Cause.NOT_REPEATABLE:
        return trial
    for _ in range(_RETRIES):
        if (again := examiner.examine(inputs)).judgement.cause == cause:
            return again
    return _after_history(examiner, inputs, [other.draft.make() for other in unit[:-1]]) or trial


def _after_history(examiner: Examiner, inputs: Inputs, history: list[Inputs]) -> Trial | None:
    """Find few earlier calls after which the case fails."""

    def after(calls: Sequence[Inputs]) -> Trial | None:
        trial = examiner.afresh(inputs, tuple(calls))
        return trial if trial.judgement.cause == Cause.NOT_REPEATABLE else None

    for call in reversed(history):
        if trial := after([call]):
            return trial
    # The sweep called the target twice for each case.
    calls = [call for call in history for _ in range(2)]
    blocks = np.arange(len(calls)) * _HISTORY_BLOCKS // max(len(calls), 1)

    def after_blocks(keep: Sequence[int]) -> Trial | None:
        return after(list(compress(calls, np.take(keep, blocks))))

    return after_blocks(minimise([1] * _HISTORY_BLOCKS, lambda keep: bool(after_blocks(keep))))


def _counterexample(
    examiner: Examiner, trial: Trial, result: CaseResult, shrunk_from: tuple[int, ...]
) -> Counterexample:
    subject, inputs = examiner.subject, trial.inputs
    task = subject.task

    def stored(call: Inputs) -> dict[str, StoredArray]:
        return dict(zip(task.axes, map(StoredArray.of, call), strict=True))

    try:
        rule, rank = subject.rule(inputs[0]), trial.judgement.rank
        expected = task.expected(inputs, rule, rank) if finite(inputs) else None
    except UndecidedError:
        expected = None
    answer = trial.outcome.answer
    return Counterexample(
        result,
        stored(inputs),
        None if expected is None else StoredArray.of(expected),
        None if answer is None else StoredArray.of(task.shown(answer)),
        write_script(examiner, trial, expected),
        shrunk_from,
        tuple(map(stored, trial.earlier)),
    )
