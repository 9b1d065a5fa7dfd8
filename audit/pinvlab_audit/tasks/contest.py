"""The contract between a comparison and a task: who takes part, and on which problems."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.comparison import ComparisonSettings, Entrant, Role
from pinvlab_audit.targets import Target
from pinvlab_audit.targets.options import with_options
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.tasks.arrays import converted, with_sides
from pinvlab_audit.tasks.task import Inputs, Recipe, Task, given


@dataclass(frozen=True)
class Contender:
    """A target in a comparison. Without a routine for the `rank`, that is read from the answer."""

    entrant: Entrant
    target: Target
    rank: PythonRoutine | None = None
    equilibrates: bool = False  # Whether it decides the rank on columns of unit length.
    takes_rank: bool = False  # Whether ``rank=`` leaves its arithmetic as it is.
    number_types: tuple[str, ...] = ()


def enter(entrant: Entrant, target: Target, rank: str = "", **options: Any) -> Contender:
    """Enter a target with those options that are set. The expression `rank` takes them too."""
    target = with_options(target, {k: v for k, v in options.items() if v is not None})
    routine = cast(PythonRoutine, target.routine)
    return Contender(entrant, target, replace(routine, expression=rank) if rank else None)


def peer(target: Target, stable: bool = True, **options: Any) -> Contender:
    """Enter a routine of NumPy or SciPy. Those that take a right-hand side tell their rank."""
    expression = cast(PythonRoutine, target.routine).expression
    rank = "" if target.task == "pinv" else f"{expression}[2]"
    return enter(Entrant(target.name, False, stable, "1"), target, rank, **options)


def problem(name: str, family: str, role: Role, inputs: Inputs) -> Recipe:
    """Make a case of a comparison. Its aspect says where it is from."""
    return Recipe(name, inputs[0].dtype.name, given(role, family, inputs))


@dataclass(frozen=True, kw_only=True)
class Contest:
    """Everything that a comparison and its report need to know about a task.

    Attributes
    ----------
    usage, default
        The call that a report recommends, with {} for its options, and the method that needs none.
    field
        Our methods and then the peers, all under one relative cutoff or each under its own.
    built_in, sweep
        The problems for when the user brings none, and those that are set beside the user's.
    series
        The problems for mpmath and fractions; or, as text, why the task has no such runs.
    digits_at_rank
        The correct digits of an answer at a rank, for the contenders that can be told one.
    complete, drawn
        Turn a user's matrix and right-hand side into problems, and say what is drawn for that.
    timed_shapes, timed_inputs
        The sizes that are timed, and the arguments around a dense matrix and right-hand side.
    by_rows
        Whether the problems are the growing beginnings of a stream, which no peer takes row by row.
    caption
        What a reader of the digits against κ must know.
    """

    task: Task
    title: str
    usage: str
    default: str = "auto"
    field: Callable[[float | None], Iterable[Contender]]
    built_in: Callable[[ComparisonSettings], Iterable[Recipe]]
    sweep: Callable[[ComparisonSettings], Iterable[Recipe]] = lambda settings: ()
    series: Callable[[ComparisonSettings], Iterable[Recipe]] | str
    digits_at_rank: Callable[[Inputs, np.ndarray, int], float | None] | None = None
    complete: Callable[[str, Inputs, np.random.Generator], Iterable[Recipe]] | None = None
    drawn: str = ""
    timed_shapes: tuple[tuple[int, int], ...] = ()
    timed_inputs: Callable[[np.ndarray, np.ndarray], Inputs] = lambda a, b: (a, b)
    by_rows: bool = False
    caption: str = ""

    @property
    def takes_side(self) -> bool:
        """Whether the task has a right-hand side."""
        return len(self.task.axes) > 1

    def contenders(self, settings: ComparisonSettings, methods: Sequence[str]) -> list[Contender]:
        """Return our `methods`, by default all of them, and then the peers."""
        everyone = list(self.field(settings.rtol))
        known = [each.entrant.name for each in everyone if each.entrant.ours]
        if unknown := [name for name in methods if name not in known]:
            choices = ", ".join(known)
            raise UsageError(f"{settings.task} has no method {unknown[0]!r}; choose from {choices}")
        chosen = methods or known
        return [each for each in everyone if each.entrant.name in chosen or not each.entrant.ours]

    def given(
        self, settings: ComparisonSettings, name: str, a: np.ndarray, b: np.ndarray | None
    ) -> list[Recipe]:
        """Return the problems for a user's matrix. What else the task needs is drawn at random."""
        a, b = _cast(a, settings, name), None if b is None else _cast(b, settings, name)
        rng = np.random.default_rng(settings.seed)
        if b is None:
            b = with_sides(a, rng)[0][1]
        elif b.shape[1] == 1:
            b = b[:, 0]
        elif "R" not in "".join(self.task.axes.values()):
            raise UsageError(f"the task {settings.task} takes one right-hand side; give one column")
        inputs = tuple(each.astype(np.result_type(a, b)) for each in (a, b)[: len(self.task.axes)])
        if self.complete:
            return list(self.complete(name, inputs, rng))
        return [problem(name, name, "given", inputs)]


def _cast(array: np.ndarray, settings: ComparisonSettings, name: str) -> np.ndarray:
    if settings.dtype is None:
        return array
    kind = np.complex64 if np.iscomplexobj(array) else np.float32
    return converted(array, np.promote_types(settings.dtype, kind).name, name)
