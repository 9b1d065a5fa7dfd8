"""The matrices of a canonical partition, in fractions (van der Genugten 1997)."""

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.algebra import product
from pinvlab_reference.truth.exact import exact_pinv
from pinvlab_reference.truth.stored import Array, fractions


def partition_projectors(
    x: ArrayLike, c0: ArrayLike, c1: ArrayLike, d: ArrayLike
) -> dict[str, Array]:
    """Return J₀, P, P₁, P₀ and P₀₁ by equations (5), (6), (14) to (16), (25) and (26).

    The printed X H₀ᵀ C₁ᵀ does not conform with the H₀ of (5); it stands for P H₀ᵀ C₁ᵀ.

    Examples
    --------
    >>> partition_projectors([[1, 0], [0, 1]], [[0, 0]], [[1, 0]], [[0, 1]])["P0"].astype(int)
    array([[0, 0],
           [0, 1]])
    """
    x, c0, c1, d = map(fractions, (x, c0, c1, d))
    stacked = np.vstack([x, c0])
    inverse = exact_pinv(stacked)
    p = product(x, exact_pinv(product(x.T, x)), x.T)

    def excluded_by(rows: Array) -> Array:
        b = product(p, inverse[:, : len(x)].T, rows.T)
        return product(b, exact_pinv(product(b.T, b)), b.T) if len(rows) else 0 * p

    p1, p11 = excluded_by(c1), excluded_by(np.vstack([c1, d]))
    return {"J0": product(inverse, stacked), "P": p, "P1": p1, "P0": p - p1, "P01": p11 - p1}
