"""The part of a comparison that runs in mpmath arithmetic and on fractions.

No cutoff applies here. A problem is its numbers as stored, at their exact rank: any other truth
would depend on how a method truncates, which no precision mends.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import mpmath
import numpy as np

from pinvlab_audit.engine import wide_worker
from pinvlab_audit.engine.wide_worker import Errands, largest_part, send
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results import comparison as stored
from pinvlab_audit.results.comparison import WANTED_DIGITS, ComparisonSettings
from pinvlab_audit.results.wording import duration, size
from pinvlab_audit.runner import Limits, Outcome, Worker
from pinvlab_audit.scoring.score import finite
from pinvlab_audit.targets import Target
from pinvlab_audit.tasks import contest_of
from pinvlab_audit.tasks.contest import Contender
from pinvlab_audit.tasks.matrices.judge import truth_of
from pinvlab_audit.tasks.task import Inputs, Recipe
from pinvlab_reference import Truth, exact_lstsq, exact_pinv

_STATUSES: dict[str, stored.Status] = {
    "error": "refused",
    "hang": "too slow",
    "memory": "out of memory",
}
_MOST_DIGITS = 10_000
# The truth has this many digits more than the most precise run.
_GUARD_DIGITS = 10
# The m·n·min(m, n) that the quickest method gets through in a second, at a few dozen digits.
_WORK_A_SECOND = 50_000


def absence(outcome: Outcome, limits: Limits) -> tuple[stored.Status, str]:
    """Say why a call gave no answer."""
    late = f"stopped after {duration(limits.seconds)}"
    status = _STATUSES.get(outcome.status, "crashed")
    return status, late if outcome.status == "hang" else outcome.message


def wide_field(settings: ComparisonSettings, contenders: Sequence[Contender]) -> list[Contender]:
    """Return the contenders that run in an arithmetic that was asked for."""
    asked = {"mpf": bool(settings.working_digits), "Fraction": settings.fractions}
    return [each for each in contenders if any(map(asked.get, each.number_types))]


def wide_problems(
    settings: ComparisonSettings, contenders: Sequence[Contender], problems: Sequence[Recipe]
) -> list[Recipe]:
    """Return the user's problems, or else the built-in series; refuse what cannot be run."""
    if not (settings.working_digits or settings.fractions):
        return []
    option = "--precision" if settings.working_digits else "--fractions"
    if isinstance(series := contest_of(settings.task).series, str):
        raise UsageError(
            f"{option} is for the tasks pinv and lstsq, and not for {settings.task}: {series}. "
            "Drop it, or choose another --task"
        )
    for digits in settings.working_digits:
        if not WANTED_DIGITS <= digits <= _MOST_DIGITS:
            raise UsageError(
                f"--precision must be from {WANTED_DIGITS} to {_MOST_DIGITS:,} digits, not {digits}"
                + ("; for fewer, give --dtype float32" if 0 < digits < WANTED_DIGITS else "")
            )
    if not wide_field(settings, contenders):
        able = wide_field(settings, contest_of(settings.task).contenders(settings, ()))
        raise UsageError(
            f"the methods chosen run on floats only; for {option}, add a --method from "
            + ", ".join(each.entrant.name for each in able)
        )
    given = [problem for problem in problems if problem.draft.aspect == "given"]
    for problem in given:
        _require_possible(settings, option, problem.id, problem.draft.make())
    return given or list(series(settings))


def _require_possible(settings: ComparisonSettings, option: str, name: str, inputs: Inputs) -> None:
    a = inputs[0]
    if settings.fractions and np.iscomplexobj(a):
        raise UsageError(f"{name} is complex, and fractions are real; drop --fractions")
    seconds = sum(array.size for array in inputs) * min(a.shape) / _WORK_A_SECOND
    if seconds > max(settings.timeout, ComparisonSettings().timeout):
        raise UsageError(
            f"{name} is {size(a.shape)}, too large for {option}: each call would take "
            f"{duration(seconds)} or far longer, and there are several for each method. "
            f"Give a part of the matrix, or a --timeout of at least {math.ceil(seconds)}"
        )


