"""Conditional normal distributions in fractions, by conditioning on everything at once."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pinvlab_reference.truth.algebra import product
from pinvlab_reference.truth.exact import exact_pinv
from pinvlab_reference.truth.stored import Array, fractions


def condition(
    mean: ArrayLike, cov: ArrayLike, wanted: ArrayLike, seen: ArrayLike, values: ArrayLike
) -> tuple[Array, Array]:
    """Return the mean and covariance of ``wanted @ u`` given ``seen @ u = values``.

    Values that a normal u cannot produce raise ValueError.

    Examples
    --------
    >>> condition([0, 0], [[1, 0], [0, 1]], [[1, 0]], [[1, 1]], [3])
    (array([Fraction(3, 2)], dtype=object), array([[Fraction(1, 2)]], dtype=object))
    """
    mean, cov, wanted, seen, values = map(fractions, (mean, cov, wanted, seen, values))
    inner, cross = product(seen, cov, seen.T), product(wanted, cov, seen.T)
    surprise = values - product(seen, mean)
    inverse = exact_pinv(inner) if len(seen) else inner
    if (product(inner, inverse, surprise) != surprise).any():
        raise ValueError("the values are impossible")
    gain = product(cross, inverse)
    return (
        product(wanted, mean) + product(gain, surprise),
        product(wanted, cov, wanted.T) - product(gain, cross.T),
    )


def _limit(
    mean: Array, cov: Array, vague: Array, wanted: Array, seen: Array, values: ArrayLike
) -> tuple[Array, Array, Array]:
    """Return the limit of `condition` as the `vague` variances grow together, and of its gain.

    Those variables are then the coefficients of a general linear model, and have its shortest
    estimate. An entry of the covariance that grows without bound is ±inf.
    """
    mean, cov, wanted, seen, values = map(fractions, (mean, cov, wanted, seen, values))
    x, count = seen[:, vague], len(seen)
    bordered = np.block([[product(seen, cov, seen.T), x], [x.T, 0 * product(x.T, x)]])
    inverse = exact_pinv(bordered)[:, :count] if len(bordered) else bordered
    surprise = values - product(seen, mean)
    if (product(bordered[:count], inverse, surprise) != surprise).any():
        raise ValueError("the values are impossible")
    gain = product(np.hstack([product(wanted, cov, seen.T), wanted[:, vague]]), inverse)
    error = wanted - product(gain, seen)
    finite, growing = product(error, cov, error.T), product(error[:, vague], error[:, vague].T)
    limit = np.where(growing == 0, finite, np.where(growing > 0, np.inf, -np.inf))
    return product(wanted, mean) + product(gain, surprise), limit, gain


def filter_directly(observations: Array, **model: Array) -> dict[str, Array]:
    """Return what a Kalman filter should, without its recursion.

    Every state and observation is written as a linear function of all the random inputs. The model
    is given for each step, along the first axis, and None marks a missing observation. An initial
    variance may be inf.

    Examples
    --------
    >>> one, zero = np.ones((2, 1, 1)), np.zeros((2, 1, 1))
    >>> filter_directly(
    ...     np.array([[2], [4]]), transition=one, design=one, state_cov=zero, observation_cov=one,
    ...     initial_mean=zero[0, 0], initial_cov=one[0], drift=zero[:, 0],
    ... )["mean"].tolist()
    [[Fraction(1, 1)], [Fraction(2, 1)]]
    """
    answers = [(*after[:2], *before[:2]) for before, after in _steps(observations, **model)]
    names = ("mean", "cov", "predicted_mean", "predicted_cov")
    return dict(zip(names, map(np.array, zip(*answers, strict=True)), strict=True))


def filter_gains(observations: Array, **model: Array) -> list[Array]:
    """Return for each step the map from all observations so far to the filtered mean."""
    return [after[2] for _, after in _steps(observations, **model)]


def _steps(
    observations: Array,
    *,
    transition: Array,
    design: Array,
    state_cov: Array,
    observation_cov: Array,
    initial_mean: Array,
    initial_cov: Array,
    drift: Array,
) -> Iterator[tuple[tuple[Array, ...], tuple[Array, ...]]]:
    """Yield the distribution of each state before and after its observation."""
    steps, m, _ = design.shape
    infinite = np.asarray(initial_cov) == np.inf
    blocks = [np.where(infinite, 0, initial_cov), *state_cov, *observation_cov]
    mean = np.concatenate([initial_mean, *drift, np.zeros(steps * m, int)])
    inputs = np.split(np.eye(len(mean), dtype=int), np.cumsum([len(block) for block in blocks]))
    cov = np.zeros((len(mean), len(mean)), object)
    for selector, block in zip(inputs, blocks, strict=False):
        cov[np.ix_(selector.any(axis=0), selector.any(axis=0))] = fractions(block)
    values: list[float] = []
    vague = np.pad(infinite.diagonal(), (0, len(mean) - len(infinite)))
    state, seen = inputs[0], inputs[0][:0]
    for step in range(steps):
        state = product(transition[step], state) + inputs[1 + step]
        predicted = _limit(mean, cov, vague, state, seen, values)
        present = np.array([value is not None for value in observations[step]])
        observed = product(design[step], state) + inputs[1 + steps + step]
        seen, values = np.vstack([seen, observed[present]]), [*values, *observations[step, present]]
        yield predicted, _limit(mean, cov, vague, state, seen, values)
