"""Running a comparison: each contender on each problem, and then at growing sizes."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from pinvlab_audit.engine.arena import Arena, open_arena
from pinvlab_audit.engine.contenders import Contender
from pinvlab_audit.engine.problems import Problem, timing_inputs
from pinvlab_audit.reports.terminal import progress
from pinvlab_audit.results.comparison import (
    Comparison,
    ComparisonSettings,
    EntrantResult,
    ProblemResult,
    Speed,
    Status,
    Timing,
)
from pinvlab_audit.results.environment import describe_environment
from pinvlab_audit.results.wording import duration, size
from pinvlab_audit.scoring.score import finite
from pinvlab_audit.tasks import gls, lstsq, pinv
from pinvlab_audit.tasks.matrices.judge import truth_of
from pinvlab_audit.tasks.task import Rule

_JUDGES = {"pinv": pinv.TASK, "lstsq": lstsq.TASK, "gls": gls.TASK, "recursive": lstsq.TASK}
_STATUSES: dict[str, Status] = {"error": "refused", "hang": "too slow", "memory": "out of memory"}
_MATRIX_SHAPES = ((12, 8), (48, 32), (144, 96), (384, 256))
_TIMED_SHAPES = {
    "pinv": _MATRIX_SHAPES,
    "lstsq": _MATRIX_SHAPES,
    "gls": ((12, 3), (40, 10), (100, 25), (240, 60)),
    "recursive": (),
}

Step = Callable[[str], None]


def run_comparison(
    settings: ComparisonSettings,
    contenders: Sequence[Contender],
    problems: Sequence[Problem],
    speed: Speed | None = None,
) -> Comparison:
    """Compare the contenders; times against size are measured unless `speed` brings them.

    Ctrl-C ends the run early, with the problems that every contender has finished.
    """
    shapes = () if speed else _TIMED_SHAPES[settings.task]
    finished: list[ProblemResult] = []
    timings: list[Timing] = []
    complete = False
    steps = (len(problems) + len(shapes)) * len(contenders)
    with (
        suppress(KeyboardInterrupt),
        open_arena(contenders, settings) as arena,
        progress(steps) as step,
    ):
        for problem in problems:
            finished.append(_solve(arena, settings, contenders, problem, step))
        for shape in shapes:
            timings += _time(arena, settings, contenders, shape, step)
        complete = True
    if not finished:
        raise KeyboardInterrupt
    return Comparison(
        settings,
        describe_environment(seed=settings.seed, threads=settings.threads),
        tuple(contender.entrant for contender in contenders),
        tuple(finished),
        speed or Speed("measured", settings.threads, tuple(timings)),
        complete,
    )


def _solve(
    arena: Arena,
    settings: ComparisonSettings,
    contenders: Sequence[Contender],
    problem: Problem,
    step: Step,
) -> ProblemResult:
    trials = {}
    for contender in contenders:
        step(f"{problem.name}: {contender.entrant.name}")
        trials[contender.entrant.name] = _trial(arena, settings, contender, problem)
    a = problem.inputs[0]
    truth = truth_of(a)
    rank = truth.rank(rtol=settings.rtol)
    return ProblemResult(
        problem.name,
        problem.family,
        problem.role,
        truth.shape,
        a.dtype.name,
        rank,
        len(truth.ranks(rtol=settings.rtol)) == 1,
        finite(truth.condition(rank)),
        trials,
    )


def _trial(
    arena: Arena, settings: ComparisonSettings, contender: Contender, problem: Problem
) -> EntrantResult:
    inputs, a = problem.inputs, problem.inputs[0]
    outcome = (arena.time if problem.role == "given" else arena.run)(contender.solve, inputs)
    if outcome.status != "ok":
        late = f"stopped after {duration(settings.timeout)}"
        message = late if outcome.status == "hang" else outcome.message
        return EntrantResult(_STATUSES.get(outcome.status, "crashed"), message, outcome.warnings)

    rtol = contender.cutoff.relative(a.shape, a.dtype) if contender.cutoff else None
    rule = Rule(rtol=rtol, equilibrates=contender.equilibrates)
    judgement = _JUDGES[settings.task].judge(inputs, outcome.answer, rule)
    reported = arena.run(contender.rank, inputs).answer if contender.rank else None
    rank = judgement.rank_found if reported is None else int(reported)
    accepted = truth_of(a).ranks(rtol=rtol)
    # On columns of unit length, a direction may rightly be kept that the plain cutoff drops.
    in_doubt = rank is None or (contender.equilibrates and rank > accepted[-1])
    return EntrantResult(
        "answered",
        judgement.detail,
        outcome.warnings,
        outcome.seconds,
        judgement.verdict,
        judgement.cause,
        judgement.digits,
        judgement.ratio,
        judgement.penrose,
        rank,
        None if in_doubt else rank in accepted,
        judgement.penrose_ratio,
    )


def _time(
    arena: Arena,
    settings: ComparisonSettings,
    contenders: Sequence[Contender],
    shape: tuple[int, int],
    step: Step,
) -> list[Timing]:
    inputs, timings = timing_inputs(settings, shape), []
    for contender in contenders:
        step(f"timing {size(shape)}: {contender.entrant.name}")
        outcome = arena.time(contender.solve, inputs)
        if outcome.status == "ok":
            timings.append(Timing(contender.entrant.name, shape, outcome.seconds))
    return timings
