"""Cutting the sizes of the cases to the time that a slow target may take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pinvlab_audit.engine.plan import Unit, work_of
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.verdicts import CaseResult, Cause


class _Pace(NamedTuple):
    """The seconds for a unit of work near this much `work`: on average, and at the worst."""

    work: float
    usual: float
    worst: float


@dataclass
class Budget:
    """The seconds that are `left` for waiting on the cases of the aspect "size".

    A case is admitted by what smaller ones took, never by its own time. So a hang at some size is
    found, while a routine that runs out of time where its pace foretold that is merely slow.
    The `guarded` cases run whatever is left, up to the size at which one is too slow for its limit.
    """

    left: float
    guarded: frozenset[str] = frozenset()
    _too_much_work: float = math.inf
    _paces: list[_Pace] = field(default_factory=list)
    _reserved: dict[str, float] = field(default_factory=dict)
    _doubtful: set[str] = field(default_factory=set)

    def admit(self, unit: Unit, subject: Subject) -> Unit:
        """Return those cases of a unit that there is time for."""
        admitted = []
        for recipe in unit:
            work, origin = work_of(recipe), recipe.draft.origin
            pace = max((each for each in self._paces if each.work <= work), default=None)
            pace = pace or min(self._paces, default=_Pace(0, 0, 0))
            limit = subject.time_limit(origin.entries if origin else 0)
            if pace.worst * work > limit:
                self._doubtful.add(recipe.id)
            guarded = recipe.id in self.guarded and work < self._too_much_work
            if guarded or pace.usual * work < min(self.left, limit):
                self._reserved[recipe.id] = pace.usual * work
                self.left -= pace.usual * work
                admitted.append(recipe)
        return tuple(admitted)

    def allowance(self, unit: Unit) -> float:
        """Return the seconds after which an admitted unit must stop."""
        if any(recipe.id in self.guarded for recipe in unit):
            return math.inf
        return self.left + sum(self._reserved[recipe.id] for recipe in unit)

    def spend(self, unit: Unit, cases: Sequence[CaseResult]) -> list[CaseResult]:
        """Book what a unit took, and learn from it. Return the cases that had time enough."""
        self.left += sum(self._reserved.pop(recipe.id, 0.0) for recipe in unit)
        self.left -= sum(case.cost or 0 for case in cases)
        works = {recipe.id: work_of(recipe) for recipe in unit}
        hung = {case.id for case in cases if case.cause == Cause.HANG}
        slow = hung & self._doubtful
        self._too_much_work = min([self._too_much_work, *(works[each] for each in slow)])
        timed = [(case.cost or 0, works[case.id]) for case in cases if case.id not in hung - slow]
        if timed:
            seconds, work = map(sum, zip(*timed, strict=True))
            worst = max(cost / work for cost, work in timed)
            self._paces.append(_Pace(work / len(timed), seconds / work, worst))
        return [case for case in cases if case.id not in slow]
