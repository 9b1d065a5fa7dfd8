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
from pinvlab.decompositions.cholesky import blur, cholesky, factor_gram, pivoted_cholesky
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.methods.auto import squared
from pinvlab.methods.auto.blocks import NARROW, row_blocks, tall_gram, times
from pinvlab.methods.auto.cholesky_qr import Columns
from pinvlab.methods.auto.seminormal import Seminormal, improved, inverse_from
from pinvlab.methods.auto.sweep import sweep_over
from pinvlab.methods.auto.two_sided import allowed_residual
from pinvlab.operators.base import Operator

# Householder QR is faster than a sketch with fewer rows for each column, for a pseudoinverse of
# less work, and for a solve whose matrix stays in the cache.
_SKETCHED_ASPECT, _SKETCHED_WORK, _SKETCHED_ENTRIES = 6, 1e6, 2**19
# A Gram matrix is harmless up to this condition number of its columns.
_BENIGN = 8.0
# If A M is orthonormal to within a quarter, σᵣ is at least this share of 1/‖M‖.
_SLACK = 0.85
# At best, the bounds of a proof overstate κ by this factor.
_LOOSE = 2.2
# Pivots that fall this far are too small for AᴴA.
_STEEP = 1e-6
# From this many columns on, small factorizations cost enough to try a cheaper one first.
_AMPLE = 256
# NumPy's BLAS is twice as fast as einsum, but past this size would wake threads that rival SciPy's.
_SERIAL_ENTRIES = 4000


class CholeskyQR(Seminormal):
    """The same, with the pass over A that the pseudoinverse needs already made."""

    finish: Callable[[], Array]

    def pinv(self) -> Array:
        return self.__dict__.pop("finish")()


def _is_single(a: Array) -> bool:
    return a.dtype.char in "fF"


def _columns(top: Array, order: Array, rule: RankRule, shape: Shape, eps: float) -> Columns | None:
    """Split the leading rows of a triangle, unless σᵣ is too near the cutoff to prove."""
    rank, pivots = len(top), abs(top.diagonal())
    if not (rank and rule.surely_keeps(rank, pivots.min() / _LOOSE, pivots.max(), shape, eps)):
        return None
    r = np.asfortranarray(top[:, :rank])
    if (inverse := invert_upper(r)) is None:
        return None
    columns = Columns(order, r, inverse, solve_upper(r, top[:, rank:]))
    if rule.surely_keeps(rank, 1 / frobenius(inverse), frobenius(r), shape, eps):
        return columns
    smallest = 1 / spectral_norm(columns.whitening) / _LOOSE
    return columns if rule.surely_keeps(rank, smallest, columns.largest, shape, eps) else None


def _plain(r: Array, floor: float, rule: RankRule, shape: Shape, eps: float) -> Columns | None:
    """Take a Cholesky factor as it is, if no squared singular value can be under ``floor``."""
    columns = _columns(r, np.arange(len(r)), rule, shape, eps)
    return columns if columns and floor * sum_of_squares(columns.inverse) < 1 else None


def _may_drop(
    columns: Columns, missed: float, bound: float, rule: RankRule, shape: Shape, eps: float
) -> bool:
    """Tell whether what w misses is rounding noise, and by its ``bound`` under the cutoff."""
    noise, largest = rounding_noise(shape, eps), columns.largest
    # A large w would amplify the rounding errors of the leading columns beyond noise.
    limit = noise / epsilon(columns.w)
    return (
        missed <= noise * largest
        and rule.surely_drops(bound, largest, shape, eps)
        and (frobenius(columns.w) <= limit or spectral_norm(columns.w) <= limit)
    )


