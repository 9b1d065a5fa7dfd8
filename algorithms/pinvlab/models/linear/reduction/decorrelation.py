"""A covariance as two maps: one makes the errors independent, the other removes them.

With W' = W / unit², ``whiten`` is a matrix T with T W' Tᵀ = diag(variances), and ``annihilator``
a matrix E with E W' = 0. Together they are invertible.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from pinvlab.core.arithmetic import (
    Array,
    convert,
    epsilon,
    is_exact,
    largest,
    norm,
    ones,
    squared_norm,
    zeros,
)
from pinvlab.core.blas import frobenius, probes, routine
from pinvlab.core.noise import STORED, rounding_floor, stored_floor
from pinvlab.core.scaling import power_below
from pinvlab.decompositions.householder import PivotedHouseholder
from pinvlab.decompositions.semidefinite import (
    Elimination,
    Spectrum,
    deviations_of,
    exceeds,
    indefinite,
    real_variances,
    spectrum_of,
    spectrum_of_factor,
    symmetric,
)
from pinvlab.models.linear.reduction.model import Model
from pinvlab.models.linear.reduction.regression import STIFF, Spread

_PROBES = 8
# The probes underestimate a trace by this factor less than once in a million.
_PROBE_MARGIN = 100
# Pivots of a singular matrix carry more noise than its eigenvalues do.
_PIVOT_MARGIN = 100

_solve_lower = partial(scipy.linalg.solve_triangular, lower=True, check_finite=False)


def _with_constant(model: Model) -> Array:
    return np.column_stack([model.x, model.y, ones(len(model.y), model.y)])


def _ratio(sizes: Array) -> float:
    least = float(sizes.min())
    return float(sizes.max()) / least if least else math.inf


class Decorrelation:
    """Independent errors, each with a positive variance. On floats T is ``multipliers``."""

    @property
    def amplification(self) -> float:
        """About the most that T lengthens a vector of floats."""
        return 2.0

    @property
    def stiffness(self) -> float:
        """About the ratio of the largest standard deviation to the least, on floats."""
        return 1.0 if self.multipliers is None else _ratio(self.multipliers)

    def __init__(self, model: Model) -> None:
        n, like = len(model.y), model.y
        self.unit: Any = convert(1, like).item()
        self.variances, self.annihilator = ones(n, like), zeros((0, n), like)
        self.multipliers: Array | None = None
        if model.form not in ("weights", "variances") or not n:
            return
        if like.dtype == object:
            self.variances = 1 / model.noise if model.form == "weights" else model.noise
            return
        roots = np.sqrt(model.noise)
        if model.form == "variances":
            np.reciprocal(roots, out=roots)
        self.unit = 1 / power_below(roots.max())
        roots *= self.unit
        self.multipliers = roots

    def whiten(self, m: Array) -> Array:
        """Return T times a matrix."""
        return m if self.multipliers is None else m * self.multipliers[:, None]

    def whiten_data(self, model: Model) -> Array:
        """Return T (x|y|1) for the model that was analysed."""
        return self.whiten(_with_constant(model))

    def whiten_transposed(self, m: Array) -> Array:
        """Return Tᵀ times a matrix."""
        return self.whiten(m)


class Correlated(Decorrelation, ABC):
    """Errors with a full covariance matrix. ``row_scale`` evens out their sizes."""

    row_scale: Array

    @abstractmethod
    def spread(self) -> Spread:
        """Return the covariance W' of the rows after scaling."""


