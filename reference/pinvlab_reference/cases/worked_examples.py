"""The numbers of the worked examples in the literature, with their misprints corrected."""

import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np


@dataclass(frozen=True)
class WorkedExample:
    """One example.

    Attributes
    ----------
    source : str
        Author, year and section.
    inputs : dict
        Object arrays of ``Fraction`` (decimals are exact as written), or single numbers.
    expected : dict
        For each name, a ``value`` and the ``decimals`` it is good to, or ``"exact"``.
    """

    source: str
    inputs: dict[str, Any]
    expected: dict[str, dict[str, Any]]


def _exact(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _exact(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return np.vectorize(Fraction, otypes=[object])(np.array(value, dtype=object))
    return value if isinstance(value, int) else Fraction(value)


@cache
def worked_examples() -> dict[str, WorkedExample]:
    """Return every worked example by name.

    Examples
    --------
    >>> worked_examples()["albert-5.1.19"].inputs["A"].shape
    (3, 4)
    """
    text = files(__package__).joinpath("worked_examples.json").read_text(encoding="utf-8")
    return {
        name: WorkedExample(
            entry["source"],
            _exact(entry["inputs"]),
            {
                key: {"decimals": figure["decimals"], "value": _exact(figure["value"])}
                for key, figure in entry["expected"].items()
            },
        )
        for name, entry in json.loads(text, parse_float=Fraction)["examples"].items()
    }
