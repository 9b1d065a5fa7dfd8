"""Checking input, and holding it as the rational numbers that it stores."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any, Literal

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinvlab_reference.truth.errors import TooLargeError

Array = NDArray[Any]
Kind = Literal["exact", "gapped", "ambiguous"]

MAX_SIZE = 1_000_000
"""The default limit on the entries of a matrix."""


@dataclass(frozen=True)
class ComplexFraction:
    """An exact complex number.

    Examples
    --------
    >>> complex(ComplexFraction(Fraction(1, 2), Fraction(-3)))
    (0.5-3j)
    """

    real: Fraction
    imag: Fraction

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)


def _fraction(number: Any) -> Fraction:
    if isinstance(number, Integral | np.bool_):
        return Fraction(int(number))
    if hasattr(number, "_mpf_"):
        if not mpmath.isfinite(number):
            raise ValueError(number)
        return Fraction(*map(int, mpmath.libmp.to_rational(number._mpf_)))
    return Fraction(*number.as_integer_ratio())


def _is_complex_number(number: Any) -> bool:
    kinds = (complex, np.complexfloating, ComplexFraction)
    return isinstance(number, kinds) or hasattr(number, "_mpc_")


def _bad_entry(name: str, index: tuple[int, ...], entry: Any) -> ValueError:
    position = ", ".join(map(str, index))
    return ValueError(f"{name}[{position}] is {entry}; every entry must be a finite number")


def _rationals(array: Array, name: str) -> Array:
    any_complex = any(map(_is_complex_number, array.flat))
    result = np.empty(array.shape, dtype=object)
    for index, entry in np.ndenumerate(array):
        try:
            real = _fraction(entry.real)
            result[index] = ComplexFraction(real, _fraction(entry.imag)) if any_complex else real
        except (AttributeError, OverflowError, ValueError):
            raise _bad_entry(name, index, entry) from None
    return result


def stored(value: ArrayLike, name: str, ndim: tuple[int, ...] = (2,)) -> Array:
    """Copy the same numbers into float64, complex128, Fraction or ComplexFraction entries."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them or drop their rows")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged; give every row the same length") from None
    if array.ndim not in ndim:
        allowed = " or ".join(map(str, ndim))
        raise ValueError(f"{name} must have {allowed} dimensions, but has shape {array.shape}")
    if array.dtype.kind not in "biufcO":
        raise ValueError(f"{name} has dtype {array.dtype}; convert it to numbers")
    double = np.complex128 if array.dtype.kind == "c" else np.float64
    long_integers = array.dtype.kind in "iu" and np.any(np.abs(array.astype(double)) >= 2**53)
    if long_integers or not np.can_cast(array.dtype, double):
        return _rationals(array, name)
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _bad_entry(name, index, array[index])
    return array.astype(double)


def right_side(value: ArrayLike, rows: int) -> Array:
    """Return `stored` right-hand sides, a vector or a matrix, for a matrix with so many rows."""
    b = stored(value, "b", ndim=(1, 2))
    if len(b) != rows:
        raise ValueError(f"b has {len(b)} rows but a has {rows}; they must have as many")
    return b


def fractions(values: ArrayLike) -> Array:
    """Return real numbers as stored, as an object array of ``Fraction``."""
    return np.vectorize(Fraction, otypes=[object])(np.asarray(values).astype(object))


def as_columns(array: Array) -> Array:
    """View a vector as one column."""
    return array[:, None] if array.ndim == 1 else array


def is_complex(array: Array) -> bool:
    """Whether a `stored` array is complex."""
    return array.dtype.kind == "c" or (
        array.size > 0 and isinstance(array.flat[0], ComplexFraction)
    )


def epsilon(value: ArrayLike) -> float:
    """The machine epsilon of the entries: float64's for integers, and 0 for objects."""
    dtype = np.asarray(value).dtype
    if dtype.kind == "O":
        return 0.0
    return float(np.finfo(dtype if dtype.kind in "fc" else np.float64).eps)


def check_size(value: ArrayLike, max_size: int | None) -> None:
    """Refuse a matrix past the limit, from its shape alone."""
    try:
        shape = np.shape(value)
    except ValueError:
        return  # Ragged: `stored` says so.
    if max_size is not None and math.prod(shape) > max_size:
        raise TooLargeError(
            f"a matrix of {math.prod(shape):,} entries is past the reference's limit of "
            f"{max_size:,}; raise the limit to wait for the answer"
        )


def bits_for(digits: int) -> int:
    """The binary precision that holds so many decimal digits."""
    if not isinstance(digits, Integral) or digits < 1:
        raise ValueError(f"digits must be a positive integer, not {digits!r}")
    return math.ceil(digits * math.log2(10)) + 2
