"""Centred data as a triangle, and the rank of such data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, epsilon, norm, to_float
from pinvlab.core.extended import EPS
from pinvlab.core.intake import as_array, real_arrays
from pinvlab.core.noise import folding_noise
from pinvlab.core.rank import RankRule, column_lengths
from pinvlab.errors import InputError
from pinvlab.models.multivariate.moments import RunningMoments


class Centred(NamedTuple):
    """Columns of the centred R, their means, and the precision in which the data were stored."""

    factor: Array
    mean: Array
    n_obs: int
    data_eps: float

    @classmethod
    def of(cls, moments: RunningMoments, data_eps: float = EPS) -> "Centred":
        if moments.n_obs < 2:
            raise InputError(f"a variance needs 2 rows, not {moments.n_obs}; give more")
        return cls(moments.factor, to_float(moments.mean), moments.n_obs, data_eps)

    def noise(self) -> Array:
        """Return the rounding error in each column. Centring does not remove that of storage."""
        lengths = norm(self.factor, axis=0)
        computed = folding_noise(len(lengths), EPS, self.n_obs) * lengths
        return computed + self.data_eps * np.hypot(lengths, self.n_obs**0.5 * self.mean)

    def whitened(self, rtol: float | None) -> tuple[Array, Array]:
        """Return an orthonormal basis of the columns, and weights that take the columns to it."""
        rule, scale = RankRule(rtol=rtol), column_lengths(self.factor)
        if rtol is None:
            # In units of its noise, no column has an error above 1.
            scale = np.where(self.factor.any(axis=0), self.noise(), 1)
            rule = RankRule(atol=len(scale) ** 0.5, rtol=0)
        left, values, right = np.linalg.svd(self.factor / scale, full_matrices=False)
        rank = min(rule.count(values, self.factor.shape, EPS), self.n_obs - 1)
        weights = right[:rank].T / values[:rank] / scale[:, None]
        return left[:, :rank], weights * self.factor.T.any(axis=1, keepdims=True)


def read_variables(value: ArrayLike, name: str) -> tuple[Array, float]:
    """Return a matrix of doubles with a column for each variable, and the eps it was stored to."""
    stored = to_float(as_array(value, name))
    (data,) = real_arrays(**{name: stored})
    if not data.size:
        raise InputError(f"{name} has shape {data.shape}; give at least one row and one variable")
    return data.reshape(len(data), -1), epsilon(stored)


def require_same_rows(x: Array, y: Array, names: tuple[str, str] = ("x", "y")) -> None:
    if len(x) != len(y):
        raise InputError(
            f"{names[0]} has {len(x)} rows and {names[1]} has {len(y)}; "
            "give both the same rows, with one column for each variable"
        )


def leading_signs(vectors: Array) -> Array:
    """Return the signs that make the largest entry of each column positive."""
    return np.copysign(1, vectors[abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])])
