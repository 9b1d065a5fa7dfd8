"""Labelled input: the names of coefficients, and the row labels of data frames."""

from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, zeros
from pinvlab.core.intake import as_array, require_real
from pinvlab.errors import InputError


def read_names(names: Any, count: int) -> tuple[str, ...]:
    """Return a name for each column of x."""
    if names is None:
        return tuple(f"x{j}" for j in range(count))
    labels = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(labels) != count:
        raise InputError(f"x has {count} columns but there are {len(labels)} names. Give one each.")
    return labels


def require_same_index(x: Any, **others: Any) -> None:
    """Refuse frames and series whose rows would be paired wrongly."""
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
