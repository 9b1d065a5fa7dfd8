"""Guessing where the rank ends, and proving that what lies beyond may be dropped."""

import math
from collections.abc import Sequence

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.core.strided import frobenius, spectral_norm

# Pivots that slide down to zero without a gap stay closer together than this.
_NARROWEST_GAP = 8


def rank_at_gap(pivots: Array) -> int | None:
    """Count the magnitudes above the widest gap that could end in noise, amplified or not."""
    ordered, eps = np.sort(pivots)[::-1], epsilon(pivots)
    lower = np.maximum(ordered[1:], eps * ordered[0])
    widths = np.where(lower <= eps**0.5 * ordered[0], ordered[:-1] / lower, 0)
    return int(widths.argmax()) + 1 if widths.max(initial=0) > _NARROWEST_GAP else None


def dropped_noise(
    rest: Array, largest: float, rule: RankRule, shape: Shape, more: Sequence[Array] = ()
) -> float | None:
    """Estimate the norm of ``rest``, if it is rounding noise and provably under the cutoff.

    More than noise must be dropped as the SVD would drop it. ``largest`` is at most σ₁. ``more``
    holds further columns of the remainder, each block in an orthonormal basis of its own.
    """
    parts, eps = (rest, *more), epsilon(rest)
    size = math.hypot(*map(frobenius, parts))
    if not rule.surely_drops(size, largest, shape, eps):
        return None
    noise = rounding_noise(shape, eps) * largest
    dropped = size if size <= noise / 4 else math.hypot(*map(spectral_norm, parts))
    return dropped if dropped <= noise else None
