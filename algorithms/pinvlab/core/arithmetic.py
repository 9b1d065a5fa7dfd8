"""Array operations that work alike on floats, complex numbers, ``Fraction`` and ``mpf``."""

import sys
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pinvlab.errors import InputError

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

_EPSILON = {code: float(np.finfo(code).eps) for code in "fdFD"}


def mp_context(a: Array) -> Any:
    """Return the mpmath context of the entries, or None for any other arithmetic."""
    if a.dtype == object:
        for entry in a.flat:
            # Empty sums leave plain integers behind, which say nothing about the arithmetic.
            if not isinstance(entry, int):
                return getattr(entry, "context", None)
    return None


def is_exact(a: Array) -> bool:
    """Tell whether the entries are fractions."""
    return a.dtype == object and mp_context(a) is None


def arithmetic_of(a: Array) -> str:
    """Return "float", "complex", "Fraction" or "mpf"."""
    if a.dtype == object:
        return "Fraction" if is_exact(a) else "mpf"
    return "complex" if a.dtype.kind == "c" else "float"


def is_complex(a: Array) -> bool:
    """Tell whether the entries are complex floats, or include an ``mpc``."""
    if a.dtype == object:
        return any(hasattr(entry, "_mpc_") for entry in a.flat)
    return a.dtype.kind == "c"


def epsilon(a: Array) -> Any:
    """Return the spacing of numbers at 1: a float, an ``mpf``, or 0 for fractions."""
    if a.dtype != object:
        return _EPSILON[a.dtype.char]
    context = mp_context(a)
    return 0 if context is None else +context.eps


def adjoint(a: Array) -> Array:
    """Return the conjugate transpose, a view when the entries are real floats."""
    return a.T if a.dtype.kind == "f" else a.conj().T


def hermitian_part(s: Array) -> Array:
    """Return (S + Sᴴ)/2, without overflow."""
    return s / 2 + adjoint(s) / 2


def to_float(a: Array) -> Array:
    """Return the entries as floats, complex if need be. Floats pass unchanged."""
    if a.dtype != object:
        return a
    try:
        return a.astype(complex if is_complex(a) else float)
    except OverflowError:
        raise InputError(
            "an entry is too large for float64. Scale it, or pass only Fraction or mpmath numbers."
        ) from None


def to_fraction(number: Any) -> Fraction:
    """Return a real number as a fraction; an ``mpf`` is rounded to a float first."""
    number = number.item() if isinstance(number, np.generic) else number
    return Fraction(float(number) if hasattr(number, "_mpf_") else number)


def convert(a: Any, like: Array) -> Array:
    """Return ``a`` in the arithmetic of ``like``."""
    a = np.asarray(a)
    if like.dtype != object:
        return to_float(a).astype(like.dtype, copy=False)
    context = mp_context(like)
    number = to_fraction if context is None else context.convert
    return np.array([number(entry) for entry in a.astype(object).flat], object).reshape(a.shape)


def zeros(shape: int | Shape, like: Array) -> Array:
    """Return zeros in the arithmetic of ``like``."""
    if like.dtype != object:
        return np.zeros(shape, like.dtype)
    return np.full(shape, convert(0, like).item(), object)


def ones(count: int, like: Array) -> Array:
    """Return a read-only vector of ones that takes no memory."""
    return np.broadcast_to(convert(1, like), count)


def identity(n: int, like: Array) -> Array:
    """Return the identity matrix in the arithmetic of ``like``."""
    matrix = zeros((n, n), like)
    np.fill_diagonal(matrix, matrix[:1, :1] + 1)
    return matrix


def largest(a: Array, axis: int | None = None) -> Any:
    """Return the largest magnitude, which needs no square root; 0 if there is no entry."""
    return abs(a).max(axis, initial=0)


def squared_norm(a: Array, axis: int | None = None) -> Any:
    """Return the sum of squared magnitudes, of all entries or along one axis."""
    if a.dtype.kind == "f":
        return (a * a).sum(axis)
    if a.dtype.kind == "c":
        return (a.real * a.real + a.imag * a.imag).sum(axis)
    return (abs(a) ** 2).sum(axis)


def norm(a: Array, axis: int | None = None) -> Any:
    """Return the Euclidean norm without overflow: an ``mpf`` for ``mpf``, else a float."""
    if mp_context(a) is not None:
        return squared_norm(a, axis) ** 0.5
    magnitudes = np.abs(a)
    peak = magnitudes.max(axis, keepdims=True, initial=0)
    magnitudes /= np.where(peak > 0, peak, 1)
    if a.dtype == object:
        peak = np.where(peak > sys.float_info.max, np.inf, peak).astype(float)
    return np.sqrt(squared_norm(to_float(magnitudes), axis)) * peak.squeeze(axis)
