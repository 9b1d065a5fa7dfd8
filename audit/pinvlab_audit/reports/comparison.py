"""The report of a comparison."""

from collections.abc import Sequence
from pathlib import Path

from pinvlab_audit.reports import terminal
from pinvlab_audit.reports.comparison_figures import comparison_figures
from pinvlab_audit.reports.document import (
    Block,
    Details,
    Document,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    code,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.reports.output import announce, write_report
from pinvlab_audit.reports.rank_doubts import warning_blocks
from pinvlab_audit.reports.recommendation import recommendation, yardstick
from pinvlab_audit.reports.standings import Standing, standings
from pinvlab_audit.reports.two_questions import arithmetic_blocks, rank_blocks
from pinvlab_audit.reports.wide import fraction_blocks, precision_blocks
from pinvlab_audit.results.comparison import Comparison, EntrantResult, ProblemResult, Race
from pinvlab_audit.results.wording import count, duration, magnitude, size, tenths
from pinvlab_audit.tasks import contest_of

READING_GUIDE = Paragraph(
    "Each answer is compared with the true one for the numbers as stored. It fails if its error is "
    "30 times what a stable method may lose, or more; where that would leave no digit, it neither "
    "passes nor fails. Silent failures are those that came with no warning. NumPy and SciPy are "
    "judged by their own rank cutoffs."
)
_OTHER_RANK = (
    "“At rank r” marks digits that were counted against the true answer of that rank, as the "
    "routine's own cutoff allows. They cannot be compared with digits at another rank."
)
NOT_RANKED = Paragraph(
    "“Not ranked” counts the problems left out of “Passed” and “Mean digits”: those with no clear "
    "rank, unless all are such, and those on which the routine was scored at another rank. A "
    "failure counts there too, since it fits no rank that could be accepted."
)
_SINGLE_DIGITS = 7


def publish(comparison: Comparison, out: Path) -> None:
    """Print the tables and the recommendation, and write report.html and report.md."""
    wide = [*precision_blocks(comparison, drawn=False), *fraction_blocks(comparison)]
    terminal.show([*_tables(comparison), *wide, *recommendation(comparison)])
    write_report(comparison_document(comparison), out)
    announce(out)


def comparison_document(comparison: Comparison) -> Document:
    """Return the whole report: the advice, the figures, and then the numbers behind them."""
    given = [problem.family for problem in comparison.files]
    subject = given[0] if len(given) == 1 else count(len(given), "matrix", "matrices")
    methods = contest_of(comparison.settings.task).title
    title = f"{methods} on {subject if given else 'built-in problems'}"
    blocks: list[Block] = [Heading("Recommendation"), *recommendation(comparison)]
    blocks += [Heading("Stability and speed"), *comparison_figures(comparison)]
    blocks += [Heading("Results"), READING_GUIDE, *_tables(comparison, in_full=True)]
    blocks += [*precision_blocks(comparison), *fraction_blocks(comparison)]
    if comparison.speed.races:
        blocks += [Heading("Speed against the fastest peer"), race_table(comparison.speed.races)]
    return Document(title, blocks + environment_blocks(comparison.environment))


def standings_table(comparison: Comparison) -> Table:
    """Return a row for each entrant, summing up all the problems."""
    everyone = standings(comparison)
    time = f"Time {yardstick(comparison)}".replace("for all the problems", "in all")
    columns = ["Method", "Passed", "Failed", "Silent", "Wrong rank", "Mean digits", time]
    rows = [_standing_row(standing) for standing in everyone]
    if any(standing.unranked for standing in everyone):
        columns.append("Not ranked")
        for row, standing in zip(rows, everyone, strict=True):
            row.append(str(standing.unranked))
    numeric = range(1, len(columns))
    if any(standing.absences for standing in everyone):
        columns.append("No answer")
        for row, standing in zip(rows, everyone, strict=True):
            reasons = (f"{status} ({number})" for status, number in standing.absences.items())
            row.append(Span(", ".join(reasons), "warn"))
    return Table(columns, rows, numeric)


def race_table(races: Sequence[Race]) -> Table:
    """Return each benchmark's ratio, the peer's time over ours, beside its target."""
    rows: list[list[Text]] = []
    for race in races:
        ratio = race.peer_seconds / race.seconds
        target = Span("–")
        if race.target is not None:
            met = ratio >= race.target
            target = Span(
                f"{race.target:.3g}×, {'met' if met else 'missed'}", "good" if met else "bad"
            )
        ours, peer = duration(race.seconds), duration(race.peer_seconds)
        rows.append(
            [
                race.case,
                size(race.shape),
                code(race.contender),
                ours,
                code(race.peer),
                peer,
                f"{ratio:.3g}×",
                target,
            ]
        )
    columns = ["Case", "Size", "Ours", "Time", "Fastest peer", "Time", "Ratio", "Target"]
    return Table(columns, rows, (1, 3, 5, 6))


def _tables(comparison: Comparison, *, in_full: bool = False) -> list[Block]:
    """The user's matrices each get a table; the built-in problems only in a folded part."""
    blocks: list[Block] = []
    for problem in comparison.files:
        blocks += [Heading(_describe(problem), 3), _problem_table(problem, in_full)]
        blocks += [Paragraph(_OTHER_RANK)] if _has_other_ranks(problem) else []
        blocks += warning_blocks(problem)
    if len(comparison.given) != 1:
        blocks += [
            Heading(f"All {count(len(comparison.subjects), 'problem')}, each routine as it is", 3),
            standings_table(comparison),
        ]
        blocks += [NOT_RANKED] if any(each.unranked for each in standings(comparison)) else []
    blocks += _digit_cap(comparison)
    blocks += [*arithmetic_blocks(comparison), *rank_blocks(comparison)]
    if in_full and len(comparison.problems) > 1:
        blocks.append(Details("Correct digits on every problem", _digit_table(comparison)))
    return blocks


def _digit_cap(comparison: Comparison) -> list[Block]:
    capped = any(
        trial.digits == _SINGLE_DIGITS
        for problem in comparison.subjects
        if problem.dtype in ("float32", "complex64")
        for trial in problem.trials.values()
    )
    note = f"In single precision the count of digits stops at {_SINGLE_DIGITS}, even if exact."
    return [Paragraph(note)] if capped else []


def _has_other_ranks(problem: ProblemResult) -> bool:
    return any(problem.other_rank(name) is not None for name in problem.trials)


def _rank(problem: ProblemResult) -> str:
    return f"{problem.rank}{'' if problem.rank_is_clear else ' (unclear)'}"


def _digits(problem: ProblemResult, name: str) -> str:
    other = problem.other_rank(name)
    return tenths(problem.trials[name].digits) + ("" if other is None else f" at rank {other}")


def _describe(problem: ProblemResult) -> str:
    facts = f"{size(problem.shape)} {problem.dtype}, rank {_rank(problem)}"
    return f"{problem.name}: {facts}, κ = {magnitude(problem.condition)}"


def _standing_row(standing: Standing) -> list[Text]:
    wrong_ranks = sum(trial.rank_is_right is False for trial in standing.trials)
    faults = (len(standing.failures), standing.silent_failures, wrong_ranks)
    return [
        code(standing.name),
        str(standing.passed),
        *(Span(str(number), "bad" if number else "plain") for number in faults),
        tenths(standing.mean_digits),
        duration(standing.seconds) if standing.seconds else "–",
    ]


def _problem_table(problem: ProblemResult, in_full: bool) -> Table:
    penrose = in_full and any(trial.penrose for trial in problem.trials.values())
    rows = []
    for name, trial in problem.trials.items():
        rank = "–" if trial.rank is None else str(trial.rank)
        row: list[Text] = [
            code(name),
            Span(rank, "bad" if trial.rank_is_right is False else "plain"),
            _digits(problem, name),
            tenths(problem.digits_at_true_rank(name)),
            "–" if trial.ratio is None else magnitude(trial.ratio),
            duration(trial.seconds) if trial.seconds else "–",
            _verdict(trial),
        ]
        ratio = "–" if trial.penrose_ratio is None else magnitude(trial.penrose_ratio)
        residuals = ", ".join(map(magnitude, trial.penrose or ()))
        rows.append([*row, ratio, residuals] if penrose else row)
    columns = ["Method", "Rank", "Digits", "At true rank", "Error/bound", "Time", "Verdict"]
    columns += ["Penrose/bound", "Penrose residuals"] if penrose else []
    return Table(columns, rows, (1, 2, 3, 4, 5, 7))


def _verdict(trial: EntrantResult) -> Text:
    if trial.status != "answered":
        return [Span(trial.status, "warn"), f": {trial.message}"]
    warned = "; warned" if trial.warnings else ""
    if trial.verdict == "failed":
        return [Span(f"failed: {trial.cause}", "bad"), warned]
    return [Span(str(trial.verdict), "good" if trial.verdict == "passed" else "muted"), warned]


def _digit_table(comparison: Comparison) -> list[Block]:
    def cell(problem: ProblemResult, name: str) -> Span:
        trial, digits = problem.trials[name], _digits(problem, name)
        if trial.status != "answered":
            return Span(trial.status, "warn")
        if trial.verdict == "failed":
            return Span(f"{digits} ✗", "bad")
        return Span(digits, "plain" if trial.verdict == "passed" else "muted")

    rows: list[list[Text]] = [
        [p.name, size(p.shape), _rank(p), magnitude(p.condition), *(cell(p, x) for x in p.trials)]
        for p in comparison.problems
    ]
    columns = ["Problem", "Size", "Rank", "κ", *(entrant.name for entrant in comparison.entrants)]
    marked = any(map(_has_other_ranks, comparison.problems))
    note = "A cross marks a failure." + (f" {_OTHER_RANK}" if marked else "")
    return [Paragraph(note), Table(columns, rows, range(1, len(columns)))]
