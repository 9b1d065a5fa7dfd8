"""Each entrant's trials summed up, and the choice that follows from them."""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import fmean

from pinvlab_audit.reports.rank_doubts import silent_droppers
from pinvlab_audit.results.comparison import Comparison, Entrant, EntrantResult, ProblemResult
from pinvlab_audit.scoring import THRESHOLD
from pinvlab_audit.tasks import contest_of

# Times this close may change places from run to run, so they do not displace the default.
_TIE = 1.3


@dataclass(frozen=True)
class Standing:
    """An entrant's trials on some problems, and its time on the yardstick.

    Passes and digits count only in the `ranked` trials, by problem, whose truth is the same for
    all entrants. A failure counts anywhere, since it fits no rank that could be accepted.
    """

    entrant: Entrant
    trials: tuple[EntrantResult, ...]
    seconds: float | None
    ranked: dict[str, EntrantResult]

    @property
    def name(self) -> str:
        """The entrant's name."""
        return self.entrant.name

    @property
    def passed(self) -> int:
        """The number of answers within the bound of a stable method."""
        return len(self.passed_digits)

    @property
    def passed_digits(self) -> dict[str, float]:
        """The correct digits of the answers that passed, by problem."""
        return {name: t.digits or 0.0 for name, t in self.ranked.items() if t.verdict == "passed"}

    @property
    def unranked(self) -> int:
        """The number of problems that count for neither passes nor digits."""
        return len(self.trials) - len(self.ranked)

    @property
    def failures(self) -> list[EntrantResult]:
        """The trials with an answer outside that bound."""
        return [trial for trial in self.trials if trial.verdict == "failed"]

    @property
    def silent_failures(self) -> int:
        """The number of failures that came without any warning."""
        return sum(not trial.warnings for trial in self.failures)

    @property
    def absences(self) -> Counter[str]:
        """Why there was no answer, and how often."""
        return Counter(trial.status for trial in self.trials if trial.status != "answered")

    @property
    def faults(self) -> int:
        """The number of problems that got a wrong answer or none."""
        return len(self.failures) + self.absences.total()

    @property
    def fewest_digits(self) -> float:
        """The correct digits of the worst answer that passed."""
        return min(self.passed_digits.values())

    @property
    def mean_digits(self) -> float | None:
        """The mean over the answers that could be measured, whatever their verdicts."""
        digits = [trial.digits for trial in self.ranked.values() if trial.digits is not None]
        return fmean(digits) if digits else None


def timed_shape(comparison: Comparison) -> tuple[int, ...] | None:
    """Return the yardstick of time: the largest size timed, or None for the problems at hand."""
    shapes = {timing.shape for timing in comparison.speed.timings}
    return max(shapes, key=math.prod) if shapes and not comparison.given else None


def standings(comparison: Comparison) -> list[Standing]:
    """Sum up each entrant on the problems that the comparison is about."""
    shape, result = timed_shape(comparison), []
    at_shape = {t.contender: t.seconds for t in comparison.speed.timings if t.shape == shape}
    for entrant in comparison.entrants:
        trials = tuple(problem.trials[entrant.name] for problem in comparison.subjects)
        times = [trial.seconds for trial in trials if trial.seconds is not None]
        total = sum(times) if len(times) == len(trials) else None
        seconds = at_shape.get(entrant.name) if shape else total
        ranked = {
            p.name: p.trials[entrant.name] for p in _ranked(comparison.subjects, entrant.name)
        }
        result.append(Standing(entrant, trials, seconds, ranked))
    return result


def _ranked(problems: list[ProblemResult], name: str) -> list[ProblemResult]:
    """An unclear rank counts only where there is no clear one, as it gives several truths."""
    clear = [problem for problem in problems if problem.rank_is_clear]
    return [problem for problem in clear or problems if problem.other_rank(name) is None]


def passes(comparison: Comparison, name: str) -> list[ProblemResult]:
    """Return the problems, the user's or built in, on which an entrant has a pass that counts."""
    built_in = [problem for problem in comparison.problems if problem.role != "given"]
    ranked = _ranked(comparison.given, name) + _ranked(built_in, name)
    return [problem for problem in ranked if problem.trials[name].verdict == "passed"]


def misled(comparison: Comparison) -> list[str]:
    """Name the entrants that missed a clear rank, and escape failing only by their own cutoff."""
    missed = {
        name
        for problem in comparison.subjects
        for name, trial in problem.trials.items()
        if problem.rank_is_clear and trial.rank_is_right and trial.rank != problem.rank
    }
    return [entrant.name for entrant in comparison.entrants if entrant.name in missed]


def failed_elsewhere(comparison: Comparison) -> list[str]:
    """Name the entrants that failed on a built-in problem that was set beside the user's."""
    beside = [each for each in comparison.problems if each.role != "given" and each.rank_is_clear]
    failed = {name for problem in beside for name in _with_verdict(problem, "failed")}
    return sorted(failed) if comparison.given else []


def sound(comparison: Comparison) -> list[Standing]:
    """Return the stable entrants that answered every problem, and hid no doubt or error."""
    excluded = {*misled(comparison), *failed_elsewhere(comparison), *silent_droppers(comparison)}
    return [
        each
        for each in standings(comparison)
        if each.entrant.stable and each.passed and not each.faults and each.name not in excluded
    ]


def hard_passes(comparison: Comparison, name: str) -> list[ProblemResult]:
    """Return the problems that an entrant passed, and that could have shown it to fail.

    Those are the ones on which another did fail, or on which an error of κ²·eps would.
    """
    return [
        problem
        for problem in passes(comparison, name)
        if _with_verdict(problem, "failed") or problem.condition >= THRESHOLD * max(problem.shape)
    ]


def unexposed(comparison: Comparison) -> list[str]:
    """Name the entrants that are known to be unstable, and yet passed wherever they were judged.

    They are the controls: problems that miss a known fault may miss an unknown one as well.
    """
    passed, failed = (
        {name for problem in comparison.problems for name in _with_verdict(problem, verdict)}
        for verdict in ("passed", "failed")
    )
    unstable = [each.name for each in comparison.entrants if not each.stable]
    return [name for name in unstable if name in passed - failed]


def _with_verdict(problem: ProblemResult, verdict: str) -> list[str]:
    return [name for name, trial in problem.trials.items() if trial.verdict == verdict]


def candidates(comparison: Comparison) -> list[Standing]:
    """Return the sound entrants that do what the task asks."""
    # A routine that needs all the rows at once is a yardstick for recursion, not a candidate.
    peers_count = not contest_of(comparison.settings.task).by_rows
    return [each for each in sound(comparison) if each.entrant.ours or peers_count]


def choice(comparison: Comparison) -> Standing | None:
    """Return the fastest candidate that hard problems vouch for; the default wins a near tie."""
    if unexposed(comparison):
        return None
    proven = [each for each in candidates(comparison) if hard_passes(comparison, each.name)]

    def cost(standing: Standing) -> float:
        return (standing.seconds or math.inf) / (_TIE if standing.name == "auto" else 1)

    return min(proven, key=cost, default=None)
