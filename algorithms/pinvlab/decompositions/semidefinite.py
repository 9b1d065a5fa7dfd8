"""Checking a covariance matrix, and finding its rank."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from pinvlab.core.arithmetic import Array, norm, to_float
from pinvlab.core.rank import RankRule
from pinvlab.errors import InputError
from pinvlab.models.linear.reduction.regression import largest

# A covariance is itself a computed product, so it carries more noise than stored data do.
_NOISE_MARGIN = 10
# Cancellation, as in I − H, can leave negative eigenvalues this far beyond the cutoff.
_NEGATIVE_MARGIN = 1000


def rounding_floor(size: int, eps: Any) -> Any:
    """Return the relative size up to which a computed quantity may be all rounding error."""
    return _NOISE_MARGIN * max(size, 1) * eps


def symmetric(w: Array, eps: Any, atol: float = 0.0) -> Array:
    """Return ``w`` without the asymmetry that rounding explains, and refuse any more."""
    if w.dtype != object and scipy.linalg.issymmetric(w):
        return w
    half_gap = w / 2 - w.T / 2
    i, j = divmod(int(np.argmax(half_gap)), len(w))
    gap, size = 2 * half_gap[i, j], largest(w)
    if gap > max(atol, eps ** (2 / 3) * size):
        raise InputError(
            f"cov is not symmetric: cov[{i}, {j}] and cov[{j}, {i}] differ by {float(gap):.3g}, "
            f"which is {float(gap / size):.1e} of the largest entry. If that is rounding, pass "
            "(cov + cov.T) / 2; if the matrix is a factor of the covariance, pass it as cov_factor."
        )
    return w - half_gap


def indefinite(w: Array) -> InputError:
    """Return the error for a matrix, or a vector of variances, that is no covariance."""
    values = np.sort(to_float(w)) if w.ndim == 1 else np.linalg.eigvalsh(to_float(w))
    found = f"cov[{np.argmin(w)}]" if w.ndim == 1 else "its smallest eigenvalue"
    size = f"is {values[0]:.3g}" if values[0] < 0 else "is just below zero"
    return InputError(
        f"cov is not positive semidefinite: {found} {size}, beside a largest of {values[-1]:.3g}. "
        "If rounding the entries caused this, pass floats with cov_atol above that size or with "
        "cov_rank."
    )


@dataclass(frozen=True)
class Spectrum:
    """``basis[:, :k] @ diag(roots**2) @ basis[:, :k].T`` for an orthogonal basis and k roots.

    ``ignored`` bounds the variances that count as zero. Rounding turns the null space towards the
    i-th vector by eps times ``gain[i]``.
    """

    basis: Array
    roots: Array
    gain: Array
    ignored: float

    @property
    def factor(self) -> Array:
        """A factor with independent columns."""
        return self.basis[:, : len(self.roots)] * self.roots


def spectrum_of(w: Array, eps: float, rule: RankRule | None = None) -> Spectrum | None:
    """Decompose a symmetric matrix, or return None if the rule keeps a negative eigenvalue."""
    values, vectors = scipy.linalg.eigh(w, driver="evd", check_finite=False)
    order = np.argsort(-abs(values), kind="stable")
    values, sizes = values[order], abs(values[order])
    cutoff = rounding_floor(len(w), eps) * sizes[0]
    if -values.min() <= _NEGATIVE_MARGIN * cutoff:
        # A negative eigenvalue shows how large the noise is, in the positive ones too.
        cutoff = max(cutoff, -4 * values.min())
    rank = RankRule(cutoff, 0.0).count(sizes, w.shape, eps)
    if rule is not None:
        rank = min(rank, rule.count(sizes, w.shape, eps))
    kept = values[:rank]
    if (kept < 0).any():
        return None
    ignored = max(cutoff, sizes[rank:].max(initial=0))
    return Spectrum(vectors[:, order], np.sqrt(kept), sizes[0] / kept, ignored)


def deviations(noise: Array, is_factor: bool) -> Array:
    """Return the standard deviation of each observation, from a float covariance or factor."""
    return norm(noise, 1) if is_factor else np.sqrt(abs(noise.diagonal()))
