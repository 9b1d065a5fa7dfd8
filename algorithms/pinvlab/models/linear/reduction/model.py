"""Checking what the user passes, and holding it in one arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.intake import (
    as_array,
    as_matrix,
    as_vector,
    real_arrays,
    require_pair,
    require_real,
)
from pinvlab.core.labels import read_functions, read_names, read_values, require_same_index
from pinvlab.errors import InputError

Form = Literal["identity", "weights", "variances", "cov", "cov_factor"]


@dataclass(frozen=True)
class Model:
    """y = xβ + ε under lβ = c; ``form`` says how ``noise`` describes cov(ε).

    ``rank`` is that of x, where the user decided it. An approximation changed x by the relative
    amount ``blur``, and set variances up to ``ignored_variance`` to zero.
    """

    x: Array
    y: Array
    form: Form
    noise: Array
    l: Array
    c: Array
    names: tuple[str, ...]
    eps: Any
    rank: int | None = None
    blur: float = 0.0
    ignored_variance: float = 0.0

    def on_rows(self, rows: Array) -> "Model":
        """Return the model of the observations that a mask selects."""
        if rows.all():
            return self
        noise = self.noise[np.ix_(rows, rows)] if self.form == "cov" else self.noise[rows]
        return replace(self, x=self.x[rows], y=self.y[rows], noise=noise)


def read_model(
    x: Any,
    y: Any,
    *,
    cov: Any = None,
    cov_factor: Any = None,
    weights: Any = None,
    restrictions: Any = None,
    names: Sequence[str] | None = None,
) -> Model:
    """Return the checked model. Without ``y``, the data are zero."""
    design = as_matrix(x, "x")
    n, p = design.shape
    if not n:
        raise InputError("x has no rows. A model needs at least one observation.")
    labels = read_names(getattr(x, "columns", None) if names is None else names, p)
    data = np.zeros(n) if y is None else as_array(y, "y")
    if data.shape not in ((n,), (n, 1)):
        raise InputError(
            f"x has {n} rows and y has shape {data.shape}, but y must have one entry for each "
            "row. Fit several responses one at a time."
        )
    require_same_index(x, y=y, weights=weights, cov=cov, cov_factor=cov_factor)
    form, noise = _noise(n, cov, cov_factor, weights)
    l, c = _restrictions(restrictions, labels)
    design, data, noise, l, c = real_arrays(x=design, y=data.reshape(n), **{form: noise}, l=l, c=c)
    if form == "weights" and not (noise > 0).any():
        raise InputError("every weight is zero, so no observation is left. Check the weights.")
    return Model(design, data, form, noise, l, c, labels, epsilon(data))


def _noise(n: int, cov: Any, cov_factor: Any, weights: Any) -> tuple[Form, Array]:
    if sum(given is not None for given in (cov, cov_factor, weights)) > 1:
        raise InputError("cov, cov_factor and weights each describe the errors. Pass only one.")
    if weights is not None:
        values = as_vector(weights, "weights", n)
        require_real(values, "weights")
        if (values < 0).any():
            i = int(np.argmin(values))
            raise InputError(f"weights[{i}] is {values[i]}, but weights must not be negative.")
        return "weights", values
    if cov_factor is not None:
        factor = as_matrix(cov_factor, "cov_factor")
        if len(factor) != n:
            raise InputError(
                f"cov_factor has shape {factor.shape}, but must have {n} rows, like x: the "
                "covariance is cov_factor @ cov_factor.T."
            )
        return "cov_factor", factor
    if cov is None:
        return "identity", np.empty(0)
    matrix = as_array(cov, "cov")
    if matrix.shape not in ((n,), (n, n)):
        raise InputError(
            f"cov has shape {matrix.shape}, but x has {n} rows. Pass a {n}×{n} matrix, or {n} "
            "variances."
        )
    return ("cov" if matrix.ndim == 2 else "variances"), matrix


def _restrictions(restrictions: Any, names: tuple[str, ...]) -> tuple[Array, Array]:
    if restrictions is None:
        return np.empty((0, len(names))), np.empty(0)
    require_pair(restrictions)
    l = read_functions(restrictions[0], names, "l")
    return l, read_values(restrictions[1], len(l), "c")
