"""Taking in observations of which some are missing."""

from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.data import Data, precision_of_entries
from pinvlab.core.intake import as_array, side_by_side, unpacked
from pinvlab.core.tables import column_labels, in_seconds, row_labels
from pinvlab.errors import InputError


def read_with_gaps(value: Any, name: str) -> tuple[Data, Array]:
    """Return a matrix with 0 for NaN, None and masked entries, and where the others are."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(value.mask, np.nan, value.data)
    try:
        given = unpacked(value, name)
    except InputError:
        if not isinstance(value, list | tuple):
            raise
        raise InputError(f"{name} is ragged; mark missing entries with NaN or None") from None
    columns = given if isinstance(given, list) else [given]
    parts, gaps = zip(*(_filled(column, name) for column in columns), strict=True)
    eps = np.hstack([precision_of_entries(part) for part in parts])
    if isinstance(given, list):
        raw, missing = side_by_side(list(parts), name), np.column_stack(gaps)
    else:
        raw, missing = parts[0], gaps[0]
    values = as_array(raw.astype(float) if raw.dtype.char == "e" else raw, name)
    if values.ndim == 1:
        values, missing = values[:, None], missing[:, None]
    return Data(values, eps, column_labels(value), row_labels(value)), ~missing


def _filled(raw: Array, name: str) -> tuple[Array, Array]:
    """Return the entries with 0 for the missing ones, and where those are."""
    raw = in_seconds(raw, name)
    missing = np.vectorize(is_missing, [bool])(raw) if raw.dtype == object else raw != raw
    return np.where(missing, 0, raw) if missing.any() else raw, missing


def is_missing(entry: Any) -> bool:
    # The NA of pandas is neither equal nor unequal to itself.
    return entry is None or type(entry).__name__ == "NAType" or bool(entry != entry)
