"""Scaling, so that units decide no rank and entries near the ends of the range stay usable."""

from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, is_exact, largest, norm, ones
from pinvlab.core.blas import column_squares, sum_of_squares
from pinvlab.core.intake import require_finite

# Within these sums of squares no intermediate result can overflow or underflow.
_SAFE = {"f": 2.0**24, "F": 2.0**24, "d": 2.0**200, "D": 2.0**200}
# Bits that a sum of very many entries can grow by.
_HEADROOM = 32


def times_power_of_two(a: Array, exponent: Any) -> Array:
    """Return ``a * 2**exponent``, rounded once; overflow gives infinities."""
    with np.errstate(all="ignore"):
        if np.all(np.abs(exponent) < 120):
            # The factor fits every dtype, and a product is several times faster than ldexp.
            return a * np.ldexp(a.real.dtype.type(1), exponent)
        if a.dtype.kind != "c":
            return np.ldexp(a, exponent)
        scaled = np.empty_like(a)
        scaled.real, scaled.imag = np.ldexp(a.real, exponent), np.ldexp(a.imag, exponent)
        return scaled


def binary_exponent(a: Array, axis: Any = None) -> Any:
    """Return e such that the largest real or imaginary part is below 2**e and at least half it.

    With an axis, the reduced dimensions are kept.
    """
    parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)
    options: dict[str, Any] = {"axis": axis, "keepdims": axis is not None, "initial": 0}
    largest: Any = 0
    for part in parts:
        high, low = part.max(**options), part.min(**options)
        largest = np.maximum(largest, np.maximum(high, -low))
    return np.frexp(largest)[1]


def is_ordinary(squares: Any, code: str) -> bool:
    """Tell whether sums of squares of this dtype are so near 1 that no scaling is needed."""
    safe = _SAFE[code]
    if isinstance(squares, float):
        return 1 / safe < squares < safe
    return not squares.size or (1 / safe < squares.min() and squares.max() < safe)


def column_norms(a: Array) -> Array:
    """Return the length of each column; for floats of ordinary scale, in one pass."""
    if a.dtype != object:
        squares, limits = column_squares(a), np.finfo(a.dtype)
        if squares.size and limits.tiny / limits.eps**2 < squares.min() <= squares.max() < np.inf:
            return np.sqrt(squares)
    return norm(a, 0)


def into_safe_range(a: Array, name: str) -> tuple[Array, int, float]:
    """Return ``a / 2**e``, e and the new sum of squares, after checking that ``a`` is finite.

    A matrix of ordinary scale costs one pass and is not copied.
    """
    size = sum_of_squares(a)
    if is_ordinary(size, a.dtype.char):
        return a, 0, size
    require_finite(a, name)
    exponent = int(binary_exponent(a))
    if exponent:
        a = times_power_of_two(a, -exponent)
    return a, exponent, sum_of_squares(a)


def clear_of_overflow(a: Array, b: Array) -> tuple[Array, Array, float]:
    """Return both sides over a power of two that leaves room for sums, and that power."""
    if a.dtype == object:
        return a, b, 1.0
    excess = int(max(binary_exponent(a), binary_exponent(b))) + _HEADROOM - np.finfo(a.dtype).maxexp
    unit = 2.0 ** max(excess, 0)
    return (a / unit, b / unit, unit) if excess > 0 else (a, b, unit)


def centred(a: Array, name: str) -> tuple[Array, int]:
    """Return ``a / 2**e`` and e, with the longest and the shortest column equally far from 1.

    Unlike :func:`into_safe_range`, this lets no column underflow.
    """
    require_finite(a, name)
    exponents = binary_exponent(a, 0)[0, a.any(0)]
    if not exponents.size:
        return a, 0
    room = np.finfo(a.dtype).maxexp - len(a).bit_length() - 1
    exponent = max(int(exponents.min() + exponents.max()) // 2, int(exponents.max()) - room)
    return times_power_of_two(a, -exponent) if exponent else a, exponent


def is_lossless(a: Array, exponent: Any) -> bool:
    """Tell whether ``a / 2**exponent`` loses no bit to underflow."""
    return np.array_equal(times_power_of_two(times_power_of_two(a, -exponent), exponent), a)


def power_below(sizes: Any) -> Any:
    """Return for each positive float the largest power of two that does not exceed it."""
    return np.ldexp(1.0, np.frexp(sizes)[1] - 1)


def peaks(a: Array, axis: int) -> Array:
    """Return the largest magnitude in each column (axis 0) or row (axis 1); 1 for a zero one."""
    sizes = largest(a, axis)
    return np.where(sizes > 0, sizes, 1)


def scale_of(a: Array, axis: int) -> Array:
    """Return divisors that bring the columns (axis 0) or rows (axis 1) near 1, rounding nothing."""
    if a.dtype != object:
        return np.ldexp(1.0, binary_exponent(a, axis).squeeze(axis) - 1)
    return ones(a.shape[1 - axis], a) if is_exact(a) else convert(peaks(a, axis), a)


def unit_rows(m: Array, right: Array, *, lossless: bool = False) -> tuple[Array, Array]:
    """Scale equations to a largest coefficient of 1, or with ``lossless`` only near 1."""
    sizes = scale_of(m, 1) if lossless else peaks(m, 1)
    return m / sizes[:, None], right / sizes
