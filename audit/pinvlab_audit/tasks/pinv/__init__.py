"""The task ``pinv(a)``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pinvlab_audit.results.audit import Judgement
from pinvlab_audit.scoring import score_pinv
from pinvlab_audit.tasks.matrices.cases import MatrixSweep, Member, matrix_task, relatives
from pinvlab_audit.tasks.matrices.judge import failed_shape, judge_matrix, rounded, truth_of
from pinvlab_audit.tasks.task import Draft, Inputs, Rule


def _stack(first: Member) -> Inputs:
    return (np.stack([member()[0] for member in relatives(first)]),)


def _own_cases(matrices: MatrixSweep) -> Iterator[Draft]:
    # In a cube, transposing all the axes goes unnoticed by the shapes.
    for shape in (*matrices.dice.shapes(), (3, 3)):
        yield Draft("stacked", "full_rank", partial(_stack, matrices.member("full_rank", shape)))


def _judge(inputs: Inputs, answer: np.ndarray, rule: Rule) -> Judgement:
    (a,) = inputs
    if answer.shape != a.mT.shape:
        return failed_shape(answer.shape, a.mT.shape)
    if a.ndim == 2:
        return judge_matrix(a, rule, partial(score_pinv, answer=answer))
    layers = [_judge((layer,), inverse, rule) for layer, inverse in zip(a, answer, strict=True)]
    return max(layers, key=lambda each: (each.wrong, bool(each.cause), each.deciding_ratio or 0))


def _expected(inputs: Inputs, rule: Rule, rank: int | None) -> np.ndarray:
    (a,) = inputs
    if a.ndim == 3:
        return np.stack([_expected((layer,), rule, None) for layer in a])
    truth = truth_of(a)
    return rounded(truth.pinv(truth.rank(rule.atol, rule.rtol) if rank is None else rank), a)


TASK = matrix_task("pinv", {"a": "Kmn"}, _own_cases, _judge, _expected)
