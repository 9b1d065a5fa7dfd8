"""Whether the floats that were read are the numbers that the user wrote."""

import os
from contextlib import suppress

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.cells.numbers import format_number, shown
from pinvlab_audit.files.inputs.source import Source, name_of
from pinvlab_audit.files.matrix.reading import read_matrix
from pinvlab_audit.files.options import ReadOptions


def rounding_notice(source: Source, options: ReadOptions, dtype: str | None = None) -> str | None:
    """Say what is rounded when ``source`` is read as floats, and cast to any ``dtype``.

    >>> rounding_notice("[1 1/3; 0.5 2]", ReadOptions())
    "the pasted matrix: 1 of 4 entries rounded to float64, the first being '1/3'"
    """
    is_stream = source == "-" or (os.path.exists(source) and not os.path.isfile(source))
    # A stream cannot be read again, and a complex matrix cannot be read as fractions.
    with suppress(UsageError):
        if not is_stream:
            exact = read_matrix(source, options, exact=True).values
            floats = read_matrix(source, options).values
            return _difference(name_of(source), exact, floats.astype(dtype or floats.dtype))
    return f"{name_of(source)}: read as floats, which rounds any entry such as 0.1 or 1/3"


def _difference(name: str, exact: np.ndarray, floats: np.ndarray) -> str | None:
    pairs = zip(exact.flat, floats.flat, strict=True)
    rounded = [written for written, held in pairs if written != float(held)]
    if not rounded:
        return None
    return (
        f"{name}: {len(rounded):,} of {exact.size:,} entries rounded to {floats.dtype.name}, "
        f"the first being {shown(format_number(rounded[0]))}"
    )
