"""Which cases an audit runs, in which order, and in which units of work."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import DTYPES, SavedCase, Settings, StoredArray
from pinvlab_audit.tasks.arrays import digest
from pinvlab_audit.tasks.task import Dice, Draft, Inputs, Recipe, Task, given


@dataclass(frozen=True)
class Effort:
    """How hard an audit tries.

    `sizes` has an entry for each round, which bounds the sides of its ordinary cases. `trials`
    is what shrinking one finding may cost, and the sweep ends after so many `hangs`.
    """

    sizes: tuple[int, ...]
    large: bool
    trials: int
    hangs: int


EFFORTS = {
    "quick": Effort((7,), False, 150, 10),
    "standard": Effort((7, 5, 9, 6, 12, 8, 16), False, 400, 20),
    "deep": Effort((7, 5, 9, 6, 12, 8, 16) * 3 + (24, 32), True, 1000, 40),
}

_UNIT_CASES = 60
# The first dtype gets every case of a round, and each other dtype one in so many.
_THINNING = 5
_NOT_FINITE = (
    [[np.inf, 1, 1], [1, 1, 1], [1, 1, 1]],
    [[2, 1], [1, np.nan], [0, 1]],
    [[550, 1], [1, np.inf]],
    [[1, 0, 2], [0, -np.inf, 1]],
)


Unit = tuple[Recipe, ...]


def plan_units(
    task: Task, settings: Settings, matrices: Mapping[str, np.ndarray], saved: Sequence[SavedCase]
) -> list[Unit]:
    """Plan an audit. Each unit meets a fresh target, so the units may run anywhere.

    Inputs that are not finite come last: they are the likeliest to use up the allowed hangs.
    """
    units: list[Unit] = [(_replay(task, case),) for case in saved]
    for name, matrix in matrices.items():
        cases = task.around(matrix, np.random.default_rng(settings.seed))
        drafts = (given("user", name, inputs) for inputs in cases)
        units.append(tuple(_numbered(drafts, matrix.dtype.name, name)))
    if not settings.sweep:
        return units

    effort = EFFORTS[settings.effort]
    dtypes = [dtype for dtype in settings.dtypes if dtype in task.dtypes]
    if "float64" in dtypes:
        units += _in_units(_numbered(task.known(), "float64", "0"))

    def dice(number: int, dtype: str, size: int) -> Dice:
        return Dice(
            np.random.default_rng([settings.seed, number, DTYPES.index(dtype)]), dtype, size
        )

    def rounds(drafts: Callable[[Dice], Iterator[Draft]]) -> Iterator[Unit]:
        for number, size in enumerate(effort.sizes):
            for place, dtype in enumerate(dtypes):
                recipes = _numbered(drafts(dice(number, dtype, size)), dtype, str(number))
                yield from _in_units(_thinned(recipes, number + place) if place else recipes)

    units += rounds(task.sweep)
    for place, dtype in enumerate(dtypes if effort.large else ()):
        recipes = _numbered(
            task.large(dice(len(effort.sizes), dtype, max(effort.sizes))), dtype, "0"
        )
        units += [(recipe,) for recipe in (_thinned(recipes, place) if place else recipes)]
    # With dice and units of their own, these leave the cases of older baselines as they were.
    if "float64" in dtypes:
        units += _in_units(_numbered(task.known_applications(), "float64", "known"))
    units += rounds(task.applications)
    for place, dtype in enumerate(dtypes):
        recipes = _numbered(_not_finite(task, dtype), dtype, "0")
        units.append(tuple(islice(recipes, 1 if place else None)))
    return units


def _numbered(drafts: Iterable[Draft], dtype: str, batch: str) -> Iterator[Recipe]:
    for number, draft in enumerate(drafts):
        yield Recipe(f"{dtype}/{draft.aspect}/{batch}.{number}", dtype, draft)


def _thinned(recipes: Iterable[Recipe], offset: int) -> Iterator[Recipe]:
    """Keep one recipe in `_THINNING`, and at least one of every run of an aspect."""
    for _, group in groupby(recipes, key=lambda recipe: recipe.draft.aspect):
        run = list(group)
        yield from run[offset % min(_THINNING, len(run)) :: _THINNING]


def _in_units(recipes: Iterator[Recipe]) -> Iterator[Unit]:
    while unit := tuple(islice(recipes, _UNIT_CASES)):
        yield unit


def _not_finite(task: Task, dtype: str) -> Iterator[Draft]:
    rng = np.random.default_rng(0)
    with np.errstate(invalid="ignore"):
        cases = [task.around(np.array(rows, dtype), rng)[0] for rows in _NOT_FINITE]
    for position in range(1, len(task.axes)):
        inputs = task.around(np.array([[2, 1], [1, 3], [0, 1]], dtype), rng)[0]
        inputs[position].flat[0] = np.nan
        cases.append(inputs)
    return (given("non-finite", "non-finite", inputs) for inputs in cases)


def _replay(task: Task, case: SavedCase) -> Recipe:
    def arrays(call: Mapping[str, StoredArray]) -> Inputs:
        inputs = tuple(call[name].to_array() for name in task.axes if name in call)
        if call.keys() != task.axes.keys() or not task.accepts(inputs):
            raise UsageError(
                f"the baseline holds a case that is no input for {task.name}; make a new one"
            )
        return inputs

    inputs, earlier = arrays(case.inputs), tuple(map(arrays, case.earlier))
    dtype = inputs[0].dtype.name
    return Recipe(
        f"{dtype}/saved/{digest(inputs)}", dtype, given("saved", "saved", inputs), earlier
    )
