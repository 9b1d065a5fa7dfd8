"""Sorting records into the rows of a table."""

from collections.abc import Iterable
from typing import TypeVar

Record = TypeVar("Record")


def grouped(records: Iterable[Record], field: str) -> dict[str, list[Record]]:
    """Group records by one of their fields, in the order of first appearance."""
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(getattr(record, field), []).append(record)
    return groups
