"""Folding rows into a triangular factor, so that they need not be kept (Hammarling 1985, 4)."""

import numpy as np

from pinvlab.core.arithmetic import Array, identity, zeros
from pinvlab.core.blas import routine
from pinvlab.errors import InconsistentError, InputError

# A slice of this many rows stays in the cache while it is reduced.
SLICE_ROWS = 1024
_PANEL_COLUMNS = 8


def fold(triangle: Array, rows: Array) -> Array:
    """Return the R of the QR factorization of ``[triangle; rows]``."""
    tpqrt = routine("tpqrt", triangle.dtype.char)
    panel = min(_PANEL_COLUMNS, len(triangle))
    for start in range(0, len(rows), SLICE_ROWS):
        triangle = tpqrt(0, panel, triangle, rows[start : start + SLICE_ROWS])[0]
    if not np.isfinite(triangle).all():
        raise InputError("the length of a column overflows; rescale the data")
    return triangle


def fold_without_roots(
    unit: Array, pivots: Array, rows: Array, weights: Array
) -> tuple[Array, Array]:
    """Return the unit triangular U and the d for which R = diag(√d) U, after more weighted rows.

    Unnormalised Gram-Schmidt, for fractions. A negative weight takes a row out again.
    """
    rest, weights = np.vstack([unit, rows]), np.concatenate([pivots, weights])
    unit, pivots = identity(len(unit), rest), zeros(len(unit), rest)
    for j in range(len(unit)):
        products = (weights * rest[:, j]) @ rest[:, j:]
        if products[0] > 0:
            pivots[j], unit[j, j:] = products[0], products / products[0]
            rest[:, j:] -= np.outer(rest[:, j], unit[j, j:])
        elif products.any():
            raise never_added()
    return unit, pivots


def never_added() -> InconsistentError:
    """Return the error for a deletion that would leave a negative sum of squares."""
    return InconsistentError(
        "the rows to delete cannot be among those that were added; "
        "pass the same x, y and variance as to update"
    )
