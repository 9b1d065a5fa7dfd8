"""The report on the stability and speed of every method."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pinvlab
from pinvlab_audit.reports import comparison_figures
from pinvlab_audit.reports.comparison import NOT_RANKED, READING_GUIDE, race_table, standings_table
from pinvlab_audit.reports.document import (
    Block,
    Details,
    Document,
    Figure,
    Heading,
    Paragraph,
    Span,
    code,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.reports.recommendation import recommendation
from pinvlab_audit.reports.two_questions import arithmetic_blocks, rank_blocks
from pinvlab_audit.reports.wide import fraction_blocks, precision_blocks
from pinvlab_audit.results.comparison import FORMAT, Comparison
from reports.tools import explanations, limits
from reports.tools.runs import Runs

_WORKING_DIGITS = (30, 60, 120)
_AS_ABOVE = "The marks mean what they do for the pseudoinverse in float64."
_OF_DESIGN = f"{_AS_ABOVE} κ is that of the design, and the covariance is harmless."


def document(runs: Runs, benchmarks: Path | None) -> Document:
    """Compare the methods of all four tasks. Without benchmarks, the runs do their own timing."""
    timed = ("--benchmark-json", str(benchmarks)) if benchmarks else ()
    wide = (*(f"--precision={digits}" for digits in _WORKING_DIGITS), "--fractions")

    def compare(name: str, task: str, *options: str) -> Comparison:
        return FORMAT.load(runs.results(f"compare-{name}", "compare", "--task", task, *options))

    pinv, lstsq = compare("pinv", "pinv", *timed, *wide), compare("lstsq", "lstsq", *timed)
    single = compare("float32", "pinv", "--dtype", "float32")
    gls, recursive = compare("gls", "gls"), compare("recursive", "recursive")
    blocks: list[Block] = [
        Paragraph(["What ", code("pinvlab compare"), " finds on its built-in problems, and why."]),
        Heading("Pseudoinverse"),
        *recommendation(pinv),
        READING_GUIDE,
        standings_table(pinv),
        NOT_RANKED,
        *arithmetic_blocks(pinv),
        comparison_figures.digits_against_condition(pinv),
        *rank_blocks(pinv),
        comparison_figures.rank_decisions(pinv),
        Heading("Time", 3),
        *_shown(comparison_figures.time_against_size(pinv)),
        *_shown(comparison_figures.digits_against_time(pinv)),
        Heading("Why each method behaves as it does"),
        Paragraph(explanations.NOTATION),
        *map(_explanation, pinvlab.METHODS),
        Heading("Single precision"),
        Paragraph(explanations.single_precision(single, pinv)),
        *recommendation(single),
        *_shown(comparison_figures.digits_against_condition(single), "float32", _AS_ABOVE),
        _tables(single),
        *precision_blocks(pinv),
        *fraction_blocks(pinv),
        Heading("Two limits"),
        *limits.blocks(),
        Heading("Least squares"),
        *recommendation(lstsq),
        Paragraph(explanations.LSTSQ),
        _tables(lstsq),
        Heading("The general linear model"),
        *recommendation(gls),
        standings_table(gls),
        Paragraph(explanations.GLS),
        *_shown(comparison_figures.failures_by_family(gls), "gls"),
        *_bare(arithmetic_blocks(gls)),
        *_shown(comparison_figures.digits_against_condition(gls), "gls", _OF_DESIGN),
        Heading("Recursive least squares"),
        *recommendation(recursive),
        standings_table(recursive),
        Paragraph(explanations.RECURSIVE),
        comparison_figures.error_against_rows(recursive),
    ]
    for comparison in (pinv, lstsq):
        if races := comparison.speed.races:
            title = ["Speed of ", code(comparison.settings.task), " against the fastest peer"]
            blocks += [Heading(title), Details("Every benchmark", [race_table(races)])]
    return Document(
        "Stability and speed of every method", blocks + environment_blocks(pinv.environment)
    )


def explanation_of(name: str) -> str:
    """Return what the method's docstring says after its first line."""
    text = import_module(f"pinvlab.methods.{name}").__doc__ or ""
    return " ".join(text.partition("\n\n")[2].split())


def _explanation(name: str) -> Paragraph:
    method = pinvlab.METHODS[name]
    promise = f" Error bound: {method.bound}. Source: {method.source}."
    return Paragraph([Span(f"{name}.", "strong"), " ", explanation_of(name), promise])


def _shown(figure: Figure | None, prefix: str = "", caption: str = "") -> list[Figure]:
    """Return the figure if there is one, named apart from that of another comparison."""
    if not figure:
        return []
    name = f"{prefix}-{figure.name}" if prefix else figure.name
    return [replace(figure, name=name, caption=caption or figure.caption)]


def _bare(blocks: list[Block]) -> list[Block]:
    """Drop the notes that the first comparison has already given."""
    return [block for block in blocks if not isinstance(block, Paragraph)]


def _tables(comparison: Comparison) -> Details:
    tables = _bare([*arithmetic_blocks(comparison), *rank_blocks(comparison)])
    return Details(
        "Verdicts, arithmetic and rank decisions", [standings_table(comparison), *tables]
    )
