"""The look that all figures share. Nothing here touches pyplot's global state."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from itertools import product, zip_longest
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from matplotlib.transforms import Bbox

from pinvlab_audit.reports.console import printable
from pinvlab_audit.reports.document import Figure

Canvas = matplotlib.figure.Figure

# From the palette of Okabe and Ito, which readers with any colour vision can tell apart.
BLUE, GREEN, VERMILION, ORANGE = "#0072B2", "#009E73", "#D55E00", "#E69F00"
INK, GREY = "#1d2430", "#8a93a1"

_WIDTH_INCHES = 9.0
_LONGEST_LABEL = 30
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_REACHES = (11, 22, 38, 56, 76, 98)
_DIRECTIONS = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (0.4, 1), (-0.4, 1), (0.4, -1), (-0.4, -1)]
)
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


def logarithmic(axis: Any, text: Callable[[float], str] = power_of_ten, **spacing: Any) -> None:
    """Give an axis a logarithmic scale, with plain text at the ticks."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_locator(LogLocator(**spacing))
    axis.set_major_formatter(FuncFormatter(lambda value, _: text(value)))
    axis.set_minor_locator(NullLocator())


def panel_grid(count: int) -> tuple[int, int]:
    """Return the rows and columns for so many panels.

    >>> panel_grid(3), panel_grid(4), panel_grid(15)
    ((1, 3), (2, 2), (3, 5))
    """
    rows = 1 if count <= 3 else max(2, math.ceil(count / 5))
    return rows, math.ceil(count / rows)


def panels_height(count: int) -> float:
    """Return the height, in inches, of a figure with so many panels."""
    rows, across = panel_grid(count)
    return 1.3 + rows * (1.6 if across > 3 else 2.3)


def panels(canvas: Canvas, titles: Sequence[str], x_name: str, y_name: str) -> list[Any]:
    """Return axes on common scales, one for each title."""
    rows, across = panel_grid(len(titles))
    grid = canvas.subplots(rows, across, sharex=True, sharey=True, squeeze=False)
    for panel, title in zip_longest(grid.flat, titles):
        if title is None:
            panel.remove()
        else:
            panel.set_title(label(title))
            panel.tick_params(labelsize=9)
    for panel in grid[-1]:
        panel.set_xlabel(x_name)
    canvas.supylabel(y_name)
    return list(grid.flat[: len(titles)])


def name_points(axes: Any, points: Sequence[tuple[str, tuple[float, float], str]]) -> None:
    """Write each (name, place, colour) at the nearest spot that covers no point and no name."""
    axes.figure.draw_without_rendering()
    centres = axes.transData.transform([place for _, place, _ in points])
    taken = [Bbox([centre - 7, centre + 7]) for centre in centres]
    for (name, place, colour), centre in zip(points, centres, strict=True):
        line = {"arrowstyle": "-", "color": colour, "lw": 0.6, "shrinkA": 0, "shrinkB": 4}
        note = axes.annotate(
            name, place, (0, 0), textcoords="offset pixels", color=colour, ha="center", va="center"
        )
        half = note.get_window_extent().size / 2 + 2
        spots = [
            (Bbox([centre + offset - half, centre + offset + half]), offset)
            for reach, direction in product(_REACHES, _DIRECTIONS)
            for offset in [reach * direction + half * np.sign(direction)]
        ]
        box, offset = min(
            spots,
            key=lambda spot: (
                spot[0].count_overlaps(taken) + 2 - axes.bbox.count_contains(spot[0].get_points())
            ),
        )
        end = np.clip(centre, box.min, box.max)
        note.set(position=offset, in_layout=False)
        axes.annotate("", place, end - centre, textcoords="offset pixels", arrowprops=line)
        taken += [box, *(Bbox([step - 1, step + 1]) for step in np.linspace(centre, end, 8))]


def key(canvas: Canvas, axes: list[Any]) -> None:
    """Put one legend for all the axes under the figure."""
    entries: dict[str, Any] = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        canvas.legend(
            entries.values(), list(entries), loc="outside lower center", ncols=len(entries)
        )
