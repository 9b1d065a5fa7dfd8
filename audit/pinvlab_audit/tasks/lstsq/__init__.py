"""The task ``lstsq(a, b)``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pinvlab_audit.results.audit import Judgement
from pinvlab_audit.scoring import score_lstsq
from pinvlab_audit.tasks.arrays import exponent_of, scaled
from pinvlab_audit.tasks.matrices.cases import MatrixSweep, Member, known_applications
from pinvlab_audit.tasks.matrices.judge import failed_shape, judge_matrix, rounded, truth_of
from pinvlab_audit.tasks.task import Dice, Draft, Inputs, Rule, Task, given
from pinvlab_reference.named_cases import named_cases


def _several_sides(member: Member, count: int) -> Inputs:
    a, b = member()
    others = np.random.default_rng(member.seed).integers(-9, 10, (len(b), count - 1))
    return a, np.column_stack([b, others.astype(b.dtype)])


def _scaled_side(member: Member, factor: float) -> Inputs:
    a, b = member()
    return a, b * factor


def _sweep(dice: Dice) -> Iterator[Draft]:
    matrices = MatrixSweep(dice, with_rhs=True)
    yield from matrices.ordinary()
    for shape, count in zip((*dice.shapes(), (3, 3)), (1, 2, 5, 3), strict=True):
        yield Draft(
            "stacked", "exact", partial(_several_sides, matrices.member("exact", shape), count)
        )
    for shape, factor in zip(dice.shapes(), (2.0**-50, 2.0**50, 0.0), strict=True):
        yield Draft(
            "scale", "exact", partial(_scaled_side, matrices.member("exact", shape), factor)
        )


def _known() -> Iterator[Draft]:
    for name, case in named_cases().items():
        yield given("known", name, (case.matrix, np.asarray(case.rhs)))


def _around(matrix: np.ndarray, rng: np.random.Generator) -> list[Inputs]:
    """Add a random right-hand side, and one in the range of the matrix."""
    noise, solution = (rng.integers(1, 10, size).astype(matrix.dtype) for size in matrix.shape)
    return [(matrix, noise), (matrix, scaled(matrix, -max(exponent_of(matrix), 0)) @ solution)]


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


TASK = Task(
    name="lstsq",
    axes={"a": "mn", "b": "mK"},
    sweep=_sweep,
    large=lambda dice: MatrixSweep(dice, with_rhs=True).large(),
    known=_known,
    applications=lambda dice: MatrixSweep(dice, with_rhs=True).applications(),
    known_applications=partial(known_applications, with_rhs=True),
    around=_around,
    judge=_judge,
    expected=_expected,
    has_cutoff=True,
)
