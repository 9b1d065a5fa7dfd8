"""The grid's ratios as a figure."""

from statistics import geometric_mean

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from benchmarks.grid import KINDS

_TITLES = {"pinv": "pinv", "lstsq": "lstsq", "stacks": "pinv, stacks of 5,000"}
# The colours run from this many halvings to this many doublings of the peer's speed.
_DOUBLINGS = 4


def summary(ratios):
    """Return the geometric mean, and the worst cell with its ratio."""
    worst = min(ratios, key=ratios.get)
    return geometric_mean(ratios.values()), worst, ratios[worst]


def _axes_of(ratios):
    return [list(dict.fromkeys(cell[i] for cell in ratios)) for i in (0, 1)]


def _draw(axes, job, ratios, height):
    shapes, kinds = _axes_of(ratios)
    table = np.array([[ratios.get((shape, kind), np.nan) for kind in kinds] for shape in shapes])
    axes.pcolormesh(np.log2(table), cmap="RdBu", vmin=-_DOUBLINGS, vmax=_DOUBLINGS, ec="white")
    for (row, column), ratio in np.ndenumerate(table):
        if np.isfinite(ratio):
            colour = "white" if abs(np.log2(ratio)) > 0.6 * _DOUBLINGS else "black"
            text = f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 1 else 2}f}×"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
    conditions = (f"{kind}\nκ = 1e{np.log10(KINDS[kind][1]):.0f}" for kind in kinds)
    axes.set_xticks(np.arange(len(kinds)) + 0.5, conditions)
    axes.set_yticks(np.arange(len(shapes)) + 0.5, [f"{m}×{n}" for m, n in shapes])
    axes.set_ylim(height, 0)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    mean, _, worst = summary(ratios)
    axes.set_title(f"{_TITLES[job]}\ngeometric mean {mean:.1f}×\nworst cell {worst:.2f}×", size=10)


def write(path, jobs, caption):
    """Draw a panel for each job, from its ratios by nominal shape and kind."""
    sides = [[len(names) for names in _axes_of(ratios)] for ratios in jobs.values()]
    heights, widths = zip(*sides, strict=True)
    style = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "grid"}
    with matplotlib.rc_context(style):
        size = (0.9 * (sum(widths) + len(jobs)), 1.5 + 0.3 * max(heights))
        figure = Figure(figsize=size, layout="constrained")
        panels = figure.subplots(1, len(jobs), width_ratios=widths, squeeze=False)[0]
        for axes, (job, ratios) in zip(panels, jobs.items(), strict=True):
            _draw(axes, job, ratios, max(heights))
        figure.supxlabel(caption, size=8)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, metadata={"Date": None})
