"""BLAS and LAPACK on blocks of a larger matrix, in place and in either memory order.

SciPy's Python wrappers copy any block that is not contiguous. The pointers that it publishes for
Cython take a leading dimension but check nothing, so every operand is checked here.
"""

import ctypes
import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from pinvlab.core import blas
from pinvlab.core.arithmetic import Array

_PREFIX = {np.dtype(code): prefix for code, prefix in zip("fdFD", "sdcz", strict=True)}
_INTEGERS: dict[str, Any] = {"int": ctypes.c_int, "int64_t": ctypes.c_int64}
# Up to this many entries, copies cost little memory and save many calls.
_SMALL = 2**17
_SCRATCH_COLUMNS = 18
# Above this size, OpenBLAS divides faster by halves, with a product between them.
_LARGEST_TRSM = 128

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def scratch_size(a: Array) -> int:
    """Return how many entries a temporary may have, for work on ``a`` to count as in place."""
    return a.size if a.size <= _SMALL else _SCRATCH_COLUMNS * min(a.shape)


@cache
def _routine(name: str, dtype: np.dtype) -> tuple[Any, Callable[[int], bytes]]:
    """Return a routine that takes only pointers, and a function that encodes its integers."""
    name = _PREFIX[dtype] + name
    capsule = (vars(cython_blas)["__pyx_capi__"] | vars(cython_lapack)["__pyx_capi__"])[name]
    signature = _capsule_name(capsule)
    types = [word.strip(" *)") for word in signature.decode().partition("(")[2].split(",")]
    # Each of these routines ends with an integer.
    if (integer := _INTEGERS.get(types[-1])) is None:
        raise ImportError(f"this SciPy's {name} counts in the unknown type {types[-1]}.")
    limit = 2 ** (8 * ctypes.sizeof(integer) - 1)

    @lru_cache(256)
    def count(value: int) -> bytes:
        if not 0 <= value < limit:
            raise OverflowError(f"a side of {value} is too long for SciPy's BLAS.")
        return bytes(integer(value))

    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(types))
    return prototype(_capsule_pointer(capsule, signature)), count


def _leading(a: Array) -> int:
    """Return the leading dimension of a block in LAPACK's memory order, or 0 for any other."""
    (m, n), (down, across), size = a.shape, a.strides, a.itemsize
    if m > 1 and down != size:
        return 0
    return m if n == 1 else across // size if across >= m * size and not across % size else 0


def _as_columns(a: Array) -> tuple[int, bool]:
    """Return the leading dimension of a block, and whether LAPACK sees its transpose."""
    if leading := _leading(a):
        return leading, False
    if leading := _leading(a.T):
        return leading, True
    raise ValueError(f"neither rows nor columns are contiguous at strides {a.strides}.")


def _check(fits: bool, read: tuple[Array, ...], written: tuple[Array, ...]) -> np.dtype:
    """Return the dtype of operands that are safe to hand over."""
    dtype, blocks = written[0].dtype, read + written
    if not fits:
        raise ValueError(f"the shapes {[a.shape for a in blocks]} do not fit.")
    for a in blocks:
        if not (a.dtype == dtype and dtype in _PREFIX and a.flags.aligned):
            raise TypeError("the blocks must be aligned, and of one dtype that BLAS knows.")
    for a in written:
        if not a.flags.writeable:
            raise ValueError("the block to overwrite is read-only.")
    return dtype


@cache
def _scalar(value: int, dtype: np.dtype) -> bytes:
    return np.array(value, dtype).tobytes()


def add_product(out: Array, a: Array, b: Array, sign: int = 1) -> None:
    """Add ``sign * a @ b`` to ``out``, which shares no entry with them."""
    (m, k), (inner, n) = a.shape, b.shape
    dtype = _check(k == inner and out.shape == (m, n), (a, b), (out,))
    if not (out.size and k):
        return
    ldc, flipped = _as_columns(out)
    if flipped:
        a, b, m, n = b.T, a.T, n, m
    (lda, flip_a), (ldb, flip_b), one = _as_columns(a), _as_columns(b), _scalar(1, dtype)
    gemm, count = _routine("gemm", dtype)
    flags, sizes = (b"T" if flip else b"N" for flip in (flip_a, flip_b)), map(count, (m, n, k))
    factors = a.ctypes.data, count(lda), b.ctypes.data, count(ldb)
    gemm(*flags, *sizes, _scalar(sign, dtype), *factors, one, out.ctypes.data, count(ldc))


def _with_triangle(name: str, t: Array, b: Array, unit: bool, upper: bool = False) -> None:
    dtype = _check(t.shape == (len(b), len(b)), (t,), (b,))
    if not b.size:
        return
    (ldt, flip_t), (ldb, flip_b) = _as_columns(t), _as_columns(b)
    function, count = _routine(name, dtype)
    side, half = b"R" if flip_b else b"L", b"U" if flip_t != upper else b"L"
    flags = side, half, b"N" if flip_t == flip_b else b"T", b"U" if unit else b"N"
    sizes = map(count, b.shape[::-1] if flip_b else b.shape)
    function(
        *flags, *sizes, _scalar(1, dtype), t.ctypes.data, count(ldt), b.ctypes.data, count(ldb)
    )


