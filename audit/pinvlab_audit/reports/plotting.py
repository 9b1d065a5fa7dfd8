"""The look that all figures share. Nothing here touches pyplot's global state."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from pinvlab_audit.console import printable
from pinvlab_audit.reports.document import Figure

Canvas = matplotlib.figure.Figure

# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
BLUE, GREEN, VERMILION, ORANGE = "#0072B2", "#009E73", "#D55E00", "#E69F00"
INK, GREY = "#1d2430", "#8a93a1"

_WIDTH_INCHES = 9.0
_LONGEST_LABEL = 30
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "text.parse_math": False,  # A dollar sign in a user's file name is no formula.
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf1",
    "figure.labelsize": 10,
    "legend.frameon": False,
}


def draw(
    name: str, title: str, caption: str, height: float, paint: Callable[[Canvas], None]
) -> Figure:
    """Let ``paint`` fill a canvas ``height`` inches high, and return the picture."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=(_WIDTH_INCHES, height), dpi=110, layout="constrained")
        canvas.suptitle(title, x=0.01, ha="left", fontsize=13, fontweight="bold")
        paint(canvas)
        stream = io.BytesIO()
        canvas.savefig(stream, format="png", metadata={"Software": None})
    return Figure(name, stream.getvalue(), caption)


def label(text: str) -> str:
    """Shorten a name, which may be a user's, to what fits beside an axis."""
    line = " ".join(printable(text).encode(errors="replace").decode().split())
    half = _LONGEST_LABEL // 2
    return line if len(line) <= _LONGEST_LABEL else f"{line[:half]}…{line[1 - half :]}"


def power_of_ten(value: float) -> str:
    """Write a tick of a logarithmic axis.

    >>> power_of_ten(1.0), power_of_ten(1e-12)
    ('1', '10⁻¹²')
    """
    exponent = round(np.log10(value))
    return (
        str(10**exponent) if 0 <= exponent <= 2 else "10" + str(exponent).translate(_SUPERSCRIPTS)
    )


def logarithmic(axis: Any, text: Callable[[float], str] = power_of_ten, ticks: int = 9) -> None:
    """Give an axis a logarithmic scale, with plain text at the powers of ten."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_locator(LogLocator(numticks=ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: text(value)))
    axis.set_minor_locator(NullLocator())


def panels(canvas: Canvas, count: int, across: int) -> list[Any]:
    """Return ``count`` axes on common scales, ``across`` to a row."""
    across = min(across, count)
    grid = list(
        canvas.subplots(-(-count // across), across, sharex=True, sharey=True, squeeze=False).flat
    )
    for index in range(count, len(grid)):
        grid[index].remove()
        grid[index - across].tick_params(labelbottom=True)
    return grid[:count]


def key(canvas: Canvas, axes: list[Any]) -> None:
    """Put one legend for all the axes under the figure."""
    entries = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        canvas.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))
