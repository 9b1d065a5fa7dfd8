"""The plain advice with which a comparison opens. Every claim in it is read from the results."""

import math

from pinvlab_audit.reports.document import Block, Bullets, Paragraph, Span, Text, code, names
from pinvlab_audit.reports.rank_doubts import kept_by_units, rank_doubts, silent_droppers
from pinvlab_audit.reports.standings import (
    Standing,
    candidates,
    choice,
    failed_elsewhere,
    hard_passes,
    misled,
    passes,
    sound,
    standings,
    timed_shape,
    unexposed,
)
from pinvlab_audit.results.comparison import Comparison
from pinvlab_audit.results.wording import count, duration, magnitude, size, tenths
from pinvlab_audit.tasks import contest_of

# A method is named for its accuracy if it gains this many digits over the one recommended.
_WORTHWHILE_DIGITS = 0.5

Sentence = list[str | Span]


def recommendation(comparison: Comparison) -> list[Block]:
    """Say what is in doubt about the rank, then what to use and why, and what to avoid."""
    chosen, doubts = choice(comparison), rank_doubts(comparison)
    lead = _advice(comparison, chosen, bool(doubts)) if chosen else _no_advice(comparison)
    if not comparison.complete:
        lead = [Span("Interrupted: this covers only the problems finished.", "bad"), " ", *lead]
    points: list[Text] = [
        point
        for point in (
            _grounds(comparison, chosen) if chosen else [],
            _more_digits(comparison, chosen) if chosen else [],
            _rival(comparison, chosen) if chosen else [],
            *_cautions(comparison),
        )
        if point
    ]
    doubts += kept_by_units(comparison)
    return [*doubts, Paragraph(lead), *([Bullets(points)] if points else [])]


def yardstick(comparison: Comparison) -> str:
    """Say what the times in the standings were taken on."""
    if shape := timed_shape(comparison):
        return f"at {size(shape)}"
    return "on this matrix" if len(comparison.subjects) == 1 else "for all the problems"


def _call(comparison: Comparison, standing: Standing) -> Span:
    if not standing.entrant.ours:
        return code(standing.name)
    contest, rtol = contest_of(comparison.settings.task), comparison.settings.rtol
    options = "" if standing.name == contest.default else f', method="{standing.name}"'
    return code(contest.usage.format(options + ("" if rtol is None else f", rtol={rtol:g}")))


def _advice(comparison: Comparison, chosen: Standing, in_doubt: bool) -> Sentence:
    total, digits = len(chosen.trials), tenths(chosen.fewest_digits)
    if total == 1:
        record = f"It found rank {chosen.trials[0].rank} and {digits} correct digits"
        record = record if chosen.trials[0].rank is not None else f"It has {digits} correct digits"
    else:
        others = "allow no verdict" + (" or leave the rank in doubt" if chosen.unranked else "")
        record = f"It passed {chosen.passed} of the {total} problems; the others {others}"
        record = f"It passed all {total} problems" if chosen.passed == total else record
    use = Span("Only if you accept the cutoff as it is, use") if in_doubt else Span("Use", "strong")
    sentence: Sentence = [use, " ", _call(comparison, chosen), f". {record}."]
    if chosen.seconds:
        sentence.append(f" It takes {duration(chosen.seconds)} {yardstick(comparison)}")
        quicker = [
            each for each in sound(comparison) if (each.seconds or math.inf) < chosen.seconds
        ]
        fastest = ", and no stable method without a failure is faster."
        sentence.append("." if quicker or in_doubt else fastest)
    return sentence


def _grounds(comparison: Comparison, chosen: Standing) -> Sentence:
    """Say how many cases the advice rests on, and what shows that they were hard enough."""
    passed = passes(comparison, chosen.name)
    cases = count(len(passed), "case")
    if files := len(comparison.files):
        own = "one case" if files == 1 else count(files, "case")
        built_in = sum(problem.role != "given" for problem in passed)
        cases = f"{own} of your own, which may not be like your others"
        cases += f", and {count(built_in, 'built-in case')}" if built_in else ""
    hard = len(hard_passes(comparison, chosen.name))
    grounds = f"This rests on {cases}. In all, {count(hard, 'problem')} could have shown a failure"
    exposed = [
        each
        for each in standings(comparison)
        if not each.entrant.stable
        and any(problem.trials[each.name].verdict == "failed" for problem in comparison.problems)
    ]
    controls: Sentence = [f", and {count(len(exposed), 'routine')} known to be unstable did fail"]
    if elsewhere := [each.name for each in exposed if not each.failures]:
        controls += [" (", *names(elsewhere), " only on built-in problems)"]
    return [grounds, *(controls if exposed else []), "."]


