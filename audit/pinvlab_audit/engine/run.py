"""A whole audit, whose results so far can be taken at any moment."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pinvlab_audit.engine.baseline import compare, counterpart, guarded_cases, saved_cases
from pinvlab_audit.engine.budget import Budget
from pinvlab_audit.engine.examine import run_unit
from pinvlab_audit.engine.findings import caution, group_failures, group_hazards, investigate
from pinvlab_audit.engine.plan import EFFORTS, Unit, plan_units
from pinvlab_audit.engine.resuming import changed_case, witnesses
from pinvlab_audit.engine.search import climb, footholds
from pinvlab_audit.engine.settings import domain_of
from pinvlab_audit.engine.subject import Subject, prepare
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import EDITION, Caution, Finding, Results, Settings, TargetResult
from pinvlab_audit.results.calls import DTYPES, SavedCase
from pinvlab_audit.results.environment import describe_environment
from pinvlab_audit.results.verdicts import CaseResult, Cause, Concern, Verdict
from pinvlab_audit.results.wording import count
from pinvlab_audit.runner import Limits
from pinvlab_audit.runner.pool import Pool
from pinvlab_audit.targets import Target
from pinvlab_audit.tasks import TASKS


@dataclass
class _Progress:
    """What is planned and what is done for one target."""

    target: Target
    units: list[Unit]
    baseline: TargetResult | None
    saved: tuple[SavedCase, ...]
    subject: Subject | None = None
    done: dict[int, list[CaseResult]] = field(default_factory=dict)
    findings: dict[Cause, Finding] = field(default_factory=dict)
    hazards: tuple[Caution, ...] = ()
    left_out: list[str] = field(default_factory=list)
    finished: bool = False

    def suit(self, subject: Subject) -> None:
        """Take out of the plan what does not suit the target, and note why."""
        objections = {r.id: subject.objection(r.draft) for unit in self.units for r in unit}
        self.left_out = list(dict.fromkeys(filter(None, objections.values())))
        units = (tuple(r for r in unit if objections[r.id] is None) for unit in self.units)
        self.units = list(filter(None, units))

    def cases(self, most_hangs: int) -> tuple[list[CaseResult], bool]:
        """The cases so far in the planned order, and whether the hangs end the sweep there.

        Only an unbroken run of units can end it, so the end is the same for any number of jobs.
        """
        cases, hangs = [], 0
        for position, index in enumerate(sorted(self.done)):
            for case in self.done[index]:
                cases.append(case)
                hangs += case.cause == Cause.HANG
                if hangs == most_hangs and index == position:
                    return cases, True
        return cases, False


class Audit:
    """An audit of some targets. `previous` holds the results of a run to go on from.

    If they are `paired`, the first target is the baseline of the second, the third that of the
    fourth, and so on.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        settings: Settings,
        *,
        matrices: Mapping[str, np.ndarray] | None = None,
        memory: int = Limits.memory,
        baseline: Results | None = None,
        previous: Results | None = None,
        paired: bool = False,
    ) -> None:
        self._settings, self._previous, self._paired = settings, previous, paired
        self._effort, self._limits = EFFORTS[settings.effort], Limits(settings.timeout, memory)
        self._budget = self._effort.budget if settings.budget is None else settings.budget
        self._environment = describe_environment(seed=settings.seed, threads=1)
        self._started = time.monotonic() - (previous.seconds if previous else 0.0)
        self._progress = []
        for target in targets:
            old = counterpart(baseline, target, len(targets) == 1) if baseline else None
            saved = saved_cases(old) if old else ()
            task = TASKS[target.task]
            domain = domain_of(settings, target)
            if not (units := plan_units(task, settings, matrices or {}, saved, domain)):
                raise UsageError(f"the task {task.name} takes the dtypes {', '.join(task.dtypes)}")
            self._progress.append(_Progress(target, units, old, saved))
        if previous:
            _require_same_audit(previous, settings, targets)

    @property
    def steps(self) -> int:
        """How often `run` calls its `step`, at most."""
        return 1 + sum(len(progress.units) + 2 for progress in self._progress)

    def run(self, pool: Pool, step: Callable[[str], None] = lambda description: None) -> Results:
        """Run what is left. All targets are loaded first, so that a bad name fails at once."""
        step("measuring cutoffs")
        jobs = [(each.target, _dtypes(each.units)) for each in self._progress]
        subjects = dict(pool.map(partial(prepare, self._settings, self._limits), jobs))
        ready = [(progress, subjects[index]) for index, progress in enumerate(self._progress)]
        for progress, subject in ready:
            progress.suit(subject)
        for (progress, subject), old in zip(
            ready, self._previous.targets if self._previous else (), strict=False
        ):
            _take_over(pool, progress, subject, old)
        for progress, subject in ready:
            progress.subject = subject
        for progress, subject in ready:
            for _ in self._sweep(pool, progress, subject):
                step(subject.target.name)
            if self._effort.searches and self._settings.sweep:
                step(f"{subject.target.name}: searching from the worst cases")
                self._search(pool, progress, subject)
            step(f"{subject.target.name}: shrinking what failed")
            self._explain(pool, progress, subject)
        return self.results()

    def results(self) -> Results:
        """Return what is known so far."""
        targets = [self._result(each, each.subject) for each in self._progress if each.subject]
        for index in range(1, len(targets), 2) if self._paired else ():
            before, after = targets[index - 1 : index + 1]
            targets[index - 1] = replace(before, is_baseline=True)
            targets[index] = replace(after, changes=compare(before, after.cases))
        complete = all(progress.finished for progress in self._progress)
        seconds = time.monotonic() - self._started
        return Results(self._settings, self._environment, tuple(targets), complete, seconds)

    def _baseline_of(self, progress: _Progress) -> TargetResult | None:
        pairs = zip(self._progress[::2], self._progress[1::2], strict=True) if self._paired else ()
        for before, after in pairs:
            if after is progress and before.subject:
                return self._result(before, before.subject)
        return progress.baseline

    def _sweep(self, pool: Pool, progress: _Progress, subject: Subject) -> Iterator[None]:
        """Run the units, and yield once for each."""
        guarded = guarded_cases(self._baseline_of(progress), self._settings.budget)
        most, budget = self._effort.hangs, Budget(self._budget, guarded)
        for index, cases in progress.done.items():
            if _is_sized(progress.units[index]):
                budget.spend(progress.units[index], cases)
            yield
        left = [index for index in range(len(progress.units)) if index not in progress.done]
        begun: list[tuple[int, Unit]] = []

        def jobs() -> Iterator[tuple[Unit, float]]:
            for index in left:
                if progress.cases(most)[1]:
                    return
                unit, seconds = progress.units[index], math.inf
                if _is_sized(unit):
                    unit = budget.admit(unit, subject)
                    seconds = budget.allowance(unit)
                begun.append((index, unit))
                yield unit, seconds

        with closing(pool.map(partial(run_unit, subject, most), jobs())) as finished:
            for position, cases in finished:
                index, unit = begun[position]
                progress.done[index] = budget.spend(unit, cases) if _is_sized(unit) else cases
                yield
                if progress.cases(most)[1]:
                    return

    def _search(self, pool: Pool, progress: _Progress, subject: Subject) -> None:
        """Add a unit for each search. Together they may take a quarter of the budget again."""
        cases, ended = progress.cases(self._effort.hangs)
        starts = [] if ended else footholds(cases, progress.units, self._effort.searches)
        seconds = self._budget / 4 / self._effort.searches
        search = partial(climb, subject, self._settings.seed, self._effort.steps, seconds)
        for _, tried in sorted(pool.map(search, starts), key=lambda pair: pair[0]):
            progress.done[len(progress.units)] = [result for _, result in tried]
            progress.units.append(tuple(recipe for recipe, _ in tried))

    def _explain(self, pool: Pool, progress: _Progress, subject: Subject) -> None:
        cases = progress.cases(self._effort.hangs)[0]
        groups = group_failures(cases, progress.units)
        left = [group for group in groups if group.cause not in progress.findings]
        for _, finding in pool.map(partial(investigate, subject, self._effort.trials), left):
            progress.findings[finding.cause] = finding
        cautions = dict(pool.map(partial(caution, subject), group_hazards(cases, progress.units)))
        progress.hazards = tuple(filter(None, map(cautions.get, sorted(cautions))))
        progress.finished = True

    def _result(self, progress: _Progress, subject: Subject) -> TargetResult:
        cases, ended = progress.cases(self._effort.hangs)
        planned = sum(map(len, progress.units))
        stopped = "" if progress.finished else "interrupted"
        if ended and len(cases) < planned:
            stopped = f"stopped after {self._effort.hangs} hangs"
        left_out = progress.left_out
        if not stopped and len(cases) < planned:
            left_out = [
                *left_out,
                f"{count(planned - len(cases), 'case')} at size: the routine is too slow for a "
                f"budget of {self._budget:g} s and its time limit. See --budget and --timeout.",
            ]
        findings = (progress.findings[cause] for cause in Cause if cause in progress.findings)
        return TargetResult(
            name=subject.target.name,
            task=subject.target.task,
            version=subject.version,
            caveat=subject.target.caveat,
            description=subject.target.describe(),
            cutoff=subject.cutoff_report(),
            planned=planned,
            cases=tuple(cases),
            findings=tuple(sorted(findings, key=lambda finding: finding.gravity)),
            stopped=stopped,
            changes=compare(progress.baseline, cases) if progress.baseline else None,
            saved=progress.saved,
            hazards=progress.hazards,
            domain=subject.domain,
            accuracy=subject.accuracy,
            outputs=tuple(dict.fromkeys(subject.returns.roles.values())),
            left_out=tuple(left_out),
            fingerprint=subject.fingerprint,
        )


