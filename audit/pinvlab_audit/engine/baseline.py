"""An audit against an earlier one: what got worse, and what got better."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pinvlab_audit.engine import drift
from pinvlab_audit.engine.drift import Paired
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import Change, Changes, Results, Settings, TargetResult
from pinvlab_audit.results.calls import SavedCase
from pinvlab_audit.results.verdicts import MISREPORTS, CaseResult, Cause, Concern, Verdict
from pinvlab_audit.targets import Target

# A case that failed before has changed if it gains or loses this many digits.
_DIGITS = 2
# The edition that first had a cause, or an aspect of cases. The others have always been there.
_CAUSES_SINCE: dict[Cause | None, int] = {Cause.PENROSE: 2, **dict.fromkeys(MISREPORTS, 3)}
_ASPECTS_SINCE = {"application": 2} | dict.fromkeys(
    ("size", "search", "pattern", "layout", "option", "types", "stacks", "sides", "hidden NaN"), 3
)
# Before this edition, cases took their last bits from the processor, and any exception on an
# optional capability was excused.
_PORTABLE_SINCE = 3
# Which of these run depends on the routine's speed, and on its rounding errors.
_UNPLANNED = ("size", "search")

# A rank that is misjudged shows as any of these, as the rounding errors fall.
_OF_RANK = (
    Cause.WRONG_RANK,
    Cause.NOT_MINIMUM_NORM,
    Cause.NOT_LEAST_SQUARES,
    Cause.MISREPORTS_RANK,
    Cause.UNSTABLE,
    Cause.PENROSE,
    Cause.OVERFLOW,
)

_Kind = Literal["worse", "better", "new coverage", "moved"]
_Difference = tuple[_Kind, str, Cause | None]


@dataclass(frozen=True, kw_only=True)
class Counterpart(TargetResult):
    """A target of a stored baseline, with the settings that it was audited under."""

    settings: Settings


def counterpart(baseline: Results, target: Target, alone: bool) -> Counterpart:
    """Find a target in the baseline. One that is `alone` in both may have been renamed."""
    if not baseline.complete:
        raise UsageError("the baseline is of an interrupted audit; finish that with --resume")
    alike = [old for old in baseline.targets if old.task == target.task]
    named = [old for old in alike if old.name == target.name]
    if not named and not (alone and len(alike) == 1):
        listed = ", ".join(old.name for old in alike) or "none"
        raise UsageError(
            f"the baseline has no target {target.name} (its {target.task} targets: {listed}); "
            "audit it without --baseline to make one"
        )
    return Counterpart(**vars((named or alike)[0]), settings=baseline.settings)


def saved_cases(old: TargetResult) -> tuple[SavedCase, ...]:
    """Return the counterexamples of the baseline, and those that it inherited."""
    examples = (finding.counterexample for finding in old.findings)
    cases: list[SavedCase] = []
    fresh = (SavedCase(each.inputs, each.earlier, each.manner, each.recipe) for each in examples)
    for case in (*old.saved, *fresh):
        if all(replace(case, earlier=other.earlier) != other for other in cases):
            cases.append(case)
    return tuple(cases)


def guarded_cases(old: TargetResult | None, budget: float | None) -> frozenset[str]:
    """Return the ids that the budget must not cut. One other than the baseline's may cut any."""
    if old is None or (isinstance(old, Counterpart) and budget != old.settings.budget):
        return frozenset()
    return frozenset(case.id for case in old.cases)


def compare(old: TargetResult, cases: Sequence[CaseResult]) -> Changes:
    """Compare case with case where the inputs are the same bits, and otherwise by cause."""
    before = {case.digest: case for case in old.cases}
    before |= {f.counterexample.result.digest: f.counterexample.result for f in old.findings}
    known = {finding.cause for finding in old.findings}
    groups: dict[_Difference, list[str]] = defaultdict(list)
    ids = {case.id for case in old.cases}
    pairs = [Paired(before[case.digest], case) for case in cases if case.digest in before]
    changes: list[tuple[CaseResult, _Difference]] = []
    for case in cases:
        twin = before.get(case.digest)
        uncovered = case.cause and _uncovered(twin, case, old.edition, case.id in ids)
        if change := uncovered or _change(twin, case, known):
            changes.append((case, change))
    if drift.rounds_otherwise(pairs):
        changes = _excuse_moves(changes, before)
    for case, change in changes:
        groups[change].append(case.id)

    def listed(kind: _Kind) -> tuple[Change, ...]:
        return tuple(
            Change(summary, cause, tuple(ids))
            for (found, summary, cause), ids in groups.items()
            if found == kind
        )

    gains = drift.drifts([Paired(new, was) for was, new in pairs], "small")
    held = [case for case in old.cases if case.aspect not in ("saved", "search")]
    digests = {case.digest for case in cases if case.aspect != "saved"}
    ran = {case.id for case in cases}
    unmatched = [case.id for case in held if case.digest not in digests]
    return Changes(
        (*listed("worse"), *drift.drifts(pairs, "large")),
        (*listed("better"), *gains),
        listed("new coverage"),
        listed("moved"),
        len(pairs),
        tuple(
            (float(f"{was.ratio:.3g}"), float(f"{new.ratio:.3g}"))
            for was, new in pairs
            if was.ratio and new.ratio and Verdict.PASSED in (was.verdict, new.verdict)
        ),
        held=len(held),
        not_run=tuple(each for each in unmatched if each not in ran),
        altered=sum(each in ran for each in unmatched),
        settings=old.settings if isinstance(old, Counterpart) else None,
    )


