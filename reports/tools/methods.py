"""The report on the stability and speed of every method."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pinvlab
from pinvlab_audit.reports import comparison_figures
from pinvlab_audit.reports.comparison import READING_GUIDE, race_table, standings_table
from pinvlab_audit.reports.document import Block, Document, Heading, Paragraph, Span, code
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.reports.recommendation import recommendation
from pinvlab_audit.results.comparison import FORMAT, Comparison
from reports.tools import explanations
from reports.tools.runs import Runs


def document(runs: Runs, benchmarks: Path | None) -> Document:
    """Compare the methods of all four tasks. Without benchmarks, the runs do their own timing."""
    timed = ("--benchmark-json", str(benchmarks)) if benchmarks else ()

    def compare(task: str, *options: str) -> Comparison:
        return FORMAT.load(runs.results(f"compare-{task}", "compare", "--task", task, *options))

    pinv, lstsq = compare("pinv", *timed), compare("lstsq", *timed)
    gls, recursive = compare("gls"), compare("recursive")
    gls_digits = comparison_figures.digits_against_condition(gls)
    blocks: list[Block] = [
        Paragraph(["What ", code("pinvlab compare"), " finds on its built-in problems, and why."]),
        Heading("Pseudoinverse"),
        *recommendation(pinv),
        *comparison_figures.comparison_figures(pinv),
        READING_GUIDE,
        standings_table(pinv),
        Heading("Why each method behaves as it does"),
        Paragraph(explanations.NOTATION),
        *map(_explanation, pinvlab.METHODS),
        Heading("Least squares"),
        *_summary(lstsq, explanations.LSTSQ),
        Heading("The general linear model"),
        *_summary(gls, explanations.GLS),
        replace(gls_digits, name="gls-digits-against-condition"),
        Heading("Recursive least squares"),
        *_summary(recursive, explanations.RECURSIVE),
        comparison_figures.error_against_rows(recursive),
    ]
    for comparison in (pinv, lstsq):
        if races := comparison.speed.races:
            title = ["Speed of ", code(comparison.settings.task), " against the fastest peer"]
            blocks += [Heading(title), race_table(races)]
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


def _summary(comparison: Comparison, explanation: str) -> list[Block]:
    return [*recommendation(comparison), standings_table(comparison), Paragraph(explanation)]
