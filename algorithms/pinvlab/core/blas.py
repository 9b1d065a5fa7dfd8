"""Thin calls into SciPy's BLAS and LAPACK.

NumPy and SciPy each have their own thread pool, and alternating between them is slow, so the
tuned paths multiply through this module rather than with ``@``.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from pinvlab.core.arithmetic import Array, adjoint, convert, is_exact, to_float

_PREFIX = {"f": "s", "d": "d", "F": "c", "D": "z"}
_COMPLEX_NAME = {
    "syrk": "herk",
    "syevd": "heevd",
    "dot": "dotc",
    "ormrz": "unmrz",
    "ormqr": "unmqr",
}
# SciPy's BLAS counts entries in 32 bits.
_LONGEST_VECTOR = 2**31 - 1
# Above this size, LAPACK's own steps run faster on halves than in OpenBLAS's trtri.
_LARGEST_TRTRI = 80
# Above this one, so do products of two triangles.
_LARGEST_TRMM = 256


@cache
def routine(name: str, code: str) -> Any:
    """Return the routine of this real name for the dtype with this character code."""
    if name == "nrm2" and code in "FD":
        return blas.scnrm2 if code == "F" else blas.dznrm2
    name = _PREFIX[code] + (_COMPLEX_NAME.get(name, name) if code in "FD" else name)
    return getattr(blas, name, None) or getattr(lapack, name)


def adjoint_flag(a: Array) -> str:
    """Return LAPACK's letter for the conjugate transpose."""
    return "C" if a.dtype.kind == "c" else "T"


def sum_of_squares(a: Array) -> float:
    """Return the squared Frobenius norm in one pass; it may overflow or be NaN."""
    flat = a.ravel("K")
    if not 0 < flat.size <= _LONGEST_VECTOR:
        return float(np.vdot(flat, flat).real)
    return float(routine("dot", a.dtype.char)(flat, flat).real)


def column_squares(a: Array) -> Array:
    """Return the same for each column of a float matrix, with no array in between."""
    if a.dtype.kind == "c":
        return column_squares(a.real) + column_squares(a.imag)
    return np.einsum("ij,ij->j", a, a)


def frobenius(a: Array) -> float:
    """Return the Frobenius norm of a matrix of ordinary scale."""
    return math.sqrt(sum_of_squares(a))


def _column_major(a: Array) -> tuple[Array, int]:
    return (a.T, 1) if a.strides[0] > a.strides[1] and not a.flags.f_contiguous else (a, 0)


