"""Broadcasting a stack of matrices against a stack of right-hand sides."""

import math
from contextlib import suppress

import numpy as np

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.errors import InputError


def stack_shape(a: Shape, b: Shape) -> Shape:
    """Return the leading axes of the solutions for arrays of these shapes, if they fit."""
    if b[-min(len(b), 2)] == a[-2]:
        with suppress(ValueError):
            return np.broadcast_shapes(a[:-2], b[:-2])
        fault = f"their stacks, {a[:-2]} and {b[:-2]}, do not broadcast"
        remedy = "Give each matrix its own right-hand sides, or one set for all."
    else:
        fault = "they must have the same number of rows"
        remedy = "Give b one entry for each row of a, and right-hand sides as columns."
    if len(b) > 1 and b[-1] == a[-2]:
        with suppress(ValueError):
            np.broadcast_shapes(a[:-2], b[:-1])
            remedy += " If b is a stack of vectors, pass b[..., None]."
    raise InputError(f"a has shape {a} and b has shape {b}, but {fault}. {remedy}")


def without_repeats(a: Array) -> Array:
    """Return a stack with length 1 along the axes that are a broadcast view of one matrix."""
    return a[tuple(slice(None if stride else 1) for stride in a.strides[:-2])]


class Folding:
    """Lays the right-hand sides that share a matrix side by side, so that it is factored once.

    ``own`` is the shape of the stack of matrices, which broadcasts to ``stack``.
    """

    def __init__(self, own: Shape, stack: Shape, columns: int) -> None:
        self._own, self._stack, self._columns, depth = own, stack, columns, len(stack)
        padded = (1,) * (depth - len(own)) + own
        shared = [axis for axis in range(depth) if padded[axis] != stack[axis]]
        apart = [axis for axis in range(depth) if axis not in shared]
        self._order = [*apart, depth, *shared, depth + 1]
        self._width = columns * math.prod(stack[axis] for axis in shared)

    def fold(self, b: Array) -> Array:
        """Turn right-hand sides (..., m, k) into (count, m, width)."""
        whole = np.broadcast_to(b, (*self._stack, *b.shape[-2:]))
        return whole.transpose(self._order).reshape(math.prod(self._own), b.shape[-2], self._width)

    def unfold(self, x: Array) -> Array:
        """Turn solutions (count, n, width) into a new array (..., n, k)."""
        shape = (*self._stack, x.shape[1], self._columns)
        return (
            x.reshape([shape[axis] for axis in self._order])
            .transpose(np.argsort(self._order))
            .copy()
        )

    def of_columns(self, values: Array) -> Array:
        """Turn a number for each column, (count, width), into (..., k)."""
        return self.unfold(values[:, None])[..., 0, :]

    def of_matrices(self, values: Array) -> Array:
        """Repeat a number for each matrix over the whole stack."""
        return np.broadcast_to(values.reshape(self._own), self._stack)
