"""What goes into a counterexample: the right answer, and how near to it a script must come."""

import math
from dataclasses import replace

import numpy as np

from pinvlab_audit.engine.examine import Examiner, Trial, finite
from pinvlab_audit.engine.scripts import Demand, by_recipe, write_script
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import Counterexample
from pinvlab_audit.results.calls import StoredArray
from pinvlab_audit.results.verdicts import CaseResult, Cause
from pinvlab_audit.scoring import THRESHOLD, penrose_tolerances
from pinvlab_audit.tasks.call import Inputs
from pinvlab_audit.tasks.matrices.hazards import useful_rank
from pinvlab_audit.tasks.matrices.judge import truth_under
from pinvlab_reference import UndecidedError
from pinvlab_reference.truth.factored import length


def counterexample(
    examiner: Examiner, trial: Trial, result: CaseResult, shrunk_from: tuple[int, ...]
) -> Counterexample:
    """Describe a failure, or a hazard, so that it can be seen again."""
    task, call, answer = examiner.subject.task, trial.call, trial.outcome.answer
    demand = demand_of(examiner.subject, trial)

    def stored(inputs: Inputs) -> dict[str, StoredArray]:
        return dict(zip(task.axes, map(StoredArray.of, inputs), strict=True))

    expected, shown = demand.expected, None if answer is None else task.shown(answer)
    if trial.misreport:
        expected, shown = trial.misreport.expected, trial.misreport.found
    listed = not by_recipe(call)
    if result.hazard:
        detail = f"By its cutoff the rank is {result.rank}; the data determine rank {demand.rank}."
        result = replace(result, detail=detail)
    if not listed and expected is not None and shown is not None:
        result = replace(result, detail=f"{result.detail} {contrast(expected, shown)}".strip())
    return Counterexample(
        result,
        stored(call.inputs) if listed else {},
        StoredArray.of(expected) if listed and expected is not None else None,
        StoredArray.of(shown) if listed and shown is not None else None,
        write_script(examiner, trial, demand),
        shrunk_from,
        tuple(map(stored, trial.earlier)),
        call.manner,
        call.origin.stored() if call.origin else None,
    )


def contrast(expected: np.ndarray, returned: np.ndarray) -> str:
    """Say how two answers differ, for a case whose numbers are not listed.

    >>> print(contrast(np.array([3.0, 4.0]), np.array([3.0, 0.0])))
    Its norm is 3, and should be 5. The worst entry, at [1], is 0, and should be 4.
    """
    expected, returned = (np.atleast_1d(x).astype(complex) for x in (expected, returned))
    if expected.shape != returned.shape or not expected.size:
        return ""

    def number(value: complex) -> str:
        return f"{value if value.imag else value.real:.17g}"

    if expected.size == 1:
        return f"It is {number(returned.item())}, and should be {number(expected.item())}."
    with np.errstate(all="ignore"):
        worst = np.unravel_index(np.argmax(abs(returned - expected)), expected.shape)
        norms = f"Its norm is {_norm(returned):.6g}, and should be {_norm(expected):.6g}."
    return (
        f"{norms} The worst entry, at {list(map(int, worst))}, is {number(returned[worst])}, "
        f"and should be {number(expected[worst])}."
    )


def demand_of(subject: Subject, trial: Trial) -> Demand:
    """Return what the answer should have been, and how far from that it may be."""
    task, judgement, answer = subject.task, trial.judgement, trial.outcome.answer
    if not finite(trial.call.inputs):
        return Demand(None)
    (inputs, rule), rank = subject.terms(trial.call, answer), judgement.rank
    if judgement.hazard and (useful := useful_rank(truth_under(rule, inputs[0]), rule)):
        rank = useful[1]
    try:
        demand = Demand(task.expected(inputs, rule, rank), rank)
    except UndecidedError:
        demand = Demand(None, rank)
    if trial.symptom == Cause.PENROSE:
        members = [(place, inputs[0][place], answer[place]) for place in task.members(inputs)]
        ratios = [task.judge((a,), x, rule).penrose_ratio for _, a, x in members]
        place, a, _ = members[ratios.index(judgement.penrose_ratio)]
        penrose = penrose_tolerances(truth_under(rule, a), rank or 0, rule.accuracy)
        return demand._replace(penrose=penrose or (), part=_index(place))
    # Where only the rank was judged, half the way to the right answer is the limit.
    by_rank = judgement.hazard or trial.symptom == Cause.IGNORES_OPTION
    share = 0.5 if by_rank else judgement.ratio and THRESHOLD / judgement.ratio
    if task.check or not share or (expected := demand.expected) is None:
        return demand
    with np.errstate(over="ignore", invalid="ignore"):
        difference = answer - expected
    if not np.isfinite(difference).all():
        return demand
    # The ratio of a stack is that of its worst member. The others may be of quite another size.
    worst = max(
        task.members(inputs),
        key=lambda place: _norm(difference[place]) / (_norm(expected[place]) or 1),
    )
    error = share * _norm(difference[worst])
    return demand._replace(error=error, part=_index(worst)) if math.isfinite(error) else demand


def _norm(array: np.ndarray) -> float:
    return float(length(array.astype(complex)))


def _index(place: tuple[int | slice, ...]) -> str:
    return f"[{', '.join(':' if isinstance(i, slice) else str(i) for i in place)}]" if place else ""