def _is_sized(unit: Unit) -> bool:
    return any(recipe.draft.aspect == "size" for recipe in unit)


def _dtypes(units: Sequence[Unit]) -> list[str]:
    used = {recipe.dtype for unit in units for recipe in unit}
    return [dtype for dtype in DTYPES if dtype in used]


def _require_same_audit(previous: Results, settings: Settings, targets: Sequence[Target]) -> None:
    differing = [
        key for key, value in vars(settings).items() if vars(previous.settings)[key] != value
    ]
    if [old.description for old in previous.targets] != [new.describe() for new in targets]:
        differing.append("targets")
    if differing:
        raise UsageError(
            f"the audit to be resumed differs in: {', '.join(differing)}; "
            "repeat its command, or leave out --resume"
        )


def _take_over(pool: Pool, progress: _Progress, subject: Subject, old: TargetResult) -> None:
    """Count the units and findings of an earlier run as done."""
    if (old.version, old.cutoff, old.saved) != (
        subject.version,
        subject.cutoff_report(),
        progress.saved,
    ):
        raise UsageError(
            f"the version, cutoff or baseline of {old.name} has changed since the audit to be "
            "resumed; leave out --resume"
        )
    if old.edition != EDITION:
        return  # Its verdicts follow other rules, so its cases run again.
    if old.fingerprint and old.fingerprint != subject.fingerprint:
        raise UsageError(
            f"{old.name} has been edited since the audit to be resumed; leave out --resume"
        )
    cases = {case.id: case for case in old.cases}
    finished = [(r, cases[r.id]) for unit in progress.units for r in unit if r.id in cases]
    if changed := dict(pool.map(partial(changed_case, subject), [witnesses(finished)]))[0]:
        raise UsageError(
            f"{old.name} answers the case {changed} otherwise than in the audit to be resumed, so "
            "it has been edited, or what it runs on has changed; leave out --resume"
        )
    for index, unit in enumerate(progress.units):
        if all(recipe.id in cases for recipe in unit):
            progress.done[index] = [cases[recipe.id] for recipe in unit]
    progress.findings = {finding.cause: finding for finding in old.findings}


def require_verdicts(results: Results) -> None:
    """Refuse to call a target clean when it was not judged on one ordinary case."""
    for target in results.targets:
        ordinary = [case for case in target.cases if case.concern != Concern.NOT_FINITE]
        if not results.failed and not any(c.cause or c.verdict == Verdict.PASSED for c in ordinary):
            reason = next((case.detail for case in ordinary if case.detail), "no digit is promised")
            raise UsageError(
                f"no answer of {target.name} could be judged ({reason}); "
                "try another dtype or matrix"
            )
