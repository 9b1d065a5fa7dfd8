"""Models whose covariance, and not their design, brings out the known failure of an estimator.

Each is insensitive to rounding however small its small quantity ``2**-bits`` is, so every digit
that an estimator loses is its own fault.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pinvlab_audit.tasks.task import Inputs
from pinvlab_reference import exact_rank

_ROWS, _COLUMNS = 9, 4


def _whole(rng: np.random.Generator, rows: int, columns: int, *together: slice) -> np.ndarray:
    """Small integers of full rank, in which the rows picked `together` are independent too."""
    while True:
        matrix = rng.integers(-9, 10, (rows, columns))
        parts = [matrix, *(matrix[part] for part in together)]
        if all(exact_rank(part) == min(part.shape) for part in parts):
            return matrix


def _stiff(exact: int, precise: int, rng: np.random.Generator, bits: int) -> Inputs:
    """Some observations are exact, and some have a tiny error; too few to fix the estimate."""
    x = _whole(rng, _ROWS, _COLUMNS, slice(-exact - precise, None))
    deviations = rng.integers(1, 4, _ROWS).astype(float)
    deviations[-exact - precise :] *= [2.0**-bits] * precise + [0.0] * exact
    y = x @ rng.integers(1, 10, _COLUMNS) + deviations * rng.integers(-3, 4, _ROWS)
    return x, y, np.diag(deviations**2)


def _correlated(rng: np.random.Generator, bits: int) -> Inputs:
    """Two combinations of the observations have almost no error."""
    x, factor = _whole(rng, _ROWS, _COLUMNS), _whole(rng, _ROWS, _ROWS - 2)
    y = x @ rng.integers(1, 10, _COLUMNS) + factor @ rng.integers(-3, 4, _ROWS - 2)
    # The diagonal needs about ten bits for its whole part, and the rest must survive rounding.
    return x, y, factor @ factor.T + 2.0 ** -(bits * 3 // 5) * np.eye(_ROWS)


FAMILIES: dict[str, Callable[[np.random.Generator, int], Inputs]] = {
    # Whitening gives rows of very different sizes, and normal equations lose the small ones.
    "stiff_variances": partial(_stiff, 0, 2),
    "nearly_singular_covariance": _correlated,
    # A penalty must outweigh observations that are almost exact themselves.
    "stiff_beside_exact": partial(_stiff, 2, 1),
}
