"""An audit against an earlier one: what got worse, and what got better."""

from collections import defaultdict
from collections.abc import Sequence

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results import (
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
    groups: dict[tuple[bool, str, Cause | None], list[str]] = defaultdict(list)
    for case in cases:
        if change := _change(before.get(case.digest), case, known):
            groups[change].append(case.id)

    def listed(worse: bool) -> tuple[Change, ...]:
        return tuple(
            Change(summary, cause, tuple(ids))
            for (direction, summary, cause), ids in groups.items()
            if direction == worse
        )

    return Changes(listed(True), listed(False))


def _change(
    old: CaseResult | None, new: CaseResult, known: set[Cause]
) -> tuple[bool, str, Cause | None] | None:
    """Whether the case got worse, in what way, and the cause concerned; None for no change."""
    if new.cause and new.cause not in known:
        return True, f"A new kind of failure: {new.cause}.", new.cause
    # Which cases a fickle routine fails is a matter of chance.
    if old is None or Cause.NOT_REPEATABLE in known & {old.cause, new.cause}:
        return None
    if new.cause and not old.cause:
        return True, f"Cases that did not fail now do: {new.cause}.", new.cause
    if old.cause and new.verdict in (Verdict.PASSED, Verdict.UNSUPPORTED):
        ending = "pass" if new.verdict == Verdict.PASSED else "are refused"
        return False, f"Cases that failed now {ending}: {old.cause}.", old.cause
    if {old.verdict, new.verdict} == {Verdict.PASSED, Verdict.UNSUPPORTED}:
        worse = new.verdict == Verdict.UNSUPPORTED
        capability = (new if worse else old).detail.partition(":")[0]
        return worse, f"{'No longer' if worse else 'Newly'} supported: {capability}.", None
    if old.cause and new.cause and abs(gain := (new.digits or 0) - (old.digits or 0)) >= _DIGITS:
        verb = "gained" if gain > 0 else "lost"
        return gain < 0, f"Failing cases {verb} {_DIGITS} or more digits: {new.cause}.", new.cause
    return None
