"""What the runs in mpmath arithmetic and on fractions showed."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator

from pinvlab_audit.reports import plotting
from pinvlab_audit.reports.document import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    code,
    names,
)
from pinvlab_audit.reports.grouping import grouped
from pinvlab_audit.reports.plotting import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, Canvas
from pinvlab_audit.results.comparison import (
    WANTED_DIGITS,
    Comparison,
    FractionRun,
    PrecisionRun,
    WideProblem,
    bracket,
)
from pinvlab_audit.results.wording import duration, magnitude, size, tenths

_COLOURS = (GREY, BLUE, GREEN, ORANGE, "#CC79A7", VERMILION, INK)
_MARKERS = "osD^v+x"


def precision_blocks(comparison: Comparison, *, drawn: bool = True) -> list[Block]:
    """Say how many working digits each method needs for 16 correct ones."""
    problems = [problem for problem in comparison.wide if problem.precisions]
    if not problems:
        return []
    tried = comparison.settings.working_digits
    opening = (
        f"The methods ran in mpmath with {', '.join(map(str, tried))} working digits, and were "
        "told the exact rank of the numbers as stored; no cutoff applies. The truth has more "
        "digits than any run. Below a precision that sufficed, the least that does was found by "
        "bisection."
    )
    blocks: list[Block] = [
        Heading(f"Working digits for {WANTED_DIGITS} correct ones"),
        Paragraph([opening, *_left_out(comparison, problems[0].precisions, "mpmath")]),
        *_rounding(comparison),
    ]
    given, series = _sorted_out(problems)
    for problem in given:
        rows = [
            [code(name), *_digit_cells(runs, tried), needed(runs)]
            for name, runs in problem.precisions.items()
        ]
        columns = ["Method", *(f"Correct of {working}" for working in tried), "Needs"]
        blocks += [Heading(_describe(problem), 3), Table(columns, rows, range(1, len(columns)))]
    for members in series:
        blocks += _series_table(members, lambda problem: problem.precisions, needed)
    return [*blocks, _precision_figure(series)] if series and drawn else blocks


def fraction_blocks(comparison: Comparison) -> list[Block]:
    """Say what an exact answer costs: the time, and the length of the numbers."""
    problems = [problem for problem in comparison.wide if problem.fractions]
    if not problems:
        return []
    verdicts = [run.exact for problem in problems for run in problem.fractions.values()]
    opening = (
        "Every float is a fraction, so the numbers as stored have an exact answer. It equalled the "
        f"reference's in {verdicts.count(True)} of {len(verdicts) - verdicts.count(None)} finished "
        "runs. A length is the decimal digits of the longest numerator or denominator."
    )
    blocks: list[Block] = [
        Heading("On fractions"),
        Paragraph([opening, *_left_out(comparison, problems[0].fractions, "fractions")]),
        *_rounding(comparison),
    ]
    given, series = _sorted_out(problems)
    for problem in given:
        rows = [[code(name), *_fraction_cells(run)] for name, run in problem.fractions.items()]
        columns = ["Method", "Time", "Length on the way", "Length in the answer", "Verdict"]
        blocks += [Heading(_describe(problem), 3), Table(columns, rows, (1, 2, 3))]
    for members in series:
        blocks += _series_table(members, lambda each: each.fractions, _cost, _answer_row(members))
    if series:
        blocks.append(Paragraph("Each field gives the time, and the greatest length on the way."))
    return blocks


def needed(runs: Sequence[PrecisionRun]) -> Span:
    """Return the least precision tried from which a method always had the digits wanted."""
    short, enough = bracket(runs)
    if enough:
        return Span(str(enough))
    return Span(f"more than {short}" if short else runs[0].status, "warn")


def _sorted_out(problems: list[WideProblem]) -> tuple[list[WideProblem], list[list[WideProblem]]]:
    """Return the user's problems, and the built-in series."""
    series = grouped((problem for problem in problems if problem.varies), "varies")
    return [problem for problem in problems if not problem.varies], list(series.values())


def _left_out(comparison: Comparison, present: dict[str, Any], arithmetic: str) -> list[str | Span]:
    absent = [each.name for each in comparison.entrants if each.name not in present]
    return [f" Floats only, with no run in {arithmetic}: ", *names(absent), "."] if absent else []


