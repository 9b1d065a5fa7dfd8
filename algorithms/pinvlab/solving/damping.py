"""The damped inverse (AᴴA + δ²I)⁻¹Aᴴ (Albert 1972, 3.4), without forming AᴴA.

The rank rule comes first, and what it keeps is damped. Otherwise the rounding noise that stands in
for a zero singular value would be magnified by 1/δ², and δ → 0 would not lead to the pseudoinverse.
"""

import sys
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import (
    Array,
    adjoint,
    convert,
    epsilon,
    identity,
    norm,
    squared_norm,
    zeros,
)
from pinvlab.core.blas import multiply
from pinvlab.core.rank import RankRule, default_rtol, tolerable_error
from pinvlab.decompositions.orthogonalise import longest_first
from pinvlab.decompositions.subspaces import range_basis
from pinvlab.errors import AccuracyWarning, InputError, RankWarning
from pinvlab.operators.bounds import SVD
from pinvlab.solving.complaints import complain
from pinvlab.solving.estimate import POWER_CAUTION, Evidence, ratio
from pinvlab.solving.inversion import Inversion
from pinvlab.solving.solution import Solution
from pinvlab.solving.spectra import RankDecision, Sensitivity, Spectra, Unscaled, WeightedTriples


def as_floats(values: Array, name: str) -> Array:
    """Return the values of an option for float matrices."""
    if values.dtype == object and np.any(values > sys.float_info.max):
        raise InputError(
            f"{name} is too large for float64. Scale the problem, or pass a as fractions too."
        )
    return values.astype(float, copy=False)


def _fitted(answer: Unscaled) -> Array:
    """Return the numbers, with a warning if they left the range of their dtype."""
    x, unfit = answer
    if unfit.any():
        how = "underflows" if np.isfinite(x[unfit][0]).all() else "overflows"
        remedy = "Scale the input, or use a wider number type."
        complain(unfit, f"the answer {how} {x.dtype}. {remedy}", AccuracyWarning)
    return x


def damp_each(
    a: Array, rule: RankRule, rtols: Array | None, damps: Array
) -> tuple[WeightedTriples, RankDecision]:
    """Factor a float matrix or stack, decide the ranks, and warn where they matter."""
    spectra = Spectra(a)
    decision = spectra.decide(a, rule, None if rtols is None else as_floats(rtols, "rtol"))
    filtered = WeightedTriples(spectra, decision.rank, as_floats(damps, "damp"))
    if decision.doubted.any():
        # A dropped value is at most the cutoff, and would have been weighed by less than σ/δ².
        shape, eps = spectra.shape, max(spectra.eps, rule.data_eps)
        shown = tolerable_error(shape, eps) * filtered.weights.max(-1) * filtered.damps**2
        complain(
            decision.doubted & ~(default_rtol(shape, eps) * spectra.value(0) <= shown),
            "the default cutoff dropped a direction that may carry information, and damp is too "
            "small to hide it. Pass a smaller rtol to keep it, scale the columns alike, or set "
            "rtol or rank to confirm the decision.",
            RankWarning,
        )
    if decision.short.any():
        short = decision.short
        complain(short, str(rule.shortfall(decision.rank[short][0], a[short][0])), AccuracyWarning)
    return filtered, decision


def damped_pinv(a: Array, rule: RankRule, rtols: Array | None, damps: Array) -> Array:
    """Return the damped inverses of a finite float matrix or stack."""
    return _fitted(damp_each(a, rule, rtols, damps)[0].pinv())


def damped_solutions(
    a: Array, b: Array, rule: RankRule, rtols: Array | None, damps: Array
) -> tuple[Array, Array, Array, Sensitivity]:
    """Return x, the ranks, the norms of the residuals and the estimates, for float stacks."""
    filtered, decision = damp_each(a, rule, rtols, damps)
    answer, residuals, sensitivity = filtered.solution(b, decision)
    return _fitted(answer), decision.rank, residuals, sensitivity


