"""Telling whether a target is still the one whose audit is to be resumed.

A command may reach its code in ways that no list of files follows, so the target is also asked
some of its finished cases again.
"""

from collections.abc import Sequence

from pinvlab_audit.engine.examine import examining
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.verdicts import CaseResult, Cause, Judgement
from pinvlab_audit.tasks.task import Recipe

_EVENLY_SPACED = 20
_MOST_SECONDS = 5.0
_MOST_ENTRIES = 40_000

Finished = Sequence[tuple[Recipe, CaseResult]]


def witnesses(finished: Finished) -> Finished:
    """Choose quick cases: one for each way to fail, one of each aspect and dtype, and some more."""
    if any(case.cause == Cause.NOT_REPEATABLE for _, case in finished):
        return []
    quick = [
        (recipe, case)
        for recipe, case in finished
        if not recipe.earlier
        and case.cause != Cause.HANG
        and (not recipe.draft.origin or recipe.draft.origin.entries <= _MOST_ENTRIES)
    ]
    endings = {(case.verdict, case.cause): i for i, (_, case) in reversed([*enumerate(quick)])}
    kinds = {(case.aspect, case.dtype): i for i, (_, case) in reversed([*enumerate(quick)])}
    spaced = range(0, len(quick), 1 + len(quick) // _EVENLY_SPACED)
    chosen: list[tuple[Recipe, CaseResult]] = []
    seconds = 0.0
    for index in dict.fromkeys([*endings.values(), *kinds.values(), *spaced]):
        cost = quick[index][1].cost or 0.0
        if seconds + cost <= _MOST_SECONDS or not chosen:
            chosen.append(quick[index])
            seconds += cost
    return chosen


def changed_case(subject: Subject, finished: Finished) -> str | None:
    """Name a case to which the target now gives another answer, and the same one every time."""
    with examining(subject) as examiner:
        for recipe, old in finished:
            call = recipe.draft.call()
            if call.digest != old.digest:
                continue
            now = _marks(examiner.examine(call).judgement)
            repeats = (again(call) for again in (examiner.afresh, examiner.examine))
            if now != _marks(old) and all(_marks(each.judgement) == now for each in repeats):
                return old.id
    return None


def _marks(judgement: Judgement) -> tuple[object, ...]:
    """The measured error tells answers apart that differ only by their rounding."""
    error = None if judgement.ratio is None else f"{judgement.ratio:.6g}"
    message = judgement.detail if judgement.cause == Cause.CRASH else ""
    return judgement.verdict, judgement.cause, judgement.rank_found, error, message
