"""What must be settled about the rank of a user's matrix before a method is chosen."""

from collections.abc import Iterable

from pinvlab_audit.reports.document import Block, Bullets, Paragraph, Span, code, names
from pinvlab_audit.results.comparison import Comparison, ProblemResult
from pinvlab_audit.tasks import contest_of

_RANK_WARNING = "RankWarning: "
_EQUILIBRATE = "equilibrate=True"


def rank_doubts(comparison: Comparison) -> list[Block]:
    """Return a paragraph for each doubt, with its remedy."""
    blocks: list[Block] = []
    for problem in comparison.files:
        if warnings := _drop_warnings(problem):
            blocks.append(_dropped(comparison, problem, warnings))
        if not problem.rank_is_clear:
            blocks.append(_unclear(problem))
    return blocks


def kept_by_units(comparison: Comparison) -> list[Block]:
    """Say where an entrant that evens out the columns keeps what the plain cutoff drops."""
    blocks: list[Block] = []
    for problem in comparison.files:
        keepers = (
            (name, str(trial.rank))
            for name, trial in problem.trials.items()
            if trial.rank_is_right is None and (trial.rank or 0) > problem.rank
        )
        for rank, who in _by_text(keepers).items():
            sentence: list[str | Span] = [
                Span("The plain cutoff drops a direction that may carry information", "strong"),
                *(" from ", code(problem.family), f". It gives rank {problem.rank}, but "),
                *names(who),
                f" found rank {rank} on columns of equal length. An answer of the lower rank can "
                "pass here, and still be of no use. Rescale the columns to compare at the higher.",
            ]
            blocks.append(Paragraph(sentence))
    return blocks


def silent_droppers(comparison: Comparison) -> set[str]:
    """Name the entrants that said nothing of dropping a direction of which another warned."""
    silent = set()
    for problem in comparison.files:
        if warners := {name for name, _ in _drop_warnings(problem)}:
            kept = max(problem.trials[name].rank or 0 for name in warners)
            silent |= {
                name
                for name, trial in problem.trials.items()
                if trial.status == "answered" and not trial.warnings and (trial.rank or 0) <= kept
            }
    return silent


def warning_blocks(problem: ProblemResult) -> list[Block]:
    """Return the text of each warning once, with the entrants that gave it."""
    given = ((name, text) for name, trial in problem.trials.items() for text in trial.warnings)
    items = [[*names(who), f": {text}"] for text, who in _by_text(given).items()]
    return [Bullets(items)] if items else []


def _by_text(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, text in pairs:
        groups.setdefault(text, []).append(name)
    return groups


def _drop_warnings(problem: ProblemResult) -> list[tuple[str, str]]:
    """Who warned of a dropped direction, and how. A wrong rank tells nothing about the matrix."""
    return [
        (name, text.removeprefix(_RANK_WARNING))
        for name, trial in problem.trials.items()
        if trial.rank is not None and trial.rank < min(problem.shape)
        if trial.rank_is_right is not False
        for text in trial.warnings
        if text.startswith(_RANK_WARNING)
    ]


def _dropped(
    comparison: Comparison, problem: ProblemResult, warnings: list[tuple[str, str]]
) -> Paragraph:
    text, who = next(iter(_by_text(warnings).items()))
    sentence: list[str | Span] = [
        Span("The cutoff dropped a direction that may carry information", "strong"),
        *(" from ", code(problem.family), ". An answer without it can pass here, and still be "),
        *("of no use. ", *names(who), f" warned: “{text}”"),
    ]
    if _EQUILIBRATE in text:
        call = contest_of(comparison.settings.task).usage.format(f", {_EQUILIBRATE}")
        sentence += [" The first thing to try is ", code(call), ", which was not run here."]
    again = " To compare with that direction kept, rescale the columns or give a smaller --rtol."
    return Paragraph([*sentence, again])


def _unclear(problem: ProblemResult) -> Paragraph:
    sentence: list[str | Span] = [
        *(code(problem.family), " has no clear rank: a singular value is within a factor 10 of "),
        f"the cutoff, which gives rank {problem.rank}. ",
        Span("Choose the rank first", "strong"),
        ", with a smaller --rtol to keep that value or a larger one to drop it.",
    ]
    others = (
        (name, str(problem.other_rank(name)))
        for name in problem.trials
        if problem.other_rank(name) is not None
    )
    for rank, who in _by_text(others).items():
        sentence += [f" Scored at rank {rank}, and so not ranked: ", *names(who), "."]
    return Paragraph(sentence)
