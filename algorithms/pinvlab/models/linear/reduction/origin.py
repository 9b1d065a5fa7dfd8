"""Moving the origin of columns that lie far from zero, such as time stamps, without rounding.

Numbers within a factor of two subtract exactly (Sterbenz 1974). So a column whose nonzero entries
are all near ±m can lose m times its pattern of signs, provided that indicator columns, such as the
intercept, add up to that pattern. The model is the same, and far better conditioned.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.noise import CLEAR
from pinvlab.models.linear.reduction.model import Model

# A column is moved if that takes away at least ten of its leading bits.
_BAND = 2.0**-10
_SAMPLE = 64
# Pivots of a Gram matrix of signs are zero, or far above this share of their diagonal entry.
_ZERO_PIVOT = 1e-9


@dataclass(frozen=True)
class Origin:
    """``(x|y) = moved + x[:, anchors] @ shifts``. The anchors are independent, and stay put."""

    anchors: list[int] = field(default_factory=list)
    shifts: Array = field(default_factory=lambda: np.zeros((0, 0)))

    def __bool__(self) -> bool:
        return bool(self.anchors)

    def scaled(self, scale: Array, y_scale: float) -> "Origin":
        """Return the same for columns that were divided by these scales."""
        if not self:
            return self
        ratios = scale[self.anchors, None] / np.append(scale, y_scale)
        return Origin(self.anchors, self.shifts * ratios)

    def move(self, rows: Array) -> Array:
        """Return rows of x or of (x|y) at the new origin."""
        return rows - self._parts(rows) if self else rows

    def restore(self, rows: Array) -> Array:
        """Undo :meth:`move`."""
        return rows + self._parts(rows) if self else rows

    def _parts(self, rows: Array) -> Array:
        return rows[:, self.anchors] @ self.shifts[:, : rows.shape[1]]

    def offsets(self, rows: Array) -> Array:
        """Return what was taken from the response at these rows of x."""
        return rows[:, self.anchors] @ self.shifts[:, -1] if self else np.zeros(len(rows), int)

    def on(self, pivots: list[int]) -> Array:
        """Return the shifts with a row for each of these columns, which include the anchors."""
        shifts = np.zeros((len(pivots), self.shifts.shape[1]))
        shifts[[pivots.index(anchor) for anchor in self.anchors]] = self.shifts
        return shifts


def _extremes(a: Array) -> tuple[Array, Array]:
    """Return the least and the largest nonzero magnitude in each column."""
    sizes = abs(a)
    high = sizes.max(0)
    return np.where(sizes > 0, sizes, high).min(0), high


def moved(model: Model) -> tuple[Model, Origin]:
    """Return the model with its far columns, and its response, moved near zero."""
    step, p = len(model.y) // _SAMPLE + 1, model.x.shape[1]
    low, high = _extremes(np.column_stack([model.x[::step], model.y[::step]]))
    suspects = np.flatnonzero((high - low <= _BAND * high) & ((low != 1) | (high != 1)))
    centres = {j: centre for j in suspects.tolist() if (centre := _centre(model, j))}
    if not centres:
        return model, Origin()
    anchors, sizes = _indicators(model.x, np.flatnonzero(low[:p] == high[:p]))
    # A group with a single time stamp has a column that does not vary. It moves with the others.
    far = [centre for j, centre in centres.items() if j < p]
    for j in np.setdiff1d(suspects[suspects < p], [*centres, *anchors]).tolist():
        least, most = _extremes(model.x[:, j])
        if least == most and any(abs(most - centre) <= _BAND * centre for centre in far):
            centres[j] = float(most)
    data, equations = np.column_stack([model.x, model.y]), np.column_stack([model.l, model.c])
    patterns, shifts = model.x[:, anchors] / sizes, np.zeros((len(anchors), p + 1))
    gram = patterns.T @ patterns
    for j, centre in centres.items():
        signs = np.sign(data[:, j])
        counts = np.linalg.solve(gram, signs @ patterns).round()
        weights = model.l[:, anchors] / sizes * (counts != 0)
        is_pattern = _are_exact_factors(counts) and np.array_equal(patterns @ counts, signs)
        if is_pattern and _moves_exactly(equations[:, j], weights, counts, centre):
            data[:, j] -= signs * centre
            equations[:, j] -= weights @ counts * centre
            shifts[:, j] = counts * centre / sizes
    used = shifts.any(1)
    if not used.any():
        return model, Origin()
    model = replace(model, x=data[:, :p], y=data[:, p], l=equations[:, :p], c=equations[:, p])
    return model, Origin(anchors[used].tolist(), shifts[used])


def _centre(model: Model, j: int) -> float:
    """Return the magnitude that the entries of column j of (x|y) are near, or 0."""
    is_response = j == model.x.shape[1]
    low, high = _extremes(model.y if is_response else model.x[:, j])
    # Of a column that is constant but for rounding, nothing but the rounding would be left.
    noise = 0 if is_response else CLEAR * max(model.eps, model.precision.x[j])
    return float(low + (high - low) / 2) if noise * high < high - low <= _BAND * high else 0.0


def _indicators(x: Array, candidates: Array) -> tuple[Array, Array]:
    """Return independent columns whose entries are 0 or ± one power of two, and those powers."""
    low, high = _extremes(x[:, candidates])
    exact = (low == high) & (np.frexp(high)[0] == 0.5)
    candidates, sizes = candidates[exact], high[exact]
    patterns = x[:, candidates] / sizes
    gram, kept = patterns.T @ patterns, []
    counts = gram.diagonal().copy()
    for j in np.argsort(-counts, kind="stable"):
        if gram[j, j] > _ZERO_PIVOT * counts[j]:
            kept.append(j)
            gram -= np.outer(gram[j], gram[j] / gram[j, j])
    return candidates[kept], sizes[kept]


def _are_exact_factors(values: Array) -> bool:
    return bool(np.isin(abs(values), (0, 1, 2)).all())


def _moves_exactly(entries: Array, weights: Array, counts: Array, centre: float) -> bool:
    """Tell whether the restrictions, with these weights on the anchors, follow without rounding."""
    parts = weights @ counts * centre
    close = (parts == 0) | (abs(entries - parts) <= abs(entries) / 2)
    return (
        _are_exact_factors(weights) and _are_exact_factors(weights @ counts) and bool(close.all())
    )
