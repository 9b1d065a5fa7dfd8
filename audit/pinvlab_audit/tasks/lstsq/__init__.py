"""The task ``lstsq(a, b)``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pinvlab_audit.results.audit import Judgement
from pinvlab_audit.scoring import score_lstsq
from pinvlab_audit.tasks.matrices.cases import MatrixSweep, Member, matrix_task
from pinvlab_audit.tasks.matrices.judge import failed_shape, judge_matrix, rounded, truth_of
from pinvlab_audit.tasks.task import Draft, Inputs, Rule


def _several_sides(member: Member, count: int) -> Inputs:
    a, b = member()
    others = np.random.default_rng(member.seed).integers(-9, 10, (len(b), count - 1))
    return a, np.column_stack([b, others.astype(b.dtype)])


def _scaled_side(member: Member, factor: float) -> Inputs:
    a, b = member()
    return a, b * factor


def _own_cases(matrices: MatrixSweep) -> Iterator[Draft]:
    for shape, count in zip((*matrices.dice.shapes(), (3, 3)), (1, 2, 5, 3), strict=True):
        yield Draft(
            "stacked", "exact", partial(_several_sides, matrices.member("exact", shape), count)
        )
    for shape, factor in zip(matrices.dice.shapes(), (2.0**-50, 2.0**50, 0.0), strict=True):
        yield Draft(
            "scale", "exact", partial(_scaled_side, matrices.member("exact", shape), factor)
        )


def _judge(inputs: Inputs, answer: np.ndarray, rule: Rule) -> Judgement:
    a, b = inputs
    right = (a.shape[1], *b.shape[1:])
    if answer.shape != right:
        return failed_shape(answer.shape, right)
    return judge_matrix(a, rule, partial(score_lstsq, b=b, answer=answer))


def _expected(inputs: Inputs, rule: Rule, rank: int | None) -> np.ndarray:
    a, b = inputs
    truth = truth_of(a)
    return rounded(truth.lstsq(b, truth.rank(rule.atol, rule.rtol) if rank is None else rank), a)


TASK = matrix_task("lstsq", {"a": "mn", "b": "mK"}, _own_cases, _judge, _expected)
