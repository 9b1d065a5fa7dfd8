"""Tables as plain text."""

from typing import Any


def printable(text: str) -> str:
    """Return a name with its control characters escaped, so that it cannot break a table."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def figure(value: Any, digits: int, missing: str = "") -> str:
    """Return a number to so many significant digits, or ``missing`` for NaN."""
    return missing if value != value else f"{float(value) + 0.0:.{digits}g}"


def aligned(rows: list[list[str]]) -> list[str]:
    """Return the lines of a table whose rows are a name, some figures and a note."""
    rows = [[printable(name), *rest] for name, *rest in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), note]).rstrip()
        for name, *cells, note in rows
    ]
