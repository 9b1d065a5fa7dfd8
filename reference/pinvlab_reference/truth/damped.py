"""Damped least squares in rational arithmetic."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.exact import exact_lstsq
from pinvlab_reference.truth.stored import Array, right_side, stored


def exact_damped(a: ArrayLike, damp: Any, b: ArrayLike | None = None) -> Array:
    """Return (AᴴA + δ²I)⁻¹Aᴴ, or its product with `b`, with no cutoff and no rounding.

    It is the least-squares solution for A over δI, so δ = 0 gives the limit (Albert 1972, 3.4).

    Examples
    --------
    >>> exact_damped([[1, 1], [1, 1]], 2, [2, 2]).tolist()
    [Fraction(1, 2), Fraction(1, 2)]
    """
    matrix = stored(a, "a").astype(object)
    m, n = matrix.shape
    sides = np.eye(m, dtype=object) if b is None else right_side(b, m).astype(object)
    below = np.zeros((n, n), object)
    np.fill_diagonal(below, damp)
    padding = np.zeros((n, *sides.shape[1:]), object)
    return exact_lstsq(np.vstack([matrix, below]), np.concatenate([sides, padding]))
