"""Regression on independent columns: by QR on floats, and without square roots on objects."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, ones, zeros
from pinvlab.core.blas import multiply
from pinvlab.decompositions.householder import Householder, PivotedHouseholder, SortedQR
from pinvlab.decompositions.semidefinite import Elimination

# Rows further apart in size than this need sorting and pivoting to keep the light ones accurate.
STIFF = 16
# Where rounding errors grow by more than this, an estimate is worth extra precision.
TOLERABLE_GROWTH = 1e5
_BLOCK_ENTRIES = 2**16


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
        if self.root.dtype == object:
            return multiply(self.root * self.variances, self.root.T)
        return self.root @ self.root.T


@dataclass(frozen=True)
class Regression:
    """What a method returns. ``shortest`` is set only by one that finds the final answer itself."""

    coef: Array
    spread: Spread
    rss: Any
    shortest: Array | None = None


def least_squares(a: Array, b: Array, variances: Array | None = None) -> Regression:
    """Regress each column of ``b``, or the vector, on the independent columns of ``a``.

    Only objects can have row variances other than 1.
    """
    columns = b[:, None] if b.ndim == 1 else b
    if a.dtype == object:
        weighted = a if variances is None else a / variances[:, None]
        steps = Elimination(multiply(weighted.T, a))
        spread = Spread(steps.transform[steps.pivots].T, 1 / steps.diagonal)
        coef = multiply(spread.root.T, multiply(weighted.T, columns))
        coef = multiply(spread.root * spread.variances, coef)
        squares = (columns - multiply(a, coef)) ** 2
        rss = (squares if variances is None else squares / variances[:, None]).sum(0)
    else:
        qr = SortedQR(a)
        explained, unexplained = np.split(qr.rotate(columns), [qr.width])
        coef, spread = qr.divide(explained), Spread.of(qr.divide(np.eye(qr.width)))
        rss = (unexplained**2).sum(0)
    return Regression(coef[:, 0], spread, rss[0]) if b.ndim == 1 else Regression(coef, spread, rss)


def precision_of(spread: Spread) -> Spread:
    """Return the inverse of a nonsingular covariance."""
    nothing = zeros(len(spread.variances), spread.variances)
    return least_squares(spread.root.T, nothing, 1 / spread.variances).spread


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
