"""Matrix arithmetic that knows which entries are zero, whatever the units of rows and columns.

No norm can tell that. So random errors of the size of a rounding are sent through every step
beside the entries, and an entry that they can explain is set to zero. Fractions need no trials.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, epsilon, largest, norm, to_float
from pinvlab.core.noise import CLEAR, ROOM, STORED
from pinvlab.core.scaling import power_below
from pinvlab.models.kalman.forms import overflow

# This many trials underestimate an error by ROOM less than once in 10⁸.
_TRIALS = 8


@dataclass(frozen=True)
class Tracked:
    """A matrix, and along a first axis some trials of its rounding errors, over eps."""

    values: Array
    trials: Array

    def __getitem__(self, index: tuple[Any, Any]) -> "Tracked":
        return Tracked(self.values[index], self.trials[:, index[0], index[1]])

    def __neg__(self) -> "Tracked":
        return Tracked(-self.values, -self.trials)

    @property
    def errors(self) -> Array:
        """The typical error of each entry, over eps."""
        return norm(self.trials, 0) / _TRIALS**0.5

    @property
    def nonzero(self) -> Array:
        return np.asarray(self.values != 0, bool)

    def above(self, other: "Tracked") -> "Tracked":
        values = np.vstack([self.values, other.values])
        return Tracked(values, np.concatenate([self.trials, other.trials], axis=1))

    def times(self, factors: Array) -> "Tracked":
        """Multiply entry by entry with floats that add no rounding, such as powers of two."""
        return Tracked(self.values * convert(factors, self.values), self.trials * factors)

    def column_sizes(self) -> Array:
        return power_below(to_float(largest(self.values, 0)))


class TrackedArithmetic:
    """The arithmetic of `like`, on matrices that were rounded to `stored_eps` if that is more."""

    def __init__(self, like: Array, stored_eps: float) -> None:
        eps = epsilon(like)
        self.rounds, self._rng = bool(eps), np.random.default_rng(0)
        self.cutoff = ROOM * max(STORED * eps, stored_eps / 2)
        self._doubt = max(CLEAR * ROOM * STORED * eps, ROOM * self.cutoff)

    def given(self, values: Array) -> Tracked:
        """Take in a matrix. Its own rounding is counted with that of its first use."""
        return Tracked(values, np.zeros((_TRIALS * self.rounds, *values.shape)))

    def product(self, a: Array | Tracked, b: Tracked, plus: Tracked | None = None) -> Tracked:
        """Return ``a @ b + plus``."""
        left = a.values if isinstance(a, Tracked) else a
        values = left @ b.values if plus is None else left @ b.values + plus.values
        if not self.rounds:
            return self.given(values)
        left, right = to_float(left), to_float(b.values)
        trials, terms = left @ b.trials, abs(left) @ abs(right)
        if isinstance(a, Tracked):
            trials += a.trials @ right
        if plus is not None:
            trials, terms = trials + plus.trials, terms + abs(to_float(plus.values))
        trials += self._rng.standard_normal(trials.shape) * terms
        if not np.isfinite(trials).all():
            raise overflow()
        is_real = np.asarray(abs(values) > self.cutoff * Tracked(values, trials).errors, bool)
        return Tracked(np.where(is_real, values, 0 * abs(values)), trials * is_real)

    def unit_at(self, column: Tracked, row: int) -> Tracked:
        """Divide a column by its entry in a row."""
        pivot = column.values[row, 0]
        values = column.values / pivot
        if not self.rounds:
            return self.given(values)
        quotients = to_float(values)
        trials = (column.trials - quotients * column.trials[:, row, None]) / float(pivot)
        return Tracked(values, trials + self._rng.standard_normal(trials.shape) * quotients)

    def has_doubtful_row(self, a: Tracked, least: float = 0.0) -> bool:
        """Tell whether a row is not zero, but nowhere clear of its errors and of `least`."""
        if not self.rounds:
            return False
        sizes = abs(a.values)
        is_clear = (sizes > self._doubt * a.errors) & (sizes > least)
        return bool((a.nonzero.any(axis=1) & ~is_clear.any(axis=1)).any())
