"""Inverses that work from both sides, as the Penrose conditions demand.

An inverse formed by substitution has a small residual on one side only. On the other it can be
κ times larger (Higham 2002, chapter 14), as it is for polynomial bases and kernel matrices.
"""

import math
from collections.abc import Callable

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.blas import frobenius, multiply, probes
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.decompositions.svd import singular_triples
from pinvlab.operators.base import Singular
from pinvlab.operators.orthogonal import CompleteOrthogonal

PROBES = 4


def allowed_residual(a: Array) -> float:
    """Return the residual that keeps the Penrose ratio under 2, in units of eps·‖A‖·‖X‖."""
    return math.sqrt(max(a.shape))


def undoes(left: Array, right: Array, left_norm: float, v: Array | None = None) -> bool:
    """Tell whether ``left @ right`` keeps ``v``, or random vectors, to within rounding."""
    v = probes(right.shape[1], PROBES, right) if v is None else v
    image = multiply(right, v)
    unit = epsilon(right) * left_norm * frobenius(image)
    return frobenius(multiply(left, image) - v) <= allowed_residual(right) * unit < math.inf


def is_right_inverse(x: Array, times: Callable[[Array], Array]) -> bool:
    """Tell the same of a square matrix that can only be applied, and its inverse ``x``."""
    v = probes(len(x), PROBES, x)
    image = multiply(x, v)
    # Random vectors are stretched by the Frobenius norm.
    restored, stretched = np.hsplit(times(np.hstack([image, v])), 2)
    unit = epsilon(x) * frobenius(stretched) / PROBES**0.5 * frobenius(image)
    return frobenius(restored - v) <= allowed_residual(x) * unit < math.inf


def two_sided(a: Array, left_inverse: Array) -> Array:
    """Return the left inverse of a square matrix if it is a right inverse too, else one that is."""
    size = frobenius(a)
    if undoes(a, left_inverse, size):
        return left_inverse
    # Pivoting grades the rows of R, and then substitution nearly always serves both sides.
    qr = PivotedHouseholder(a)
    x = CompleteOrthogonal(qr, qr.r, qr.order).pinv()
    return x if undoes(a, x, size) else Singular(*singular_triples(a), len(a)).pinv()


class TwoSidedOrthogonal(CompleteOrthogonal):
    """A complete orthogonal decomposition whose triangle no pivoting has graded."""

    def pinv(self) -> Array:
        return self.pinv_from(two_sided(self.triangle, self.inverse))
