"""Rank-one updates applied in blocks, so that eliminations run at the speed of a product."""

from pinvlab.core.arithmetic import Array, zeros

BLOCK = 32


class DelayedUpdates:
    """A matrix minus the rank-one updates that have not been applied to it yet."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        # Object arithmetic gains nothing from blocks.
        width = 1 if matrix.dtype == object else BLOCK
        self._columns = zeros((width, matrix.shape[0]), matrix)
        self._rows = zeros((width, matrix.shape[1]), matrix)
        self.pending = 0

    def _updates(self) -> tuple[Array, Array]:
        return self._columns[: self.pending].T, self._rows[: self.pending]

    def column(self, j: int) -> Array:
        """Return the current column j."""
        columns, rows = self._updates()
        return self._matrix[:, j] - columns @ rows[:, j]

    def row(self, i: int) -> Array:
        """Return the current row i."""
        columns, rows = self._updates()
        return self._matrix[i] - columns[i] @ rows

    def times(self, v: Array, count: int) -> Array:
        """Return the first ``count`` rows times the vector ``v``."""
        columns, rows = self._updates()
        return self._matrix[:count] @ v - columns[:count] @ (rows @ v)

    def combination(self, weights: Array) -> Array:
        """Return the sum of the leading rows with these weights."""
        columns, rows = self._updates()
        count = len(weights)
        return weights @ self._matrix[:count] - (weights @ columns[:count]) @ rows

    def subtract(self, column: Array, row: Array) -> None:
        """Subtract the outer product of ``column`` and ``row``."""
        self._columns[self.pending], self._rows[self.pending] = column, row
        self.pending += 1
        if self.pending == len(self._rows):
            self.current()

    def current(self) -> Array:
        """Apply the pending updates and return the matrix."""
        if self.pending:
            columns, rows = self._updates()
            self._matrix -= columns @ rows
            self.pending = 0
        return self._matrix
