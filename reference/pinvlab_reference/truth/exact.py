"""Exact answers in rational arithmetic, through FLINT.

A complex matrix is handled as the real matrix [Re −Im; Im Re], which has the same algebra.
"""

import math
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat, nmod_mat
from numpy.typing import ArrayLike

from pinvlab_reference.truth.stored import (
    Array,
    ComplexFraction,
    as_columns,
    is_complex,
    right_side,
    stored,
)

_PRIME = 2**61 - 1


def _embedded(array: Array) -> Array:
    if array.dtype == object:
        real = np.frompyfunc(lambda entry: entry.real, 1, 1)(array)
        imag = np.frompyfunc(lambda entry: entry.imag, 1, 1)(array)
    else:
        real, imag = array.real, array.imag
    return np.block([[real, -imag], [imag, real]])


def _integers(array: Array, embed: bool) -> tuple[fmpz_mat, int]:
    """An integer matrix and the denominator that turns it into `array`."""
    array = _embedded(array) if embed else array
    if array.dtype == object:
        denominator = math.lcm(*(entry.denominator for entry in array.flat))
        entries = [int(entry * denominator) for entry in array.flat]
    else:
        fractions, exponents = np.frexp(array.ravel())
        mantissas = np.ldexp(fractions, 53).astype(np.int64)
        # Dropping trailing zeros keeps small integers small.
        lowest_bits = np.maximum(mantissas & -mantissas, 1)
        exponents = np.where(mantissas, exponents - 54 + np.frexp(lowest_bits)[1], 0)
        least = int(exponents.min(initial=0))
        shifts = (exponents - least).astype(object)
        entries = ((mantissas // lowest_bits).astype(object) << shifts).tolist()
        denominator = 1 << -least
    common = math.gcd(denominator, *entries)
    return fmpz_mat(len(array), array.shape[1], entries) / common, denominator // common


def _fractions(matrix: fmpq_mat, embedded: bool) -> Array:
    entries = [Fraction(int(entry.p), int(entry.q)) for entry in matrix.entries()]
    array = np.array(entries, dtype=object).reshape(matrix.nrows(), matrix.ncols())
    if not embedded:
        return array
    real, imag = np.split(np.split(array, 2, axis=1)[0], 2)
    return np.frompyfunc(ComplexFraction, 2, 1)(real, imag)


def _independent_rows(matrix: fmpz_mat) -> fmpz_mat:
    echelon, _, rank = matrix.transpose().rref()
    pivots = [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]
    rows = matrix.tolist()
    return fmpz_mat(rank, matrix.ncols(), [entry for i in pivots for entry in rows[i]])


def _solve(a: Array, b: Array | None) -> Array:
    """A⁺B = Rᵀ(CᵀARᵀ)⁻¹CᵀB, for any bases C of the columns and R of the rows (MacDuffee)."""
    embed = is_complex(a) or (b is not None and is_complex(b))
    matrix, denominator = _integers(a, embed)
    rows = _independent_rows(matrix).transpose()
    columns = _independent_rows(matrix.transpose())
    right, scale = columns, fmpq(denominator)
    if b is not None:
        sides, sides_denominator = _integers(b, embed)
        right, scale = columns * sides, scale / sides_denominator
    weights = fmpq_mat(columns * matrix * rows).solve(fmpq_mat(right))
    return _fractions(fmpq_mat(rows) * weights * scale, embed)


def exact_rank(a: ArrayLike) -> int:
    """Return the rank of the numbers as stored, with no cutoff.

    Examples
    --------
    >>> exact_rank([[1, 2], [3, 6]]), exact_rank([[0.1, 0.2], [0.3, 0.6000000000000001]])
    (1, 2)
    """
    array = stored(a, "a")
    embed = is_complex(array)
    matrix, _ = _integers(array, embed)
    # The rank modulo a prime is a lower bound, so it proves full rank cheaply.
    rank = nmod_mat(matrix, _PRIME).rank()
    if rank < min(matrix.nrows(), matrix.ncols()):
        rank = matrix.rank()
    return int(rank) // 2 if embed else int(rank)


def exact_pinv(a: ArrayLike) -> Array:
    """Return the pseudoinverse of the numbers as stored, with no cutoff and no rounding.

    Parameters
    ----------
    a : (m, n) array_like
        Integers, floats, complex numbers, or ``Fraction`` or mpmath objects.

    Returns
    -------
    (n, m) ndarray
        Of ``Fraction``, or of `ComplexFraction` for complex input.

    Examples
    --------
    >>> exact_pinv([[1, 2, 3], [4, 5, 6], [7, 8, 9]])[0].tolist()
    [Fraction(-23, 36), Fraction(-1, 6), Fraction(11, 36)]
    """
    return _solve(stored(a, "a"), None)


def exact_lstsq(a: ArrayLike, b: ArrayLike) -> Array:
    """Return the shortest least-squares solution, in the arithmetic of `exact_pinv`.

    Parameters
    ----------
    a : (m, n) array_like
    b : (m,) or (m, k) array_like

    Returns
    -------
    (n,) or (n, k) ndarray

    Examples
    --------
    >>> exact_lstsq([[1, 1], [1, 1]], [1, 2]).tolist()
    [Fraction(3, 4), Fraction(3, 4)]
    """
    matrix = stored(a, "a")
    sides = right_side(b, len(matrix))
    return _solve(matrix, as_columns(sides)).reshape(matrix.shape[1], *sides.shape[1:])
