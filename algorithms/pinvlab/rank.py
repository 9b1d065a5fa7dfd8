"""The rank decision: which singular values, or pivots, count as zero."""

import math
import numbers
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pinvlab._arithmetic import Array, Shape, epsilon, norm, squared_norm
from pinvlab.errors import InputError

__all__: list[str] = []

# A pivot of a stable factorization carries a few times the rounding noise of a singular value.
_PIVOT_MARGIN = 4


def rounding_noise(shape: Shape, eps: float) -> float:
    """Return the size, relative to σ₁, that rounding errors alone give a singular value."""
    return 4 * math.sqrt(max(shape)) * eps


def _check_tolerance(value: Any, name: str) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf):
        raise InputError(
            f"{name} is {value!r}, but must be a finite number that is not negative. "
            "Leave it out to get the default cutoff."
        )


@dataclass(frozen=True)
class RankRule:
    """Singular values at or below ``max(atol, rtol·σ₁)`` are zero; ``rank`` overrides both.

    ``data_eps`` is the precision of the data where that is coarser than the arithmetic, as for
    float32 entries that were widened to float64.
    """

    atol: Any = 0.0
    rtol: Any = None
    rank: int | None = None
    data_eps: float = 0.0

    def __post_init__(self) -> None:
        _check_tolerance(self.atol, "atol")
        if self.rtol is not None:
            _check_tolerance(self.rtol, "rtol")
        whole = isinstance(self.rank, numbers.Integral) and not isinstance(self.rank, bool)
        if self.rank is not None and not (whole and self.rank >= 0):
            raise InputError(
                f"rank is {self.rank!r}, but must be a whole number that is not negative. "
                "Leave it out to have the rank decided."
            )

    @property
    def is_default(self) -> bool:
        """Whether the user left the decision to the default cutoff."""
        return self.rtol is None and self.rank is None and not self.atol

    def check_fits(self, shape: Shape) -> None:
        """Refuse a rank that a matrix of this shape cannot have."""
        if self.rank is not None and self.rank > min(shape):
            raise InputError(
                f"rank is {self.rank}, but a {shape[0]}×{shape[1]} matrix has rank at most "
                f"{min(shape)}. Pass a smaller rank."
            )

    def scaled(self, exponent: int) -> "RankRule":
        """Return the rule for a float matrix that was multiplied by ``2**exponent``."""
        if not self.atol or not exponent:
            return self
        with np.errstate(over="ignore"):
            return replace(self, atol=min(float(np.ldexp(float(self.atol), exponent)), 1e30))

    def _relative(self, shape: Shape, eps: Any) -> Any:
        return max(shape) * max(eps, self.data_eps) if self.rtol is None else self.rtol

    def cutoff(self, largest: Any, shape: Shape, eps: Any) -> Any:
        """Return the value at or below which a singular value is zero; 0 under ``rank``."""
        if self.rank is not None:
            return 0 * largest
        rtol = self._relative(shape, eps)
        if isinstance(largest, np.ndarray):
            return np.maximum(float(self.atol), float(rtol) * largest)
        return max(self.atol, rtol * largest)

    def count(self, singular_values: Array, shape: Shape, eps: Any) -> int:
        """Return the rank, given the singular values in descending order."""
        if not len(singular_values):
            return 0
        cutoff = self.cutoff(singular_values.item(0), shape, eps)
        if singular_values.item(-1) > cutoff:
            kept = len(singular_values)
        else:
            kept = int(np.count_nonzero(singular_values > cutoff))
        return kept if self.rank is None else min(kept, self.rank)

    def limit(self, shape: Shape) -> int:
        """Return the number of pivots after which a method stops."""
        return min(shape) if self.rank is None else self.rank

    def fixed_for(self, shape: Shape, eps: float) -> "RankRule":
        """Return the rule with its default settled, to apply it to a smaller factor."""
        return replace(self, rtol=self._relative(shape, eps))

    def surely_keeps(self, count: int, smallest: Any, largest: Any, shape: Shape, eps: Any) -> Any:
        """Tell whether bounds on ``count`` computed singular values prove that all are kept.

        ``smallest`` bounds them below and ``largest`` above. The margin allows for the backward
        error of the factorization that gave the bounds.
        """
        margin = rounding_noise(shape, eps) * largest
        return (self.rank in (None, count)) & (smallest > self.cutoff(largest, shape, eps) + margin)

    def surely_drops(self, rest: float, largest: float, shape: Shape, eps: float) -> bool:
        """Tell whether singular values up to ``rest`` are dropped; ``largest`` is at most σ₁."""
        return self.rank is not None or rest <= self.cutoff(largest, shape, eps)

    def squared_pivot_cutoff(self, a: Array, *, squaring: bool, largest: Any = None) -> Any:
        """Return the cutoff for squared pivots, for a method that sees no singular values.

        ``largest`` is σ₁²; without it the longest row or column stands in. The default ``rtol``
        is raised to the noise in the pivots, or to its square root for a method that squares the
        condition number. Squares keep fractions exact.
        """
        eps = epsilon(a)
        if largest is None:
            largest = max(squared_norm(a, 0).max(), squared_norm(a, 1).max())
        noise = _PIVOT_MARGIN * max(a.shape)
        coarsest = max(eps, self.data_eps) if eps else 0
        default = max((noise * coarsest) ** 2, noise * eps if squaring else 0) * largest
        if self.rank is not None:
            return default if squaring else 0
        number = (lambda value: value) if eps else _as_fraction
        relative = default if self.rtol is None else number(self.rtol) ** 2 * largest
        return max(number(self.atol) ** 2, relative)


