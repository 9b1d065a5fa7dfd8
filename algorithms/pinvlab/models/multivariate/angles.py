"""Principal angles between two subspaces (Björck and Golub 1973)."""

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, adjoint, to_float
from pinvlab.core.intake import as_array, unify
from pinvlab.core.rank import column_lengths
from pinvlab.core.scaling import peaks
from pinvlab.models.multivariate.centred import require_same_rows
from pinvlab.solving.api import factor


def principal_angles(a: ArrayLike, b: ArrayLike, *, rtol: float | None = None) -> Array:
    """Return the angles between the column spaces of `a` and `b`, ascending, in radians.

    Each comes from its sine and its cosine, so tiny and right angles are accurate together.

    Parameters
    ----------
    a, b : array_like
        Matrices or vectors with the same number of rows, of any ranks. There are as many angles as
        the smaller rank. Fractions and mpf are orthogonalised as they are, and give floats.
    rtol : float, optional
        The rank rule of :func:`pinvlab.pinv`, on columns of unit length.

    Examples
    --------
    >>> a = [[1, 0], [0, 1], [0, 0], [0, 0]]
    >>> b = [[1, 0], [0, 0], [1e-9, 0], [0, 1]]
    >>> principal_angles(a, b)
    array([1.00000000e-09, 1.57079633e+00])
    """
    a, b = as_array(a, "a"), as_array(b, "b")
    require_same_rows(a, b, ("a", "b"))
    # Each rank is decided in the precision that its own matrix has.
    bases = unify(*(_orthonormal_basis(matrix, rtol) for matrix in (a, b)))
    narrow, wide = sorted(bases, key=lambda basis: basis.shape[1])
    inside = adjoint(wide) @ narrow
    sines = np.linalg.svdvals(narrow - wide @ inside)[::-1]
    return np.arctan2(sines, np.linalg.svdvals(inside))


def _orthonormal_basis(a: Array, rtol: float | None) -> Array:
    a = a[:, None] if a.ndim == 1 else a
    if a.dtype != object:
        return factor(a / column_lengths(a), method="svd", rtol=rtol).column_basis()
    basis = factor(a, rtol=rtol, equilibrate=True).column_basis()
    basis = to_float(basis / peaks(basis, 0))
    return basis / column_lengths(basis)
