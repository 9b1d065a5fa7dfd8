"""The contract between the audit's engine and a task."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pinvlab_audit.results.audit import DTYPES, Judgement

Inputs = tuple[np.ndarray, ...]


class Draft(NamedTuple):
    """A case that is yet to be built. `make` can be pickled, and always gives the same inputs."""

    aspect: str
    family: str
    make: Callable[[], Inputs]


class Recipe(NamedTuple):
    """A draft with its place in a run. The calls in `earlier` are made before it."""

    id: str
    dtype: str
    draft: Draft
    earlier: tuple[Inputs, ...] = ()


@dataclass(frozen=True)
class Dice:
    """The source of one round's choices. `size` bounds the sides of its ordinary cases."""

    rng: np.random.Generator
    dtype: str
    size: int

    def between(self, low: int, high: int) -> int:
        """Choose a whole number, with both ends allowed."""
        return int(self.rng.integers(low, high, endpoint=True))

    def seed(self) -> int:
        """Choose the seed of a case."""
        return self.between(0, 2**32)

    def shapes(self) -> list[tuple[int, int]]:
        """Choose a tall, a wide and a square shape."""
        short = self.between(3, self.size - 1)
        long, side = self.between(short + 1, self.size), self.between(3, self.size)
        return [(long, short), (short, long), (side, side)]

    def scales(self) -> list[int]:
        """Return exponents of two, from harmless to those whose square leaves the dtype."""
        reach = np.finfo(self.dtype).maxexp
        return [sign * int(reach * part) for part in (0.03, 0.08, 0.3, 0.7) for sign in (-1, 1)]


@dataclass(frozen=True)
class Rule:
    """The cutoff by which one case is judged.

    `excessive` is the target's own (atol, rtol) where that is a fault in itself. `equilibrates`
    says that the target decides the rank whatever the units of the columns.
    """

    atol: float = 0.0
    rtol: float | None = None
    excessive: tuple[float, float] | None = None
    equilibrates: bool = False


@dataclass(frozen=True, kw_only=True)
class Task:
    """Everything that the engine needs to know about a kind of routine.

    Attributes
    ----------
    axes
        For each argument, a letter for each axis that it can have. Axes with the same letter
        have the same length. The axis K, along which problems are stacked, may be missing.
    sweep, large
        One round of ordinary cases, and the cases with sides in the hundreds.
    known
        Fixed float64 cases that have troubled libraries.
    applications, known_applications
        One round, and the fixed float64 cases, of the ill-conditioned matrices of practice.
    around
        Complete a given matrix to cases, with random further arguments.
    expected
        The right answer, at the rank that a judgement names; None for inputs that have none.
    shown
        What of an answer is set beside the right one.
    check
        Lines of a script that test ``answer``, where a distance from the right one will not do.
    on_one_matrix
        Whether it inverts a matrix, or solves with it. Then its cutoff can be measured with one
        small singular value, and its cases can be exported.
    """

    name: str
    axes: dict[str, str]
    sweep: Callable[[Dice], Iterator[Draft]]
    large: Callable[[Dice], Iterator[Draft]]
    known: Callable[[], Iterator[Draft]]
    around: Callable[[np.ndarray, np.random.Generator], list[Inputs]]
    judge: Callable[[Inputs, Any, Rule], Judgement]
    expected: Callable[[Inputs, Rule, int | None], np.ndarray | None]
    applications: Callable[[Dice], Iterator[Draft]] = lambda dice: iter(())
    known_applications: Callable[[], Iterator[Draft]] = lambda: iter(())
    shown: Callable[[Any], np.ndarray] = np.asarray
    check: Callable[[Inputs, Rule], str] | None = None
    on_one_matrix: bool = False
    dtypes: tuple[str, ...] = DTYPES

    def letters_of(self, inputs: Inputs) -> list[str]:
        """Return the letters of the axes that each argument has."""
        return [
            letters if array.ndim == len(letters) else letters.replace("K", "")
            for letters, array in zip(self.axes.values(), inputs, strict=True)
        ]

    def is_stacked(self, inputs: Inputs) -> bool:
        """Say whether the arguments hold several problems."""
        return "K" in "".join(self.letters_of(inputs))

    def lengths(self, inputs: Inputs) -> dict[str, int]:
        """Return the length of the axes with each letter."""
        sides = (side for array in inputs for side in array.shape)
        return dict(zip("".join(self.letters_of(inputs)), sides, strict=False))

    def accepts(self, inputs: Inputs) -> bool:
        """Say whether the shapes of the arguments fit together."""
        lengths, pairs = self.lengths(inputs), zip(self.letters_of(inputs), inputs, strict=True)
        return all(array.shape == tuple(map(lengths.get, letters)) for letters, array in pairs)


def given(aspect: str, family: str, inputs: Inputs) -> Draft:
    """Make a draft of inputs that exist already."""
    return Draft(aspect, family, partial(tuple, inputs))
