"""What every reader of a matrix returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class MatrixFile:
    """A matrix with its labels, and an account of how it was read.

    ``texts`` holds the numbers as written, in no set order; it is empty for a binary file.
    """

    values: np.ndarray
    name: str = ""
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None
    remarks: tuple[str, ...] = ()
    texts: Sequence[str] = field(default=(), repr=False)

    @property
    def note(self) -> str:
        """One line for the user: the shape, and every choice made in reading."""
        kind = "fractions" if self.values.dtype == object else self.values.dtype.name
        rows, columns = self.values.shape
        return "; ".join([f"{self.name}: read {rows} x {columns}, {kind}", *self.remarks])
