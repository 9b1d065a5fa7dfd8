"""The terminal. Markup is off, so that a user's text is shown as it is."""

import re

from rich.console import Console

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out the control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def note(text: str, style: str | None = None) -> None:
    """Print a message on standard error, without breaking its lines."""
    err.print(printable(text), style=style, soft_wrap=True)