def multiply_by_lower(t: Array, b: Array, *, unit: bool = False) -> None:
    """Overwrite ``b`` with the lower triangle of ``t`` times ``b``; ``unit`` takes a unit one."""
    _with_triangle("trmm", t, b, unit)


def divide_by_triangle(t: Array, b: Array, *, upper: bool = False, unit: bool = False) -> None:
    """Overwrite ``b`` with the solution x of ``t x = b``, reading only one triangle."""
    if len(t) <= _LARGEST_TRSM or b.size <= _SMALL // 8:
        _with_triangle("trsm", t, b, unit, upper)
        return
    half = len(t) // 32 * 16
    first, last = (slice(half), slice(half, None))[:: -1 if upper else 1]
    divide_by_triangle(t[first, first], b[first], upper=upper, unit=unit)
    add_product(b[last], t[last, first], b[first], -1)
    divide_by_triangle(t[last, last], b[last], upper=upper, unit=unit)


def reflect(v: Array, t: Array, head: Array, tail: Array, *, adjoint: bool) -> None:
    """Overwrite [head; tail], whose parts are in one memory order, with Q or Qᴴ times it.

    Q is a product of blocks I − [I; V] T [I; V]ᴴ, from the last columns of ``v`` to the first.
    Each has ``len(t)`` columns, except that the first may have fewer. Its lower triangular T is at
    the bottom of the same columns of ``t``.
    """
    (rows, width), block, columns = v.shape, len(t), head.shape[1]
    fits = (t.shape[1], len(head), *tail.shape) == (width, width, rows, columns) and block > 0
    dtype = _check(fits, (v, t), (head, tail))
    if not (v.size and columns):
        return
    ldv, flip_v = _as_columns(v)
    flipped = not (_leading(head) and _leading(tail))
    lda, ldb = (_leading(part.T if flipped else part) for part in (head, tail))
    if not (lda and ldb):
        raise ValueError("the head and the tail must be contiguous in the same direction.")
    # A transposed V stands for the conjugate of Q, which is what a transposed operand needs.
    t = np.asfortranarray(t.conj() if flip_v else t)
    conjugated = (head, tail) if dtype.kind == "c" and flip_v != flipped else ()
    work, size = np.empty(block * columns, dtype), dtype.itemsize
    tprfb, count = _routine("tprfb", dtype)
    trans = b"N" if adjoint == flipped else blas.adjoint_flag(v).encode()
    flags = b"R" if flipped else b"L", trans, b"B", b"R" if flip_v else b"C"
    m, n = map(count, (columns, rows) if flipped else (rows, columns))
    at_v, at_t, at_head, at_tail, at_work = (a.ctypes.data for a in (v, t, head, tail, work))
    step_v, step_head = size * (1 if flip_v else ldv), size * (lda if flipped else 1)
    zero, ld_v, ld_t, ld_head, ld_tail = map(count, (0, ldv, block, lda, ldb))
    ld_work = m if flipped else ld_t
    for part in conjugated:
        np.conjugate(part, out=part)
    for end in range(width, 0, -block)[:: 1 if adjoint else -1]:
        start = max(end - block, 0)
        k = end - start
        reflectors = at_v + start * step_v, ld_v, at_t + (start * block + block - k) * size, ld_t
        operands = at_head + start * step_head, ld_head, at_tail, ld_tail
        tprfb(*flags, m, n, count(k), zero, *reflectors, *operands, at_work, ld_work)
    for part in conjugated:
        np.conjugate(part, out=part)


def _times(a: Array, v: Array) -> Array:
    """Return ``a @ v`` for one contiguous column."""
    image = np.zeros((len(a), 1), a.dtype)
    dtype = _check(v.shape == (a.shape[1], 1) and v.flags.forc, (a, v), (image,))
    (lda, flipped), (gemv, count) = _as_columns(a), _routine("gemv", dtype)
    one, step, sizes = _scalar(1, dtype), count(1), map(count, a.shape[:: -1 if flipped else 1])
    vectors = v.ctypes.data, step, one, image.ctypes.data, step
    gemv(b"T" if flipped else b"N", *sizes, one, a.ctypes.data, count(lda), *vectors)
    return image


def frobenius(a: Array) -> float:
    """Return the Frobenius norm of a block of ordinary scale."""
    if a.flags.forc or a.size <= _SMALL // 4:
        return blas.frobenius(a)
    rows = a if _as_columns(a)[1] else a.T
    return math.sqrt(np.vecdot(rows, rows).real.sum(dtype=float))


def spectral_norm(a: Array) -> float:
    """Return a lower bound on σ₁ of a block, by power iteration."""
    if a.flags.forc or a.size <= _SMALL // 4:
        return blas.spectral_norm(a if a.flags.forc else a.copy("K"))
    estimate = blas.power_estimate(partial(_times, a), lambda v: _times(a.T, v.conj()).conj(), a)
    return max(estimate, frobenius(a) / math.sqrt(min(a.shape)))
