"""Work on LU factors within the one array that holds them, in LAPACK's memory order."""

import math

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import routine, sum_of_squares
from pinvlab.core.strided import add_product, divide_by_triangle, multiply_by_lower, scratch_size
from pinvlab.decompositions.householder import upper_triangle

_PANEL = 64
# From this many right-hand sides on, to divide them by rows is up to twice as fast as LAPACK's way.
MANY_SIDES = 48
_BELOW = np.asfortranarray(np.tri(_PANEL, k=-1, dtype=bool))


def factor(a: Array) -> tuple[Array, Array]:
    """Return the packed factors of ``a`` and the row interchanges."""
    factors = np.empty_like(a, order="F")
    # Strips stay in the cache while they are transposed.
    step = len(a) if a.flags.f_contiguous else _PANEL
    for start in range(0, len(a), step):
        factors[start : start + step] = a[start : start + step]
    return routine("getrf", a.dtype.char)(factors, overwrite_a=True)[:2]


def row_order(pivots: Array, rows: int) -> Array:
    """Return the rows of A in the order that the interchanges leave them in."""
    return routine("laswp", "d")(np.arange(rows, dtype=float)[:, None], pivots)[:, 0].astype(int)


def divide(columns: Array, b: Array, middle: Array | float = 1, overwrite: bool = False) -> Array:
    """Return (L·middle·U)⁻¹b, for the factors in the top square of contiguous columns."""
    if b.shape[1] >= MANY_SIDES:
        x, square = np.array(b, order="C", copy=None if overwrite else True), columns[: len(b)]
        divide_by_triangle(square, x, unit=True)
        x /= middle
        divide_by_triangle(square, x, upper=True)
        return x
    trtrs = routine("trtrs", b.dtype.char)
    y = trtrs(columns, b, lower=1, unitdiag=1)[0] / middle
    return trtrs(columns, y, overwrite_b=True)[0]


def divide_adjoint(columns: Array, b: Array, middle: Array | float = 1) -> Array:
    """Apply the adjoint of :func:`divide`. ``middle`` is a real diagonal, given as a column."""
    if b.shape[1] >= MANY_SIDES:
        x, square = np.conjugate(b, order="C"), columns[: len(b)].T
        divide_by_triangle(square, x)
        x /= middle
        divide_by_triangle(square, x, upper=True, unit=True)
        return x.conj()
    trtrs = routine("trtrs", b.dtype.char)
    y = trtrs(columns, b, trans=2)[0] / middle
    return trtrs(columns, y, lower=1, trans=2, unitdiag=1, overwrite_b=True)[0]


def upper_norm(factors: Array) -> float:
    """Return the Frobenius norm of U."""
    n, total = factors.shape[1], 0.0
    for start in range(0, n, step := scratch_size(factors) // n):
        columns = factors[:n, start : start + step]
        total += sum_of_squares(columns[:start])
        total += sum_of_squares(upper_triangle(columns[start : start + step]))
    return math.sqrt(total)


def multiply_out(block: Array) -> None:
    """Overwrite the factors of a block that is not wide with their product."""
    n = block.shape[1]
    if n <= 2 * _PANEL:
        if len(block) > n:
            multiply_by_lower(block[:n].T, block[n:].T)
        upper = upper_triangle(block[:n])
        multiply_by_lower(block[:n], upper, unit=True)
        block[:n] = upper
        return
    half = n // 2
    beside, corner = block[:half, half:], block[half:, half:]
    multiply_out(corner)
    add_product(corner, block[half:, :half], beside)
    multiply_by_lower(block[:half, :half], beside, unit=True)
    multiply_out(block[:, :half])


def scale_lower(square: Array, scale: Array) -> None:
    """Multiply each column by its ``scale``, below the diagonal only."""
    for start in range(0, len(square), _PANEL):
        here = slice(start, start + _PANEL)
        corner, below = square[here, here], square[start + _PANEL :, here]
        corner *= np.where(_BELOW[: len(corner), : len(corner)], scale[here], 1)
        below *= scale[here]