def run_wide(
    settings: ComparisonSettings,
    contenders: Sequence[Contender],
    problems: Sequence[Recipe],
    step: Callable[[str], None],
) -> Iterator[stored.WideProblem]:
    """Yield each problem once every method has been run on it."""
    if not problems:
        return
    limits = Limits(seconds=settings.timeout, threads=settings.threads)
    with Worker(Target("the methods", settings.task, Errands("", "")), limits) as worker:
        for problem in problems:
            runs = _WideRuns(worker, problem.draft.make(), settings.working_digits)
            precisions, fractions = {}, {}
            for each in wide_field(settings, contenders):
                name = each.entrant.name
                step(f"{problem.id}, beyond floats: {name}")
                if settings.working_digits and "mpf" in each.number_types:
                    precisions[name] = tuple(runs.in_mpmath(name))
                if settings.fractions and "Fraction" in each.number_types:
                    fractions[name] = runs.on_fractions(name)
            truth = truth_of(runs.inputs[0])
            yield stored.WideProblem(
                problem.id,
                None if problem.draft.aspect == "given" else cast(Any, problem.draft.family),
                truth.shape,
                runs.rank,
                finite(truth.condition(runs.rank)),
                precisions,
                fractions,
            )


class _WideRuns:
    """The runs on one problem. No time limit holds for a truth, so each waits for an answer."""

    def __init__(self, worker: Worker, inputs: Inputs, working_digits: tuple[int, ...]) -> None:
        self.worker, self.inputs, self.working_digits = worker, inputs, working_digits
        self.rank = truth_of(inputs[0]).exact_rank

    @cached_property
    def _precise(self) -> np.ndarray:
        a, *side = self.inputs
        truth = Truth(a, digits=max(self.working_digits) + _GUARD_DIGITS, max_size=None)
        return truth.lstsq(side[0], self.rank) if side else truth.pinv(self.rank)

    @cached_property
    def _exact(self) -> np.ndarray:
        a, *side = self.inputs
        return exact_lstsq(a, side[0]) if side else exact_pinv(a)

    def in_mpmath(self, method: str) -> list[stored.PrecisionRun]:
        """Run at each precision, up to one that is too slow, and then bisect for the least needed.

        The need cannot be read from one run: with enough digits, products of floats become exact.
        """
        runs: list[stored.PrecisionRun] = []
        for working in self.working_digits:
            runs.append(self._at_precision(method, working))
            if runs[-1].status not in ("answered", "refused"):
                break
        while True:
            short, enough = stored.bracket(runs)
            short = short or WANTED_DIGITS - 1
            middle = (short + (enough or short)) // 2
            if middle == short or any(run.working == middle for run in runs):
                return sorted(runs, key=lambda run: run.working)
            runs.append(self._at_precision(method, middle))

    def _at_precision(self, method: str, working: int) -> stored.PrecisionRun:
        errand = (wide_worker.in_mpmath, method, self.inputs, self.rank, working)
        outcome, result = send(self.worker, *errand)
        if not result:
            return stored.PrecisionRun(working, *absence(outcome, self.worker.limits))
        answer, seconds = result
        digits = self._correct_digits(answer, working)
        return stored.PrecisionRun(working, "answered", "", seconds, digits)

    def on_fractions(self, method: str) -> stored.FractionRun:
        """Time the method, and then run it again to watch its numbers grow."""
        outcome, result = send(self.worker, wide_worker.on_fractions, method, self.inputs)
        if not result:
            return stored.FractionRun(*absence(outcome, self.worker.limits))
        answer, seconds = result
        _, on_the_way = send(self.worker, wide_worker.longest_on_the_way, method, self.inputs)
        in_answer = max(map(largest_part, answer.flat))
        return stored.FractionRun(
            "answered",
            "",
            seconds,
            np.array_equal(answer, self._exact),
            decimal_length(in_answer),
            None if on_the_way is None else decimal_length(max(on_the_way, in_answer)),
        )

    def _correct_digits(self, answer: np.ndarray, working: int) -> float:
        with mpmath.workdps(max(self.working_digits) + _GUARD_DIGITS):
            error = mpmath.norm(list((answer - self._precise).flat))
            scale = mpmath.norm(list(self._precise.flat))
            if not scale and len(self.inputs) > 1 and self.rank:
                # As in a verdict, a solution of zero is measured against ‖b‖/‖A‖.
                side = mpmath.norm(self.inputs[1].ravel().tolist())
                scale = side / truth_of(self.inputs[0]).singular_values[0]
            if not error:
                return float(working)
            if not error < scale:
                return 0.0
            return min(float(mpmath.log10(scale / error)), float(working))


def decimal_length(number: int) -> int:
    """Return the digits of a positive integer, which may be too long for `str`.

    >>> decimal_length(999), decimal_length(1000), decimal_length(10**5000 - 1)
    (3, 4, 5000)
    """
    nearest = round(math.log10(number))
    return nearest + (number >= 10**nearest)
