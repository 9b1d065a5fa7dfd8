"""What a call asks of a routine beyond a float64 matrix, each with the plainest call that does.

A routine may lack any of these. But one that answers the plainest such call has the capability,
and an exception on another is then a fault like any other.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pinvlab_audit.results.calls import PLAIN, WHOLE_DTYPES, Manner
from pinvlab_audit.tasks.call import Call
from pinvlab_audit.tasks.task import Task

_SHORTEST = 3
BY_SHAPE = ("several right-hand sides", "stacked", "stacked along several axes")
"""Code that knows nothing of these may get through some shapes by accident."""


def needed_by(call: Call, task: Task) -> Iterator[tuple[str, Call]]:
    """Yield the optional capabilities of a call. Each plain call needs the earlier ones too."""
    lengths, letters = task.lengths(call.inputs), task.letters_of(call.inputs)
    dtypes = [array.dtype.name for array in call.inputs]
    # Short axes that differ as the call's own do: a cube would get through by accident.
    sides = sorted({length for letter, length in lengths.items() if letter.islower()})
    short = {
        letter: min(length or _SHORTEST, _SHORTEST + sides.index(length)) if letter.islower() else 2
        for letter, length in lengths.items()
    }

    def plain(dtypes: Sequence[str], without: str = "", manner: Manner = PLAIN) -> Call:
        shapes = ([short[x] for x in each if x not in without] for each in letters)
        return Call(tuple(map(_plainest, shapes, dtypes)), manner)

    is_empty = 0 in lengths.values()
    itself = plain(dtypes, "IJKR") if is_empty else call
    # Code for floats takes other types on some of its paths, which promises nothing of the rest.
    if dtypes[0] in WHOLE_DTYPES:
        yield dtypes[0], itself
    elif dtypes[0] != "float64":
        yield dtypes[0], plain(dtypes[:1] * len(dtypes), "IJKR")
    if len(set(dtypes)) > 1:
        yield " with ".join(dtypes), itself
    if "R" in lengths:
        yield BY_SHAPE[0], plain(dtypes, "IJK")
    if "K" in lengths:
        yield BY_SHAPE[1], plain(dtypes, "IJ")
    if "J" in lengths:
        yield BY_SHAPE[2], plain(dtypes)
    if call.manner.option:
        yield call.manner.option[0], plain(dtypes, manner=call.manner)
    if call.manner.layout == "reversed":
        yield "negative strides", plain(dtypes, manner=call.manner)
    # Last, as the call itself may be refused for any of the reasons above.
    if is_empty:
        yield "empty", call


def _plainest(shape: list[int], dtype: str) -> np.ndarray:
    """Of full rank, and positive definite if square; but no identity, which has shortcuts."""
    entries = np.ones(shape[-2:]) + (2 * np.eye(shape[-2], shape[-1]) if shape[1:] else 0)
    return np.broadcast_to(entries, shape).astype(dtype, order="C")
