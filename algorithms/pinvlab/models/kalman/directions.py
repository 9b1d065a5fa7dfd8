"""The directions in which nothing is known of the state.

The covariance is κ·B U diag(w) Uᵀ Bᵀ, plus a part that stays finite as κ → ∞. The columns of B span
the unknown directions, and alone decide what is determined. They change by plain elimination, so
the units of the states play no part in that. U and w follow the initial κ·I, which does depend on
the units, and shape only what is said of states that are not yet determined.

No square root is needed, so one text serves floats, fractions and ``mpf``.
"""

from functools import cache
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, identity, largest, to_float, zeros
from pinvlab.models.kalman.tracked import Tracked, TrackedArithmetic

# An entry this far below the largest of its direction is about to underflow.
_FAINT = 2.0**-900
_ALL = slice(None)


@cache
def _unbounded_floats() -> Any:
    """Return floats of any exponent: a weight can shrink at every step, and must not vanish."""
    import mpmath

    return mpmath.MPContext()


def _rounded_zeros(transition: Array, cutoff: Any) -> Array:
    """Find the sin π and cos π/2 of rotations, which would leak one state into another.

    Small entries could be a matter of units, but tᵢᵢ and tᵢⱼ·tⱼᵢ are the same in any.
    """
    roots = np.sqrt(abs(to_float(transition)))
    own, loops = roots.diagonal(), roots * roots.T
    is_small = roots**2 <= cutoff * np.outer(own, own)
    found = is_small & is_small.T & (loops > 0)
    np.fill_diagonal(found, own**2 <= cutoff * loops.max(axis=1))
    return np.asarray(found, bool)


