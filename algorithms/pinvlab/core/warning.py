"""Warnings that point at the user's line, however deep they arise."""

import warnings
from sys import _getframe

# Our calls pass through the decorators of these modules too.
_INSIDE = ("pinvlab.", "numpy.", "functools")


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    frame, level = _getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
