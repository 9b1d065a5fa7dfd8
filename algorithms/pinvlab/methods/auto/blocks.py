"""A tall matrix in blocks of rows that suit the cache and BLAS."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.blas import adjoint_multiply, gram, multiply
from pinvlab.decompositions.householder import upper_triangle

# A block of this many entries stays in the cache, and one of this many rows keeps BLAS busy.
_BLOCK_ENTRIES, _BLOCK_ROWS = 30_000, 2048
# Up to this width, full real products are faster than those that spare half the work.
NARROW = 32


def is_narrow(a: Array) -> bool:
    """Tell whether full products are the faster for this matrix."""
    return a.shape[1] <= NARROW and a.dtype.kind == "f"


def row_slices(shape: Shape) -> Iterator[slice]:
    """Divide the rows evenly."""
    m, n = shape
    # Several copies of a block exist at once, and must stay smaller than the matrix.
    count = -(-m // (min(_BLOCK_ROWS, max(m // 6, 256)) if n > NARROW else _BLOCK_ENTRIES // n))
    return (slice(i * m // count, (i + 1) * m // count) for i in range(count))


def row_blocks(a: Array) -> Iterator[Array]:
    """Yield contiguous blocks that divide the rows evenly, in the memory order of ``a``."""
    return (a[rows] if a.flags.c_contiguous else a[rows].copy("F") for rows in row_slices(a.shape))


def times(block: Array, b: Array, out: Array | None = None) -> Array:
    """Return ``block @ b`` in the memory order of the block, which is the faster."""
    if block.flags.c_contiguous:
        return multiply(b.T, block.T, None if out is None else out.T).T
    return multiply(block, b, out)


def block_gram(block: Array) -> Array:
    """Return a matrix whose upper triangle is that of the Gram matrix of one block."""
    return adjoint_multiply(block, block) if is_narrow(block) else gram(block)


def tall_gram(a: Array) -> Array:
    """Return the upper triangle of AᴴA."""
    if is_narrow(a):
        return upper_triangle(reduce(np.add, map(block_gram, row_blocks(a))))
    return gram(a)


def gather(block: Array, columns: Array, out: Array | None = None) -> Array:
    """Return some columns, in the memory order of the block."""
    if block.flags.c_contiguous:
        return block.take(columns, 1, out, "clip")
    return block.T.take(columns, 0, None if out is None else out.T, "clip").T
