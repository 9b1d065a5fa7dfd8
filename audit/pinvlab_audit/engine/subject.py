"""A target, ready to be audited: its version is known, and the cutoff that it is judged by."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pinvlab_audit.engine.cutoffs import formula, measure_cutoff, relative_cutoff
from pinvlab_audit.results.audit import CutoffReport, MeasuredCutoff, Settings
from pinvlab_audit.runner import Limits, borrow
from pinvlab_audit.targets import Cutoff, Target
from pinvlab_audit.targets.cutoff import STANDARD
from pinvlab_audit.tasks import TASKS
from pinvlab_audit.tasks.task import Rule, Task

# A cutoff that nobody declared may be this many times the standard one.
_MOST_LENIENT = 1000


@dataclass(frozen=True)
class Subject:
    """A target with its limits. `declared` is the cutoff that the user gave.

    `equilibrates` says, where nothing was measured, that the units of the columns do not matter.
    """

    target: Target
    limits: Limits
    version: str
    declared: Cutoff | None
    measured: tuple[MeasuredCutoff, ...] = ()
    equilibrates: bool = False

    @property
    def task(self) -> Task:
        """What the target computes."""
        return TASKS[self.target.task]

    def rule(self, a: np.ndarray) -> Rule:
        """Return the cutoff by which the answer for this matrix is judged."""
        measured = next((each for each in self.measured if each.dtype == a.dtype.name), None)
        equilibrates = not measured.depends_on_units if measured else self.equilibrates
        if stated := self.declared or self.target.cutoff:
            return Rule(stated.atol, stated.relative(a.shape, a.dtype), None, equilibrates)
        if measured is None:
            return Rule(equilibrates=equilibrates)
        own, standard = relative_cutoff(measured, a.shape), STANDARD.relative(a.shape, a.dtype)
        if measured.absolute or own > _MOST_LENIENT * standard:
            fair = own if 0 < own <= _MOST_LENIENT * standard else standard
            return Rule(0.0, fair, (measured.absolute, own), equilibrates)
        return Rule(0.0, own, None, equilibrates)

    def cutoff_report(self) -> CutoffReport:
        """Say which cutoff that is."""
        source: Literal["declared", "known"] = "declared" if self.declared else "known"
        if stated := self.declared or self.target.cutoff:
            return CutoffReport(source, str(stated), self.measured)
        if self.measured:
            rule = f"{formula(self.measured[0])} in {self.measured[0].dtype}"
            return CutoffReport("measured", rule, self.measured)
        return CutoffReport("standard", str(STANDARD))


def prepare(settings: Settings, limits: Limits, job: tuple[Target, list[str]]) -> Subject:
    """Load a target, and measure its cutoff in each of the dtypes."""
    target, dtypes = job
    task, declared = TASKS[target.task], None
    if settings.rtol is not None:
        declared = Cutoff(rtol=settings.rtol, atol=settings.atol or 0.0)
    elif settings.atol is not None:
        declared = replace(STANDARD, atol=settings.atol)
    with borrow(target, limits) as worker:
        worker.restart()
        found = [measure_cutoff(worker, dtype) for dtype in dtypes if task.on_one_matrix]
        return Subject(target, limits, worker.version, declared, tuple(filter(None, found)))