def widened(a: Array, rule: RankRule) -> tuple[Array, RankRule]:
    """Return a float matrix in double precision, and a rule that remembers its own precision."""
    wide = a.astype(np.promote_types(a.dtype, np.float64), copy=False)
    return wide, replace(rule, data_eps=max(rule.data_eps, epsilon(a)))


def _as_fraction(value: Any) -> Fraction:
    return Fraction(value if isinstance(value, numbers.Rational) else float(value))


def column_lengths(a: Array) -> Array:
    """Return the divisors that equilibrate the columns of a matrix or stack; 1 for a zero one."""
    lengths = norm(a, -2)
    return np.where(lengths > 0, lengths, 1)


def doubt(a: Array, rule: RankRule, largest: Any, dropped: Any) -> str | None:
    """Say why the default cutoff may have dropped information from a matrix or stack.

    ``largest`` and ``dropped`` estimate σ₁ and the largest dropped singular value.
    """
    shape, eps = a.shape[-2:], max(epsilon(a), rule.data_eps)
    cutoff, noise = max(shape) * eps, rounding_noise(shape, eps)
    relative = np.maximum(dropped / largest, eps)
    confirm = "or set rtol or rank to confirm the decision."
    if noise < cutoff and relative.max() > noise:
        return (
            f"the default cutoff ({cutoff:.1e} of the largest singular value) dropped a singular "
            f"value of relative size {relative.max():.1e}, well above rounding noise "
            f"({noise:.1e}). Pass a smaller rtol or equilibrate=True to keep it, {confirm}"
        )
    # Equilibration lifts a singular value by at most the spread of the column lengths.
    squares = np.einsum("...ij,...ij->...j", a, a.conj()).real
    # A square can underflow, so the zeros need a second look.
    filled = squares > 0 if squares.all() else a.any(-2)
    shortest = np.where(filled, squares, np.inf).min(-1)
    suspect = relative**2 * squares.max(-1) > max(cutoff, noise) ** 2 * shortest
    if not np.any(suspect):
        return None
    a = a.reshape(-1, *shape)[np.ravel(suspect)]
    plain, even = (np.linalg.svdvals(m) for m in (a, a / column_lengths(a)[:, None]))
    rank = (plain > cutoff * plain[:, :1]).sum(-1)
    rescued = (even > max(cutoff, noise) * even[:, :1]).sum(-1) > rank
    if not rescued.any():
        return None
    return (
        f"the default cutoff gives rank {rank[rescued][0]}, but the rank is higher once the "
        "columns have equal length. Pass equilibrate=True if the columns are in different "
        f"units, {confirm}"
    )
