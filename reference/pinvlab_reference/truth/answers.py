"""Answers to any number of digits."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth import multiprecision
from pinvlab_reference.truth.cutoff import Truncation
from pinvlab_reference.truth.matrix import Truth
from pinvlab_reference.truth.stored import MAX_SIZE, Array, check_size, epsilon, right_side, stored

Method = Literal["flint", "mpmath"]


def _solve(
    a: ArrayLike,
    b: ArrayLike | None,
    digits: int,
    options: tuple[float, float | None, int | None],
    method: Method,
    max_size: int | None,
) -> Array:
    if method not in ("flint", "mpmath"):
        raise ValueError(f"unknown method {method!r}; choose 'flint' or 'mpmath'")
    truth = Truth(a, digits=digits, max_size=max_size)
    cutoff = Truncation(truth.shape, truth.eps, *options)
    sides = None if b is None else right_side(b, truth.shape[0])
    if method == "flint":
        rank = truth.decided_rank(*options)
        return truth.pinv(rank) if sides is None else truth.lstsq(sides, rank)
    result = multiprecision.solve(stored(a, "a"), sides, cutoff, digits)
    return result if sides is None else result.reshape(truth.shape[1], *sides.shape[1:])


def pinv(
    a: ArrayLike,
    *,
    digits: int = 50,
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
    method: Method = "flint",
    max_size: int | None = MAX_SIZE,
) -> Array:
    """Return the pseudoinverse of the numbers as stored, to so many digits.

    Parameters
    ----------
    a : (m, n) array_like
        Integers, floats, complex numbers, or ``Fraction`` or mpmath objects.
    digits : int
        The accuracy, relative to the norm of the answer.
    atol, rtol : float
        Singular values at or below ``max(atol, rtol·σ₁)`` count as zero. `rtol` defaults to
        ``max(m, n)·eps`` of the dtype, and to 0 for object arrays.
    rank : int, optional
        Keep this many singular values instead, or all the nonzero ones if they are fewer.
    method : {"flint", "mpmath"}
        Ball arithmetic, or the far slower SVD with the precision raised until two runs agree.
    max_size : int or None
        The limit on m·n.

    Returns
    -------
    (n, m) ndarray
        Of mpmath numbers, which hold all their digits whatever the global precision is.
        Arithmetic on them rounds to the global precision, so do it inside ``mpmath.workdps``.

    Raises
    ------
    UndecidedError
        If a singular value ties with the cutoff, or the last one kept with the first one dropped.
    TooLargeError
        At once, past `max_size`.

    Examples
    --------
    >>> import mpmath
    >>> mpmath.nstr(pinv([[1, 2, 3], [4, 5, 6], [7, 8, 9]])[0, 0], 30)
    '-0.638888888888888888888888888889'
    """
    return _solve(a, None, digits, (atol, rtol, rank), method, max_size)


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    *,
    digits: int = 50,
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
    method: Method = "flint",
    max_size: int | None = MAX_SIZE,
) -> Array:
    """Return the shortest least-squares solution, with the options and errors of `pinv`.

    Parameters
    ----------
    a : (m, n) array_like
    b : (m,) or (m, k) array_like

    Returns
    -------
    (n,) or (n, k) ndarray
        Of mpmath numbers. Each column is accurate relative to its own norm.

    Examples
    --------
    >>> lstsq([[1, 1], [1, 1]], [1, 2]).astype(float)
    array([0.75, 0.75])
    """
    if b is None:
        raise ValueError("b is None; give a right-hand side, or call pinv")
    return _solve(a, b, digits, (atol, rtol, rank), method, max_size)


def singular_values(a: ArrayLike, *, digits: int = 50, max_size: int | None = MAX_SIZE) -> Array:
    """Return the singular values, descending, each to so many digits. True zeros are 0.

    This is mpmath's SVD. `Truth.singular_values` gives seven digits far sooner.

    Examples
    --------
    >>> singular_values([[3, 4], [6, 8]]).astype(float)
    array([11.18033989,  0.        ])
    """
    check_size(a, max_size)
    return multiprecision.singular_values(stored(a, "a"), digits)


def generalized_singular_values(
    a: ArrayLike,
    b: ArrayLike,
    *,
    digits: int = 50,
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
    max_size: int | None = MAX_SIZE,
) -> Array:
    """Return the generalized singular values c/s of a pair, each to so many digits.

    Parameters
    ----------
    a : (m, n) array_like
    b : (p, n) array_like
    digits, max_size
        As for `pinv`.
    atol, rtol : float
        The cutoff for `a` and for `b`. `rtol` also decides the joint rank, on the two matrices
        stacked after each is scaled to norm 1. By default each matrix is judged at the precision
        of its own dtype, and the coarser one is scaled down by the ratio of the two for the
        joint rank.
    rank : int, optional
        The joint rank.

    Returns
    -------
    ndarray
        As many mpf as the joint rank, descending: infinite where `b` vanishes, 0 where `a` does.

    Examples
    --------
    >>> generalized_singular_values([[1, 0, 0], [0, 6, 0]], [[0, 2, 0], [0, 0, 1]]).astype(float)
    array([inf,  3.,  0.])
    """
    for matrix in (a, b):
        check_size(matrix, max_size)
    top, bottom = stored(a, "a"), stored(b, "b")
    if top.shape[1] != bottom.shape[1]:
        raise ValueError(
            f"a has {top.shape[1]} columns but b has {bottom.shape[1]}; they must have as many"
        )
    eps_a, eps_b = epsilon(a), epsilon(b)
    cutoffs = (
        Truncation(top.shape, eps_a, atol, rtol),
        Truncation(bottom.shape, eps_b, atol, rtol),
        Truncation(
            np.vstack([top, bottom]).shape, min(eps_a, eps_b) or eps_a + eps_b, atol, rtol, rank
        ),
    )
    return multiprecision.generalized_singular_values(top, bottom, cutoffs, digits)
