"""How far a least-squares solution can be from the truth."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon, is_exact, norm
from pinvlab.core.rank import RankRule, rounding_noise
from pinvlab.methods import METHODS
from pinvlab.operators.base import Operator

# Three Gaussian probes make an error look this much smaller once in a thousand times, and then
# the method's bound still stands.
_PROBE_CAUTION = 10
# Power iteration gives σ₁, σᵣ and what was dropped to within this factor.
POWER_CAUTION = 2


class Estimates(Protocol):
    """What a solution works out only when asked, never from the caller's arrays."""

    def condition(self) -> Any:
        """Return the condition number of each matrix."""

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A solve as the method saw it: scaled by powers of two, so that nothing has underflowed.

    The user's solution is ``x * 2**exponents``. ``lengths`` are those that equilibrated the
    columns, ``doubted`` tells of a warning, and ``drops_nothing`` of a provably exact rank.
    """

    method: str
    operator: Operator
    rule: RankRule
    shape: Shape
    lengths: Array | None
    x: Array
    residuals: Array
    exponents: Any
    doubted: bool
    drops_nothing: bool

    @cached_property
    def extremes(self) -> tuple[Any, Any]:
        """Estimates of σ₁ and σᵣ."""
        return self.operator.extremes() if self.operator.rank else (1, 1)

    def condition(self) -> float:
        """Return an estimate of σ₁/σᵣ."""
        return ratio(*self.extremes)

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""
        count = self.x.shape[1]
        if self.doubted or not (self.operator.refined or self.rank_is_settled()):
            return np.full(count, np.inf)
        if not self.operator.rank or (is_exact(self.x) and self.drops_nothing):
            return np.zeros(count)
        with np.errstate(all="ignore"):
            errors = epsilon(self.x) if self.operator.refined else self._perturbation_bound()
            return errors + self._final_rounding()

    def rank_is_settled(self) -> bool:
        """Tell whether the rule gives this rank, however the estimates and the rounding err."""
        operator, rule, eps = self.operator, self.rule, epsilon(self.x)
        if rule.rank is not None or (rule.is_default and operator.probed is None):
            return True
        dropped = operator.dropped
        largest, kept = self.extremes if operator.rank else (dropped, math.inf)
        if operator.probed is not None:
            kept, dropped = kept / POWER_CAUTION, operator.probed.remainder * POWER_CAUTION
        if eps and not rule.is_default:
            noise = rounding_noise(self.shape, eps) * largest
            kept, dropped = kept - noise, dropped + noise
        return rule.is_settled(kept, 0 if self.drops_nothing else dropped, largest, self.shape, eps)

    def _perturbation_bound(self) -> Array:
        """Return Wedin's (1973) bound, for the backward error that the method's own implies."""
        operator, method, x, lengths = self.operator, METHODS[self.method], self.x, self.lengths
        (largest, smallest), probed = self.extremes, operator.probed
        # Unit columns, like pivots, lead to dropping another part of A than its own SVD drops.
        remainder = probed.remainder if probed else 0 if lengths is None else operator.dropped
        gap = smallest - max(operator.dropped, remainder)
        kappa = ratio(largest, gap)
        bound = float(method.error_bound(self.shape, kappa, epsilon(x), operator.rank))
        # What was inverted and the truncated SVD both lie within the remainder of A, and such a
        # change reaches x through the range and through the null space.
        bound, amplified = bound + 4 * POWER_CAUTION * ratio(remainder, gap), 1.0
        if probed is not None and not method.stable:
            # Its error in A⁺ has no helpful structure, so all of ‖b‖ ≈ σ₁‖x‖ may meet it. The
            # probes also see the condition of the leading columns, which κ does not.
            bound, amplified = max(bound, _PROBE_CAUTION * float(probed.error)), kappa
        sizes, residuals, ratios = norm(x, 0), self.residuals, np.vectorize(ratio, otypes=[float])
        weighted, magnified = sizes, 1.0
        if lengths is not None:
            # The bound holds for the weighted solution; the shortest column magnifies it most.
            weighted, shortest = norm(x * lengths[:, None], 0), lengths.min()
            spread = ratio(lengths.max(), shortest) if operator.rank < len(x) else 1
            magnified = ratios(weighted, sizes * shortest) * spread
        errors = bound * (amplified + ratios(residuals, weighted * gap)) * magnified
        errors = np.where(errors < 1, errors / (1 - errors), np.inf)
        return np.where((sizes == 0) & (residuals == 0), 0.0, errors)

    def _final_rounding(self) -> Array:
        """Return the relative error of scaling back, if that reaches the subnormal numbers."""
        if self.x.dtype == object:
            return np.zeros(self.x.shape[1])
        limits, sizes = np.finfo(self.x.dtype), norm(self.x, 0).astype(float)
        grid = np.ldexp(len(self.x) / sizes, limits.minexp - limits.nmant - self.exponents)
        return np.where(sizes > 0, grid, 0.0)


def ratio(top: Any, bottom: Any) -> float:
    """Divide numbers of any arithmetic; infinite past the range of floats, or unless bottom > 0."""
    try:
        return float(top / bottom) if bottom > 0 else math.inf
    except OverflowError:
        return math.inf
