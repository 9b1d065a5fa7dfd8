"""The distribution of some normal variables given the others (Albert 1972, 9.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, epsilon, identity, zeros
from pinvlab.core.intake import as_matrix, as_vector, real_arrays
from pinvlab.decompositions.semidefinite import Covariance, covariances
from pinvlab.errors import InputError
from pinvlab.models.kalman.belief import Belief


@dataclass(frozen=True)
class Normal:
    """A normal distribution, by its `mean` and its covariance `cov`."""

    mean: Array
    cov: Array


def condition_normal(
    mean: ArrayLike, cov: ArrayLike, given: Sequence[int], values: ArrayLike
) -> Normal:
    """Return the distribution of the other variables when those in `given` take `values`.

    Its mean is m₂ + S₂₁ S₁₁⁺ (values − m₁) and its covariance is S₂₂ − S₂₁ S₁₁⁺ S₁₂.

    Parameters
    ----------
    mean, cov : array_like
        Of all variables, in floats, Fraction or mpf. `cov` may be singular.
    given : sequence of int
        Distinct positions. The result has the remaining variables, in their order.
    values : array_like
        One for each position.

    Raises
    ------
    InconsistentError
        If the distribution cannot take these values.

    Examples
    --------
    The first two variables are copies of each other.

    >>> rest = condition_normal([0, 0, 0], [[1, 1, 1], [1, 1, 1], [1, 1, 3]], [0, 1], [2, 2])
    >>> rest.mean, rest.cov
    (array([2.]), array([[2.]]))
    """
    mean, stored, chosen = as_vector(mean, "mean"), as_matrix(cov, "cov"), np.ravel(given).tolist()
    size = len(mean)
    if not size or stored.shape != (size, size):
        raise InputError(f"cov has shape {stored.shape} for {size} means; give a row for each")
    valid = all(type(i) is int and -size <= i < size for i in chosen)
    if not valid or len({i % size for i in chosen}) < len(chosen):
        raise InputError(f"given must be distinct positions among {size}, from 0, not {chosen}")
    values = as_vector(values, "values", len(chosen))
    mean, cov, values = real_arrays(mean=mean, cov=stored, values=values)
    (prior,) = covariances(cov[None], "cov", max(epsilon(stored), epsilon(cov)))
    belief = Belief(mean, prior, "auto", tracking=True)
    if chosen:
        nothing = zeros((len(chosen),) * 2, mean)
        noise = Covariance(nothing, nothing, np.zeros(len(chosen)), regular=False)
        belief.observe(values, identity(size, mean)[chosen], noise)
    rest = np.delete(np.arange(size), chosen)
    return Normal(belief.mean[rest], belief.cov[np.ix_(rest, rest)])
