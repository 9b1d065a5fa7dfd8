"""Running one case and judging what came of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pinvlab_audit.engine.plan import Unit
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import CaseResult, Cause, Judgement, Verdict
from pinvlab_audit.runner import Outcome, Worker, borrow
from pinvlab_audit.runner.outcome import identical
from pinvlab_audit.tasks.arrays import digest
from pinvlab_audit.tasks.task import Inputs, Recipe
from pinvlab_reference import UndecidedError

# The time limit grows in proportion for a matrix with more entries than this.
_ORDINARY_ENTRIES = 10_000
# Inputs that are not finite are tiny, and get this share of the time limit.
_NOT_FINITE_SHARE = 0.4
_DEPENDS_ON_HISTORY = "It goes wrong only after earlier calls."
# A hang is not waited for twice, and the Penrose residuals may move with the last bits.
_TAKEN_AS_SEEN = (None, Cause.HANG, Cause.NOT_REPEATABLE, Cause.PENROSE)


@dataclass(frozen=True)
class Trial:
    """A case that was run. `symptom` is the cause before earlier calls were blamed."""

    inputs: Inputs
    earlier: tuple[Inputs, ...]
    outcome: Outcome
    judgement: Judgement
    symptom: Cause | None

    def result(self, recipe: Recipe) -> CaseResult:
        """Label the judgement with the recipe that the inputs came from."""
        return CaseResult(
            id=recipe.id,
            aspect=recipe.draft.aspect,
            family=recipe.draft.family,
            dtype=recipe.dtype,
            shape=self.inputs[0].shape,
            digest=digest(self.inputs),
            **vars(self.judgement),
        )


@dataclass(frozen=True)
class Examiner:
    """Puts cases to a running target, which has a `seat` if it shares its worker with others."""

    subject: Subject
    worker: Worker
    seat: int | None = None

    def call(self, inputs: Inputs, seconds: float | None = None, repeat: int = 1) -> Outcome:
        """Run the target, without judging it."""
        seat = () if self.seat is None else (np.array(self.seat),)
        return self.worker.call(*seat, *inputs, seconds=seconds, repeat=repeat)

    def attempt(self, inputs: Inputs, seconds: float | None = None) -> tuple[Outcome, Judgement]:
        """Run a case once and judge it: the step that audits and comparisons are made of."""
        outcome = self.call(inputs, seconds)
        return outcome, self._judge(inputs, outcome)

    def time_limit(self, inputs: Inputs) -> float:
        """Return the seconds that one call may take."""
        growth = max(1.0, inputs[0].size / _ORDINARY_ENTRIES)
        return self.subject.limits.seconds * (growth if finite(inputs) else _NOT_FINITE_SHARE)

    def afresh(self, inputs: Inputs, earlier: tuple[Inputs, ...] = ()) -> Trial:
        """Run a case on a target that has seen nothing but the `earlier` calls."""
        self.worker.restart()
        for call in earlier:
            self.call(call, self.time_limit(call))
        trial = self.examine(inputs)
        trial = replace(trial, earlier=earlier + trial.earlier)
        return _blame_history(trial) if earlier else trial

    def examine(self, inputs: Inputs, patience: float = 1.0) -> Trial:
        """Run a case twice, allowing each call this share of its time limit."""
        seconds = patience * self.time_limit(inputs)
        if not finite(inputs):
            # Compiling for a new shape must not use up the short time limit.
            self.call(made_finite(inputs), patience * self.subject.limits.seconds)
        first, judgement = self.attempt(inputs, seconds)
        if first.status != "ok":
            return Trial(inputs, (), first, judgement, judgement.cause)
        second = self.call(inputs, seconds)
        if second.status == "hang":
            return Trial(inputs, (inputs,), second, self._judge(inputs, second), Cause.HANG)
        # Threads and alignment may move the last bits, so two right answers need not be equal.
        if not identical(first.answer, second.answer):
            again = self._judge(inputs, second)
            if judgement.wrong or again.wrong:
                detail = "Two calls on the same input gave different results, not both right."
                judgement = _failed(Cause.NOT_REPEATABLE, detail)
            elif again.cause and not judgement.cause:
                first, judgement = replace(first, answer=second.answer), again
        if first.changed_input and not judgement.wrong:
            detail = "An argument held other numbers after the call."
            judgement = _failed(Cause.CHANGED_INPUT, detail)
        if judgement.cause and first.warnings:
            judgement = replace(
                judgement, detail=f"{judgement.detail} It warned: {first.warnings[0]}"
            )
        timed = replace(judgement, seconds=min(first.seconds, second.seconds or first.seconds))
        return Trial(inputs, (), first, timed, judgement.cause)

    def _judge(self, inputs: Inputs, outcome: Outcome) -> Judgement:
        if outcome.status == "hang":
            return _failed(Cause.HANG, f"No answer came within {self.time_limit(inputs):.3g} s.")
        if outcome.status in ("crash", "memory"):
            return _failed(Cause.CRASH, f"The process was lost: {outcome.message}.")
        if not finite(inputs):
            if outcome.status == "ok" and finite(_arrays(outcome.answer)):
                detail = "The input holds NaN or inf, yet every entry of the answer is finite."
                return _failed(Cause.HIDES_NON_FINITE, detail)
            return Judgement(Verdict.PASSED)
        if outcome.status == "malformed":
            return _failed(Cause.WRONG_SHAPE, f"It {outcome.message}.")
        if outcome.status == "error":
            if needed := self._optional_capability(inputs, outcome.message):
                return Judgement(Verdict.UNSUPPORTED, detail=f"{needed}: {outcome.message}")
            return _failed(Cause.CRASH, f"It raised {outcome.message}")
        try:
            return self.subject.task.judge(inputs, outcome.answer, self.subject.rule(inputs[0]))
        except UndecidedError as error:
            return Judgement(Verdict.UNDECIDED, detail=str(error))

    def _optional_capability(self, inputs: Inputs, message: str) -> str | None:
        if self.subject.target.is_documented_refusal(message):
            return "input outside its documented domain"
        if any(array.size == 0 for array in inputs):
            return "empty"
        if self.subject.task.is_stacked(inputs):
            return "stacked"
        return None if inputs[0].dtype == np.float64 else inputs[0].dtype.name


@contextmanager
def examining(subject: Subject) -> Iterator[Examiner]:
    """Borrow a fresh target. Cases are built on one thread, which fixes their last bits."""
    with borrow(subject.target, subject.limits) as worker, threadpool_limits(1):
        worker.restart()
        yield Examiner(subject, worker)


def run_unit(subject: Subject, most_hangs: int, unit: Unit) -> list[CaseResult]:
    """Judge the cases of a unit in order, up to the last hang that is allowed."""
    results: list[CaseResult] = []
    # Any other cause is confirmed once on a fresh target.
    confirmed = set(_TAKEN_AS_SEEN)
    with examining(subject) as examiner:
        for recipe in unit:
            inputs = recipe.draft.make()
            trial = (
                examiner.afresh(inputs, recipe.earlier)
                if recipe.earlier
                else examiner.examine(inputs)
            )
            if results and trial.judgement.cause not in confirmed:
                if examiner.afresh(inputs).judgement.cause:
                    confirmed.add(trial.judgement.cause)
                else:
                    trial = _blame_history(trial)
            results.append(trial.result(recipe))
            if sum(result.cause == Cause.HANG for result in results) == most_hangs:
                break
    return results


def finite(arrays: Inputs) -> bool:
    """Say whether every entry is finite."""
    return all(np.isfinite(array).all() for array in arrays)


def made_finite(arrays: Inputs) -> Inputs:
    """Put ones in the place of NaN and inf."""
    return tuple(np.where(np.isfinite(array), array, 1) for array in arrays)


def _arrays(answer: Any) -> Inputs:
    return answer if isinstance(answer, tuple) else (answer,)


def _failed(cause: Cause, detail: str) -> Judgement:
    return Judgement(Verdict.FAILED, cause, detail)


def _blame_history(trial: Trial) -> Trial:
    if trial.symptom in _TAKEN_AS_SEEN:
        return trial
    detail = f"{_DEPENDS_ON_HISTORY} {trial.judgement.detail}"
    return replace(
        trial, judgement=replace(trial.judgement, cause=Cause.NOT_REPEATABLE, detail=detail)
    )