class Cholesky(Correlated):
    """A positive definite covariance, factored with its rows in this ``order``."""

    def __init__(self, model: Model, lower: Array, order: Array) -> None:
        super().__init__(model)
        sizes = deviations_of(model.noise)
        scale = power_below(sizes)
        self.lower, self.order, self.unit = lower, order, scale.min()
        self.row_scale = self.unit / scale
        # The probes ride along with the data, since each pass over the factor is costly.
        with np.errstate(over="ignore", invalid="ignore"):
            trials = probes(len(sizes), _PROBES, sizes) * (sizes / self.unit)[:, None]
            solved = self.whiten(np.hstack([trials, _with_constant(model)]))
            self.inverse_trace = squared_norm(solved[:, :_PROBES]) / _PROBES
        self._data = solved[:, _PROBES:]

    @property
    def amplification(self) -> float:
        return float(_PROBE_MARGIN * self.inverse_trace) ** 0.5

    @property
    def stiffness(self) -> float:
        return _ratio(self.row_scale)

    def whiten(self, m: Array) -> Array:
        return _solve_lower(self.lower, m[self.order] * self.unit)

    def whiten_data(self, model: Model) -> Array:
        return self._data

    def whiten_transposed(self, m: Array) -> Array:
        return _solve_lower(self.lower, m * self.unit, trans="T")[np.argsort(self.order)]

    def spread(self) -> Spread:
        factor = np.tril(self.lower)[np.argsort(self.order)]
        return Spread.of(factor * (self.row_scale / self.unit)[:, None])


class Split(Correlated):
    """A covariance of any rank, given for the rows divided by ``scale``."""

    def __init__(
        self, scale: Array, whitener: Array, annihilator: Array, spread: Spread, gain: Array
    ) -> None:
        self.unit, self.multipliers = scale.min(), None
        self.row_scale = self.unit / scale
        self.whitener, self.annihilator = whitener * self.row_scale, annihilator * self.row_scale
        self.variances, self._spread = spread.variances, spread
        # Rounding moves E m by about eps·‖gain @ m‖; variances below `ignored` were dropped.
        self.gain, self.ignored = gain[:, None] * self.whitener[: len(gain)], 0.0

    @classmethod
    def from_spectrum(cls, spectrum: Spectrum, scale: Array) -> "Split":
        """Build it from the eigenvectors."""
        inside, outside = np.split(spectrum.basis.T, [len(spectrum.roots)])
        whitener, gain = inside / spectrum.roots[:, None], spectrum.gain * spectrum.roots
        split = cls(scale, whitener, outside, Spread.of(spectrum.factor), gain)
        split.ignored = spectrum.ignored
        if whitener.size and scale.max() > STIFF * scale.min():
            # Each eigenvector holds some of a precise observation, which would drown the others.
            # In a triangular T the precise ones stay out of the later rows.
            qr = PivotedHouseholder(split.whitener)
            split.whitener = qr.r[:, np.argsort(qr.order)]
            split._spread = Spread.of(qr.adjoint_times(spectrum.factor.T).T)
        return split

    @property
    def amplification(self) -> float:
        return frobenius(self.whitener)

    @property
    def stiffness(self) -> float:
        return _ratio(norm(self.whitener, 1)) if self.whitener.size else 1.0

    def whiten(self, m: Array) -> Array:
        return self.whitener @ m

    def whiten_transposed(self, m: Array) -> Array:
        return self.whitener.T @ m

    def spread(self) -> Spread:
        return self._spread


def simplified(model: Model) -> Model:
    """Check the covariance, and keep a diagonal matrix as a vector."""
    w = model.noise
    if model.form == "cov":
        # The first row settles it for nearly every matrix that is not diagonal.
        if not w[0, 1:].any() and np.count_nonzero(w) == np.count_nonzero(w.diagonal()):
            model = replace(model, form="variances", noise=w.diagonal())
        else:
            return replace(model, noise=symmetric(w, max(model.eps, model.precision.noise)))
    if model.form == "variances" and (model.noise < 0).any():
        raise indefinite(model.noise)
    return model


