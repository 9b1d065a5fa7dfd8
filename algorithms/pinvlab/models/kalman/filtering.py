"""The Kalman filter (Albert 1972, 9.3)."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, epsilon, mp_context
from pinvlab.core.intake import real_arrays
from pinvlab.core.warning import warn
from pinvlab.decompositions.semidefinite import covariances
from pinvlab.errors import AccuracyWarning, InconsistentError
from pinvlab.models.kalman.belief import NEARLY_CERTAIN, Belief
from pinvlab.models.kalman.diffuse import DiffuseBelief
from pinvlab.models.kalman.directions import UnknownDirections
from pinvlab.models.kalman.forms import overflow
from pinvlab.models.kalman.reading import read_model

# The relative error in a variance from which the filter warns.
_DOUBTFUL = 1e-3


@dataclass(frozen=True)
class Filtered:
    """The distribution of the state at each step, along the first axis.

    Attributes
    ----------
    mean, cov : ndarray
        Given the observations up to and including that step. After a diffuse start, ``cov`` holds
        ±inf for the states that are not yet determined.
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
        The state before the first move. Labelled arguments are matched by name; the states keep
        the order of `initial_mean`, or else of `initial_cov`, `transition` and so on. ``inf`` on
        the diagonal says that nothing is known of a state, whose covariances then count as 0. The
        result is the limit as those variances grow together (Albert 1972, 9.4).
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

    With nothing known at first, the estimate is the mean of the observations.

    >>> result = kalman_filter(
    ...     [None, 2, 4], transition=[[1]], design=[[1]], state_cov=[[0]],
    ...     observation_cov=[[1]], initial_mean=[0], initial_cov=[[np.inf]],
    ... )
    >>> result.mean.ravel(), result.cov.ravel()
    (array([0., 2., 3.]), array([inf, 1. , 0.5]))
    """
    data, present, diffuse = read_model(
        observations,
        transition=transition,
        design=design,
        state_cov=state_cov,
        observation_cov=observation_cov,
        initial_mean=initial_mean,
        initial_cov=initial_cov,
        drift=drift,
    )
    model = dict(zip(data, real_arrays(**{k: v.values for k, v in data.items()}), strict=True))
    values, mean = model["observations"], model["initial_mean"]
    (steps, m), n = values.shape, len(mean)
    eps = {name: each.coarsest if mean.dtype != object else 0.0 for name, each in data.items()}
    moves, noises, (prior,) = (
        covariances(model[name], name, max(eps[name], epsilon(mean)))
        for name in ("state_cov", "observation_cov", "initial_cov")
    )
    regular = np.array([noise.regular for noise in noises])
    values_eps = max(eps.pop(name) for name in ("observations", "initial_mean", "drift"))
    options: dict[str, Any] = {"model_eps": max(eps.values()), "values_eps": values_eps}
    options["tracking"] = not regular.all()
    belief, unknown = Belief(mean, prior, method, **options), None
    if diffuse.any():
        unknown = UnknownDirections(diffuse, mean, max(eps["transition"], eps["design"]))
        belief = DiffuseBelief(unknown, mean, prior, method, **options)
    signs: dict[tuple[int, int], Array] = {}
    means, covs = np.empty((2, steps, n), mean.dtype), np.empty((2, steps, n, n), mean.dtype)
    varying: list[Any] = [model["transition"], moves, model["drift"], model["design"], noises]
    schedule = zip(present.sum(axis=1).tolist(), *(cycle(part) for part in varying), strict=False)
    with np.errstate(over="ignore", invalid="ignore"):
        for step, (count, matrix, move, shift, rows, noise) in enumerate(schedule):
            belief.predict(matrix, move, shift)
            means[0, step], covs[0, step] = belief.mean, belief.cov
            if unknown:
                signs[0, step] = unknown.signs()
            try:
                if count == m:
                    belief.observe(values[step], rows, noise)
                elif count:
                    seen = present[step]
                    belief.observe(values[step, seen], rows[seen], noise.part(seen))
            except InconsistentError as error:
                raise InconsistentError(f"at step {step}, {error}", error.amount) from None
            means[1, step], covs[1, step] = belief.mean, belief.cov
            if unknown:
                signs[1, step] = unknown.signs()
    if mean.dtype != object:
        if not (np.isfinite(means).all() and np.isfinite(covs).all()):
            raise overflow()
        if not _cancelled(covs, regular, method) and method == "albert":
            _check_innovations(covs[0], model["design"], model["observation_cov"], regular, present)
    infinity = getattr(mp_context(mean), "inf", np.inf)
    for place, sign in signs.items():
        covs[place][sign > 0], covs[place][sign < 0] = infinity, -infinity
    return Filtered(means[1], covs[1], means[0], covs[0])


def _cancelled(covs: Array, regular: Array, method: str) -> bool:
    """Warn, and tell so, if a variance that should be positive is left of a much larger one."""
    before, after = np.diagonal(covs, axis1=2, axis2=3)
    share = (epsilon(covs) / _DOUBTFUL) ** (1 if method == "albert" else 2)
    if not (share * before.max(axis=0, initial=0) > after).any():
        return False
    # The digits can go over several steps. A move that shrinks a variance shrinks its error too.
    regular = np.broadcast_to(regular, len(before))[:, None]
    with np.errstate(over="ignore"):
        carried = (before[1:] / np.where(after > 0, after, np.inf)[:-1]).clip(0, 1) * regular[:-1]
    source = before.copy()
    for _ in range(2 * before.shape[1]):
        source[1:] = np.maximum(before[1:], source[:-1] * carried)
    if not (regular & (before > 0) & (share * source > after)).any():
        return False
    message = "an observation cancelled nearly every digit of a variance; use method='square_root'"
    warn(message if method == "albert" else NEARLY_CERTAIN, AccuracyWarning)
    return True


def _check_innovations(
    predicted: Array, designs: Array, noises: Array, regular: Array, present: Array
) -> None:
    """Warn if Albert's form divided by a covariance that rounding had made singular."""
    deviations = np.sqrt(abs(np.diagonal(predicted, axis1=1, axis2=2)))
    terms = (abs(designs) @ deviations[:, :, None])[:, :, 0]
    variances, floor = np.diagonal(noises, axis1=1, axis2=2), epsilon(predicted) / _DOUBTFUL
    for step in np.flatnonzero(regular & (present & (variances < floor * terms**2)).any(1)):
        seen, noise = present[step], noises[step % len(noises)]
        scale = np.hypot(terms[step], np.sqrt(noise.diagonal()))[seen]
        rows = designs[step % len(designs)][seen]
        inner = rows @ predicted[step] @ rows.T + noise[np.ix_(seen, seen)]
        if np.linalg.eigvalsh(inner / scale / scale[:, None])[0] < floor:
            return warn(NEARLY_CERTAIN, AccuracyWarning)
