"""The pseudoinverse and least-squares solutions to the last bit, from an approximate factor.

Both rest on one fact. If the columns of Y span the row space that is kept, then A⁺ = Y (AY)⁺
exactly, whatever Y is. With Y near V Σ⁻¹ or R⁻¹, AY is nearly orthonormal, so once it has been
formed without rounding error, nothing ill-conditioned is left.
"""

import math
from collections.abc import Callable

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, identity, norm
from pinvlab.core.blas import adjoint_multiply, frobenius, multiply, routine, spectral_norm
from pinvlab.core.extended import (
    EPS,
    GUARD,
    TOLERANCE,
    Expansion,
    Sliced,
    accumulate,
    length_for,
    rounded,
    vanishes,
)
from pinvlab.core.scaling import binary_exponent, times_power_of_two

_WELL_CONDITIONED_BITS = 56 + GUARD
# With κ and ‖b‖/(σ₁‖x‖) within these, nothing that refinement needs can underflow or overflow.
MOST_CONDITION = 2.0**128
_MOST_CANCELLATION = 2.0**200

#: Takes g and the error allowed in x, and gives YYᴴg and a bound on ‖Yᴴg‖.
Correct = Callable[[Expansion, float], tuple[Expansion, float]]


def preconditioned(a: Sliced, y: Expansion, kappa: float) -> tuple[Sliced, Array]:
    """Return Q = AY, and QᴴQ − I."""
    q = Sliced(accumulate(a.times(y, _WELL_CONDITIONED_BITS + math.log2(kappa)), 2), a.inner)
    high, low = accumulate(q.times(q, _WELL_CONDITIONED_BITS, adjoint=True), 2)
    return q, (high - identity(len(high), high)) + low


def pseudoinverse(a: Sliced, y: Expansion, kappa: float) -> tuple[Array, bool]:
    """Return Y (AY)⁺, and whether AY was close enough to orthonormal for it to be exact."""
    q, defect = preconditioned(a, y, kappa)
    # (I + E)⁻¹ = I − (I + E)⁻¹E, and the small second term needs only working precision.
    change = routine("gesv", defect.dtype.char)(defect + identity(len(defect), defect), defect)[2]
    # Slices share one grid. Level the rows, as the caller may weight a small one heavily.
    exponents = binary_exponent(y[0], 1)
    y = [times_power_of_two(part, -exponents) for part in y]
    weights = accumulate([*y, -multiply(y[0], change)], 2)
    transposed = q.times([adjoint(part) for part in weights], _WELL_CONDITIONED_BITS)
    return times_power_of_two(adjoint(rounded(transposed)), exponents), spectral_norm(change) < 0.1


def least_squares(
    a: Sliced, b: Array, correct: Correct, extremes: tuple[float, float], weights: Array
) -> tuple[Array, float, bool]:
    """Refine x until ``weights * x`` is settled; return it, ‖Aᴴr‖ and whether it converged.

    ``b`` is one column, and no weight exceeds 1. These are the corrected seminormal equations
    (Björck 1987). With x held in extended precision they converge at the rate κ·eps, not κ²·eps.
    """
    largest, smallest = extremes
    kappa, size_b = largest / smallest, frobenius(b)
    x: Expansion = []
    r, length, planned, previous = [b], 2, size_b / largest, math.inf
    while True:
        # An error in r reaches x through 1/σᵣ, and one in Aᴴr through 1/σᵣ².
        allowed = TOLERANCE * planned
        if x:
            bits = GUARD + math.log2(1 + (size_b / smallest + kappa * frobenius(x[0])) / allowed)
            length = length_for(bits)
            r = accumulate([b, *a.times([-part for part in x], bits)], length)
        bits = GUARD + math.log2(1 + kappa * frobenius(r[0]) / smallest / allowed)
        g = accumulate(a.times(r, bits, adjoint=True), length_for(bits))
        step, misfit = correct(g, allowed)
        # It is ‖A(x − x*)‖ that contracts; a short step alone would prove nothing.
        error, gradient = misfit / smallest, float(norm(g[0]))
        if x and not error < previous / 2:
            return rounded(x), gradient, False
        first, x = not x, accumulate([*x, *step], length + 1)
        size = float(norm(x[0] * weights))
        if first and size < allowed and vanishes(a, b):
            return np.zeros_like(x[0]), 0.0, True
        if error <= TOLERANCE * size and size >= planned / 4:
            return rounded(x), gradient, True
        planned, previous = max(size, allowed), max(error, allowed)
        if planned * _MOST_CANCELLATION < size_b / largest:
            return rounded(x), gradient, False


def minimum_norm(
    transpose: Sliced, b: Array, y: Array, extremes: tuple[float, float]
) -> tuple[Array, bool]:
    """Solve Ax = b for independent rows, given Aᴴ and Y with AᴴY nearly orthonormal.

    Every step is Aᴴ times something, formed without rounding, so x stays in the row space.
    """
    largest, smallest = extremes
    bits = _WELL_CONDITIONED_BITS + math.log2(largest / smallest)
    x: Expansion = []
    r, previous = b, math.inf
    while True:
        z = adjoint_multiply(y, r)
        # Rounding r may have hidden a part of the error.
        error = frobenius(z) + EPS * frobenius(r) / smallest
        if not error < previous / 2:
            return x[0], False
        x = accumulate([*x, *transpose.times([multiply(y, z)], bits)], length_for(bits))
        if error <= TOLERANCE * frobenius(x[0]):
            return x[0], True
        terms = transpose.times([-part for part in x], bits, adjoint=True)
        r, previous = accumulate([b, *terms], length_for(bits))[0], error
