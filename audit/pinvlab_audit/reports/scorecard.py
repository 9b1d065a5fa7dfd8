"""Audited routines side by side."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import median

from pinvlab_audit.reports.document import Figure, Span, Table, Text, code
from pinvlab_audit.reports.findings import anchor
from pinvlab_audit.reports.grouping import grouped
from pinvlab_audit.results.audit import TargetResult
from pinvlab_audit.results.verdicts import CaseResult, Verdict
from pinvlab_audit.results.wording import duration, magnitude


def scorecard(targets: Sequence[TargetResult], linked: bool = False) -> Table:
    """Return one row for each target; if `linked`, with a link to each finding."""
    rows: list[list[Text]] = [
        [code(target.name), *_counts(target.counted), outcome(target, position if linked else None)]
        for position, target in enumerate(targets, 1)
    ]
    return Table(["Routine", "Passed", "Failed", "No verdict", "Findings"], rows, (1, 2, 3))


def outcome(target: TargetResult, position: int | None = None) -> Text:
    """Name the causes, the gravest first. A run that judged nothing is never called clean."""
    counts = Counter(case.cause for case in target.counted if case.cause)
    explained = [finding.cause for finding in target.findings]
    pieces: list[str | Span] = []
    for cause in dict.fromkeys([*explained, *counts]):
        link = anchor(position, cause) if position and cause in explained else ""
        pieces += [", ", Span(f"{cause} ({counts[cause]:,})", "warn", link)]
    if pieces:
        return [*pieces[1:], "; has a documented limit" if target.caveat else ""]
    if not target.judged:
        return Span("nothing was judged", "warn")
    return Span("none so far", "warn") if target.stopped else Span("none", "good")


def cutoffs(targets: Sequence[TargetResult]) -> Table:
    """Return each target's version, the cutoff that it was judged by, and what it refused."""
    rows: list[list[Text]] = [
        [
            code(target.name),
            target.version or "not stated",
            f"{target.cutoff.rule} ({target.cutoff.source})",
            ", ".join(target.unsupported) or "–",
        ]
        for target in targets
    ]
    return Table(["Routine", "Version", "Judged by the cutoff", "Unsupported"], rows)


def breakdown(cases: Sequence[CaseResult], field: str) -> Table:
    """Return the verdicts and the worst figures for each value of a field of the cases."""
    rows = []
    for value, group in grouped(cases, field).items():
        judged = [case for case in group if case.verdict in (Verdict.PASSED, Verdict.FAILED)]
        figures = [
            _extreme(max, (case.ratio for case in judged)),
            _extreme(min, (case.digits for case in judged)),
            _extreme(max, (case.penrose_ratio for case in judged)),
        ]
        times = [case.seconds for case in group if case.seconds is not None]
        rows.append([value, *_counts(group), *figures, duration(median(times)) if times else "–"])
    verdicts = ["Passed", "Failed", "No verdict"]
    figures = ["Worst ratio", "Fewest digits", "Worst Penrose ratio", "Median time"]
    return Table([field.capitalize(), *verdicts, *figures], rows, range(1, 8))


def tally(cases: Iterable[CaseResult]) -> tuple[int, int]:
    """Count the cases that passed and those that failed."""
    verdicts = Counter(case.verdict for case in cases)
    return verdicts[Verdict.PASSED], verdicts[Verdict.FAILED]


def failure_grid(targets: Sequence[TargetResult]) -> Figure:
    """Draw where each target fails."""
    from pinvlab_audit.reports import charts  # Matplotlib is slow to load.

    aspects = list(grouped((case for target in targets for case in target.cases), "aspect"))
    rows = []
    for target in targets:
        groups = grouped(target.cases, "aspect")
        tallies = (tally(groups.get(aspect, ())) for aspect in aspects)
        cells = [charts.failure_cell(failed, passed + failed) for passed, failed in tallies]
        rows.append((target.name, cells))
    caption = "Each field counts the failed cases; its colour gives their share of the verdicts."
    return charts.grid("failures", "Failed cases, by what the case tests", caption, aspects, rows)


def _counts(cases: Sequence[CaseResult]) -> list[Text]:
    passed, failed = tally(cases)
    failures = Span(f"{failed:,}", "bad" if failed else "plain")
    return [f"{passed:,}", failures, f"{len(cases) - passed - failed:,}"]


def _extreme(choose: Callable[[list[float]], float], values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    return magnitude(choose(known)) if known else "–"
