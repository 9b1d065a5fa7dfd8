"""Warnings that point at the user's line, however deep they arise."""

import warnings
from pathlib import Path
from sys import _getframe


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside this package."""
    frame, level, package = _getframe(), 1, str(Path(__file__).parent / "_")[:-1]
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
