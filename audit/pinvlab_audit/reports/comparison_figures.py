"""The figures of a comparison."""

from typing import Any

import numpy as np

from pinvlab_audit.reports import charts, plotting
from pinvlab_audit.reports.document import Figure
from pinvlab_audit.reports.grouping import grouped
from pinvlab_audit.reports.plotting import BLUE, GREY, INK, VERMILION, Canvas
from pinvlab_audit.reports.recommendation import yardstick
from pinvlab_audit.reports.standings import standings
from pinvlab_audit.results.comparison import Comparison, Entrant
from pinvlab_audit.results.wording import count, duration, size
from pinvlab_audit.tasks import contest_of


def comparison_figures(comparison: Comparison) -> list[Figure]:
    """Return the figures that suit the task, leaving out any for which there is no data."""
    if contest_of(comparison.settings.task).by_rows:
        return [error_against_rows(comparison)]
    drawn = (digits_against_condition, time_against_size, digits_against_time, rank_decisions)
    return [figure for draw in drawn if (figure := draw(comparison))]


def digits_against_condition(comparison: Comparison) -> Figure:
    """Draw how fast each entrant loses digits."""
    problems = [problem for problem in comparison.problems if problem.role != "family"]
    problems = problems or list(comparison.problems)
    points = {
        entrant.name: [
            charts.Point(
                problem.condition, trial.digits, str(trial.verdict), problem.role == "given"
            )
            for problem in problems
            if (trial := problem.trials[entrant.name]).digits is not None
        ]
        for entrant in comparison.entrants
    }
    caption = (
        "A stable method stays near the dashed line, losing one digit for each power of ten in κ. "
        "A steeper fall means that it works with κ² or worse."
    )
    if remark := contest_of(comparison.settings.task).caption:
        caption += f" {remark}"
    elif any(problem.role == "sweep" for problem in problems):
        caption += (
            f" The built-in matrices are {size(problems[-1].shape)}, of full and of lower rank."
        )
    return charts.digits_against_condition(points, float(np.finfo(problems[0].dtype).eps), caption)


def time_against_size(comparison: Comparison) -> Figure | None:
    """Draw a line for each entrant, named at its end."""
    speed = comparison.speed
    lines = {
        entrant: sorted(
            (t.shape[0], t.seconds) for t in speed.timings if t.contender == entrant.name
        )
        for entrant in comparison.entrants
    }
    lines = {entrant: line for entrant, line in lines.items() if line}
    shapes = sorted({timing.shape for timing in speed.timings})
    if len(shapes) < 2 or not lines:
        return None

    peers = [point for entrant, line in lines.items() if not entrant.ours for point in line]
    fastest = sorted(dict(sorted(peers, reverse=True)).items())

    def paint(canvas: Canvas) -> None:
        names = [entrant.name for entrant in lines]
        axes = plotting.panels(canvas, names, "rows", "time for one call")
        for panel, (entrant, line) in zip(axes, lines.items(), strict=True):
            if fastest:
                panel.plot(*np.transpose(fastest), "--", color=GREY, label="fastest peer")
            panel.plot(*np.transpose(line), markersize=4, **_look(entrant))
        plotting.logarithmic(axes[0].xaxis)
        plotting.logarithmic(axes[0].yaxis, duration, numticks=9)
        axes[0].set_xticks([shape[0] for shape in shapes], [str(shape[0]) for shape in shapes])
        plotting.key(canvas, axes)

    source = "by the benchmarks" if speed.source == "benchmark" else "in this run"
    caption = (
        f"Dense matrices of full rank, from {size(shapes[0])} to {size(shapes[-1])}, timed "
        f"{source} with {count(speed.threads, 'BLAS thread')}. Small sizes show the overhead of a "
        "call, and large ones the arithmetic."
    )
    height = plotting.panels_height(len(lines))
    return plotting.draw("time-against-size", "Time against size", caption, height, paint)


