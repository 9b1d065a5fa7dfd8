"""Tall matrices of any rank: pivoted Cholesky QR, which runs at the speed of matrix products.

The order of the columns, the rank and a triangular factor come from a small matrix: from AᴴA
while κ is modest, and else from a sketch (Melnichenko et al. 2025). One pass over A then measures
what they leave, so a poor sketch costs time but no accuracy.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.blas import (
    adjoint_multiply,
    frobenius,
    gram,
    invert_upper,
    multiply,
    solve_upper,
    spectral_norm,
    sum_of_squares,
)
from pinvlab.core.rank import RankRule, rounding_noise, widened
from pinvlab.decompositions.cholesky import blur, factor_gram, pivoted_cholesky
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.methods.auto.cholesky_qr import NARROW, Columns, Sweep, row_blocks, tall_gram, times
from pinvlab.methods.auto.seminormal import Seminormal, improved, inverse_from
from pinvlab.operators.base import Operator

# Householder QR is faster than a sketch with fewer rows for each column, for a pseudoinverse of
# less work, and for a solve whose matrix stays in the cache.
_SKETCHED_ASPECT, _SKETCHED_WORK, _SKETCHED_ENTRIES = 6, 1e6, 2**19
# A Gram matrix is harmless up to this condition number of its columns.
_BENIGN = 8.0
# If A M is orthonormal to within a quarter, σᵣ is at least this share of 1/‖M‖.
_SLACK = 0.85
# Pivots that fall this far within half the columns will fall too far for AᴴA within all.
_STEEP = 1e-3


class CholeskyQR(Seminormal):
    """The same, with the pass over A that the pseudoinverse needs already made."""

    finish: Callable[[], Array]

    def pinv(self) -> Array:
        return self.__dict__.pop("finish")()


def _columns(top: Array, order: Array) -> Columns | None:
    """Split the leading rows of a pivoted triangular factor."""
    r = np.asfortranarray(top[:, : len(top)])
    inverse = invert_upper(r) if len(top) else None
    if inverse is None:
        return None
    return Columns(order, r, inverse, solve_upper(r, top[:, len(top) :]))


def _is_proved(columns: Columns, missed: float, rule: RankRule, shape: Shape, eps: float) -> bool:
    """Tell whether the rule keeps the leading columns, and the rest adds only noise under it."""
    if columns.w.size:
        noise, largest = rounding_noise(shape, eps), columns.largest
        # A large w would amplify the rounding errors of the leading columns beyond noise.
        limit = noise / epsilon(columns.w)
        if not (
            missed <= noise * largest
            and rule.surely_drops(missed, largest, shape, eps)
            and (frobenius(columns.w) <= limit or spectral_norm(columns.w) <= limit)
        ):
            return False
    return columns.are_kept(rule, shape, _SLACK)


def _looks_ill_conditioned(a: Array) -> bool:
    """Guess from half the columns on a few rows. Only the cost depends on this."""
    m, n = a.shape
    g = gram(
        np.array(
            a[:: max(min(m // n, max(32, m // 1024)), 1), ::2], np.promote_types(a.dtype, float)
        )
    )
    pivots = pivoted_cholesky(g, blur(a.shape, g) * g.trace().real)[0].diagonal().real
    return bool(len(pivots) and pivots[-1] < _STEEP * pivots[0])


def _refine_dependence(a: Array, columns: Columns, defect: float) -> tuple[Columns, float]:
    """Return the factors with a better w, and a bound on the norm of what that misses."""
    null, squares = columns.null_vectors, 0.0
    products = np.zeros_like(null)
    for block in row_blocks(a):
        rest = times(block, null)
        squares += sum_of_squares(rest)
        products += adjoint_multiply(block, rest)
    inside = adjoint_multiply(columns.inverse, products[columns.order[: columns.rank]])
    w = columns.w + multiply(columns.inverse, inside)
    # By Pythagoras, with a basis that is orthonormal to within the defect.
    missed = max(squares - sum_of_squares(inside), 0) + 2 * defect * squares
    return Columns(columns.order, columns.r, columns.inverse, w), math.sqrt(missed)


def by_gram_matrix(given: Array, rule: RankRule) -> Operator | None:
    """Factor AᴴA in double precision, if its own rounding errors cannot hide a dependence."""
    (a, rule), eps = widened(given, rule), epsilon(given)
    g, noise = tall_gram(a), rounding_noise(a.shape, eps)
    blurred, squares = blur(a.shape, g), g.diagonal().real
    floor = max(4 * blurred * squares.sum(), noise**2 * squares.max())
    columns = _columns(*pivoted_cholesky(g, floor))
    del g, squares
    if columns is None:
        return None
    squared = sum_of_squares(columns.r) * sum_of_squares(columns.inverse)
    if not 4 * blurred * squared < 1:
        return None
    missed = 0.0
    if columns.w.size:
        # The error of w is κ·eps in the residual, and shrinks by κ²·eps with each pass.
        for _ in range(2):
            columns, missed = _refine_dependence(a, columns, blurred * squared)
            if missed <= noise * columns.largest:
                break
    if not _is_proved(columns, missed, rule, a.shape, eps):
        return None
    defect = epsilon(a) * squared + missed * frobenius(columns.whitening)
    return Seminormal(a, columns, missed, defect, given.dtype)


def sketch_height(m: int, n: int) -> int:
    """Return the rows of a sketch: twice the columns leave κ(q) near 6, eight times near 2."""
    least = min(max(2 * n, n + 24, min(8 * n, m // 16)), m)
    # Without small factors, it does not fall in step with the rows of a periodic design.
    return next(h for h in range(m // (m // least), 0, -1) if math.gcd(h, 210) == 1)


@cache
def _weights() -> Array:
    """Return a prime number of them, so that their period does not follow that of the blocks."""
    spread = np.random.default_rng(1972).uniform(-0.25, 0.25, 8191)
    return spread + np.copysign(0.875, spread)


def sketch(a: Array, height: int) -> Array:
    """Add up blocks of rows, each row with a random sign and a weight near 1."""
    m, n = a.shape
    weights = np.resize(_weights(), m).astype(a.dtype, copy=False)
    whole = m - m % height
    blocks = a[:whole].reshape(-1, height, n)
    sums = np.einsum("ki,kij->ij", weights[:whole].reshape(-1, height), blocks)
    sums[: m - whole] += weights[whole:, None] * a[whole:]
    return sums


def _reveal(small: Array, rule: RankRule, shape: Shape, hopeful: bool) -> Columns | None:
    """Factor a sketch down to its noise, unless its pivots already leave the rank in doubt."""
    n, eps, top = shape[1], epsilon(small), small[:0]
    noise = rounding_noise(shape, eps)
    if hopeful and n > NARROW:
        # A preconditioner needs one digit, which the Gram matrix may have. But w needs them all.
        top, order = pivoted_cholesky(gram(small), noise * sum_of_squares(small))
    if len(top) < n:
        qr = PivotedHouseholder(small)
        pivots = abs(qr.r.diagonal())
        top, order = qr.r[: np.count_nonzero(pivots > noise * pivots[0])], qr.order
    pivots = abs(top.diagonal())
    if not len(top) or not rule.surely_keeps(len(top), pivots[-1], pivots[0], shape, eps):
        return None
    return _columns(top, order)


def _condition(r: Array, inverse: Array) -> float:
    return spectral_norm(r) * spectral_norm(inverse)


def by_sketch(a: Array, rule: RankRule, inverting: bool) -> Operator | None:
    """Run Cholesky QR on A R⁻¹, for the R of a sketch, which must leave little to do."""
    # A solve comes here only when a Gram matrix will not do.
    start, eps = _reveal(sketch(a, sketch_height(*a.shape)), rule, a.shape, inverting), epsilon(a)
    if start is None:
        return None
    sweep = Sweep(a, start, keep=inverting)
    step = factor_gram(sweep.gram)
    if step is None:
        return None
    final, squared = improved(start, step), _condition(*step) ** 2
    # This pass adds an error of κ(q)²·eps to the κ(A)·eps that no method avoids.
    if not (
        squared <= _BENIGN**2 or squared <= min(_condition(final.r, final.inverse), _BENIGN**3)
    ):
        return None
    # Rounding q, and what is dropped, must leave A M nearly orthonormal.
    error = eps * frobenius(final.r) + sweep.missed
    defect = error * frobenius(final.whitening)
    if not (16 * defect <= 1 or 16 * error * spectral_norm(final.whitening) <= 1):
        return None
    if not _is_proved(final, sweep.missed, rule, a.shape, eps):
        return None
    if not inverting:
        return Seminormal(a, final, sweep.missed, defect, a.dtype)
    operator = CholeskyQR(a, final, sweep.missed, defect, a.dtype)
    operator.finish = partial(inverse_from, a, sweep, start, step[1], final)
    return operator


def attempt(a: Array, rule: RankRule) -> Operator | None:
    """Return an operator for any use, which holds no array of the size of A."""
    m, n = a.shape
    operator = None if _looks_ill_conditioned(a) else by_gram_matrix(a, rule)
    if operator is None and m >= _SKETCHED_ASPECT * n and m * n >= _SKETCHED_ENTRIES:
        return by_sketch(a, rule, inverting=False)
    return operator


def attempt_inverse(a: Array, rule: RankRule) -> Operator | None:
    """Return an operator whose ``pinv`` is called once. That needs a pass over A at any κ."""
    m, n = a.shape
    pays = m >= _SKETCHED_ASPECT * n and m * n * n >= _SKETCHED_WORK
    return by_sketch(a, rule, inverting=True) if pays else None
