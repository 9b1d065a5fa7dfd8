"""The rank decision: which singular values, or pivots, count as zero."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon, is_exact, norm, squared_norm, to_fraction
from pinvlab.core.scaling import binary_exponent, times_power_of_two
from pinvlab.errors import InputError

__all__: list[str] = []

# A pivot of a stable factorization carries a few times the rounding noise of a singular value.
_PIVOT_MARGIN = 4
# With millions of rows in single precision, max(m, n)·eps would reach σ₁ itself.
_LARGEST_DEFAULT = 0.5
# The default cutoff is a convention; a singular value within this factor of it may go either way.
BAND = 10

Screen = Callable[[Array, float], int]
"""Gives the rank of a matrix if its equilibrated form has a higher one under this rtol, else 0."""


def rounding_noise(shape: Shape, eps: float) -> float:
    """Return the size, relative to σ₁, that rounding errors alone give a singular value."""
    return 4 * math.sqrt(max(shape)) * eps


def tolerable_error(shape: Shape, eps: Any) -> Any:
    """Return the relative error that ends a method's domain: a third of the digits are left."""
    return (max(shape) * eps) ** (1 / 3)


def default_rtol(shape: Shape, eps: Any) -> Any:
    """Return the default cutoff, relative to σ₁."""
    return min(max(shape) * eps, _LARGEST_DEFAULT)


def structural_rank(a: Array) -> Any:
    """Return the most rank that the zero rows and columns of a matrix or stack leave possible."""
    filled = a != 0
    return np.minimum(filled.any(-1).sum(-1), filled.any(-2).sum(-1))


