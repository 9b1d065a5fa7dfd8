"""The two things that a method can get wrong, each by itself: the arithmetic, and the rank."""

from statistics import fmean

from pinvlab_audit.reports.document import Block, Heading, Paragraph, Span, Table, Text, code
from pinvlab_audit.reports.loss import FEWEST_CASES, arithmetic_points, observed_loss, sweeps
from pinvlab_audit.results.comparison import Comparison, ProblemResult
from pinvlab_audit.results.wording import count, magnitude, tenths


def arithmetic_blocks(comparison: Comparison) -> list[Block]:
    """Return the digits at the true rank, and the power of κ by which they are lost."""
    kinds, several = sweeps(comparison), len(comparison.subjects) > 1
    if not (kinds or several):
        return []
    rows: list[list[Text]] = []
    for entrant in comparison.entrants:
        row: list[Text] = [code(entrant.name)]
        if several:
            digits = [each for _, each in arithmetic_points(comparison.subjects, entrant.name)]
            row += [str(len(digits)), tenths(fmean(digits) if digits else None)]
        if kinds:
            fits = (observed_loss(problems, entrant.name) for problems in kinds.values())
            row += [entrant.power or "–", *map(str, fits)]
        rows.append(row)
    columns = ["Method", *(["Cases", "Mean digits"] if several else [])]
    note = (
        "Only problems with a clear rank count. A routine that is not told the rank counts where "
        "it found the true one."
    )
    if kinds:
        columns += ["Declared power", *(f"Seen, {kind}" for kind in kinds)]
        note += (
            " The error grows as a power of κ: the declared one is a bound, with r for the rank, "
            "and the one seen is fitted to built-in problems that differ only in κ. In brackets "
            "are the cases fitted, which are those that lost some digits but not all; a fit needs "
            f"{FEWEST_CASES}."
        )
    if kinds and any(entrant.power.startswith("0.") for entrant in comparison.entrants):
        note += " A declared power between 0 and 1 applies to eps as well, so it promises less."
    table = Table(columns, rows, range(1, len(columns)))
    return [Heading("The arithmetic, at the true rank", 3), table, Paragraph(note)]


def rank_blocks(comparison: Comparison) -> list[Block]:
    """Return how often each entrant's own rank was wrong, and what that cost."""
    clear = [problem for problem in comparison.subjects if problem.rank_is_clear]
    if len(comparison.subjects) < 2 or not clear:
        return []
    columns = ["Method", "Right", "Too low", "Too high", "Least κ when wrong", "Gain if told"]
    rows = [_rank_row(entrant.name, clear) for entrant in comparison.entrants]
    note = (
        f"Each routine's own rank beside the true one, on {count(len(clear), 'problem')} with a "
        "clear rank. The gain is the mean, over the wrong decisions, of the digits won by giving "
        "the rank; it is small where the arithmetic has broken down too."
    )
    return [Heading("The rank decision", 3), Table(columns, rows, range(1, 6)), Paragraph(note)]


def _rank_row(name: str, problems: list[ProblemResult]) -> list[Text]:
    excess, conditions, gains = [], [], []
    for problem in problems:
        trial = problem.trials[name]
        # A routine that evens out the columns may rightly keep more; that is left undecided.
        if trial.rank is None or trial.rank_is_right is None:
            continue
        excess.append(trial.rank - problem.rank)
        if excess[-1]:
            conditions.append(problem.condition)
            if trial.digits is not None and trial.digits_given_rank is not None:
                gains.append(trial.digits_given_rank - trial.digits)
    wrong = (sum(each < 0 for each in excess), sum(each > 0 for each in excess))
    return [
        code(name),
        str(excess.count(0)),
        *(Span(str(number), "bad" if number else "plain") for number in wrong),
        magnitude(min(conditions)) if conditions else "–",
        f"{round(fmean(gains), 1) + 0:.1f}" if gains else "–",
    ]
