"""One warning of each kind for a whole stack, which names the first matrix at fault."""

from functools import partial

import numpy as np

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.warning import warn
from pinvlab.solving.inversion import Report


def complain(at_fault: Array, message: str, category: type[Warning]) -> None:
    """Warn once if any matrix is at fault; the mask has the shape of the stack."""
    count = np.count_nonzero(at_fault)
    if count and at_fault.size > 1:
        first = np.argwhere(at_fault)[0].tolist()
        message = f"in {count} of {at_fault.size} matrices, first at {first}: {message}"
    if count:
        warn(message, category)


class Complaints:
    """Gathers the warnings of matrices that are taken in the order of their flat indices."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._found: dict[type[Warning], tuple[Array, str]] = {}

    def about(self, index: int) -> Report:
        """Return what takes the warnings of one matrix."""
        return partial(self._note, index)

    def _note(self, index: int, message: str, category: type[Warning]) -> None:
        if category not in self._found:
            self._found[category] = np.zeros(self._shape, bool), message
        self._found[category][0].flat[index] = True

    def warn(self) -> None:
        """Give the first message of each category, with the number of matrices that had one."""
        for category, (at_fault, message) in self._found.items():
            complain(at_fault, message, category)
