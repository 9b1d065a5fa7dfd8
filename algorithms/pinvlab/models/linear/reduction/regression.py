"""Small factorizations: orthogonal ones on floats, and ones without square roots on objects."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, epsilon, identity, is_exact, zeros
from pinvlab.core.scaling import binary_exponent
from pinvlab.decompositions.householder import Householder, PivotedHouseholder, SortedQR

# Rows further apart in size than this need sorting and pivoting to keep the light ones accurate.
STIFF = 16
_BLOCK_ENTRIES = 2**16


def ones(count: int, like: Array) -> Array:
    """Return a read-only vector of ones that takes no memory."""
    return np.broadcast_to(convert(1, like), count)


def largest(a: Array, axis: int | None = None) -> Any:
    """Return the largest magnitude, which needs no square root; 0 if there is no entry."""
    return abs(a).max(axis, initial=0)


def scale_of(a: Array, axis: int) -> Array:
    """Return divisors that bring the columns (axis 0) or rows (axis 1) near 1, rounding nothing."""
    if is_exact(a):
        return ones(a.shape[1 - axis], a)
    if a.dtype == object:
        sizes = largest(a, axis)
        return convert(np.where(sizes > 0, sizes, 1), a)
    return np.ldexp(1.0, binary_exponent(a, axis).squeeze(axis) - 1)


def _over_one_denominator(rows: Array) -> tuple[Array, Array]:
    common = [math.lcm(*(entry.denominator for entry in row)) for row in rows]
    whole = [
        [entry.numerator * (d // entry.denominator) for entry in row]
        for row, d in zip(rows, common, strict=True)
    ]
    return np.array(whole, object), np.array(common, object)


def product(a: Array, b: Array) -> Array:
    """Return the matrix product. Fractions are reduced once for each entry, not for each term."""
    if not (a.size and b.size and is_exact(a) and is_exact(b)):
        return a @ b
    (left, rows), (right, columns) = _over_one_denominator(a), _over_one_denominator(b.T)
    return np.frompyfunc(Fraction, 2, 1)(left @ right.T, np.outer(rows, columns))


@dataclass(frozen=True)
class Spread:
    """The covariance ``root @ diag(variances) @ root.T``. On floats the variances are 1."""

    root: Array
    variances: Array

    @classmethod
    def of(cls, root: Array) -> "Spread":
        """Return the covariance of ``root`` times independent errors of variance 1."""
        return cls(root, ones(root.shape[1], root))

    def mapped(self, m: Array) -> "Spread":
        """Return the covariance after multiplying by ``m``."""
        return Spread(m @ self.root, self.variances)

    def matrix(self) -> Array:
        """Return the covariance matrix."""
        weighted = self.root * self.variances if self.root.dtype == object else self.root
        return product(weighted, self.root.T)

    def times(self, v: Array) -> Array:
        """Return the covariance matrix times a vector."""
        return self.root @ (self.variances * (v @ self.root))

    def form(self, v: Array) -> Any:
        """Return the quadratic form of a vector."""
        return (v @ self.root) ** 2 @ self.variances


@dataclass(frozen=True)
class Estimate:
    """What a method returns. ``shortest`` is set only by one that finds the final answer itself."""

    coef: Array
    spread: Spread
    rss: Any
    shortest: Array | None = None


class Elimination:
    """Symmetric elimination of an object matrix, taking the largest diagonal entry first.

    ``a ≈ lower @ diag(diagonal) @ lower.T``. ``transform @ a @ transform.T`` holds ``diagonal`` in
    the rows ``pivots``, and ``remainder`` in the rows ``rest``.
    """

    def __init__(self, a: Array, cutoff: Any = 0, limit: int | None = None) -> None:
        work, self.transform = a.copy(), identity(len(a), a)
        lower = identity(len(a), a)
        self.pivots: list[int] = []
        self.rest = list(range(len(a)))
        while self.rest and len(self.pivots) != limit:
            pivot = max(self.rest, key=lambda i: work[i, i])
            if work[pivot, pivot] <= cutoff:
                break
            self.rest.remove(pivot)
            self.pivots.append(pivot)
            lower[self.rest, pivot] = multipliers = work[self.rest, pivot] / work[pivot, pivot]
            for matrix, columns in (work, self.rest), (self.transform, self.pivots):
                matrix[np.ix_(self.rest, columns)] -= np.outer(multipliers, matrix[pivot, columns])
        self.lower, self.diagonal = lower[:, self.pivots], work[self.pivots, self.pivots]
        self.remainder = work[np.ix_(self.rest, self.rest)]


def least_squares(a: Array, b: Array, variances: Array | None = None) -> Estimate:
    """Regress each column of ``b``, or the vector, on the independent columns of ``a``.

    Only objects can have row variances other than 1.
    """
    columns = b[:, None] if b.ndim == 1 else b
    if a.dtype == object:
        weighted = a if variances is None else a / variances[:, None]
        steps = Elimination(product(weighted.T, a))
        spread = Spread(steps.transform[steps.pivots].T, 1 / steps.diagonal)
        coef = product(spread.root.T, product(weighted.T, columns))
        coef = product(spread.root * spread.variances, coef)
        squares = (columns - product(a, coef)) ** 2
        rss = (squares if variances is None else squares / variances[:, None]).sum(0)
    else:
        qr = SortedQR(a)
        explained, unexplained = np.split(qr.rotate(columns), [qr.width])
        coef, spread = qr.divide(explained), Spread.of(qr.divide(np.eye(qr.width)))
        rss = (unexplained**2).sum(0)
    return Estimate(coef[:, 0], spread, rss[0]) if b.ndim == 1 else Estimate(coef, spread, rss)


def precision_of(spread: Spread) -> Spread:
    """Return the inverse of a nonsingular covariance."""
    columns = spread.root.T
    return least_squares(
        columns, zeros(len(columns), spread.variances), 1 / spread.variances
    ).spread


def compress(x: Array, y: Array, multipliers: Array | None = None, scale: Any = 1) -> Array:
    """Return at most p + 1 float rows with the cross products of ``(x / scale | y)``.

    Each row is first multiplied by its entry of ``multipliers``. The rows pass through in blocks
    that fit the cache, so no copy of ``x`` is made.
    """
    n, width = len(x), x.shape[1] + 1
    order = None
    if multipliers is not None and n and multipliers.max() > STIFF * multipliers.min():
        order = np.argsort(-multipliers, kind="stable")
    step = max(_BLOCK_ENTRIES // width, 8 * width)
    kept = np.empty((0, width))
    for start in range(0, n, step):
        rows = slice(start, start + step) if order is None else order[start : start + step]
        block = np.empty((len(kept) + min(step, n - start), width), order="F")
        new = block[len(kept) :]
        block[: len(kept)], new[:, :-1], new[:, -1] = kept, x[rows], y[rows]
        new[:, :-1] /= scale
        if multipliers is not None:
            new *= multipliers[rows, None]
        if order is None:
            kept = Householder(block).r
        else:
            qr = PivotedHouseholder(block)
            kept = qr.r[:, np.argsort(qr.order)]
    return kept


def compress_objects(rows: Array, variances: Array) -> tuple[Array, Array]:
    """Return few rows, and their variances, with the weighted cross products of many."""
    gram = product(rows.T / variances, rows)
    steps = Elimination(gram, 16 * max(rows.shape) * epsilon(gram) * largest(gram))
    return steps.lower.T, 1 / steps.diagonal
