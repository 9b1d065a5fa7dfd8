"""Multivariate analysis the textbook way: exact cross products, then eigenvalues at 100 digits."""

from fractions import Fraction

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.exact import exact_pinv, exact_rank
from pinvlab_reference.truth.stored import Array, fractions

_DIGITS = 100
# Eigenvalues that agree this closely are equal.
_NEGLIGIBLE = 1e-70


def _centred(data: ArrayLike) -> Array:
    rows = fractions(data)
    return rows - rows.sum(axis=0) / len(rows)


def _eigen(symmetric: Array) -> tuple[Array, Array]:
    """Eigenvalues, descending, and eigenvectors as columns. Call it at the working precision."""
    entries = [[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in symmetric]
    values, vectors = mpmath.eigsy(mpmath.matrix(entries))
    return abs(np.array(list(values), object))[::-1], np.array(vectors.tolist(), object)[:, ::-1]


def moments(data: ArrayLike) -> tuple[Array, Array]:
    """Return the mean and the covariance, with divisor n − 1, in fractions.

    Examples
    --------
    >>> moments([[1], [2]])
    (array([Fraction(3, 2)], dtype=object), array([[Fraction(1, 2)]], dtype=object))
    """
    rows, centred = fractions(data), _centred(data)
    return rows[0] - centred[0], centred.T @ centred / Fraction(len(rows) - 1)


def component_deviations(data: ArrayLike) -> Array:
    """Return the nonzero standard deviations of the principal components, descending.

    Examples
    --------
    >>> component_deviations([[0, 0], [3, 4], [6, 8]])
    array([5.])
    """
    cov = moments(data)[1]
    with mpmath.workdps(_DIGITS):
        return (_eigen(cov)[0][: exact_rank(cov)] ** 0.5).astype(float)


def principal_angles(a: ArrayLike, b: ArrayLike) -> Array:
    """Return the angles between two real column spaces, from their exact projectors.

    Examples
    --------
    >>> np.degrees(principal_angles([[1], [0]], [[1], [1]]))
    array([45.])
    """
    first, second = (fractions(matrix) @ exact_pinv(matrix) for matrix in (a, b))
    with mpmath.workdps(_DIGITS):
        squares = _eigen(first @ second @ first)[0][: min(exact_rank(a), exact_rank(b))]
        return np.array([mpmath.acos(min(mpmath.sqrt(square), 1)) for square in squares], float)


def canonical_correlations(x: ArrayLike, y: ArrayLike) -> Array:
    """Return the canonical correlations, descending.

    Examples
    --------
    >>> canonical_correlations([[0], [1], [2]], [[0], [2], [1]])
    array([0.5])
    """
    return np.cos(principal_angles(_centred(x), _centred(y)))


def total_least_squares(x: ArrayLike, y: ArrayLike) -> tuple[Array | None, float, float]:
    """Return the shortest solution or None, the size of the correction, and the gap above it.

    The gap is the distance to the next larger singular value of [x, y].

    Examples
    --------
    >>> total_least_squares([[1], [2]], [2, 1])
    (array([1.]), 1.0, 2.0)
    """
    data = np.column_stack([fractions(x), fractions(y)])
    with mpmath.workdps(_DIGITS):
        squares, vectors = _eigen(data.T @ data)
        tied = squares - squares[-1] <= _NEGLIGIBLE * squares[0]
        normal = vectors[:, tied] @ vectors[-1, tied]
        coef = (-normal[:-1] / normal[-1]).astype(float) if normal[-1] > _NEGLIGIBLE else None
        gap = min(squares[~tied], default=mpmath.inf) ** 0.5 - squares[-1] ** 0.5
        return coef, float(squares[-1] ** 0.5), float(gap)