class UnknownDirections:
    """B, U and w, for the states marked `diffuse`. `model_eps` is that of the matrices applied.

    ``doubtful`` is set once a variable is too close to being known for rounding to settle it.
    """

    def __init__(self, diffuse: Array, like: Array, model_eps: float) -> None:
        self._like, self._numbers = like, TrackedArithmetic(like, model_eps)
        self._basis = self._numbers.given(identity(len(like), like)[:, diffuse])
        self._mixing = self._basis[diffuse, _ALL]
        self._weights = self._wide(self._mixing.values.diagonal())
        self.doubtful = False

    def __bool__(self) -> bool:
        return bool(self._basis.values.size)

    @property
    def reached(self) -> Array:
        """Whether each variable has an infinite variance."""
        return np.asarray(self._basis.nonzero.any(axis=1))

    def move(self, matrix: Array) -> None:
        """Go over to the variables ``matrix @ old``."""
        if self._numbers.rounds:
            matrix = np.where(_rounded_zeros(matrix, self._numbers.cutoff), 0 * matrix, matrix)
        self._basis = self._numbers.product(matrix, self._basis)
        self._tidy()

    def append(self, rows: Array) -> None:
        """Add the variables ``rows @ old`` after the others."""
        new = self._numbers.product(rows, self._basis)
        self.doubtful |= self._numbers.has_doubtful_row(new)
        self._basis = self._basis.above(new)

    def keep(self, count: int) -> None:
        """Forget all but the first variables."""
        self._basis = self._basis[:count, _ALL]

    def variance(self, variable: int) -> Any:
        """Return the variance of a variable, over κ."""
        return self._weights @ self._wide(self._basis.values[variable] @ self._mixing.values) ** 2

    def clarity(self, variable: int) -> float:
        """Return how far the infinite variance of a variable stands above rounding error."""
        if not self._numbers.rounds:
            return 1.0
        row = self._basis[variable, _ALL]
        return float(largest(to_float(row.values) / np.where(row.errors > 0, row.errors, 1)))

    def eliminate(self, variable: int) -> Tracked:
        """Take a variable of infinite variance as known; return the limit of its gain, a column."""
        numbers, row = self._numbers, self._basis[[variable], _ALL]
        shortest = self._shortest_step(row)
        # The direction that carries most of the step leaves the least to cancel.
        parts = abs(row.values[0] * shortest[:, 0])
        pivot = max(np.flatnonzero(row.nonzero[0]), key=lambda j: parts[j])
        others = np.arange(len(parts)) != pivot
        gain = numbers.unit_at(self._basis[_ALL, [pivot]], variable)
        self._basis = numbers.product(-gain, row[_ALL, others], self._basis[_ALL, others])
        self._mixing = self._mixing[others, _ALL]
        gain = numbers.product(self._basis, numbers.given(shortest[others]), gain)
        self._tidy()
        return gain

    def _shortest_step(self, row: Tracked) -> Array:
        """Return the likeliest s with ``row @ s == 1``, and take that direction out of U and w.

        This is Gram-Schmidt in the weights. The step is gathered from the columns of U, heaviest
        first, and each then loses its part along the step so far.
        """
        numbers = self._numbers
        table = self._mixing.above(numbers.product(row, self._mixing))
        entries = self._wide(table.values[-1])
        shares = self._weights * entries**2
        order = sorted(np.flatnonzero(table.nonzero[-1]), key=lambda j: -shares[j])
        if not order:
            # Its share of U is lost beside that of the others. Any step determines the same.
            return zeros((row.values.size, 1), self._like)
        step, total = numbers.unit_at(table[_ALL, order[:1]], -1), shares[order[0]]
        for j in order[1:]:
            rest = numbers.product(-step, table[-1:, [j]], table[_ALL, [j]])
            table.values[:, [j]], table.trials[:, :, [j]] = rest.values, rest.trials
            before, total = total, total + shares[j]
            share = np.array([[shares[j] / total / entries[j]]], self._like.dtype)
            step = numbers.product(rest, numbers.given(share), step)
            self._weights[j] *= before / total
        left = np.arange(len(shares)) != order[0]
        self._mixing, self._weights = table[:-1, left], self._weights[left]
        return step.values[:-1]

    def signs(self) -> Array:
        """Return the sign of each entry of the covariance that is infinite, and 0 elsewhere."""
        columns = self._numbers.product(self._basis, self._mixing)
        if self._numbers.rounds:
            rows, errors = self._times_roots(columns)
            products, blur = rows @ rows.T, errors @ abs(rows).T
            products = products * (abs(products) > self._numbers.cutoff * (blur + blur.T))
        else:
            products = (columns.values * self._weights) @ columns.values.T
        signs = (products > 0).astype(int) - (products < 0)
        np.fill_diagonal(signs, self.reached)
        return np.asarray(signs)

    def _times_roots(self, columns: Tracked) -> list[Array]:
        """Return entries and errors times √w; on floats each row has a scale of its own."""
        parts, roots = (columns.values, columns.errors), self._weights**0.5
        if self._like.dtype == object or not len(roots):
            return [part * roots for part in parts]
        leading, powers = np.array([_unbounded_floats().frexp(root) for root in roots], float).T
        sizes = np.where(columns.nonzero, np.frexp(columns.values)[1] + powers, -np.inf)
        shifts = np.where(columns.nonzero, powers - sizes.max(axis=1, keepdims=True), 0)
        return [np.ldexp(part * leading, shifts.astype(int)) for part in parts]

    def _wide(self, values: Array) -> Array:
        if self._like.dtype == object or not len(values):
            return values.astype(object)
        return np.array([_unbounded_floats().mpf(value) for value in values.tolist()], object)

    def _tidy(self) -> None:
        """Drop the columns that are zero, and pass the sizes of the others on to the weights."""
        alive = self._basis.nonzero.any(axis=0)
        self._basis, self._mixing = self._basis[_ALL, alive], self._mixing[alive, _ALL]
        if not (self._numbers.rounds and self):
            return
        sizes = self._basis.column_sizes()
        self._basis, mixing = self._basis.times(1 / sizes), self._mixing.times(sizes[:, None])
        self.doubtful |= self._numbers.has_doubtful_row(self._basis, _FAINT)
        alive = mixing.nonzero.any(axis=0)
        sizes = mixing[_ALL, alive].column_sizes()
        self._mixing = mixing[_ALL, alive].times(1 / sizes)
        self._weights = self._weights[alive] * self._wide(convert(sizes, self._like)) ** 2