def noisy_rows(model: Model) -> Array:
    """Tell for each observation whether it has an error."""
    if model.form == "variances":
        return np.asarray(model.noise > 0, bool)
    if model.form == "cov_factor":
        return np.asarray(largest(model.noise, 1) > 0, bool)
    noisy = np.ones(len(model.y), bool)
    if model.form == "cov":
        suspects = np.flatnonzero(model.noise.diagonal() == 0)
        noisy[suspects] = largest(model.noise[suspects], 1) > 0
    return noisy


def analyse(model: Model) -> Decorrelation:
    """Return the maps for a model in which every observation has an error."""
    w, is_factor = model.noise, model.form == "cov_factor"
    if not len(model.y) or not (is_factor or model.form == "cov"):
        return Decorrelation(model)
    if w.dtype == object:
        return _by_elimination(w @ w.T if is_factor else w, model.eps)
    sizes = norm(w, 1) if is_factor else deviations_of(w)
    if not is_factor and (cholesky := _safe_cholesky(model, sizes)):
        return cholesky
    # The rank is decided on correlations, so that it does not depend on each row's units. Where
    # a variance may be rounding error, or the entries were rounded, the units are what counts.
    plain = np.full(len(w), power_below(sizes.max() or 1.0))
    stored = model.precision.noise
    floor, as_given = stored_floor(len(w), model.eps, stored), model.ignored_variance or model.blur
    if is_factor:
        # Small rows gain accuracy from being scaled up, unless that turns their noise into rank.
        levels = [math.inf] if as_given else [floor**0.5, floor]
        scales = [
            np.where(sizes > level * sizes.max(), power_below(sizes), plain) for level in levels
        ]
        scale, spectrum = scales[0], spectrum_of_factor(w / scales[0][:, None], stored)
        if (scales[-1] != scale).any():
            finer = spectrum_of_factor(w / scales[-1][:, None], stored)
            if len(finer.roots) == len(spectrum.roots):
                scale, spectrum = scales[-1], finer
        return Split.from_spectrum(spectrum, scale)
    even = [] if as_given else [np.where(real_variances(w, floor), power_below(sizes), plain)]
    for scale in [*even, plain]:
        if found := spectrum_of(w / scale[:, None] / scale, model.eps, stored_eps=stored):
            return Split.from_spectrum(found, scale)
    raise indefinite(w)


def _safe_cholesky(model: Model, sizes: Array) -> Cholesky | None:
    """Factor W, if no eigenvalue of the correlations is anywhere near the cutoff."""
    w, n = model.noise, len(sizes)
    order = np.arange(n)
    if sizes.max() > STIFF * sizes.min():
        # Whitening adds each row to the later ones, so the precise rows must come last.
        order = np.argsort(-sizes, kind="stable")
        w, sizes = w[np.ix_(order, order)], sizes[order]
    lower, info = routine("potrf", "d")(w.T if w.flags.c_contiguous else w, lower=1, clean=0)
    if info:
        return None
    cholesky = Cholesky(model, lower, order)
    # The correlations have no eigenvalue above n, and none below 1 / inverse_trace.
    safe = _PROBE_MARGIN * cholesky.inverse_trace * n * rounding_floor(n, epsilon(w)) < 1
    if safe and (stored := model.precision.noise):
        correlations = w / sizes[:, None] / sizes
        # The cutoff applies to variances that are scaled to between 1 and 4.
        safe = exceeds(correlations, 4 * STORED * stored * frobenius(correlations), strictly=True)
    return cholesky if safe else None


def _by_elimination(w: Array, eps: Any) -> Split:
    cutoff = 0 if is_exact(w) else _PIVOT_MARGIN * rounding_floor(len(w), eps) * largest(w)
    steps = Elimination(w, cutoff)
    if largest(steps.remainder) > cutoff:
        raise indefinite(w)
    whitener, annihilator = steps.transform[steps.pivots], steps.transform[steps.rest]
    spread = Spread(steps.lower, steps.diagonal)
    split = Split(ones(len(w), w), whitener, annihilator, spread, steps.diagonal[:0])
    split.ignored = cutoff
    return split
