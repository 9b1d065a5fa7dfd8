"""The SVDs of float matrices, and the answers that weigh each singular triple by σ/(σ² + δ²).

Everything here broadcasts over leading axes, so that Python's cost is paid once for a stack. The
work is in double precision, on matrices and right-hand sides scaled by powers of two.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon, norm
from pinvlab.core.rank import RankRule, doubt_each, rounding_noise, structural_rank
from pinvlab.core.scaling import binary_exponent, times_power_of_two
from pinvlab.decompositions.svd import Triples, decided_rank, singular_triples
from pinvlab.operators.bounds import SVD

# Up to this many entries in a matrix, Python's cost rivals that of its SVD.
SMALL = 1024


def _triples(a: Array) -> Triples:
    if a.ndim == 2:
        return singular_triples(a)
    *outer, m, n = a.shape
    if m * n <= SMALL:
        with suppress(np.linalg.LinAlgError):  # Taken singly, each has a second driver in reserve.
            return np.linalg.svd(a, full_matrices=False)
    k = min(m, n)
    u, vh = np.empty((*outer, m, k), a.dtype), np.empty((*outer, k, n), a.dtype)
    values = np.empty((*outer, k))
    for index in np.ndindex(*outer):
        u[index], values[index], vh[index] = singular_triples(a[index])
    return u, values, vh


def _scaled(a: Array, axis: Any) -> tuple[Array, Array]:
    wide = a.astype(np.promote_types(a.dtype, np.float64), copy=False)
    exponents = binary_exponent(wide, axis)
    return times_power_of_two(wide, -exponents), exponents


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What the error of a damped solution depends on. It has a last axis for the columns of b.

    ``smallest`` (σᵣ), ``dropped`` (σᵣ₊₁) and the backward error ``noise`` are relative to σ₁.
    ``share`` is σ₁/t and ``damp`` δ/t, for any t that keeps both in range. ``residuals`` and
    ``sides`` are ‖r‖ and ‖b‖ times σ₁/(t²‖x‖). ``floor`` is an error that comes on top.
    Where the rank is ``unsettled``, ``dropped`` bounds all that might have been dropped.
    """

    smallest: Array
    dropped: Array
    noise: Any
    share: Array
    damp: Array
    deficient: Array
    residuals: Array
    sides: Array
    floor: Array
    unsettled: Any = False

    def condition(self) -> Array:
        """Return √(σ₁² + δ²)/√(σᵣ² + δ²)."""
        with np.errstate(all="ignore"):
            bottom = np.hypot(self.smallest * self.share, self.damp)
            return (np.hypot(self.share, self.damp) / bottom)[..., 0]

    def errors(self) -> Array:
        """Return a bound on the relative error of each column.

        A change E in A moves x by (AᴴA + δ²I)⁻¹(Eᴴr − AᴴEx), and turns the singular subspaces
        that are kept by ‖E‖ over the gap (Wedin 1973). Where there is no gap, δ still limits the
        effect of E and of what was dropped, each to its size times ‖b‖/δ².
        """
        noise = self.noise
        with np.errstate(all="ignore"):
            kept = np.maximum(self.smallest - noise, 0)
            gap = np.maximum(kept - self.dropped, 0)
            least = np.hypot(kept * self.share, self.damp)
            narrowing = np.where(self.dropped > 0, kept / gap, 1)
            turning = np.where(self.deficient, 1 / gap, 0)
            by_gap = noise * (self.residuals * narrowing / least**2 + self.share / least + turning)
            by_damping = (4 * noise + 2 * self.dropped) * self.sides / self.damp**2
            errors = np.fmin(np.where(self.unsettled, np.inf, by_gap), by_damping)
            errors = np.where(errors < 1, errors / (1 - errors), np.inf)
            return np.where((self.sides == 0) | (noise == 0), 0, errors) + self.floor


class RankDecision(NamedTuple):
    """The rank of each matrix, and what speaks against it."""

    rank: Array
    cutoff: Array
    #: The default cutoff may have dropped information.
    doubted: Array
    #: The rank that was asked for was not reached.
    short: Array
    #: A singular value is within rounding error of a cutoff that the user set.
    unsettled: Array


class Unscaled(NamedTuple):
    """Inverses or solutions, and for each matrix whether they left the range of their dtype."""

    x: Array
    unfit: Array