def digits_against_time(comparison: Comparison) -> Figure | None:
    """Draw what each entrant's accuracy costs."""
    points = {
        standing.entrant: (standing.seconds, standing.mean_digits)
        for standing in standings(comparison)
        if standing.seconds and standing.mean_digits is not None
    }
    if not points:
        return None
    several = len(comparison.subjects) > 1

    def paint(canvas: Canvas) -> None:
        axes = canvas.subplots()
        for entrant, point in points.items():
            axes.plot(*point, ls="", markersize=8, **_look(entrant))
        narrow = max(points.values())[0] < 100 * min(points.values())[0]
        plotting.logarithmic(axes.xaxis, duration, subs=(1, 2, 5) if narrow else (1,))
        axes.set_xlim(min(points.values())[0] / 1.7, max(points.values())[0] * 1.7)
        digits = [point[1] for point in points.values()]
        axes.set_ylim(min(digits) - 1.2, max(digits) + 1.2)
        axes.set_xlabel(f"time {yardstick(comparison)}")
        axes.set_ylabel("correct digits, mean over the problems" if several else "correct digits")
        plotting.key(canvas, [axes])
        named = [(each.name, point, _look(each)["color"]) for each, point in points.items()]
        plotting.name_points(axes, named)

    caption = "Higher and further left is better."
    return plotting.draw("digits-against-time", "Correct digits against time", caption, 5.2, paint)


def rank_decisions(comparison: Comparison) -> Figure:
    """Draw who finds the wrong rank, and on what."""
    families = grouped((each for each in comparison.subjects if each.role != "sweep"), "family")
    rows = []
    for entrant in comparison.entrants:
        cells = []
        for problems in families.values():
            trials = [problem.trials[entrant.name] for problem in problems]
            decisions = [trial.rank_is_right for trial in trials if trial.rank_is_right is not None]
            cell = charts.failure_cell(decisions.count(False), len(decisions))
            if comparison.given and trials[0].rank is not None:
                cell = cell._replace(text=str(trials[0].rank))
            cells.append(cell)
        rows.append((entrant.name, cells))
    if comparison.given:
        title, meaning = "Rank found, by matrix", "Each field gives the rank that was found."
        shades = {charts.NOTHING: "right", charts.MOST: "wrong", charts.ABSENT: "not known"}
    else:
        title = "Wrong rank decisions, by family"
        meaning = "Each field counts the matrices of a family on which the rank was wrong."
        shades = charts.FAILURE_KEY
    caption = f"{meaning} A singular value within a factor 10 of the cutoff may count either way."
    return charts.grid("rank-decisions", title, caption, list(families), rows, shades)


def error_against_rows(comparison: Comparison) -> Figure:
    """Draw a panel for each stream of rows, with a line for each entrant."""
    streams = grouped(comparison.subjects, "family")

    def paint(canvas: Canvas) -> None:
        axes = plotting.panels(canvas, list(streams), "rows taken in", "relative error of β")
        for panel, problems in zip(axes, streams.values(), strict=True):
            for entrant in comparison.entrants:
                digits = np.array([p.trials[entrant.name].digits for p in problems], dtype=float)
                look = _look(entrant) | {"label": entrant.name, "ls": "-" if entrant.ours else "--"}
                panel.plot([p.shape[0] for p in problems], 10**-digits, markersize=4, **look)
        axes[0].set_ylim(np.finfo(comparison.subjects[0].dtype).eps / 10, 5)
        plotting.logarithmic(axes[0].xaxis)
        plotting.logarithmic(axes[0].yaxis, numticks=6)
        plotting.key(canvas, axes)

    caption = (
        "The two recursive forms take one row at a time; NumPy solves afresh from all the rows so "
        "far. An error of 1 stands for any answer with no correct digit."
    )
    height = plotting.panels_height(len(streams))
    return plotting.draw(
        "error-against-rows", "Error against the number of rows", caption, height, paint
    )


def _look(entrant: Entrant) -> dict[str, Any]:
    if not entrant.ours:
        return {"color": INK, "marker": "s", "label": "NumPy and SciPy"}
    if entrant.stable:
        return {"color": BLUE, "marker": "o", "label": "stable methods"}
    return {"color": VERMILION, "marker": "^", "label": "unstable methods"}
