"""Matrices of FLINT's balls: numbers that carry a rigorous bound on their own error.

Exponents are unbounded, so nothing here overflows or underflows.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mpmath
import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq
from numpy.typing import ArrayLike

from pinvlab_reference.truth.numbers import complex_number, real_number
from pinvlab_reference.truth.stored import Array, as_columns, is_complex, stored

Balls = Any  # An arb_mat or an acb_mat.

# FLINT's precision is one setting for the whole process.
_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Compute with so many bits inside the block."""
    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def _ball(fraction: Any) -> arb:
    return arb(fmpq(fraction.numerator, fraction.denominator))


def from_array(array: Array) -> Balls:
    """Enclose a `stored` array; a vector becomes a column. Floats are held exactly."""
    entries = array.ravel().tolist()
    rows, columns = as_columns(array).shape
    if is_complex(array):
        if array.dtype == object:
            entries = [acb(_ball(entry.real), _ball(entry.imag)) for entry in entries]
        return acb_mat(rows, columns, entries)
    return arb_mat(rows, columns, list(map(_ball, entries)) if array.dtype == object else entries)


def enclose(value: ArrayLike, name: str) -> Balls:
    """Check any vector or matrix of numbers, and enclose it."""
    return from_array(stored(value, name, ndim=(1, 2)))


def to_floats(matrix: Balls) -> Array:
    """Round the midpoints to double precision."""
    number = complex if isinstance(matrix, acb_mat) else float
    entries = np.array(list(map(number, matrix.entries())), dtype=number)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def to_mpmath(matrix: Balls, bits: int, noise: arb) -> Array:
    """Round the midpoints to so many bits, and those within `noise` of zero to zero."""

    matrix, floor = matrix.mid(), log2(noise)
    libmp = mpmath.libmp

    def parts(ball: arb) -> tuple[Any, ...]:
        mantissa, exponent = map(int, ball.man_exp())
        length = mantissa.bit_length()
        if not mantissa or length + exponent <= floor:
            return libmp.fzero
        return libmp.normalize(
            int(mantissa < 0), libmp.MPZ(abs(mantissa)), exponent, length, bits, "n"
        )

    entries: list[Any]
    if isinstance(matrix, acb_mat):
        entries = [complex_number(parts(z.real), parts(z.imag)) for z in matrix.entries()]
    else:
        entries = [real_number(parts(x)) for x in matrix.entries()]
    array = np.fromiter(entries, dtype=object, count=len(entries))
    return array.reshape(matrix.nrows(), matrix.ncols())


def to_mpf(ball: arb) -> Any:
    """The midpoint, as an mpmath number."""
    mantissa, exponent = ball.mid().man_exp()
    return real_number(mpmath.libmp.from_man_exp(int(mantissa), int(exponent), 53, "n"))


def adjoint(matrix: Balls) -> Balls:
    """The conjugate transpose."""
    return matrix.transpose().conjugate() if isinstance(matrix, acb_mat) else matrix.transpose()


def trace(matrix: Balls) -> arb:
    """The real part of the trace."""
    return matrix.trace().real


def inner(left: Balls, right: Balls) -> arb:
    """The real part of the trace of leftᴴ·right, without forming the product."""
    rows = [type(m)(1, m.nrows() * m.ncols(), m.entries()) for m in (left, right)]
    return trace(rows[0] * adjoint(rows[1]))


def root(square: arb) -> arb:
    """The square root of the midpoint of a quantity that cannot be negative."""
    return abs(square.mid()).sqrt().mid()


def norm(matrix: Balls) -> arb:
    """The Frobenius norm of the midpoints."""
    row = type(matrix)(1, matrix.nrows() * matrix.ncols(), matrix.entries())
    return root(trace(row * adjoint(row)))


def radius(matrix: Balls) -> arb:
    """A bound on the sum of the radii, and so on the norm of the error."""
    rows, columns = matrix.nrows(), matrix.ncols()
    total = (arb_mat(1, rows, [1] * rows) * matrix * arb_mat(columns, 1, [1] * columns))[0, 0]
    return total.real.rad() + total.imag.rad()


def log2(value: arb) -> int:
    """The binary logarithm of a positive midpoint, rounded up."""
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa.bit_length() + exponent)