class Spectra:
    """The thin SVD of each matrix of a finite stack, over ``2**exponents``."""

    def __init__(self, given: Array) -> None:
        self.shape: Shape = given.shape[-2:]
        self.dtype, self.eps = given.dtype, epsilon(given)
        self.a, exponents = _scaled(given, (-2, -1))
        self.exponents = exponents[..., 0, 0]
        self.u, self.values, self.vh = _triples(self.a)

    def value(self, position: Any) -> Array:
        """Return the singular value at a position, counted from 0; past either end it is 0."""
        return (self.values * (np.arange(min(self.shape)) == np.expand_dims(position, -1))).sum(-1)

    @np.errstate(all="ignore")
    def decide(self, given: Array, rule: RankRule, rtols: Array | None) -> RankDecision:
        """Apply the rule to the matrices that this was made from."""
        shape, largest, full = self.shape, self.value(0), min(self.shape)
        rule = RankRule(rule.atol, rule.rtol, rule.rank, max(rule.data_eps, self.eps))
        cutoffs = rule.cutoff_each(largest, self.exponents, rtols, shape, self.eps)
        rank = np.array(np.minimum((self.values > cutoffs[..., None]).sum(-1), rule.limit(shape)))
        smallest = self.value(rank - 1)
        doubted, short, unsettled = (np.zeros(rank.shape, bool) for _ in range(3))
        if rule.is_default:
            floor = rule.noise_floor(shape, epsilon(self.a)) * largest
            for index in map(tuple, np.argwhere((rank > 0) & (smallest <= floor))):
                triples = self.u[index], self.values[index], self.vh[index]
                rank[index] = decided_rank(self.a[index], triples, rule)
            if (some := (rank > 0) & (rank < full)).any():
                sizes = largest[some], self.value(rank)[some]
                doubted[some] = doubt_each(self.a[some], rule, *sizes, given[some])
        elif rule.rank is not None:
            short = rank < np.minimum(structural_rank(given), rule.rank)
        else:
            noise = rounding_noise(shape, self.eps) * largest
            unsettled = (rank > 0) & (smallest - noise <= cutoffs)
            unsettled |= (rank < structural_rank(given)) & (self.value(rank) + noise > cutoffs)
        return RankDecision(rank, cutoffs, doubted, short, unsettled)


class WeightedTriples:
    """The leading ``rank`` triples of each matrix, damped by ``damps``.

    A and δ may differ by more than the range of floats, so the larger of the two sets the scale
    2**t of σ² + δ², and the answer's own scale is kept apart until the end.
    """

    @np.errstate(all="ignore")
    def __init__(self, spectra: Spectra, rank: Any, damps: Any = 0.0) -> None:
        self._spectra, self._rank, own = spectra, np.asarray(rank), spectra.exponents
        t = np.where(damps > 0, np.maximum(own, np.frexp(damps)[1]), own)
        self._shift, self._exponents = own - t, (own - 2 * t)[..., None, None]
        self.damps, values = np.ldexp(damps, -t), spectra.values
        lengths = np.hypot(np.ldexp(values, self._shift[..., None]), self.damps[..., None])
        kept = (np.arange(values.shape[-1]) < self._rank[..., None]) & (values > 0)
        self.weights = np.where(kept, values / lengths / lengths, 0)

    def _finished(self, scaled: Array, exponents: Array, apart: bool = True) -> Unscaled:
        """Unscale an inverse, or columns that stand ``apart``, as solutions do."""
        x = times_power_of_two(scaled, exponents).astype(self._spectra.dtype, copy=False)
        axes = (-2, -1)
        lost = (scaled.any(-2) > x.any(-2)).any(-1) if apart else scaled.any(axes) > x.any(axes)
        return Unscaled(x, ~np.isfinite(x).all(axes) | lost)

    @np.errstate(all="ignore")
    def pinv(self) -> Unscaled:
        """Return the damped inverses."""
        u, vh = self._spectra.u, self._spectra.vh
        return self._finished(
            (vh.conj().mT * self.weights[..., None, :]) @ u.conj().mT, self._exponents, apart=False
        )

    def _apply(self, sides: Array) -> Array:
        u, vh = self._spectra.u, self._spectra.vh
        return vh.conj().mT @ (self.weights[..., None] * (u.conj().mT @ sides))

    @np.errstate(all="ignore")
    def solve(self, b: Array) -> Unscaled:
        """Return the damped solutions for the columns of ``b``."""
        sides, exponents = _scaled(b, -2)
        return self._finished(self._apply(sides), exponents + self._exponents)

    @np.errstate(all="ignore")
    def solution(self, b: Array, decision: RankDecision) -> tuple[Unscaled, Array, Sensitivity]:
        """Return the solutions, the norms of their residuals, and what their errors depend on."""
        spectra, rank, (sides, exponents) = self._spectra, self._rank, _scaled(b, -2)
        scaled, limits = self._apply(sides), np.finfo(spectra.dtype)
        answer = self._finished(scaled, exponents + self._exponents)
        fitted = times_power_of_two(spectra.a @ scaled, 2 * self._shift[..., None, None])
        residuals, sizes, lengths = (norm(v, -2) for v in (sides - fitted, scaled, sides))
        # At rank 0 the answer is exactly zero, and the condition number counts as 1.
        empty, largest = rank == 0, spectra.value(0)
        grid = limits.minexp - limits.nmant - (exponents + self._exponents)[..., 0, :]
        subnormal = np.where(sizes > 0, np.ldexp(spectra.shape[1] / sizes, grid), 0)
        distrusted = decision.short | (decision.unsettled & empty) | answer.unfit
        dropped = np.where(decision.unsettled, decision.cutoff, spectra.value(rank))
        sensitivity = Sensitivity(
            smallest=np.where(empty, 1, spectra.value(rank - 1) / largest)[..., None],
            dropped=(dropped / largest)[..., None],
            noise=np.where(empty, 0, SVD.formula(max(spectra.shape), 0, 1, spectra.eps))[..., None],
            share=np.where(empty, 1, np.ldexp(largest, self._shift))[..., None],
            damp=self.damps[..., None],
            deficient=(rank < spectra.shape[1])[..., None],
            residuals=residuals * largest[..., None] / sizes,
            sides=np.where(lengths > 0, lengths * largest[..., None] / sizes, 0),
            floor=np.where(distrusted[..., None], np.inf, subnormal),
            unsettled=decision.unsettled[..., None],
        )
        return answer, np.ldexp(residuals, exponents[..., 0, :]).astype(limits.dtype), sensitivity
