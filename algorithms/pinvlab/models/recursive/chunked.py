"""Fitting a Dask array: one state for each chunk of rows, merged pairwise."""

import copy
from typing import Any

import numpy as np

from pinvlab.errors import InputError


def reduce_chunks(model: Any, x: Any, y: Any, variance: Any) -> Any:
    """Return a copy of `model`, which holds no observations, with all the rows added."""
    try:
        import dask
        import dask.array
    except ImportError as error:
        raise ImportError("this needs Dask; install pinvlab[dask]") from error

    x = dask.array.asarray(x).rechunk({1: -1})
    columns = []
    for name, given in (("y", y), ("variance", variance)):
        values = dask.array.asarray(given)
        if name == "variance" and values.ndim == 0:
            values = dask.array.broadcast_to(values, x.shape[:1], chunks=x.chunks[:1])
        if values.shape != x.shape[:1]:
            raise InputError(f"{name} has shape {values.shape} for {len(x)} rows; give one a row")
        columns.append(values.rechunk(x.chunks[:1]).to_delayed())
    chunks = zip(x.to_delayed().ravel(), *columns, strict=True)
    level = [dask.delayed(_fit_chunk)(model, *chunk) for chunk in chunks]
    # The tree depends on the chunks alone, so the rounding does not depend on the schedule.
    while len(level) > 1:
        level = [dask.delayed(_merge)(*level[i : i + 2]) for i in range(0, len(level), 2)]
    return level[0].compute()


def count_columns(x: Any) -> int:
    """Return the number of columns, without computing anything."""
    shape = np.shape(x)
    if len(shape) != 2:
        raise InputError(f"x has shape {shape}; give a matrix with one row for each observation")
    if np.isnan(shape).any():
        raise InputError("the chunks of x are of unknown size; call compute_chunk_sizes() first")
    return int(shape[1])


# Dask may run a task again or share its arguments, so tasks change only copies.
def _fit_chunk(model: Any, x: Any, y: Any, variance: Any) -> Any:
    return copy.copy(model).update(x, y, variance)


def _merge(first: Any, second: Any = None) -> Any:
    return first if second is None else copy.copy(first).merge(second)