def _fault_of(case: CaseResult) -> tuple[str, bool]:
    """What a failure is taken to be a sign of, and whether on input that is not finite."""
    deficient = case.rank is not None and case.rank < min(case.shape[-2:])
    if deficient and case.cause in _OF_RANK:
        return "a misjudged rank", False
    cause = Cause.UNSTABLE if case.cause == Cause.PENROSE else case.cause
    return f"“{cause}”", case.concern == Concern.NOT_FINITE


def _excuse_moves(
    changes: list[tuple[CaseResult, _Difference]], before: Mapping[str, CaseResult]
) -> list[tuple[CaseResult, _Difference]]:
    """A known fault has only moved if it came to no more cases than it left, within chance."""
    known = {_fault_of(case) for case in before.values() if case.cause}
    faults = [
        _fault_of(case if case.cause else before[case.digest])
        if cause and kind in ("worse", "better")
        else None
        for case, (kind, _, cause) in changes
    ]
    tally = Counter((fault, kind) for fault, (_, (kind, _, _)) in zip(faults, changes, strict=True))

    def has_moved(fault: tuple[str, bool], kind: _Kind) -> bool:
        both = tally[fault, "worse"] + tally[fault, "better"]
        return drift.by_chance(tally[fault, kind], both, 0.5) >= drift.FALSE_ALARMS / len(known)

    return [
        (case, ("moved", f"With other rounding, {fault[0]} shows on other cases.", None))
        if fault and fault in known and has_moved(fault, change[0])
        else (case, change)
        for fault, (case, change) in zip(faults, changes, strict=True)
    ]


def _uncovered(
    old: CaseResult | None, new: CaseResult, edition: int, had_its_id: bool
) -> _Difference | None:
    """A failure that the baseline could not have seen says nothing of a change in the routine."""
    early = edition < _PORTABLE_SINCE
    excused = early and old and (old.verdict, new.cause) == (Verdict.UNSUPPORTED, Cause.CRASH)
    # It also read the cause from an answer less well, so the same failure may have another name.
    causes = {old.cause, new.cause} if early and old and old.wrong and new.wrong else set()
    renamed = len(causes) == 2 and causes <= set(_OF_RANK)
    if excused or renamed or _CAUSES_SINCE.get(new.cause, 1) > edition:
        return "new coverage", f"A rule newer than the baseline fails: {new.cause}.", new.cause
    unseen = old is None and (new.aspect in _UNPLANNED or (early and had_its_id))
    if unseen or _ASPECTS_SINCE.get(new.aspect, 1) > edition:
        return "new coverage", f"Cases that the baseline lacks fail: {new.cause}.", new.cause
    return None


def _change(old: CaseResult | None, new: CaseResult, known: set[Cause]) -> _Difference | None:
    """Whether the case got worse, in what way, and the cause concerned; None for no change."""
    if new.cause and new.cause not in known:
        return "worse", f"A new kind of failure: {new.cause}.", new.cause
    # Which cases a fickle routine fails is a matter of chance.
    if old is None or Cause.NOT_REPEATABLE in known & {old.cause, new.cause}:
        return None
    if new.cause and not old.cause:
        return "worse", f"Cases that did not fail now do: {new.cause}.", new.cause
    if new.wrong and not old.wrong:
        return "worse", f"Cases that were near the truth now fail: {new.cause}.", new.cause
    if old.cause and new.verdict in (Verdict.PASSED, Verdict.UNSUPPORTED):
        ending = "pass" if new.verdict == Verdict.PASSED else "are refused"
        return "better", f"Cases that failed now {ending}: {old.cause}.", old.cause
    if {old.verdict, new.verdict} == {Verdict.PASSED, Verdict.UNSUPPORTED}:
        if new.verdict == Verdict.UNSUPPORTED:
            return "worse", f"No longer supported: {new.detail.partition(':')[0]}.", None
        return "better", f"Newly supported: {old.detail.partition(':')[0]}.", None
    if old.cause and new.cause and abs(gain := (new.digits or 0) - (old.digits or 0)) >= _DIGITS:
        digits = f"{_DIGITS} or more digits: {new.cause}."
        if gain > 0:
            return "better", f"Failing cases gained {digits}", new.cause
        return "worse", f"Failing cases lost {digits}", new.cause
    return None
