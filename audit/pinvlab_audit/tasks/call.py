"""One call of a routine, and the recipe of one whose matrix is built from its own SVD."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from pinvlab_audit.results.calls import PLAIN, Manner
from pinvlab_audit.tasks.arrays import digest
from pinvlab_reference.cases import blueprint as building
from pinvlab_reference.cases.blueprint import Blueprint
from pinvlab_reference.truth.factored import FactoredTruth

Inputs = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Constructed:
    """A blueprint with so many right-hand `sides`: None for none, and 0 for a vector.

    Calling it builds the inputs.
    """

    blueprint: Blueprint
    sides: int | None = None
    consistent: bool = True

    def __call__(self) -> Inputs:
        svd = _built(self.blueprint)[0]
        if self.sides is None:
            return (svd.matrix,)
        b = self.blueprint.right_sides(svd, self.sides or 1, self.consistent)
        return svd.matrix, b if self.sides else b[:, 0]

    @property
    def truth(self) -> FactoredTruth:
        return _built(self.blueprint)[1]

    @property
    def entries(self) -> int:
        return math.prod(self.blueprint.shape)

    def stored(self) -> dict[str, Any]:
        """Return the recipe as plain data, as it reads back from a file."""
        fields = asdict(self.blueprint) | {"shape": list(self.blueprint.shape)}
        return fields | {"sides": self.sides, "consistent": self.consistent}

    @classmethod
    def from_stored(cls, recipe: dict[str, Any]) -> Self:
        """Undo `stored`. What is no recipe raises `KeyError`, `TypeError` or `ValueError`."""
        fields: dict[str, Any] = recipe | {"shape": tuple(recipe["shape"])}
        sides, consistent = fields.pop("sides"), fields.pop("consistent")
        return cls(Blueprint(**fields), sides, consistent)

    def source(self) -> tuple[str, list[str]]:
        """Return the text that defines blueprints, and lines that bind the inputs and factors."""
        text = inspect.getsource(building).replace(", strict=True", "")  # For Python 3.8.
        lines = [f"blueprint = {self.blueprint!r}", "a, u, values, v, _ = svd = blueprint.build()"]
        if self.sides is not None:
            b = f"b = blueprint.right_sides(svd, {self.sides or 1}, consistent={self.consistent})"
            lines.append(b if self.sides else f"{b}[:, 0]")
        return text[text.index("from collections") :], lines

    def changed(self, **fields: Any) -> Self:
        """Change fields of the blueprint. Under another shape the rank keeps its kind."""
        old = self.blueprint
        if "shape" in fields and "rank" not in fields:
            short, lacking = min(fields["shape"]), min(old.shape) - old.rank
            kept = short - lacking if lacking <= 1 else old.rank * short // min(old.shape)
            fields["rank"] = max(1, kept)
        return replace(self, blueprint=replace(old, **fields))

    def nearby(self, rng: np.random.Generator) -> Self:
        """Return a recipe with another seed, and perhaps one other change."""
        old = self.blueprint
        step = int(rng.choice([-1, 1]))
        changes: list[dict[str, Any]] = [
            {},
            {"span": max(0, old.span + 2 * step)},
            {"layers": min(max(old.layers + step, 1), 3)},
            {"shape": tuple(max(side + step, 1) for side in old.shape)},
        ]
        return self.changed(seed=int(rng.integers(2**32)), **changes[rng.integers(len(changes))])

    def simpler(self) -> Iterator[Self]:
        """Yield recipes that are one step smaller or plainer, the longest steps first."""
        old = self.blueprint
        m, n = old.shape
        for cut in (min(m, n) >> halvings for halvings in range(1, min(m, n).bit_length())):
            yield self.changed(
                shape=tuple(side * (min(m, n) - cut) // min(m, n) for side in (m, n))
            )
        for cut in (abs(m - n) >> halvings for halvings in range(abs(m - n).bit_length())):
            yield self.changed(shape=(m - cut, n) if m > n else (m, n - cut))
        if self.sides:
            fewer = {0, self.sides // 2, self.sides * 7 // 8, self.sides - 1}
            yield from (replace(self, sides=count) for count in sorted(fewer))
        plainest = {"exponent": 0, "rank": min(m, n), "span": old.span // 2, "layers": 1}
        for name, value in plainest.items():
            if getattr(old, name) != value:
                yield self.changed(**{name: value})


@lru_cache(1)
def _built(blueprint: Blueprint) -> tuple[building.ExactSVD, FactoredTruth]:
    svd = blueprint.build()
    return svd, FactoredTruth(*svd)


@dataclass(frozen=True, eq=False)
class Call:
    """The arguments, how they are handed over, and their recipe if that knows the truth."""

    inputs: Inputs
    manner: Manner = PLAIN
    origin: Constructed | None = None

    @cached_property
    def digest(self) -> str:
        """A short text that identifies the call bit for bit."""
        described = np.frombuffer(str(self.manner).encode(), np.uint8)
        return digest(self.inputs if self.manner == PLAIN else (*self.inputs, described))

    @property
    def entries(self) -> int:
        return sum(array.size for array in self.inputs)
