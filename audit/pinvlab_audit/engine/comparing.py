"""A comparison: each contender examined on each problem, and then timed at growing sizes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from pinvlab_audit.engine.examine import Examiner
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.engine.wide import absence, run_wide, wide_field, wide_problems
from pinvlab_audit.results import comparison as stored
from pinvlab_audit.results.environment import describe_environment
from pinvlab_audit.results.verdicts import Judgement
from pinvlab_audit.results.wording import size
from pinvlab_audit.runner import Limits, Outcome, Worker
from pinvlab_audit.runner.outcome import identical
from pinvlab_audit.scoring.score import finite
from pinvlab_audit.targets import Cutoff, Target
from pinvlab_audit.targets.python import Switchboard
from pinvlab_audit.targets.target import Loaded
from pinvlab_audit.tasks import contest_of
from pinvlab_audit.tasks.call import Call
from pinvlab_audit.tasks.contest import Contender
from pinvlab_audit.tasks.matrices.judge import truth_of
from pinvlab_audit.tasks.task import Inputs, Recipe
from pinvlab_reference import UndecidedError

_MOST_REPEATS = 15
_TIMING_SECONDS = 0.06
_LONG_CALL_SECONDS = 0.5

Step = Callable[[str], None]


class _Seated(NamedTuple):
    """A contender in the shared worker. `ranker` asks it for its rank, and `told` gives it one."""

    name: str
    examiner: Examiner
    ranker: Examiner | None
    told: Examiner | None


@dataclass(frozen=True)
class _AtRank(Switchboard):
    """One routine, whose first argument is passed on as ``rank=``."""

    def load(self, task: str) -> Loaded:
        call = self.routines[0].load(task).call
        return Loaded(lambda rank, *arrays: call(*arrays, rank=int(rank)), "")


def run_comparison(
    settings: stored.ComparisonSettings,
    contenders: Sequence[Contender],
    problems: Sequence[Recipe],
    speed: stored.Speed | None = None,
    progress: Callable[[int], AbstractContextManager[Step]] = lambda _: nullcontext(lambda _: None),
) -> stored.Comparison:
    """Compare the contenders; times against size are measured unless `speed` brings them.

    Ctrl-C ends the run early, with the problems that every contender has finished.
    """
    shapes = () if speed else contest_of(settings.task).timed_shapes
    wide = wide_problems(settings, contenders, problems)
    steps = (len(problems) + len(shapes)) * len(contenders)
    steps += len(wide) * len(wide_field(settings, contenders))
    widened: list[stored.WideProblem] = []
    finished: list[stored.ProblemResult] = []
    timings: list[stored.Timing] = []
    complete = False
    with suppress(KeyboardInterrupt), progress(steps) as step:
        with _seating(contenders, settings) as field:
            for problem in problems:
                finished.append(_solve(settings, field, problem, step))
            for shape in shapes:
                timings += list(_time(settings, field, shape, step))
        for result in run_wide(settings, contenders, wide, step):
            widened.append(result)
        complete = True
    if not finished:
        raise KeyboardInterrupt
    return stored.Comparison(
        settings,
        describe_environment(seed=settings.seed, threads=settings.threads),
        tuple(contender.entrant for contender in contenders),
        tuple(finished),
        speed or stored.Speed("measured", settings.threads, tuple(timings)),
        complete,
        tuple(widened),
    )


@contextmanager
def _seating(
    contenders: Sequence[Contender], settings: stored.ComparisonSettings
) -> Iterator[list[_Seated]]:
    """Put all contenders in one worker, which saves starting Python for each of them."""

    def at_rank(each: Contender) -> _AtRank | None:
        return _AtRank("", "", routines=(each.target.routine,)) if each.takes_rank else None

    offered = [(each.target.routine, each.rank, at_rank(each)) for each in contenders]
    routines = tuple(routine for three in offered for routine in three if routine)
    board = Target("the methods", contenders[0].target.task, Switchboard("", "", routines=routines))
    limits = Limits(seconds=settings.timeout, threads=settings.threads)
    declared = None if settings.rtol is None else Cutoff(rtol=settings.rtol)

    def seat(each: Contender) -> _Seated:
        subject = Subject(each.target, limits, "", declared, equilibrates=each.equilibrates)
        examiner = Examiner(subject, worker, routines.index(each.target.routine))
        ranker, told = (
            replace(examiner, seat=routines.index(routine)) if routine else None
            for routine in (each.rank, at_rank(each))
        )
        return _Seated(each.entrant.name, examiner, ranker, told)

    with Worker(board, limits) as worker:
        yield list(map(seat, contenders))


def _solve(
    settings: stored.ComparisonSettings, field: list[_Seated], problem: Recipe, step: Step
) -> stored.ProblemResult:
    inputs, role, trials = problem.draft.make(), cast(stored.Role, problem.draft.aspect), {}
    truth = truth_of(inputs[0])
    rank, clear = truth.rank(rtol=settings.rtol), len(truth.ranks(rtol=settings.rtol)) == 1
    for each in field:
        step(f"{problem.id}: {each.name}")
        trials[each.name] = _result(each, inputs, rank if clear else None, timed=role == "given")
    return stored.ProblemResult(
        problem.id,
        problem.draft.family,
        role,
        truth.shape,
        problem.dtype,
        rank,
        clear,
        finite(truth.condition(rank)),
        trials,
    )


def _result(
    seated: _Seated, inputs: Inputs, true_rank: int | None, timed: bool
) -> stored.EntrantResult:
    _, examiner, ranker, told = seated
    outcome, judgement = examiner.attempt(Call(inputs))
    if outcome.status != "ok":
        return stored.EntrantResult(*absence(outcome, examiner.subject.limits), outcome.warnings)
    reported = ranker.call(Call(inputs)).answer if ranker else None
    rank = judgement.rank_found if reported is None else int(reported)
    rule = examiner.subject.rule(inputs[0])
    accepted = truth_of(inputs[0]).ranks(rtol=rule.rtol)
    # On columns of unit length, a direction may rightly be kept that the plain cutoff drops.
    in_doubt = rank is None or (rule.equilibrates and rank > accepted[-1])
    given_rank = None
    if told and true_rank is not None:
        given_rank = _digits_given(told, inputs, true_rank, outcome, judgement)
    return stored.EntrantResult(
        "answered",
        judgement.detail,
        outcome.warnings,
        _fastest(examiner, inputs, outcome) if timed else outcome.seconds,
        judgement.verdict,
        judgement.cause,
        judgement.digits,
        judgement.ratio,
        judgement.penrose,
        rank,
        None if in_doubt else rank in accepted,
        judgement.penrose_ratio,
        given_rank,
        None if judgement.digits is None else judgement.rank,
    )


def _digits_given(
    told: Examiner, inputs: Inputs, rank: int, untold: Outcome, judgement: Judgement
) -> float | None:
    """Return the correct digits of a contender that is told the true rank."""
    outcome = told.call(Call((np.array(rank), *inputs)))
    measure = contest_of(told.subject.target.task).digits_at_rank
    if outcome.status != "ok" or not measure:
        return None
    if judgement.rank == rank and identical(outcome.answer, untold.answer):
        return judgement.digits
    try:
        return measure(inputs, outcome.answer, rank)
    except UndecidedError:
        return None


def _time(
    settings: stored.ComparisonSettings, field: list[_Seated], shape: tuple[int, int], step: Step
) -> Iterator[stored.Timing]:
    """Time a dense, well-conditioned problem of full rank, on which no method stops early."""
    normal = np.random.default_rng(settings.seed).standard_normal
    arrays = contest_of(settings.task).timed_inputs(normal(shape), normal(shape[0]))
    inputs = tuple(array.astype(settings.precision) for array in arrays)
    for name, examiner, *_ in field:
        step(f"timing {size(shape)}: {name}")
        if (first := examiner.call(Call(inputs))).status == "ok":
            yield stored.Timing(name, shape, _fastest(examiner, inputs, first))


def _fastest(examiner: Examiner, inputs: Inputs, first: Outcome) -> float:
    """Repeat a short call, so that its time is not that of a cold start."""
    if first.seconds > _LONG_CALL_SECONDS:
        return first.seconds
    repeat = 1 + min(_MOST_REPEATS, int(_TIMING_SECONDS / max(first.seconds, 1e-6)))
    return min(first.seconds, examiner.call(Call(inputs), repeat=repeat).seconds or first.seconds)
