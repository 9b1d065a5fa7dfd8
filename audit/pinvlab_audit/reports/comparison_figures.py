"""The figures of a comparison."""

import math
from typing import Any

import numpy as np

from pinvlab_audit.reports import charts, plotting
from pinvlab_audit.reports.document import Figure
from pinvlab_audit.reports.grouping import grouped
from pinvlab_audit.reports.loss import arithmetic_points, observed_loss, sweeps
from pinvlab_audit.reports.plotting import BLUE, GREEN, GREY, INK, VERMILION, Canvas
from pinvlab_audit.reports.recommendation import yardstick
from pinvlab_audit.reports.standings import standings
from pinvlab_audit.results.comparison import Comparison, Entrant, ProblemResult
from pinvlab_audit.results.wording import count, duration, size
from pinvlab_audit.tasks import contest_of

_KINDS = {"full rank": (BLUE, "o"), "lower rank": (GREEN, "^")}


def comparison_figures(comparison: Comparison) -> list[Figure]:
    """Return the figures that suit the task, leaving out any for which there is no data."""
    if contest_of(comparison.settings.task).by_rows:
        return [error_against_rows(comparison)]
    drawn = [digits_against_condition, time_against_size, digits_against_time, rank_decisions]
    if not contest_of(comparison.settings.task).digits_at_rank:
        # Such methods share their rank decision, and differ in the problems that they fail on.
        drawn.append(failures_by_family)
    return [figure for draw in drawn if (figure := draw(comparison))]


def digits_against_condition(comparison: Comparison) -> Figure:
    """Draw how fast each entrant's arithmetic loses digits, and where its own rank is wrong."""
    swept = [problem for problem in comparison.problems if problem.role == "sweep"]
    shown = [*swept, *comparison.given] or list(comparison.problems)
    eps = float(np.finfo(shown[0].dtype).eps)
    kinds = sweeps(comparison) or {"": [each for each in shown if each.role != "given"]}

    def paint_entrant(panel: Any, name: str) -> None:
        def mark(points: list[tuple[float, float]], label: str, **look: Any) -> None:
            if points:
                panel.plot(*np.transpose(points), ls="", label=label, **look)

        panel.plot([1, 1 / eps], [-math.log10(eps), 0], "--", color=INK, lw=0.8, label="κ·eps")
        for kind, problems in kinds.items():
            colour, marker = _KINDS.get(kind, (BLUE, "o"))
            mark(arithmetic_points(problems, name), kind, color=colour, marker=marker, ms=3)
            if kind and (fit := observed_loss(problems, name)).power is not None:
                ends = np.array([fit.conditions[0], fit.conditions[-1]])
                panel.plot(ends, fit.intercept - fit.power * np.log10(ends), color=colour, lw=0.8)
        wrong = [
            (problem.condition, trial.digits)
            for problem in shown
            if (trial := problem.trials[name]).rank_is_right is False and trial.digits is not None
        ]
        mark(wrong, "own rank, where wrong", color=VERMILION, marker="x", ms=4.5)
        own = [
            (problem.condition, digits)
            for problem in comparison.given
            if (digits := problem.digits_at_true_rank(name)) is not None
        ]
        mark(own, "your data", color=INK, marker="o", ms=9, mfc="none")

    def paint(canvas: Canvas) -> None:
        names = [entrant.name for entrant in comparison.entrants]
        axes = plotting.panels(canvas, names, "condition number κ", "correct digits")
        plotting.logarithmic(axes[0].xaxis)
        for panel, name in zip(axes, names, strict=True):
            paint_entrant(panel, name)
        top = 4 * round(-math.log10(eps) / 4)
        axes[0].set(xlim=(10 ** (-top / 20), 10 ** (top * 1.05)), ylim=(-top / 16, top * 1.09))
        axes[0].set(xticks=np.logspace(0, top, 3), yticks=np.linspace(0, top, 5))
        plotting.key(canvas, axes)

    caption = (
        "Dots and triangles show the arithmetic alone, at the true rank, with their fitted lines. "
        "A stable method stays near the dashed line, losing one digit for each power of ten in κ; "
        "a steeper fall means that it works with κ² or worse. A cross shows what is left where "
        "the routine decides the rank itself, and wrongly."
    )
    caption += f" The built-in matrices are {size(swept[0].shape)}." if swept else ""
    caption = f"{caption} {contest_of(comparison.settings.task).caption}".strip()
    title = f"Correct digits against κ, in {np.finfo(shown[0].dtype).dtype}"
    height = plotting.panels_height(len(comparison.entrants))
    return plotting.draw("digits-against-condition", title, caption, height, paint)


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
    if any(standing.unranked for standing in standings(comparison)):
        caption += " Answers that are not ranked, for an unclear or another rank, are left out."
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


def failures_by_family(comparison: Comparison) -> Figure | None:
    """Draw which built-in problems bring out whose failure."""
    families = grouped((each for each in comparison.problems if each.role != "given"), "family")
    if not families:
        return None

    def cell(name: str, problems: list[ProblemResult]) -> charts.Cell:
        verdicts = [str(problem.trials[name].verdict) for problem in problems]
        failed = verdicts.count("failed")
        return charts.failure_cell(failed, failed + verdicts.count("passed"))

    rows = [
        (each.name, [cell(each.name, problems) for problems in families.values()])
        for each in comparison.entrants
    ]
    caption = "Each field counts the built-in problems of a family on which the routine failed."
    return charts.grid("failures-by-family", "Failures, by family", caption, list(families), rows)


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