def check_tolerance(
    value: Any, name: str, remedy: str = "Leave it out to get the default cutoff."
) -> None:
    """Refuse anything but a finite number that is not negative."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf):
        raise InputError(
            f"{name} is {value!r}, but must be a finite number that is not negative. {remedy}"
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
        check_tolerance(self.atol, "atol")
        if self.rtol is not None:
            check_tolerance(self.rtol, "rtol")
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
        return default_rtol(shape, max(eps, self.data_eps)) if self.rtol is None else self.rtol

    def cutoff(self, largest: Any, shape: Shape, eps: Any) -> Any:
        """Return the value at or below which a singular value is zero; 0 under ``rank``."""
        if self.rank is not None:
            return 0 * largest
        rtol = self._relative(shape, eps)
        if isinstance(largest, np.ndarray):
            return np.maximum(float(self.atol), float(rtol) * largest)
        return max(self.atol, (rtol if eps else to_fraction(rtol)) * largest)

    def cutoff_each(
        self, largest: Array, exponents: Array, rtols: Array | None, shape: Shape, eps: float
    ) -> Array:
        """Return the cutoffs of float matrices over ``2**exponents``; ``rtols`` replace rtol."""
        if self.rank is not None:
            return 0 * largest
        relative = float(self._relative(shape, eps)) if rtols is None else rtols
        return np.maximum(np.ldexp(float(self.atol), -exponents), relative * largest)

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

    def noise_floor(self, shape: Shape, eps: float) -> float:
        """Return the size, relative to σ₁, up to which a kept value needs a second look.

        Only for small matrices does the default cutoff lie within the rounding errors of the SVD.
        """
        return 2 * rounding_noise(shape, eps) if self.is_default else 0.0

    def shortfall(self, found: Any, a: Array) -> str | None:
        """Say so if the rank found for a matrix or stack is below the one that was asked for."""
        if self.rank is None or np.all(found >= self.rank) or is_exact(a):
            return None
        if np.all(found >= np.minimum(structural_rank(a), self.rank)):
            return None
        return (
            f"rank={self.rank} was asked for, but only {np.min(found)} independent directions "
            "could be told from zero. Pass a smaller rank, scale the columns alike, or use a "
            "wider number type."
        )

    def is_settled(self, kept: Any, dropped: Any, largest: Any, shape: Shape, eps: Any) -> bool:
        """Tell whether the cutoff lies between bounds on the values kept and those dropped."""
        if self.rank is not None:
            return True
        cutoff, band = self.cutoff(largest, shape, eps), BAND if self.is_default else 1
        return bool(kept * band > cutoff and dropped <= band * cutoff)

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
        if self.rank is not None:
            return 0
        eps = epsilon(a)
        longest = [squared_norm(a, axis).max() for axis in (0, 1)] if largest is None else [largest]
        largest = max(longest)
        noise = _PIVOT_MARGIN * max(a.shape)
        coarsest = max(eps, self.data_eps) if eps else 0
        default = max((noise * coarsest) ** 2, noise * eps if squaring else 0) * largest
        default = min(default, min(longest) * _LARGEST_DEFAULT**2) if eps else 0
        number = (lambda value: value) if eps else to_fraction
        relative = default if self.rtol is None else number(self.rtol) ** 2 * largest
        return max(number(self.atol) ** 2, relative)


def widened(a: Array, rule: RankRule) -> tuple[Array, RankRule]:
    """Return a float matrix in double precision, and a rule that remembers its own precision."""
    wide = a.astype(np.promote_types(a.dtype, np.float64), copy=False)
    return wide, replace(rule, data_eps=max(rule.data_eps, epsilon(a)))


def column_lengths(a: Array) -> Array:
    """Return the divisors that equilibrate the columns of a matrix or stack; 1 for a zero one."""
    lengths = norm(a, -2)
    return np.where(lengths > 0, lengths, 1)


def _levels(a: Array, rule: RankRule, largest: Any, dropped: Any) -> tuple[float, float, Any]:
    """Return the default cutoff, the rounding noise and what was dropped, all relative to σ₁."""
    shape, eps = a.shape[-2:], max(epsilon(a), rule.data_eps)
    return default_rtol(shape, eps), rounding_noise(shape, eps), np.maximum(dropped / largest, eps)


def _hidden_by_units(
    a: Array, given: Array, cutoff: float, noise: float, relative: Any, screen: Screen | None = None
) -> Any:
    """Return the rank of each matrix that equilibration gives a higher one, and 0 for the others.

    None stands for all zeros.
    """
    # Equilibration lifts a singular value by at most the spread of the column lengths.
    parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)  # A conjugate would be a copy.
    squares: Any = reduce(np.add, (np.einsum("...ij,...ij->...j", part, part) for part in parts))
    # A square can underflow, so the zeros need a second look.
    filled = squares > 0 if squares.all() else given.any(-2)
    shortest = np.where(filled, squares, np.inf).min(-1)
    suspect = relative**2 * squares.max(-1) > max(cutoff, noise) ** 2 * shortest
    if not np.any(suspect):
        return None
    suspect = np.ravel(suspect)
    chosen = slice(None) if suspect.all() else suspect
    a, given = (m.reshape(-1, *a.shape[-2:])[chosen] for m in (a, given))
    if np.finfo(a.dtype).tiny / epsilon(a) ** 2 < shortest.min() <= squares.max() < np.inf:
        given = a / np.sqrt(np.where(filled, squares, 1)).reshape(-1, 1, a.shape[2])[chosen]
    else:
        given = times_power_of_two(given, -binary_exponent(given, 1))
        given /= column_lengths(given)[:, None]
    ranks = np.zeros(len(suspect), int)
    # A cutoff within the noise gives each method a rank of its own, and all must warn alike.
    if screen and cutoff >= 2 * noise:
        ranks[suspect] = [screen(each, cutoff) for each in given]
    else:
        plain, even = np.linalg.svdvals(a), np.linalg.svdvals(given)
        rank = (plain > cutoff * plain[:, :1]).sum(-1)
        ranks[suspect] = rank * ((even > max(cutoff, noise) * even[:, :1]).sum(-1) > rank)
    return ranks if ranks.any() else None


def doubt(
    a: Array,
    rule: RankRule,
    largest: Any,
    dropped: Any,
    given: Array | None = None,
    screen: Screen | None = None,
) -> str | None:
    """Say why the default cutoff may have dropped information from a matrix or stack.

    ``largest`` and ``dropped`` estimate σ₁ and the largest dropped singular value. ``given`` is
    the matrix before it was scaled, in case that made a column underflow.
    """
    cutoff, noise, relative = _levels(a, rule, largest, dropped)
    confirm = "or set rtol or rank to confirm the decision."
    if noise < cutoff and relative.max() > noise:
        return (
            f"the default cutoff ({cutoff:.1e} of the largest singular value) dropped a singular "
            f"value of relative size {relative.max():.1e}, well above rounding noise "
            f"({noise:.1e}). Pass a smaller rtol or equilibrate=True to keep it, {confirm}"
        )
    ranks = _hidden_by_units(a, a if given is None else given, cutoff, noise, relative, screen)
    if ranks is None:
        return None
    return (
        f"the default cutoff gives rank {ranks[ranks > 0][0]}, but the rank is higher once the "
        "columns have equal length. Pass equilibrate=True if the columns are in different "
        f"units, {confirm}"
    )


def doubt_each(a: Array, rule: RankRule, largest: Array, dropped: Array, given: Array) -> Array:
    """Tell for which matrices of a stack with one leading axis :func:`doubt` has a reason."""
    cutoff, noise, relative = _levels(a, rule, largest, dropped)
    above_noise = (noise < cutoff) & (relative > noise)
    ranks = _hidden_by_units(a, given, cutoff, noise, relative)
    return above_noise if ranks is None else above_noise | (ranks > 0)
