"""The pseudoinverse of a tall matrix from its triangular factor and the matrix itself.

The seminormal equations alone would lose κ² digits. A solve wins them back by refining against A
(Björck 1987), and the pseudoinverse by orthogonalising A R⁻¹ once more.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.blas import (
    adjoint_multiply,
    column_squares,
    frobenius,
    gram,
    left_over,
    multiply,
    probes,
    spectral_norm,
    times_upper,
    upper_product,
)
from pinvlab.core.rank import rounding_noise
from pinvlab.decompositions.cholesky import factor_gram
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.svd import singular_triples
from pinvlab.methods.auto.cholesky_qr import Columns
from pinvlab.methods.auto.orthogonal import Reduced
from pinvlab.methods.auto.sweep import Sweep, sweep_over
from pinvlab.methods.auto.two_sided import PROBES, allowed_residual, undoes
from pinvlab.operators.base import Operator, Singular

# Each gains a factor 4 at the very least, and as a rule many digits.
_MOST_STEPS = 20
# With fewer right-hand sides than this, or than the rank, to refine costs less than to form Q.
_MANY_SIDES = 32


def _lengths(b: Array) -> Array:
    return np.sqrt(column_squares(b))


def _orthonormalizer(g: Array) -> tuple[Array, Array]:
    step = factor_gram(g)
    assert step is not None, "a certified factor preconditions A to κ < 2"
    return step


def improved(start: Columns, step: tuple[Array, Array]) -> Columns:
    """Return the factors after a step of Cholesky QR, given its triangle and that one's inverse."""
    r, inverse = upper_product(step[0], start.r), upper_product(start.inverse, step[1])
    return Columns(start.order, r, inverse, start.w)


class Seminormal(Operator):
    """A⁺ = M MᴴAᴴ, where A M is orthonormal to within ``defect``. Answers are of ``dtype``."""

    def __init__(
        self, a: Array, columns: Columns, dropped: float, defect: float, dtype: np.dtype
    ) -> None:
        self.rank, self.dropped = columns.rank, dropped
        self._a, self._columns, self._defect, self._dtype = a, columns, defect, dtype
        self._eps = float(np.finfo(dtype).eps)
        # Long sums of like terms round one way, so even at κ = 1 a correction gains digits.
        self._corrections = int(a.dtype == dtype)
        # Lower bounds on σ₁ and κ.
        self._size = frobenius(columns.r) / self.rank**0.5
        self._condition = self._size * frobenius(columns.whitening) / self.rank**0.5

    def _factors_for(self, b: Array) -> tuple[Array, Array] | None:
        """Return an orthonormal Q and M with A⁺ = M Qᴴ, if that pays for ``b`` and is stable."""
        a, columns = self._a, self._columns
        if b.shape[1] < max(self.rank, _MANY_SIDES) or columns.cancellation > allowed_residual(a):
            return None
        q = multiply(a, columns.whitening)
        t = _orthonormalizer(gram(q))[1]
        return times_upper(q, t, overwrite=True), times_upper(columns.whitening, t)

    def solve(self, b: Array) -> Array:
        a, m = self._a, self._columns.whitening
        residual = b = b.astype(a.dtype, copy=False)
        if factors := self._factors_for(b):
            q, m = factors
            return multiply(m, adjoint_multiply(q, b)).astype(self._dtype, copy=False)
        x = np.zeros((len(m), b.shape[1]), a.dtype)
        for step in range(_MOST_STEPS):
            y = adjoint_multiply(m, adjoint_multiply(a, residual))
            x += multiply(m, y)
            # The step moved Ax by ‖y‖, and the next would move it by the defect times that.
            moved = column_squares(y)
            left = np.sqrt(np.maximum(column_squares(residual) - 2 * moved, 0))
            rounding = self._eps * (self._size * _lengths(x) + self._condition * left)
            if step >= self._corrections and np.all(self._defect * np.sqrt(moved) <= rounding):
                break
            residual = left_over(b, a, x)
        return x.astype(self._dtype, copy=False)

    def solve_adjoint(self, b: Array) -> Array:
        a, m = self._a, self._columns.whitening
        residual = b = b.astype(a.dtype, copy=False)
        if factors := self._factors_for(b):
            q, m = factors
            return multiply(q, adjoint_multiply(m, b)).astype(self._dtype, copy=False)
        x, size = np.zeros((len(a), b.shape[1]), a.dtype), np.zeros(b.shape[1])
        gains = self._size * _lengths(m)[:, None]
        noise = rounding_noise(a.shape, epsilon(a))
        for step in range(_MOST_STEPS):
            y = adjoint_multiply(m, residual)
            if step:
                # Chasing the residual's own rounding errors would leave κ²·eps² in the next one.
                floor = noise * gains * (size + _lengths(residual) / self._size)
                y[(abs(y) <= floor) & (abs(y) * gains > size / self.rank**0.5)] = 0
            weights = multiply(m, y)
            x += multiply(a, weights)
            size = _lengths(x)
            # Rounding that product is the step's backward error.
            error = epsilon(a) * self._size * _lengths(weights)
            if step >= self._corrections and np.all(error <= self._eps * size):
                break
            residual = b - adjoint_multiply(a, x)
        return x.astype(self._dtype, copy=False)

    def pinv(self) -> Array:
        sweep = sweep_over(self._a, self._columns, keep=True)
        step = _orthonormalizer(sweep.gram)
        x = inverse_from(self._a, sweep, self._columns, step[1], improved(self._columns, step))
        return x.astype(self._dtype, copy=False)

    def largest(self) -> float:
        return self._columns.largest

    def extremes(self) -> tuple[float, float]:
        return self.largest(), 1 / spectral_norm(self._columns.whitening)


def inverse_from(a: Array, sweep: Sweep, start: Columns, t: Array, final: Columns) -> Array:
    """Return A⁺ = M (q t)ᴴ, for the q that a sweep made with ``start`` and kept."""
    x = sweep.pinv(t, final)
    # q came from an explicit R⁻¹, which leaves AX a projector but can spoil XA. The bound needs
    # no pass over A, and settles most cases. A sketch may cancel where the whole does not.
    if all(columns.cancellation <= allowed_residual(a) for columns in (start, final)):
        return x
    vectors = final.in_row_space(probes(final.rank, PROBES, a))
    if undoes(x, a, frobenius(final.whitening), vectors):
        return x
    del x
    qr = Householder(a)
    return Reduced(qr, Singular(*singular_triples(qr.r), final.rank)).pinv()
