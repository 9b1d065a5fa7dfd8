"""Telling a direction from the rounding error of the steps that produced it.

A difference such as ``c - A A⁺ c`` is never exactly zero in floating point, and its own size says
nothing about whether it should be. It is compared with the size of what was subtracted.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, epsilon, norm
from pinvlab.core.blas import spectral_norm
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.core.scaling import into_safe_range, times_power_of_two
from pinvlab.core.warning import warn
from pinvlab.errors import RankWarning
from pinvlab.solving.api import factor
from pinvlab.solving.factorization import Factorization

# A chain of products leaves a few units of rounding even in the smallest matrix.
_SMALLEST_DIMENSION = 16
# A stable method errs by less than this many times max(m, n)·κ·eps.
ROUNDING_ALLOWANCE = 30


@dataclass(frozen=True)
class Noise:
    """The rank rule, applied to quantities derived from a matrix."""

    rule: RankRule
    dimension: int
    eps: Any

    @classmethod
    def of(cls, a: Array, atol: float = 0.0, rtol: float | None = None) -> "Noise":
        return cls(RankRule(atol, rtol), max(*a.shape, _SMALLEST_DIMENSION), epsilon(a))

    @property
    def absent(self) -> bool:
        """Whether only an exact zero is zero."""
        return bool(self.level(1) == 0)

    def level(self, magnitude: Any) -> Any:
        """Return the cutoff for something computed from terms of this magnitude."""
        return self.rule.cutoff(magnitude, (self.dimension, self.dimension), self.eps)

    def size(self, a: Array) -> Any:
        """Estimate the 2-norm for use in a level. Without noise it is not needed, and is 0."""
        return 0 if self.absent else _largest_singular_value(a)

    def residual_level(self, matrix_size: Any, x: Array, b: Array) -> Any:
        """Return the size up to which ``b - A x`` counts as zero."""
        return self.level(matrix_size) * self.size(x) + self.level(self.size(b))

    def drops(self, rest: Array, level: Any) -> bool:
        """Decide that a remainder is no direction, if it is within `level`."""
        dropped = is_within(rest, level)
        if dropped and self._clear_share < 1:
            self.report_dropped(self.size(rest), level)
        return dropped

    def report_dropped(self, size: Any, level: Any) -> None:
        """Warn if what the default cutoff dropped was clearly more than rounding noise."""
        if self._clear_share * level < size <= level:
            warn(
                f"the default cutoff dropped a direction at {float(size / level):.0%} of its "
                "level, well above rounding noise. Pass a smaller rtol to keep it, or set rtol "
                "to confirm the decision.",
                RankWarning,
            )

    @property
    def _clear_share(self) -> float:
        """The cutoff grows with the dimension, but rounding noise only with its square root."""
        share = rounding_noise((self.dimension,), 1) / self.dimension
        return share if self.rule.is_default and self.eps else 1

    def factor(self, a: Array, level: Any, most: int | None = None) -> Factorization:
        """Factor a derived matrix, dropping singular values up to `level` and beyond `most`."""
        most = min(a.shape) if most is None else min(most, *a.shape)
        factors = factor(a, atol=level, rtol=0.0)
        if factors.rank < most and self._clear_share < 1:
            basis = factors.row_basis()
            self.report_dropped(self.size(a - (a @ basis) @ adjoint(basis)), level)
        return factors if factors.rank <= most else factor(a, rank=most)


def is_within(a: Array, level: Any) -> bool:
    """Return whether the norm is at most `level`; exactly so for a level of zero."""
    return not a.any() if level == 0 else bool(_largest_singular_value(a) <= level)


def _largest_singular_value(a: Array) -> Any:
    """Estimate σ₁ in a few passes; the Frobenius norm can be √n times too large."""
    if a.ndim == 1 or min(a.shape) <= 1 or a.dtype == object:
        return norm(a)
    scaled, exponent, _ = into_safe_range(a, "an intermediate result")
    return times_power_of_two(np.array(spectral_norm(scaled)), exponent).item()
