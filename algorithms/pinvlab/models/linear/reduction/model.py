"""Checking what the user passes, and holding it in one arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, zeros
from pinvlab.core.intake import as_array, as_matrix, as_vector, unify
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


def require_real(a: Array, name: str) -> None:
    """Refuse complex numbers, for which the distributions of the tests do not hold."""
    if a.dtype.kind == "c" or (a.dtype == object and any(hasattr(v, "_mpc_") for v in a.flat)):
        raise InputError(
            f"{name} is complex, but a linear model is real. Stack the real and imaginary parts, "
            "or use pinvlab.lstsq."
        )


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
    labels = _names(getattr(x, "columns", None) if names is None else names, p)
    data = np.zeros(n) if y is None else _response(y, n)
    _require_same_index(x, y=y, weights=weights, cov=cov, cov_factor=cov_factor)
    form, noise = _noise(n, cov, cov_factor, weights)
    l, c = _restrictions(restrictions, labels)
    given = {"x": design, "y": data, form: noise, "l": l, "c": c}
    for name, array in given.items():
        require_real(array, name)
    design, data, noise, l, c = unify(*given.values(), double=True)
    if form == "weights" and not (noise > 0).any():
        raise InputError("every weight is zero, so no observation is left. Check the weights.")
    return Model(design, data, form, noise, l, c, labels, epsilon(data))


def _names(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{j}" for j in range(count))
    labels = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(labels) != count:
        raise InputError(f"x has {count} columns but there are {len(labels)} names. Give one each.")
    return labels


def _response(y: Any, n: int) -> Array:
    data = as_array(y, "y")
    if data.shape not in ((n,), (n, 1)):
        raise InputError(
            f"x has {n} rows and y has shape {data.shape}, but y must have one entry for each "
            "row. Fit several responses one at a time."
        )
    return data.reshape(n)


def _require_same_index(x: Any, **others: Any) -> None:
    index = getattr(x, "index", None)
    for name, other in others.items():
        labels = getattr(other, "index", None)
        # Only the same labels in another order are surely a mistake.
        comparable = hasattr(index, "equals") and hasattr(labels, "equals")
        if comparable and not index.equals(labels) and set(index) == set(labels):  # type: ignore
            raise InputError(
                f"x and {name} list their rows in different orders, and rows are paired by "
                f"position. Pass {name}.loc[x.index], or plain arrays."
            )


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
    if not isinstance(restrictions, tuple | list) or len(restrictions) != 2:
        raise InputError("restrictions must be a pair (l, c), which means l @ beta = c.")
    l = read_functions(restrictions[0], names, "l")
    return l, read_values(restrictions[1], len(l), "c")


def read_functions(d: Any, names: tuple[str, ...], label: str) -> Array:
    """Return linear functions of the coefficients as rows.

    A function is a vector, a name, or a mapping from names to weights. Labelled columns are
    matched by name.
    """
    if isinstance(d, str | dict):
        d = [d]
    if hasattr(d, "keys"):
        d = _by_label(d, names)
    elif isinstance(d, list | tuple) and any(isinstance(row, str | dict) for row in d):
        d = [_by_name(row, names) if isinstance(row, str | dict) else row for row in d]
    rows = np.atleast_2d(as_array(d, label))
    require_real(rows, label)
    if rows.shape[1] != len(names):
        raise InputError(
            f"{label} has {rows.shape[1]} entries a row, but there are {len(names)} coefficients. "
            "Give a weight for each, or use their names."
        )
    return rows


def _by_label(table: Any, names: tuple[str, ...]) -> Any:
    labels = [str(key) for key in table.keys()]  # noqa: SIM118 (a series iterates over values)
    if len(set(names)) < len(names) or not set(names) <= set(labels):
        return table
    return table[[table.keys()[labels.index(name)] for name in names]]


def _by_name(function: str | dict[str, Any], names: tuple[str, ...]) -> list[Any]:
    row: list[Any] = [0] * len(names)
    for name, weight in ({function: 1} if isinstance(function, str) else function).items():
        if names.count(str(name)) != 1:
            raise InputError(
                f"{names.count(str(name))} coefficients are named {name!r}. Use a name that "
                f"occurs once among: {', '.join(names)}."
            )
        row[names.index(str(name))] = weight
    return row


def read_values(value: Any, count: int, label: str) -> Array:
    """Return one value for each of ``count`` functions; a single number serves for all."""
    values = as_array(value, label, (0, 1))
    require_real(values, label)
    if values.ndim and len(values) != count:
        raise InputError(
            f"{label} has {len(values)} entries, but must have {count}, or be a single number."
        )
    return zeros(count, values) + values
