"""An audit against an earlier one: what got worse, and what got better."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import (
    CaseResult,
    Cause,
    Change,
    Changes,
    Results,
    SavedCase,
    TargetResult,
    Verdict,
)
from pinvlab_audit.targets import Target

# A case that failed before has changed if it gains or loses this many digits.
_DIGITS = 2
# The edition that first had a cause, or an aspect of cases. The others have always been there.
_CAUSES_SINCE: dict[Cause | None, int] = {Cause.PENROSE: 2}
_ASPECTS_SINCE = {"application": 2}

_Kind = Literal["worse", "better", "new coverage"]
_Difference = tuple[_Kind, str, Cause | None]


def counterpart(baseline: Results, target: Target, alone: bool) -> TargetResult:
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
    return (named or alike)[0]


def saved_cases(old: TargetResult) -> tuple[SavedCase, ...]:
    """Return the counterexamples of the baseline, and those that it inherited."""
    examples = (finding.counterexample for finding in old.findings)
    cases: list[SavedCase] = []
    for case in (*old.saved, *(SavedCase(each.inputs, each.earlier) for each in examples)):
        if all(case.inputs != other.inputs for other in cases):
            cases.append(case)
    return tuple(cases)


def compare(old: TargetResult, cases: Sequence[CaseResult]) -> Changes:
    """Compare case with case where the inputs are the same bits, and otherwise by cause."""
    before = {case.digest: case for case in old.cases}
    before |= {f.counterexample.result.digest: f.counterexample.result for f in old.findings}
    known = {finding.cause for finding in old.findings}
    groups: dict[_Difference, list[str]] = defaultdict(list)
    for case in cases:
        if change := _uncovered(case, old.edition) or _change(before.get(case.digest), case, known):
            groups[change].append(case.id)

    def listed(kind: _Kind) -> tuple[Change, ...]:
        return tuple(
            Change(summary, cause, tuple(ids))
            for (found, summary, cause), ids in groups.items()
            if found == kind
        )

    return Changes(listed("worse"), listed("better"), listed("new coverage"))


def _uncovered(case: CaseResult, edition: int) -> _Difference | None:
    """A failure that this edition could not have seen says nothing of a change in the routine."""
    if _CAUSES_SINCE.get(case.cause, 1) > edition:
        return "new coverage", f"A rule newer than the baseline fails: {case.cause}.", case.cause
    if case.cause and _ASPECTS_SINCE.get(case.aspect, 1) > edition:
        return "new coverage", f"Cases newer than the baseline fail: {case.cause}.", case.cause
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
