"""An audit against its baseline: what changed, and what was not compared."""

from collections.abc import Iterator

from pinvlab_audit.reports.document import Block, Bullets, Paragraph, Span, Text
from pinvlab_audit.results.audit import Change, Changes, Settings, TargetResult
from pinvlab_audit.results.wording import count

# The settings that decide which cases there are.
_CHOOSING = ("effort", "seed", "dtypes", "sweep", "matrices", "domain")


def change_blocks(target: TargetResult, settings: Settings) -> list[Block]:
    """Return how many cases were compared, and each way in which they differ."""
    if not (changes := target.changes):
        return []
    kinds = (
        (Span("Worse", "bad"), changes.worse),
        (Span("Better", "good"), changes.better),
        (Span("Moved", "muted"), changes.moved),
        (Span("New coverage", "warn"), changes.new_coverage),
    )
    items: list[Text] = [
        [kind, f" in {count(len(each.cases), 'case')}" if each.cases else "", f": {told(each)}"]
        for kind, listed in kinds
        for each in listed
    ]
    verb = "is" if changes.compared == 1 else "are"
    text = f"Of {count(len(target.cases), 'case')}, {changes.compared:,} {verb} in the baseline too"
    if gap := shortfall(target, settings):
        opening = Paragraph([f"{text}. ", Span(gap, "warn")])
    else:
        opening = Paragraph(f"{text}." if items else f"{text}, and none is better or worse.")
    return [opening, Bullets(items)] if items else [opening]


def told(change: Change) -> str:
    """Return the summary of a change, with its worst cases."""
    examples = f" At the worst: {' '.join(change.examples)}" if change.examples else ""
    return change.summary + examples


def compares_nothing(changes: Changes) -> bool:
    """Say whether the baseline has cases, and none but a replayed one was compared."""
    return 0 < changes.held == len(changes.not_run) + changes.altered


def shortfall(target: TargetResult, settings: Settings) -> str:
    """Say how many of the baseline's cases were not compared, and why; nothing if all were."""
    if not (changes := target.changes):
        return ""
    differing = list(_differences(changes.settings or settings, settings))
    # Under the same settings, other inputs come from an older edition, and are to be expected.
    altered, absent = changes.altered if differing else 0, len(changes.not_run)
    held = f"the baseline's {count(changes.held, 'case')}"
    if compares_nothing(changes):
        extent = f"None of {held} was compared"
    elif absent or altered:
        lacking = "compared" if altered else "run"
        verb = "was" if absent + altered == 1 else "were"
        extent = f"{absent + altered:,} of {held} {verb} not {lacking}"
    else:
        return ""
    reasons = [f"the settings differ ({'; '.join(differing)})"] if differing else []
    if target.stopped:
        reasons.append(f"the audit was {target.stopped}")
    elif len(target.cases) < target.planned and any("/size/" in each for each in changes.not_run):
        reasons.append("the routine was too slow for --budget or --timeout")
    otherwise = "they no longer suit the routine, or this version of pinvlab has other cases"
    return f"{extent}: {', and '.join(reasons) or otherwise}."


def _differences(old: Settings, new: Settings) -> Iterator[str]:
    for name in _CHOOSING:
        if (was := getattr(old, name)) != (now := getattr(new, name)):
            there, here = _spoken(was), _spoken(now)
            yield (
                f"{name}: other entries in {here}"
                if there == here
                else f"{name}: {here} here, {there} in the baseline"
            )


def _spoken(value: object) -> str:
    if isinstance(value, tuple | dict):
        return " and ".join(value) or "none"
    return ("off", "on")[value] if isinstance(value, bool) else str(value)
