"""Exact answers for pseudoinverse algebra, by routes that use none of its identities.

All arguments are real NumPy arrays, read as the fractions that they store. Updates need nothing
here: their truth is the pseudoinverse of the changed matrix.
"""

import functools
import itertools
import operator
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from pinvlab_reference.truth.exact import exact_lstsq, exact_rank
from pinvlab_reference.truth.stored import Array, fractions


def _rational_matrix(a: Array) -> fmpq_mat:
    entries = [fmpq(*entry.as_integer_ratio()) for entry in a.ravel().tolist()]
    return fmpq_mat(len(a), a.shape[1], entries)


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def product(*factors: Array) -> Array:
    """Multiply matrices exactly, much faster than ``@`` on fractions. The last may be a vector.

    Examples
    --------
    >>> product(np.array([[0.5, 1]]), np.array([3, 1])).tolist()
    [Fraction(5, 2)]
    """
    matrices = (a if a.ndim == 2 else a[:, None] for a in factors)
    entries = functools.reduce(operator.mul, map(_rational_matrix, matrices)).entries()
    shape = len(factors[0]), *factors[-1].shape[1:]
    return np.array([_fraction(entry) for entry in entries], object).reshape(shape)


def ordered_lstsq(first: Array, first_side: Array, second: Array, second_side: Array) -> Array:
    """Minimise one residual, then another, then the length, through Lagrange's equations.

    The solutions of the bordered system are any minimiser with any multiplier, so its shortest
    solution holds the shortest minimiser.

    Examples
    --------
    >>> ordered_lstsq(np.ones((1, 2)), np.ones(1), np.eye(2), np.array([1, 0])).tolist()
    [Fraction(1, 1), Fraction(0, 1)]
    """
    g, u, h, z = map(fractions, (first, first_side, second, second_side))
    border = product(g.T, g)
    bordered = np.block([[product(h.T, h), border], [border, 0 * border]])
    return exact_lstsq(bordered, np.concatenate([product(h.T, z), product(g.T, u)]))[: g.shape[1]]


def is_solvable(a: Array, b: Array) -> bool:
    """Return whether A x = b has a solution, by comparing ranks.

    Examples
    --------
    >>> is_solvable(np.ones((2, 1)), np.array([1, 2]))
    False
    """
    return exact_rank(np.column_stack([fractions(a), fractions(b)])) == exact_rank(a)


def matrix_equation(a: Array, b: Array, c: Array) -> tuple[Array, bool]:
    """Solve A X B = C as one long system; return the shortest X and whether it is exact.

    Examples
    --------
    >>> matrix_equation(np.array([[2]]), np.array([[3]]), np.array([[1]]))
    (array([[Fraction(1, 6)]], dtype=object), True)
    """
    system, side = np.kron(fractions(a), fractions(b).T), c.ravel()
    return exact_lstsq(system, side).reshape(a.shape[1], len(b)), is_solvable(system, side)


def definiteness(s: Array) -> tuple[bool, bool]:
    """Return whether a symmetric matrix is nonnegative and positive definite.

    The coefficients of det(t I + S) are the sums of its principal minors.

    Examples
    --------
    >>> definiteness(np.ones((2, 2)))
    (True, False)
    """
    sums = _rational_matrix(-s).charpoly().coeffs()
    return all(total >= 0 for total in sums), all(total > 0 for total in sums)


def stationary_vector(p: Array) -> Array | None:
    """Return the stationary vector by the Markov chain tree theorem, or None if there are many.

    The diagonal of `p` is taken to be what its row leaves over.

    Examples
    --------
    >>> stationary_vector(np.array([[0.5, 0.5], [1, 0]])).tolist()
    [Fraction(2, 3), Fraction(1, 3)]
    """
    laplacian = np.diag(fractions(p).sum(axis=1)) - fractions(p)
    minors = (np.delete(np.delete(laplacian, i, axis=0), i, axis=1) for i in range(len(p)))
    weights = np.array([_fraction(_rational_matrix(minor).det()) for minor in minors])
    return weights / weights.sum() if weights.any() else None


def interval_minimum(cost: Array, a: Array, lower: Array, upper: Array) -> Fraction | None:
    """Return the least cost over all corners of lower ≤ A x ≤ upper, or None if it is unbounded.

    The rows of `a` must be independent and the bounds finite.

    Examples
    --------
    >>> interval_minimum(np.array([-1]), np.array([[2]]), np.array([0]), np.array([1]))
    Fraction(-1, 2)
    """
    if not is_solvable(a.T, cost):
        return None
    corners = np.array(list(itertools.product(*zip(lower, upper, strict=True))))
    return min(fractions(cost) @ exact_lstsq(a, corners.T))
