"""The matrices, with right-hand sides, on which methods are compared."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pinvlab_audit.results.comparison import ComparisonSettings
from pinvlab_audit.tasks.contest import Contest, problem
from pinvlab_audit.tasks.task import Inputs, Recipe, Task
from pinvlab_reference.families import FAMILIES

# Each family is tried tall, wide and square, with a condition number of eps to this power.
_FAMILY_SHAPES = (((18, 12), -0.07), ((8, 13), -0.2), ((24, 24), -0.39))
_SWEEP_SHAPE = (24, 16)


def matrix_contest(task: Task, **particulars: Any) -> Contest:
    """Make a contest of these problems, with a right-hand side if the task takes one."""
    return Contest(
        task=task,
        built_in=partial(_built_in, len(task.axes)),
        sweep=partial(_sweep, len(task.axes)),
        timed_shapes=((12, 8), (48, 32), (144, 96), (384, 256)),
        timed_inputs=lambda a, b: (a, b)[: len(task.axes)],
        **particulars,
    )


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
    """Yield matrices of full and of deficient rank, for each power of ten as condition number."""
    for power in range(np.finfo(settings.precision).precision - 1):
        wishes = {"condition": 10.0**power, "rank": 10, "rhs": "consistent"}
        for family in ("full_rank", "gapped"):
            inputs = generate(settings, family, power, _SWEEP_SHAPE, **wishes)
            yield problem(f"{family} 1e{power}", family, "sweep", inputs[:arguments])
