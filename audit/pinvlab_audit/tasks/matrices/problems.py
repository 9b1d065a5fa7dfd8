"""What the comparisons of pseudoinverses and of solutions share: our methods, and the matrices."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pinvlab import METHODS
from pinvlab.methods import Method
from pinvlab_audit.results.comparison import ComparisonSettings, Entrant
from pinvlab_audit.scoring import score_lstsq, score_pinv
from pinvlab_audit.targets import Target
from pinvlab_audit.tasks.contest import Contender, Contest, enter, problem
from pinvlab_audit.tasks.matrices.judge import truth_of
from pinvlab_audit.tasks.task import Inputs, Recipe, Task
from pinvlab_reference.families import FAMILIES

# Each family is tried tall, wide and square, with a condition number of eps to this power.
_FAMILY_SHAPES = (((15, 10), -0.07), ((8, 13), -0.2), ((18, 18), -0.39))
_SWEEP_SHAPE, _SWEEP_RANK, _SWEEP_STEPS = (18, 12), 8, 14
# The columns and the power of ten in κ, for the runs in mpmath and on fractions.
_SERIES = {
    "condition": [(8, power) for power in (1, 3, 6, 9, 12)],
    "size": [(columns, 3) for columns in (4, 8, 12, 16)],
}


def matrix_contest(task: Task, **particulars: Any) -> Contest:
    """Make a contest of these problems, with a right-hand side if the task takes one."""
    return Contest(
        task=task,
        built_in=partial(_built_in, len(task.axes)),
        sweep=partial(_sweep, len(task.axes)),
        series=partial(_series, len(task.axes)),
        digits_at_rank=_digits_at_rank,
        timed_shapes=((12, 8), (36, 24), (108, 72), (300, 200)),
        timed_inputs=lambda a, b: (a, b)[: len(task.axes)],
        **particulars,
    )


def our_methods(target: Target, rank: str, rtol: float | None) -> Iterator[Contender]:
    """Enter each of `pinvlab.METHODS` through this target. The expression `rank` tells its rank."""
    for name, method in METHODS.items():
        entrant = Entrant(name, True, method.stable, declared_power(method))
        entered = enter(entrant, target, rank, method=name, rtol=rtol)
        yield replace(entered, takes_rank=True, number_types=method.number_types)


def declared_power(method: Method) -> str:
    """Return the power of κ in a method's error bound, with r for the rank.

    >>> declared_power(METHODS["svd"]), declared_power(METHODS["spectral"])
    ('1', '2')
    """

    def power(rank: int) -> float:
        low, high = (method.error_bound((9, 9), kappa, 2.0**-52, rank) for kappa in (1e3, 1e4))
        return round(math.log10(high / low), 1)

    growth = power(2) - power(1)
    rest = power(1) - growth
    return f"{growth:g}r{f'{rest:+g}' if rest else ''}" if growth else f"{rest:g}"


def sweep_powers(settings: ComparisonSettings) -> list[float]:
    """Return the powers of ten in κ that a sweep takes, equally many in every precision."""
    return np.linspace(0, np.finfo(settings.precision).precision - 2, _SWEEP_STEPS).tolist()


def generate(
    settings: ComparisonSettings, family: str, index: int, shape: tuple[int, int], **wishes: Any
) -> Inputs:
    """Return a family's matrix and right-hand side."""
    seed = (settings.seed, list(FAMILIES).index(family), index, *shape)
    case = FAMILIES[family].generate(seed, shape, dtype=np.dtype(settings.precision).type, **wishes)
    return case.matrix, np.asarray(case.rhs)


def _built_in(arguments: int, settings: ComparisonSettings) -> Iterator[Recipe]:
    eps = float(np.finfo(settings.precision).eps)
    for family, (index, (shape, power)) in product(FAMILIES, enumerate(_FAMILY_SHAPES)):
        rhs = "consistent" if index else "inconsistent"
        inputs = generate(settings, family, index, shape, condition=eps**power, rhs=rhs)
        yield problem(f"{family} {index + 1}", family, "family", inputs[:arguments])
    yield from _sweep(arguments, settings)


def _sweep(arguments: int, settings: ComparisonSettings) -> Iterator[Recipe]:
    """Yield matrices of full and of deficient rank, which differ in nothing but κ."""
    for index, power in enumerate(sweep_powers(settings)):
        wishes = {"condition": 10.0**power, "rank": _SWEEP_RANK, "rhs": "consistent"}
        for family in ("full_rank", "gapped"):
            inputs = generate(settings, family, index, _SWEEP_SHAPE, **wishes)
            yield problem(f"{family} 1e{power:.2g}", family, "sweep", inputs[:arguments])


def _series(arguments: int, settings: ComparisonSettings) -> Iterator[Recipe]:
    """Yield matrices whose rank is short by exactly one, so that any precision sees the same."""
    double = replace(settings, dtype=None)
    for varies, members in _SERIES.items():
        for columns, power in members:
            wishes = {"condition": 10.0**power, "rank": columns - 1, "rhs": "consistent"}
            inputs = generate(double, "exact", power, (columns + 2, columns), **wishes)
            yield problem(f"{columns} columns, 1e{power}", varies, "sweep", inputs[:arguments])


def _digits_at_rank(inputs: Inputs, answer: np.ndarray, rank: int) -> float | None:
    truth = truth_of(inputs[0])
    if inputs[1:]:
        return score_lstsq(truth, inputs[1], answer, rank=rank, reported_rank=rank).digits
    if not np.isfinite(answer).all():
        return score_pinv(truth, answer, rank=rank).digits
    # A whole score would spend most of its time on the Penrose residuals.
    most, error = float(round(-math.log10(truth.eps / 2))), truth.error(answer, rank)
    return max(0.0, min(-math.log10(error), most)) if error else most
