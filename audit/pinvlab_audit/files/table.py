"""Reading a table with named columns, text and missing values, for model formulas."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.formats import read_any
from pinvlab_audit.files.grid import CellError, Grid, Row, decimal_mark, to_numbers
from pinvlab_audit.files.labelled import some
from pinvlab_audit.files.layout import Layout, find_layout
from pinvlab_audit.files.numbers import Stored, format_number, is_missing, is_number, shown
from pinvlab_audit.files.options import DEFAULTS, ReadOptions
from pinvlab_audit.files.source import Source, name_of, named

if TYPE_CHECKING:
    import pandas

_AMOUNT = re.compile(r"[-+−(<>~$€£ ]*[\d.,' ]*\d[-)%$€£ ]*|[-+−]?\d+[.,]\d+ ?[^\W\d]+")


@dataclass(frozen=True)
class Table:
    """Named columns of cells. Only the columns asked for are converted, and so judged."""

    source: Source
    columns: dict[str, int]
    layout: Layout
    delimiter: str | None
    options: ReadOptions
    remarks: list[str]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns, in order."""
        return tuple(self.columns)

    @property
    def note(self) -> str:
        """One line for the user: the shape, and every choice made in reading so far."""
        shape = f"{len(self.layout.body)} rows of {len(self.columns)} columns"
        return "; ".join([f"{name_of(self.source)}: read {shape}", *dict.fromkeys(self.remarks)])

    def frame(
        self,
        columns: Iterable[str] | None = None,
        *,
        exact: bool = False,
        text: Collection[str] = (),
    ) -> "pandas.DataFrame":
        """Convert the columns to numbers or text; those in ``text`` stay text in any case."""
        import pandas

        wanted = list(self.names if columns is None else columns)
        with named(self.source):
            for name in [*wanted, *text]:
                if name not in self.columns:
                    known = ", ".join(map(shown, self.names[:50]))
                    raise UsageError(f"it has no column {shown(name)}; its columns are {known}")
            numeric = [name for name in wanted if name not in text and self._is_numeric(name)]
            mark = self.options.decimal or self._mark(numeric)
            converted = {
                name: self._numbers(name, mark, exact)
                if name in numeric
                else self._levels(name, text)
                for name in wanted
            }
        series = {name: pandas.Series(each, dtype=each.dtype) for name, each in converted.items()}
        return pandas.DataFrame(series, index=range(len(self.layout.body)))

    def _present(self, name: str) -> dict[int, str]:
        cells = (row.cells[self.columns[name]] for row in self.layout.body)
        return {
            i: cell for i, cell in enumerate(cells) if not is_missing(cell, self.options.missing)
        }

    def _place(self, name: str, row: int) -> str:
        return self.layout.place(row, self.columns[name])

    def _is_numeric(self, name: str) -> bool:
        """One number makes it so: a stray word must not turn measurements into categories."""
        cells = self._present(name).values()
        return not cells or any(is_number(cell) or _AMOUNT.fullmatch(cell) for cell in cells)

    def _mark(self, names: list[str]) -> str:
        def judge(names: Iterable[str]) -> str:
            found = [(name, *item) for name in names for item in self._present(name).items()]
            cells = [cell for _, _, cell in found]
            return decimal_mark(
                cells, lambda index: self._place(*found[index][:2]), self.delimiter, self.remarks
            )

        try:
            return judge(names)
        except UsageError:
            return judge(self.names)  # Another column may settle it.

    def _numbers(self, name: str, mark: str, exact: bool) -> np.ndarray:
        present = self._present(name)
        rows, cells = list(present), list(present.values())
        try:
            values = to_numbers(
                cells,
                lambda index: self._place(name, rows[index]),
                self.options.limits,
                exact=exact,
                mark=mark,
            )
        except CellError as error:
            raise UsageError(
                f"{error} (give --missing {shown(cells[error.index])} if it marks a missing "
                f"value, or --text {shown(name)} if the column holds categories)"
            ) from error
        column: Any = np.full(len(self.layout.body), None if exact else np.nan, values.dtype)
        column[rows] = values
        whole = column.dtype == float and ((column % 1 == 0) & (abs(column) < 2**53)).all()
        return column.astype(np.int64) if whole else column

    def _levels(self, name: str, verbatim: Collection[str]) -> np.ndarray:
        column = np.full(len(self.layout.body), None, object)
        spellings: dict[str, tuple[int, str]] = {}
        present = self._present(name)
        tidied = {cell: _tidy(cell) for cell in set(present.values())}
        keys = {level: _likeness(level) for level in tidied.values()}
        for row, cell in present.items():
            column[row] = level = tidied[cell]
            first, spelling = spellings.setdefault(keys[level], (row, level))
            if spelling != level and name not in verbatim:
                raise UsageError(
                    f"{self._place(name, row)}: {shown(level)} is nearly {shown(spelling)} of "
                    f"{self.layout.unit} {self.layout.body[first].line}; spell them alike, or "
                    f"give --text {shown(name)} to keep them as two categories"
                )
        return column


def read_table(source: Source, options: ReadOptions = DEFAULTS) -> Table:
    """Read a table. Columns without a name are called x1, x2, ... by their position.

    >>> read_table("[1 2; 3 4]").names
    ('x1', 'x2')
    """
    remarks: list[str] = []
    with named(source):
        grid = read_any(source, options, False, remarks)
        if isinstance(grid, Grid):
            layout, delimiter = find_layout(grid, options, remarks), grid.delimiter
        else:
            rows = [
                Row(number, [Stored(format_number(value)) for value in row])
                for number, row in enumerate(grid.values, 1)
            ]
            layout, delimiter = Layout(None, rows, [*range(grid.values.shape[1])], "row"), None
        header = layout.header
        names = [
            (_tidy(header.cells[column]) if header else "") or f"x{position}"
            for position, column in enumerate(layout.columns, 1)
        ]
        for name, count in Counter(names).items():
            if count > 1:
                raise UsageError(
                    f"{count} columns are named {shown(name)}; rename one, or give --skip-rows "
                    "if the names stand in a later line"
                )
    origin = f"{layout.unit} {header.line} taken as names" if header else "no header, so named"
    remarks.append(f"{origin} {some(names)}")
    columns = dict(zip(names, layout.columns, strict=True))
    return Table(source, columns, layout, delimiter, options, remarks)


def _tidy(text: str) -> str:
    """Remove differences that nobody can see."""
    visible = re.sub(r"\x1b\[[\d;]*m|[\x00\u200b]", "", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _likeness(level: str) -> str:
    """What is left when case, width and a final stop are ignored. A and a are often meant."""
    folded = unicodedata.normalize("NFKC", level).rstrip(".")
    return folded.casefold() if len(folded) > 2 else folded