def _falls_steeply(a: Array, step: int) -> bool:
    """Judge the pivots of every so many columns on a few rows, as if they fell evenly."""
    (m, n), wide = a.shape, np.promote_types(a.dtype, float)
    g = gram(np.array(a[:: max(min(m * step // (2 * n), max(32, m // 1024)), 1), ::step], wide))
    pivots = pivoted_cholesky(g, blur(a.shape, g) * g.trace().real)[0].diagonal().real
    return bool(len(pivots) and (pivots[-1] / pivots[0]) ** step < _STEEP)


def _looks_ill_conditioned(a: Array) -> bool:
    """Guess whether AᴴA would be formed in vain. Only the cost depends on this."""
    return (a.shape[1] < _AMPLE or _falls_steeply(a, 5)) and _falls_steeply(a, 2)


def _refine_dependence(a: Array, columns: Columns) -> tuple[Columns, float, float]:
    """Return the factors with a better w, the norm of what that misses, and a bound on it."""
    null, squares = columns.null_vectors, 0.0
    products = np.zeros_like(null)
    for block in row_blocks(a):
        rest = times(block, null)
        squares += sum_of_squares(rest)
        products += adjoint_multiply(block, rest)
    inside = adjoint_multiply(columns.inverse, products[columns.order[: columns.rank]])
    change = multiply(columns.inverse, inside)
    # Pythagoras spares another pass. It is off by the errors in AᴴA and, twice, in the products.
    outside = max(squares - sum_of_squares(inside), 0)
    unit = 3 * sum_of_squares(columns.r) * sum_of_squares(change)
    missed, bound = (math.sqrt(outside + error * unit) for error in (epsilon(a), blur(a.shape, a)))
    return Columns(columns.order, columns.r, columns.inverse, columns.w + change), missed, bound


def _by_cholesky(a: Array, g: Array, rule: RankRule, dtype: np.dtype) -> Operator | None:
    """Accept the factor of G = AᴴA if its own rounding errors cannot hide a dependence."""
    eps, blurred, squares = float(np.finfo(dtype).eps), blur(a.shape, g), g.diagonal().real
    floor = max(4 * blurred * squares.sum(), rounding_noise(a.shape, eps) ** 2 * squares.max())
    # At full rank, refinement needs no pivots, and threads are of little help in finding them.
    r = cholesky(g) if len(g) >= _AMPLE else None
    plain = None if r is None else _plain(r, floor, rule, a.shape, eps)
    columns = plain or _columns(*pivoted_cholesky(g, floor), rule, a.shape, eps)
    if columns is None:
        return None
    spread = sum_of_squares(columns.r) * sum_of_squares(columns.inverse)
    if not 4 * blurred * spread < 1:
        return None
    missed = 0.0
    if columns.w.size:
        # The error of w is κ·eps in the residual, and shrinks by κ²·eps with each pass.
        for _ in range(2):
            columns, missed, bound = _refine_dependence(a, columns)
            if _may_drop(columns, missed, bound, rule, a.shape, eps):
                break
        else:
            return None
    if not columns.are_kept(rule, a.shape, _SLACK):
        return None
    defect = epsilon(a) * spread + missed * frobenius(columns.whitening)
    return Seminormal(a, columns, missed, defect, dtype)


def by_gram_matrix(given: Array, rule: RankRule, inverting: bool = False) -> Operator | None:
    """Work from AᴴA in double precision. Only single precision can be inverted that way."""
    a, rule = widened(given, rule)
    g = tall_gram(a)
    operator = None if inverting else _by_cholesky(a, g, rule, given.dtype)
    return operator or (squared.attempt(a, g, rule, given.dtype) if _is_single(given) else None)


def sketch_height(shape: Shape, inverting: bool = True) -> int:
    """Return the rows of a sketch: twice the columns leave κ(q) near 6, eight times near 2.

    A solve is sketched only at large κ, where more can be left.
    """
    m, n = shape
    least = min(max(n * (3 + inverting) // 2, n + 24, min(8 * n, m // 16)), m)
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
    blocks, factors = a[:whole].reshape(-1, height, n), weights[:whole].reshape(-1, height)
    if a.flags.c_contiguous and len(blocks) * n <= _SERIAL_ENTRIES:
        sums = (factors.T.copy()[:, None] @ blocks.swapaxes(0, 1))[:, 0]
    else:
        sums = np.einsum("ki,kij->ij", factors, blocks)
    sums[: m - whole] += weights[whole:, None] * a[whole:]
    return sums


def _from_squares(a: Array, g: Array, rule: RankRule) -> Columns | None:
    """Factor the Gram matrix of a sketch, if it has the one digit that a preconditioner needs."""
    n, eps = len(g), epsilon(a)
    floor = rounding_noise(a.shape, eps) * g.trace().real
    if (r := cholesky(g)) is None:
        return None
    # Pivoting costs a shuffle of every row of A, and is needed only where A R⁻¹ would cancel.
    plain = _plain(r, floor, rule, a.shape, eps)
    if plain and 2 * plain.cancellation <= allowed_residual(a):
        return plain
    top, order = pivoted_cholesky(g, floor)
    return _columns(top, order, rule, a.shape, eps) if len(top) == n else None


def _reveal(a: Array, rule: RankRule, inverting: bool) -> Columns | None:
    """Factor a sketch down to its noise, unless its pivots already leave the rank in doubt."""
    small, eps = sketch(a, sketch_height(a.shape, inverting)), epsilon(a)
    # A solve comes here only when a Gram matrix will not do. Nor does one do for w.
    if inverting and a.shape[1] > NARROW and (columns := _from_squares(a, gram(small), rule)):
        return columns
    qr = PivotedHouseholder(small)
    pivots = abs(qr.r.diagonal())
    rank = np.count_nonzero(pivots > rounding_noise(a.shape, eps) * pivots[0])
    return _columns(qr.r[:rank], qr.order, rule, a.shape, eps)


def _condition(r: Array, inverse: Array) -> float:
    return spectral_norm(r) * spectral_norm(inverse)


def by_sketch(a: Array, rule: RankRule, inverting: bool) -> Operator | None:
    """Run Cholesky QR on A R⁻¹, for the R of a sketch, which must leave little to do."""
    start, eps = _reveal(a, rule, inverting), epsilon(a)
    if start is None:
        return None
    sweep = sweep_over(a, start, keep=inverting)
    step = factor_gram(sweep.gram)
    if step is None:
        return None
    final, loss = improved(start, step), _condition(*step) ** 2
    # This pass adds an error of κ(q)²·eps to the κ(A)·eps that no method avoids.
    if not (loss <= _BENIGN**2 or loss <= min(_condition(final.r, final.inverse), _BENIGN**3)):
        return None
    # Rounding q, and what is dropped, must leave A M nearly orthonormal.
    error = eps * frobenius(final.r) + sweep.missed
    defect = error * frobenius(final.whitening)
    if not (16 * defect <= 1 or 16 * error * spectral_norm(final.whitening) <= 1):
        return None
    if final.w.size and not _may_drop(final, sweep.missed, sweep.missed, rule, a.shape, eps):
        return None
    if not final.are_kept(rule, a.shape, _SLACK):
        return None
    if not inverting:
        return Seminormal(a, final, sweep.missed, defect, a.dtype)
    operator = CholeskyQR(a, final, sweep.missed, defect, a.dtype)
    operator.finish = partial(inverse_from, a, sweep, start, step[1], final)
    return operator


def attempt(a: Array, rule: RankRule) -> Operator | None:
    """Return an operator for any use, which holds no array of the size of A."""
    # A complex entry costs as much as four real ones.
    (m, n), entries = a.shape, a.size * (4 if a.dtype.kind == "c" else 1)
    operator = by_gram_matrix(a, rule) if _is_single(a) or not _looks_ill_conditioned(a) else None
    if operator is None and m >= _SKETCHED_ASPECT * n and entries >= _SKETCHED_ENTRIES:
        return by_sketch(a, rule, inverting=False)
    return operator


def pays_to_invert(shape: Shape) -> bool:
    """Tell whether these routes invert such a matrix, or its transpose, faster than reflections."""
    n, m = sorted(shape)
    return m >= _SKETCHED_ASPECT * n and m * n * n >= _SKETCHED_WORK


def attempt_inverse(a: Array, rule: RankRule) -> Operator | None:
    """Return an operator whose ``pinv`` is called once. That needs a pass over A at any κ."""
    pays = pays_to_invert(a.shape)
    operator = by_sketch(a, rule, inverting=True) if pays else None
    return operator or (by_gram_matrix(a, rule, inverting=True) if pays and _is_single(a) else None)
