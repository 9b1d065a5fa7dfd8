"""The Kalman filter (Albert 1972, 9.3)."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.intake import as_array, as_vector, real_arrays
from pinvlab.core.warning import warn
from pinvlab.decompositions.semidefinite import covariances
from pinvlab.errors import AccuracyWarning, InconsistentError, InputError
from pinvlab.models.kalman.belief import Belief
from pinvlab.models.kalman.forms import overflow

# The relative error in a variance from which Albert's form warns.
_DOUBTFUL = 1e-3


@dataclass(frozen=True)
class Filtered:
    """The distribution of the state at each step, along the first axis.

    Attributes
    ----------
    mean, cov : ndarray
        Given the observations up to and including that step.
    predicted_mean, predicted_cov : ndarray
        Given those before it.
    """

    mean: Array
    cov: Array
    predicted_mean: Array
    predicted_cov: Array


def kalman_filter(
    observations: ArrayLike,
    *,
    transition: ArrayLike,
    design: ArrayLike,
    state_cov: ArrayLike,
    observation_cov: ArrayLike,
    initial_mean: ArrayLike,
    initial_cov: ArrayLike,
    drift: ArrayLike | None = None,
    method: str = "auto",
) -> Filtered:
    """Follow a state x ← transition·x + drift + w, observed after each move as design·x + v.

    Parameters
    ----------
    observations : (steps, m) or (steps,) array_like
        NaN, None or a mask marks a missing entry.
    transition, design, state_cov, observation_cov, drift : array_like
        Of shapes (n, n), (m, n), (n, n), (m, m) and (n,), or with one more leading axis to vary
        by step. The covariances, of w and v, may be singular or zero.
    initial_mean, initial_cov : array_like
        The state before the first move.
    method : {"auto", "square_root", "albert"}
        "square_root" rotates a factor of the covariance, which so stays nonnegative definite.
        "albert" updates the covariance itself: it is faster and takes Fraction and mpf, but loses
        twice the digits. "auto" is "square_root" on floats.

    Raises
    ------
    InconsistentError
        If a singular model cannot produce an observation.

    Examples
    --------
    >>> result = kalman_filter(
    ...     [2, None, 4], transition=[[1]], design=[[1]], state_cov=[[0]],
    ...     observation_cov=[[1]], initial_mean=[0], initial_cov=[[1]],
    ... )
    >>> result.mean.ravel()
    array([1., 1., 2.])
    """
    values, present = _split_missing(observations)
    mean = as_vector(initial_mean, "initial_mean")
    (steps, m), n = values.shape, len(mean)
    if not (m and n):
        raise InputError("the state and the observation need at least one entry each")
    stacks = {
        "transition": _stack(transition, "transition", (n, n), steps),
        "design": _stack(design, "design", (m, n), steps),
        "drift": _stack(np.zeros(n) if drift is None else drift, "drift", (n,), steps),
        "state_cov": _stack(state_cov, "state_cov", (n, n), steps),
        "observation_cov": _stack(observation_cov, "observation_cov", (m, m), steps),
        "initial_cov": _stack(initial_cov, "initial_cov", (n, n), 1),
    }
    values, mean, *unified = real_arrays(observations=values, initial_mean=mean, **stacks)
    model = dict(zip(stacks, unified, strict=True))
    moves, noises, (prior,) = (
        covariances(model[name], name, max(epsilon(stacks[name]), epsilon(mean)))
        for name in ("state_cov", "observation_cov", "initial_cov")
    )
    belief = Belief(mean, prior, method, tracking=not all(noise.regular for noise in noises))
    means, covs = np.empty((2, steps, n), mean.dtype), np.empty((2, steps, n, n), mean.dtype)
    varying: list[Any] = [model["transition"], moves, model["drift"], model["design"], noises]
    schedule = zip(present.sum(axis=1).tolist(), *(cycle(part) for part in varying), strict=False)
    with np.errstate(over="ignore", invalid="ignore"):
        for step, (count, matrix, move, shift, rows, noise) in enumerate(schedule):
            belief.predict(matrix, move, shift)
            means[0, step], covs[0, step] = belief.mean, belief.cov
            try:
                if count == m:
                    belief.observe(values[step], rows, noise)
                elif count:
                    seen = present[step]
                    belief.observe(values[step, seen], rows[seen], noise.part(seen))
            except InconsistentError as error:
                raise InconsistentError(f"at step {step}, {error}", error.amount) from None
            means[1, step], covs[1, step] = belief.mean, belief.cov
    if mean.dtype != object:
        if not (np.isfinite(means).all() and np.isfinite(covs).all()):
            raise overflow()
        if method == "albert":
            _check_subtraction(covs, np.array([noise.regular for noise in noises]))
    return Filtered(means[1], covs[1], means[0], covs[0])


def _split_missing(observations: Any) -> tuple[Array, Array]:
    """Return the observations as a matrix with 0 for the missing ones, and where the others are."""
    if isinstance(observations, np.ma.MaskedArray):
        observations = np.where(observations.mask, np.nan, observations.data)
    try:
        raw = np.asarray(observations)
    except ValueError:
        raise InputError("observations is ragged; mark missing entries with NaN or None") from None
    missing = raw != raw
    if raw.dtype == object:
        missing |= np.frompyfunc(lambda entry: entry is None, 1, 1)(raw).astype(bool)
    values = as_array(np.where(missing, 0, raw) if missing.any() else raw, "observations")
    return (values, ~missing) if values.ndim == 2 else (values[:, None], ~missing[:, None])


def _stack(value: ArrayLike, name: str, shape: tuple[int, ...], steps: int) -> Array:
    array = as_array(value, name, (len(shape), len(shape) + 1))
    if array.shape not in (shape, (steps, *shape)):
        varying = f", or {(steps, *shape)} to vary by step" if steps > 1 else ""
        raise InputError(f"{name} has shape {array.shape}; give it shape {shape}{varying}")
    return array.reshape(-1, *shape)


def _check_subtraction(covs: Array, regular: Array) -> None:
    """Warn if a variance that should be positive was left over from a much larger one."""
    before, after = np.diagonal(covs, axis1=2, axis2=3)
    if (regular[:, None] & (before > 0) & (epsilon(covs) * before > _DOUBTFUL * after)).any():
        warn(
            "an observation cancelled nearly every digit of a variance; use method='square_root'",
            AccuracyWarning,
        )
