"""The truth that pinvlab is checked against: answers for the numbers as stored, and test cases."""

import importlib
from types import ModuleType

from pinvlab_reference.cases.case import Case, Pair
from pinvlab_reference.truth.answers import (
    generalized_singular_values,
    lstsq,
    pinv,
    singular_values,
)
from pinvlab_reference.truth.errors import TooLargeError, UndecidedError
from pinvlab_reference.truth.exact import exact_lstsq, exact_pinv, exact_rank
from pinvlab_reference.truth.matrix import Truth
from pinvlab_reference.truth.stored import MAX_SIZE, ComplexFraction

__all__ = [
    "MAX_SIZE",
    "Case",
    "ComplexFraction",
    "Pair",
    "TooLargeError",
    "Truth",
    "UndecidedError",
    "exact_lstsq",
    "exact_pinv",
    "exact_rank",
    "generalized_singular_values",
    "lstsq",
    "pinv",
    "singular_values",
    "strategies",
]


def __getattr__(name: str) -> ModuleType:
    # Hypothesis is slow to import, and judging does not need it.
    if name == "strategies":
        return importlib.import_module(".strategies", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
