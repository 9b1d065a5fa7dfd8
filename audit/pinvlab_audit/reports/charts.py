"""Kinds of figure that several reports use."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from pinvlab_audit.reports import plotting
from pinvlab_audit.reports.document import Figure
from pinvlab_audit.reports.plotting import BLUE, GREY, INK, VERMILION, Canvas, label
from pinvlab_audit.scoring import THRESHOLD

_UPRIGHT_COLUMNS = 3
_MARKS: dict[str, dict[str, Any]] = {
    "passed": {"marker": "o", "color": BLUE, "s": 13, "linewidths": 0, "alpha": 0.65},
    "failed": {"marker": "x", "color": VERMILION, "s": 20, "linewidths": 1.2},
}


class Shade(NamedTuple):
    """The colour of a field, and of the text on it."""

    colour: str
    ink: str = INK


class Cell(NamedTuple):
    """One field of a grid."""

    text: str
    shade: Shade


NOTHING = Shade("#e2ecf5")
SOME = Shade("#f6c99f")
MOST = Shade("#b84a00", "white")
ABSENT = Shade("white", GREY)
FAILURE_KEY = {NOTHING: "none", SOME: "under half", MOST: "half or more", ABSENT: "no verdict"}


def before_and_after(ratios: Mapping[str, Sequence[tuple[float, float]]]) -> Figure:
    """Draw a panel for each routine, with a point for each case that both audits judged."""
    low, high = 1e-6, 1e3

    def paint(canvas: Canvas) -> None:
        axes = plotting.panels(canvas, list(ratios), "ratio before", "ratio after")
        for panel, pairs in zip(axes, ratios.values(), strict=True):
            points = np.clip(pairs, low, high)
            failed = points[:, 1] >= THRESHOLD
            panel.scatter(*points[~failed].T, label="passed", **_MARKS["passed"] | {"s": 7})
            if failed.any():
                panel.scatter(*points[failed].T, label="failed", **_MARKS["failed"])
            panel.plot([low, high], [low, high], color=INK, lw=0.8, label="the same")
            panel.plot([low, high / 4], [4 * low, high], "--", color=INK, lw=0.8, label="4 times")
        for axis in (axes[0].xaxis, axes[0].yaxis):
            plotting.logarithmic(axis)
        plotting.key(canvas, axes)

    caption = (
        "Each point is one case's error over what rounding explains. Above the solid line it has "
        "grown. Points beyond the axes are drawn at their ends."
    )
    height = plotting.panels_height(len(ratios)) + 1.5
    return plotting.draw("before-and-after", "Errors, before and after", caption, height, paint)


def failure_cell(failed: int, judged: int) -> Cell:
    """Return the field for so many failures among so many verdicts."""
    if not judged:
        return Cell("–", ABSENT)
    return (
        Cell(str(failed), MOST if 2 * failed >= judged else SOME) if failed else Cell("", NOTHING)
    )


def grid(
    name: str,
    title: str,
    caption: str,
    columns: Sequence[str],
    rows: Sequence[tuple[str, Sequence[Cell]]],
    key: Mapping[Shade, str] = FAILURE_KEY,
) -> Figure:
    """Draw a table whose fields are coloured as well as labelled."""

    crowded = len(columns) > _UPRIGHT_COLUMNS

    def paint(canvas: Canvas) -> None:
        axes = canvas.subplots()
        colours = [[to_rgb(cell.shade.colour) for cell in cells] for _, cells in rows]
        axes.pcolormesh(np.array(colours), edgecolors="white", linewidth=1.5)
        for y, (_, cells) in enumerate(rows):
            for x, (text, shade) in enumerate(cells):
                axes.text(
                    x + 0.5, y + 0.53, text, ha="center", va="center", color=shade.ink, size=9
                )
        slant: dict[str, Any] = (
            {"rotation": 45, "ha": "left", "rotation_mode": "anchor"} if crowded else {}
        )
        axes.set_xlim(0, max(len(columns), _UPRIGHT_COLUMNS))
        axes.xaxis.tick_top()
        axes.set_xticks(np.arange(len(columns)) + 0.5, map(label, columns), **slant)
        axes.set_yticks(np.arange(len(rows)) + 0.5, [label(row) for row, _ in rows])
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.grid(False)
        axes.spines[:].set_visible(False)
        used = {cell.shade for _, cells in rows for cell in cells}
        patches = [
            Patch(facecolor=shade.colour, edgecolor=GREY, linewidth=0.5, label=meaning)
            for shade, meaning in key.items()
            if shade in used
        ]
        canvas.legend(handles=patches, loc="outside lower center", ncols=len(patches))

    longest = max(len(label(column)) for column in columns) if crowded else 0
    return plotting.draw(name, title, caption, 1.1 + 0.055 * longest + 0.27 * len(rows), paint)