class DampedBySVD:
    """A float matrix of known rank, ready for any δ."""

    def __init__(self, spectra: Spectra, rank: int) -> None:
        self._spectra, self._rank = spectra, rank

    def pinv(self, damp: Array) -> Array:
        """Return the damped inverse."""
        return _fitted(WeightedTriples(self._spectra, self._rank, as_floats(damp, "damp")).pinv())

    def solve(self, b: Array, damp: Array) -> Array:
        """Return the damped solutions for the columns of ``b``."""
        return _fitted(WeightedTriples(self._spectra, self._rank, as_floats(damp, "damp")).solve(b))


class DampedByPivots:
    """A matrix of fractions or ``mpf`` whose rank is decided, ready for any δ.

    With x = Vy for a basis V of the row space, the problem is least squares on AV stacked over
    δV. Those columns are independent for every δ, and no square root is needed.
    """

    def __init__(self, inversion: Inversion) -> None:
        self._inversion, a, rank = inversion, inversion.a, inversion.operator.rank
        if 0 < rank < min(a.shape):
            columns = range_basis(a, rank)
            a = multiply(columns / squared_norm(columns, 0), multiply(adjoint(columns), a))
        self._basis = identity(rank, a) if rank == a.shape[1] else range_basis(adjoint(a), rank)
        self._image = multiply(a, self._basis)

    def _factors(self, damp: Any) -> tuple[Array, Array]:
        basis, image = self._basis, self._image
        stacked = np.vstack([image, basis * convert(damp, image).item()])
        columns = longest_first(stacked, 0, basis.shape[1])
        return basis[:, columns.kept], columns.to_kept_columns(columns.dual()[:, : len(image)])

    def pinv(self, damp: Any) -> Array:
        """Return the damped inverse."""
        a = self._inversion.a
        self._inversion.warn_of_trouble()
        return multiply(*self._factors(damp)) if self._image.size else zeros(a.shape[::-1], a)

    def solve(self, b: Array, damp: Any) -> Array:
        """Return the damped solutions for the columns of ``b``."""
        self._inversion.warn_of_trouble()
        if not self._image.size:
            return zeros((len(self._basis), b.shape[1]), b)
        basis, inverse = self._factors(damp)
        return multiply(basis, multiply(inverse, b))

    def solution(self, b: Array, damp: Any) -> Solution:
        """Return the solutions for the columns of ``b``, with all that is known of them."""
        a, plain = self._inversion.a, self._inversion.solution(b, False)
        evidence = plain._evidence
        assert isinstance(evidence, Evidence)
        if not plain.rank:
            return plain
        x = self.solve(b, damp)
        residuals = b - multiply(a, x)
        sensitivity = _sensitivity(evidence, convert(damp, a).item(), x, b, residuals)
        return Solution(x, plain.rank, norm(residuals, 0), plain.method, sensitivity)


def _sensitivity(plain: Evidence, damp: Any, x: Array, b: Array, residuals: Array) -> Sensitivity:
    """Describe a damped solve of fractions or ``mpf``, from what the undamped one found."""
    (largest, smallest), operator = plain.extremes, plain.operator
    scale = max(largest, damp)
    # Pivots drop another part of A than its SVD does, which counts as a backward error.
    remainder = operator.probed.remainder if operator.probed else 0
    noise = float(SVD.formula(max(plain.shape), 0, 1, epsilon(x)))
    noise += 4 * POWER_CAUTION * ratio(remainder, largest)
    if epsilon(x) or remainder:
        noise = max(noise, sys.float_info.min)
    sizes = squared_norm(x, 0) * (scale**2 / largest) ** 2

    def relative(v: Array) -> Array:
        pairs = zip(squared_norm(v, 0), sizes, strict=True)
        return np.sqrt([ratio(top, bottom) if top else 0.0 for top, bottom in pairs])

    return Sensitivity(
        smallest=np.array([ratio(smallest, largest)]),
        dropped=np.array([ratio(operator.dropped, largest)]),
        noise=noise,
        share=np.array([ratio(largest, scale)]),
        damp=np.array([ratio(damp, scale)]),
        deficient=np.array([operator.rank < len(x)]),
        residuals=relative(residuals),
        sides=relative(b),
        floor=np.array([np.inf if plain.doubted or not plain.rank_is_settled() else 0.0]),
    )
