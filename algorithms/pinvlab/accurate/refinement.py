"""The pseudoinverse and least-squares solutions to the last bit, from an approximate factor.

Both rest on one fact. If the columns of Y span the row space that is kept, then A⁺ = Y (AY)⁺
exactly, whatever Y is. With Y near V Σ⁻¹ or R⁻¹, AY is nearly orthonormal, so once it has been
formed without rounding error, nothing ill-conditioned is left.
"""

import math
from collections.abc import Callable

from pinvlab._arithmetic import Array, adjoint, identity, norm
from pinvlab._blas import adjoint_multiply, frobenius, multiply, routine, spectral_norm
from pinvlab.accurate.products import (
    Expansion,
    Sliced,
    accumulate,
    length_for,
    rounded,
)

# What refinement may leave, relative to the answer; the final rounding adds up to eps/2.
TOLERANCE = 2.0**-56
# Bits beyond the tolerance, for the growth of errors in long sums.
_GUARD = 8
_WELL_CONDITIONED_BITS = 56 + _GUARD
_MOST_BITS = 320
_MOST_STEPS = 40


def pseudoinverse(a: Sliced, y: Expansion, kappa: float) -> tuple[Array, bool]:
    """Return Y (AY)⁺, and whether AY was close enough to orthonormal for it to be exact."""
    q = Sliced(accumulate(a.times(y, _WELL_CONDITIONED_BITS + math.log2(kappa)), 2), a.inner)
    high, low = accumulate(q.times(q, _WELL_CONDITIONED_BITS, adjoint=True), 2)
    defect = (high - identity(len(high), high)) + low
    # (I + E)⁻¹ = I − (I + E)⁻¹E, and the small second term needs only working precision.
    _, _, change, info = routine("gesv", high.dtype.char)(high, defect)
    weights = accumulate([*y, -multiply(y[0], change)], 2)
    transposed = q.times([adjoint(part) for part in weights], _WELL_CONDITIONED_BITS)
    return adjoint(rounded(transposed)), not info and spectral_norm(change) < 0.1


def least_squares(
    a: Sliced,
    b: Array,
    correct: Callable[[Expansion, float], Expansion],
    extremes: tuple[float, float],
    weights: Array,
) -> tuple[Array, float, bool]:
    """Refine x until ``weights * x`` is settled; return it, ‖Aᴴr‖ and whether it converged.

    ``b`` is one column, and ``correct`` applies YYᴴ. These are the corrected seminormal equations
    (Björck 1987). With x held in extended precision they converge at the rate κ·eps, not κ²·eps.
    """
    largest, smallest = extremes
    kappa, spread = largest / smallest, float(weights.max())
    size_b = frobenius(b)
    x: Expansion = []
    size_x, previous, slow = size_b / largest * spread, math.inf, 0
    for _ in range(_MOST_STEPS):
        # An error in r reaches x through 1/σᵣ, and one in Aᴴr through 1/σᵣ².
        allowed = TOLERANCE * max(size_x / spread, 2.0**-_MOST_BITS * size_b / largest)
        if x:
            bits_r = _GUARD + math.log2(1 + (size_b / smallest + kappa * frobenius(x[0])) / allowed)
            length = length_for(min(bits_r, _MOST_BITS))
            r = accumulate([b, *a.times([-part for part in x], min(bits_r, _MOST_BITS))], length)
        else:
            r, length = [b], 2
        bits_g = _GUARD + math.log2(1 + kappa * frobenius(r[0]) / smallest / allowed)
        bits_g = min(bits_g, _MOST_BITS)
        g = accumulate(a.times(r, bits_g, adjoint=True), length_for(bits_g))
        step = correct(g, allowed)
        x = accumulate([*x, *step], length + 1)
        planned, size_x = size_x, float(norm(x[0] * weights))
        size = float(norm(step[0] * weights))
        if not g[0].any() and not size_x:
            # Aᴴb vanishes to this precision; only more bits can tell it from zero.
            if not planned:
                return x[0], 0.0, True
        elif size <= TOLERANCE * size_x and size_x >= planned / 4:
            return rounded(x), frobenius(g[0]), True
        slow = 0 if size < previous / 2 else slow + 1
        previous = size if size else math.inf
        if slow == 4 or not math.isfinite(size):
            break
    return rounded(x), frobenius(g[0]), False


def minimum_norm(
    transpose: Sliced, b: Array, y: Array, extremes: tuple[float, float]
) -> tuple[Array, bool]:
    """Solve Ax = b for independent rows, given Aᴴ and Y with AᴴY nearly orthonormal.

    Every step is Aᴴ times something, formed without rounding, so x stays in the row space.
    """
    bits = _WELL_CONDITIONED_BITS + math.log2(extremes[0] / extremes[1])
    x: Expansion = []
    r, previous = b, math.inf
    for _ in range(_MOST_STEPS):
        step = accumulate(transpose.times([multiply(y, adjoint_multiply(y, r))], bits), 2)
        x, size = accumulate([*x, *step], 2), frobenius(step[0])
        if size <= TOLERANCE * frobenius(x[0]):
            return x[0], True
        if not size < previous / 2:
            break
        terms = transpose.times([-part for part in x], bits, adjoint=True)
        r, previous = accumulate([b, *terms], 2)[0], size
    return x[0], False