def _rounding(comparison: Comparison) -> list[Block]:
    if not comparison.rounded:
        return []
    text: Text = [
        Span("This is for the floats that were read", "warn"),
        f" ({'; '.join(comparison.rounded)}). Your numbers as written may have another exact rank ",
        *("and answer; for real ones, ", code(f"pinvlab {comparison.settings.task} --exact")),
        " finds those.",
    ]
    return [Paragraph(text)]


def _describe(problem: WideProblem) -> str:
    facts = f"{size(problem.shape)}, exact rank {problem.rank}"
    return f"{problem.name}: {facts}, κ = {magnitude(problem.condition)}"


def _digit_cells(runs: Sequence[PrecisionRun], asked: Sequence[int]) -> list[Text]:
    cells: dict[int, Text] = {
        run.working: tenths(run.digits) if run.status == "answered" else Span(run.status, "warn")
        for run in runs
    }
    return [cells.get(working, "–") for working in asked]


def _fraction_cells(run: FractionRun) -> list[Text]:
    if run.seconds is None:
        return ["–", "–", "–", [Span(run.status, "warn"), f": {run.message}"]]
    verdict = Span("exact", "good") if run.exact else Span("wrong", "bad")
    return [duration(run.seconds), _length(run.working_length), _length(run.answer_length), verdict]


def _length(digits: int | None) -> str:
    return "–" if digits is None else f"{digits:,}"


def _cost(run: FractionRun) -> Span:
    if run.seconds is None:
        return Span(run.status, "warn")
    cost = f"{duration(run.seconds)}, {_length(run.working_length)}"
    return Span(cost) if run.exact else Span(f"wrong: {cost}", "bad")


def _answer_row(members: list[WideProblem]) -> list[Text]:
    lengths = (
        next((run.answer_length for run in problem.fractions.values() if run.exact), None)
        for problem in members
    )
    return ["length in the answer", *map(_length, lengths)]


def _series_table(
    members: list[WideProblem],
    runs: Callable[[WideProblem], dict[str, Any]],
    cell: Callable[[Any], Text],
    *last_rows: list[Text],
) -> list[Block]:
    if members[0].varies == "condition":
        heads = [f"κ = {magnitude(problem.condition)}" for problem in members]
    else:
        heads = [size(problem.shape) for problem in members]
    rows = [
        [code(name), *(cell(runs(each)[name]) for each in members)] for name in runs(members[0])
    ]
    table = Table(["Method", *heads], [*rows, *last_rows], range(1, len(heads) + 1))
    return [Heading(_series_title(members), 3), table]


def _series_title(members: list[WideProblem]) -> str:
    if members[0].varies == "condition":
        return f"Against κ, at {size(members[0].shape)} and rank {members[0].rank}"
    conditions = [problem.condition for problem in members]
    return f"Against size, at κ from {magnitude(min(conditions))} to {magnitude(max(conditions))}"


def _precision_figure(series: list[list[WideProblem]]) -> Figure:
    def paint(canvas: Canvas) -> None:
        axes = list(canvas.subplots(1, len(series), sharey=True, squeeze=False)[0])
        for panel, members in zip(axes, series, strict=True):
            _paint_series(panel, members)
        axes[0].set(yscale="log", ylabel="working digits")
        axes[0].yaxis.set_major_locator(LogLocator(subs=(1, 1.6, 2, 3, 4, 6, 8)))
        axes[0].yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes[0].minorticks_off()
        canvas.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)

    caption = "A point that is missing needs more digits than were tried, or more time."
    title = f"Working digits for {WANTED_DIGITS} correct ones"
    return plotting.draw("working-digits", title, caption, 5.0, paint)


def _paint_series(panel: Any, members: list[WideProblem]) -> None:
    by_condition = members[0].varies == "condition"
    places = [each.condition if by_condition else each.shape[1] for each in members]
    for name, colour, marker in zip(members[0].precisions, cycle(_COLOURS), cycle(_MARKERS)):
        needs = [bracket(problem.precisions[name])[1] or float("nan") for problem in members]
        # Beyond floats the default is another of the methods, whose marks would hide it.
        look = {"marker": marker, "ms": 12 if name == "auto" else 6, "mfc": "none", "lw": 1.2}
        panel.plot(places, needs, color=colour, label=name, **look)
    panel.set_title(_series_title(members))
    if by_condition:
        plotting.logarithmic(panel.xaxis, numticks=6)
        panel.set_xlabel("condition number κ")
    else:
        panel.set(xlabel="columns", xticks=places)
