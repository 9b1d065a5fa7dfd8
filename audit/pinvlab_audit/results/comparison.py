"""What a comparison found, as plain frozen values. ``results.json`` mirrors these classes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from pinvlab_audit.results.json_format import ResultsFormat
from pinvlab_audit.results.verdicts import Cause, Verdict

Role = Literal["given", "family", "sweep"]
"""Where a problem is from: the user, a named family, or the sweep of condition numbers."""

Status = Literal["answered", "refused", "too slow", "out of memory", "crashed"]

WANTED_DIGITS = 16
"""The correct digits for which the working precision is sought."""


@dataclass(frozen=True)
class Entrant:
    """A method of ours or a peer's routine, with what it declares and not what was seen.

    ``power`` is that of κ in its error bound. It is text, as it may depend on the rank r.
    """

    name: str
    ours: bool
    stable: bool
    power: str = ""


@dataclass(frozen=True)
class EntrantResult:
    """One entrant on one problem. A figure that does not apply is ``None``.

    ``digits_given_rank`` is from a second call, in which the entrant was told the true rank.
    ``rank_scored`` is the rank of the truth against which ``digits`` were counted.
    """

    status: Status
    message: str = ""
    warnings: tuple[str, ...] = ()
    seconds: float | None = None
    verdict: Verdict | None = None
    cause: Cause | None = None
    digits: float | None = None
    ratio: float | None = None
    penrose: tuple[float, ...] | None = None
    rank: int | None = None
    rank_is_right: bool | None = None
    penrose_ratio: float | None = None
    digits_given_rank: float | None = None
    rank_scored: int | None = None


@dataclass(frozen=True)
class ProblemResult:
    """One problem, with its true rank and condition number, and the trials by entrant.

    The rank is clear if no singular value is within a factor 10 of the cutoff.
    """

    name: str
    family: str
    role: Role
    shape: tuple[int, int]
    dtype: str
    rank: int
    rank_is_clear: bool
    condition: float
    trials: dict[str, EntrantResult]

    def digits_at_true_rank(self, name: str) -> float | None:
        """Return an entrant's correct digits with the true rank given, or else rightly found."""
        trial = self.trials[name]
        if trial.digits_given_rank is not None:
            return trial.digits_given_rank
        return trial.digits if self.rank_is_clear and trial.rank == self.rank else None

    def other_rank(self, name: str) -> int | None:
        """Return the rank at which an entrant was scored, if that is not the problem's."""
        trial = self.trials[name]
        scored = trial.rank_scored
        if scored is None and trial.rank_is_right and trial.digits is not None:
            scored = trial.rank  # Earlier files hold only the rank found.
        return None if scored == self.rank else scored


@dataclass(frozen=True)
class PrecisionRun:
    """One method on one problem in mpmath arithmetic, with so many ``working`` digits."""

    working: int
    status: Status
    message: str = ""
    seconds: float | None = None
    digits: float | None = None


def bracket(runs: Iterable[PrecisionRun]) -> tuple[int | None, int | None]:
    """Return the highest precision that fell short, and the next one tried, which sufficed."""
    answered = [(run.working, run.digits) for run in runs if run.digits is not None]
    short = max((working for working, digits in answered if digits < WANTED_DIGITS), default=None)
    return short, min((working for working, _ in answered if working > (short or 0)), default=None)


@dataclass(frozen=True)
class FractionRun:
    """One method on one problem in fractions.

    The lengths are the decimal digits of the longest numerator or denominator.
    """

    status: Status
    message: str = ""
    seconds: float | None = None
    exact: bool | None = None
    answer_length: int | None = None
    working_length: int | None = None


@dataclass(frozen=True)
class WideProblem:
    """A problem in arithmetic wider than floats, with its rank and κ under no cutoff.

    ``varies`` names the built-in series that it belongs to, and is ``None`` for a user's.
    """

    name: str
    varies: Literal["condition", "size"] | None
    shape: tuple[int, int]
    rank: int
    condition: float
    precisions: dict[str, tuple[PrecisionRun, ...]]
    fractions: dict[str, FractionRun]


@dataclass(frozen=True)
class Timing:
    """The fastest of several calls on a matrix of one size."""

    contender: str
    shape: tuple[int, ...]
    seconds: float


@dataclass(frozen=True)
class Race:
    """A benchmark of ours against the fastest peer. ``target`` is the ratio aimed at."""

    case: str
    shape: tuple[int, ...]
    contender: str
    seconds: float
    peer: str
    peer_seconds: float
    target: float | None


@dataclass(frozen=True)
class Speed:
    """Times against size: measured in the run, or read from pytest-benchmark's data."""

    source: Literal["measured", "benchmark"]
    threads: int
    timings: tuple[Timing, ...]
    races: tuple[Race, ...] = ()


@dataclass(frozen=True)
class ComparisonSettings:
    """What decides the problems and their verdicts."""

    task: str = "pinv"
    dtype: str | None = None
    rtol: float | None = None
    seed: int = 0
    timeout: float = 20.0
    threads: int = 1
    working_digits: tuple[int, ...] = ()
    fractions: bool = False

    @property
    def precision(self) -> str:
        """The dtype of the problems that are built in."""
        return self.dtype or "float64"


@dataclass(frozen=True)
class Comparison:
    """A whole comparison. ``complete`` is false for one that was interrupted.

    ``rounded`` says which inputs of the ``wide`` problems were rounded when they were read.
    """

    settings: ComparisonSettings
    environment: dict[str, Any]
    entrants: tuple[Entrant, ...]
    problems: tuple[ProblemResult, ...]
    speed: Speed
    complete: bool
    wide: tuple[WideProblem, ...] = ()
    rounded: tuple[str, ...] = ()

    @property
    def given(self) -> list[ProblemResult]:
        """The user's own problems."""
        return [problem for problem in self.problems if problem.role == "given"]

    @property
    def files(self) -> list[ProblemResult]:
        """One problem for each of the user's matrices: of a recursion, that with all the rows."""
        return list({problem.family: problem for problem in self.given}.values())

    @property
    def subjects(self) -> list[ProblemResult]:
        """What the comparison is about: the user's problems, or else all of them."""
        return self.given or list(self.problems)


FORMAT = ResultsFormat("compare", 1, Comparison)