def _too_easy(comparison: Comparison) -> Sentence:
    problems = count(len(comparison.problems), "problem")
    reason: Sentence = ["none is ill conditioned, and no routine failed beside a sound one."]
    if missed := unexposed(comparison):
        reason = [*names(missed), ", known to be unstable, did not fail either."]
    right = names(each.name for each in candidates(comparison))
    return [" ", *right, f" passed, but on {problems} too easy to show a failure: ", *reason]


def _no_advice(comparison: Comparison) -> Sentence:
    everyone = standings(comparison)
    lead = Span("No method can be recommended outright.", "strong")
    if candidates(comparison):
        return [lead, *_too_easy(comparison)]
    if not any(standing.passed for standing in everyone):
        if all(standing.absences.total() == len(standing.trials) for standing in everyone):
            return [lead, " None gave an answer; if they were too slow, raise --timeout."]
        if any(trial.verdict == "passed" for each in everyone for trial in each.trials):
            return [lead, " The only answers that passed were scored at another rank."]
        return [
            lead,
            " No answer could be confirmed: rounding alone may cost every digit here. Rescale "
            "the columns, or drop the smallest singular values with a larger --rtol.",
        ]
    silent = silent_droppers(comparison)
    if not (frank := [each for each in everyone if each.passed and each.name not in silent]):
        return [lead, " Those that passed dropped that direction without a warning."]
    best = min(frank, key=lambda standing: standing.faults)
    record = f" did best, with {best.faults} of {len(best.trials)} answers wrong or missing."
    return [lead, " ", _call(comparison, best), record]


def _more_digits(comparison: Comparison, chosen: Standing) -> Sentence:
    best = max(sound(comparison), key=lambda standing: standing.fewest_digits)
    shared = best.passed_digits.keys() & chosen.passed_digits.keys()
    most, usual = (min(map(x.passed_digits.__getitem__, shared), default=0) for x in (best, chosen))
    if most < usual + _WORTHWHILE_DIGITS:
        return []
    scope = f" at worst on the {count(len(shared), 'problem')} that both passed"
    worst = scope if len(best.trials) > 1 else ""
    gain = f" gives {tenths(most)} against {tenths(usual)}{worst}{_relative_time(best, chosen)}."
    return ["For more digits, ", _call(comparison, best), gain]


def _rival(comparison: Comparison, chosen: Standing) -> Sentence:
    """Set our choice beside the fastest peer, or a chosen peer beside our default."""
    timed = [each for each in standings(comparison) if each.seconds]
    if chosen.entrant.ours:
        opening, rivals = "The fastest peer, ", [each for each in timed if not each.entrant.ours]
    else:
        opening, rivals = "Our default, ", [each for each in timed if each.name == "auto"]
    if not rivals or contest_of(comparison.settings.task).by_rows:
        return []
    rival = min(rivals, key=lambda standing: standing.seconds or 0)
    record = "has no failure either"
    if rival.faults:
        record = f"failed or gave no answer on {count(rival.faults, 'problem')}"
    elif rival.name in silent_droppers(comparison):
        record = "drops that direction without a warning"
    elif rival.unranked > chosen.unranked:
        record = (
            f"was scored at another rank on {count(rival.unranked - chosen.unranked, 'problem')}"
        )
    return [opening, _call(comparison, rival), f", {record}{_relative_time(rival, chosen)}."]


def _relative_time(standing: Standing, chosen: Standing) -> str:
    if not (standing.seconds and chosen.seconds):
        return ""
    ratio = magnitude(standing.seconds / chosen.seconds)
    return ", and takes as long" if ratio == "1" else f", and takes {ratio} times as long"


def _cautions(comparison: Comparison) -> list[Sentence]:
    everyone, elsewhere = standings(comparison), failed_elsewhere(comparison)
    right = [each for each in everyone if each.passed and not each.faults]
    silent = silent_droppers(comparison)
    failed = "Failed on your data" if comparison.given else "Failed at least once"
    groups = {
        "Dropped that direction with no warning: ": [x for x in everyone if x.name in silent],
        f"{failed}, with no warning: ": [x for x in everyone if x.silent_failures],
        f"{failed}, but never without a warning: ": [
            x for x in everyone if x.failures and not x.silent_failures
        ],
        "Missed a clear rank, within what their own cutoff allows: ": [
            x for x in everyone if x.name in misled(comparison)
        ],
        "Did not always answer: ": [x for x in everyone if x.absences],
        "Declared stable, yet failed: ": [
            x for x in everyone if x.failures and x.entrant.stable and x.entrant.ours
        ],
        "Right here, but unstable in general: ": [x for x in right if not x.entrant.stable],
        "Right here, but failed on a built-in problem: ": [
            x for x in right if x.entrant.stable and x.name in elsewhere
        ],
    }
    return [
        [opening, *names(standing.name for standing in group), "."]
        for opening, group in groups.items()
        if group
    ]