def _over_one_denominator(rows: Array) -> tuple[Array, Array]:
    common = [math.lcm(*(entry.denominator for entry in row)) for row in rows]
    whole = [
        [entry.numerator * (d // entry.denominator) for entry in row]
        for row, d in zip(rows, common, strict=True)
    ]
    return np.array(whole, object), np.array(common, object)


def multiply(a: Array, b: Array, out: Array | None = None) -> Array:
    """Return ``a @ b`` for matrices of one dtype and either memory order, without copying them.

    ``out`` is for floats, and must be in LAPACK's memory order.
    """
    if not (a.size and b.size):
        return a @ b
    if a.dtype == object:
        if not (is_exact(a) and is_exact(b)):
            return a @ b
        # Fractions are reduced once for each entry, not for each term.
        (left, rows), (right, columns) = _over_one_denominator(a), _over_one_denominator(b.T)
        return np.frompyfunc(Fraction, 2, 1)(left @ right.T, np.outer(rows, columns))
    left, flip_left = _column_major(a)
    if b.shape[1] == 1 and out is None:
        return routine("gemv", a.dtype.char)(1, left, b[:, 0], trans=flip_left)[:, None]
    right, flip_right = _column_major(b)
    return routine("gemm", a.dtype.char)(1, left, right, 0, out, flip_left, flip_right, True)


def left_over(b: Array, a: Array, x: Array) -> Array:
    """Return ``b - a @ x``. The product takes the memory order of b, and then its place."""
    if b.dtype == object or b.flags.f_contiguous:
        return b - multiply(a, x)
    image = multiply(x.T, a.T).T
    return np.subtract(b, image, out=image)


def adjoint_multiply(a: Array, b: Array) -> Array:
    """Return ``aᴴ @ b``."""
    if a.dtype.kind == "f" or a.size <= b.size:
        return multiply(adjoint(a), b)
    return multiply(a.T, b.conj()).conj()


def gram(a: Array) -> Array:
    """Return the upper triangle of ``aᴴa``."""
    syrk = routine("syrk", a.dtype.char)
    if a.flags.f_contiguous:
        return syrk(1, a, trans=2 if a.dtype.kind == "c" else 1)
    return syrk(1, a.T).conj()


def solve_upper(t: Array, b: Array, *, conjugate_transpose: bool = False) -> Array:
    """Solve ``t x = b``, or ``tᴴ x = b``, reading only the upper triangle of ``t``."""
    if not b.size:
        return b.copy()
    if t.dtype != object:
        return routine("trsm", t.dtype.char)(1, t, b, trans_a=2 * conjugate_transpose)
    if conjugate_transpose:
        return solve_upper(adjoint(t)[::-1, ::-1], b[::-1])[::-1]
    x = b.copy()
    for i in reversed(range(len(t))):
        x[i] = (b[i] - t[i, i + 1 :] @ x[i + 1 :]) / t[i, i]
    return x


def times_upper(a: Array, t: Array, *, overwrite: bool = False, adjoint_t: bool = False) -> Array:
    """Return ``a @ t`` or ``a @ tᴴ`` for upper triangular ``t``, in the memory order of ``a``."""
    trmm = routine("trmm", a.dtype.char)
    if a.flags.f_contiguous:
        return trmm(1, t, a, side=1, trans_a=2 * adjoint_t, overwrite_b=overwrite)
    t = t.conj() if adjoint_t else t
    return trmm(1, t, a.T, trans_a=int(not adjoint_t), overwrite_b=overwrite).T


def upper_product(s: Array, t: Array) -> Array:
    """Return ``s @ t`` for two upper triangular matrices, sparing most products of zeros."""
    half, trmm = len(s) // 2, routine("trmm", s.dtype.char)
    if len(s) <= _LARGEST_TRMM:
        return trmm(1, t, s, side=1)
    product = np.zeros_like(s, order="F")
    product[:half, :half] = upper_product(s[:half, :half], t[:half, :half])
    product[half:, half:] = upper_product(s[half:, half:], t[half:, half:])
    corner = trmm(1, s[:half, :half], t[:half, half:])
    np.add(corner, trmm(1, t[half:, half:], s[:half, half:], side=1), out=product[:half, half:])
    return product


def invert_upper(t: Array) -> Array | None:
    """Return the inverse of an upper triangular matrix, or None if a pivot is zero."""
    half, code = len(t) // 2, t.dtype.char
    if len(t) <= _LARGEST_TRTRI:
        inverse, info = routine("trtri", code)(t)
        return None if info else inverse
    first, last = invert_upper(t[:half, :half]), invert_upper(t[half:, half:])
    if first is None or last is None:
        return None
    corner = routine("trmm", code)(-1, first, t[:half, half:])
    inverse = np.zeros_like(t, order="F")
    inverse[:half, :half], inverse[half:, half:] = first, last
    inverse[:half, half:] = routine("trsm", code)(1, t[half:, half:], corner, 1, overwrite_b=True)
    return inverse


@cache
def _gaussian(rows: int, columns: int) -> Array:
    return np.random.default_rng(1972).standard_normal((columns, rows)).T


def probes(rows: int, columns: int, like: Array) -> Array:
    """Return Gaussian columns that are the same on every call."""
    # Only small blocks are worth keeping; the cache then stays small too.
    small = rows <= 256 and columns <= 4
    return convert((_gaussian if small else _gaussian.__wrapped__)(rows, columns), like)


def power_estimate(
    apply: Callable[[Array], Array], apply_adjoint: Callable[[Array], Array], like: Array
) -> float:
    """Return a lower bound on the 2-norm of an operator of the shape and dtype of ``like``."""
    v = probes(like.shape[1], 1, like)
    length = frobenius(v)
    for step in (apply, apply_adjoint) * 3:
        v = step(v / length)
        length = frobenius(v)
        if not 0 < length < math.inf:
            break
    return length


def spectral_norm(a: Array) -> Any:
    """Return a lower bound on σ₁ by power iteration, usually within a few tens of percent.

    Fractions and ``mpf`` may lie beyond the range of floats, so they give one of their kind.
    """
    if a.dtype == object:
        scale = abs(a).max(initial=0)
        return scale and scale * convert(spectral_norm(to_float(a / scale)), a).item()
    size = frobenius(a)
    if not 0 < size < math.inf:
        return size
    # This is power_estimate, without the layers that cost small matrices more than the products.
    (matrix, flipped), gemv = _column_major(a), routine("gemv", a.dtype.char)
    matrix, nrm2 = np.asfortranarray(matrix), routine("nrm2", a.dtype.char)
    v = probes(a.shape[1], 1, a)[:, 0]
    length = nrm2(v)
    for flag in (2 * flipped, 2 - 2 * flipped) * 3:
        v = gemv(1, matrix, v / length, trans=flag)
        length = nrm2(v)
        if not length:
            break
    return max(length, size / math.sqrt(min(a.shape)))
