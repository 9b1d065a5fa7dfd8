"""What an audit found, as plain frozen values. ``results.json`` mirrors these classes."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Literal

from pinvlab_audit.results.calls import PLAIN, Manner, SavedCase, StoredArray
from pinvlab_audit.results.verdicts import CaseResult, Cause, Concern, Hazard, Verdict

EDITION = 3
"""Counts the times that the audit became stricter. A baseline guards only its own edition."""


@dataclass(frozen=True)
class Script:
    """A program that exits with an error for as long as the fault is there.

    ``command`` is the line for a shell that builds and runs it, once it is saved as ``file``.
    Both are empty for a Python script.
    """

    language: str
    suffix: str
    text: str
    command: str = ""
    file: str = ""

    def saved_as(self, file: str) -> "Script":
        """Return the script whose command, in its opening comment too, names this file."""
        if not self.file:
            return self
        command = self.command.replace(f" {self.file}", f" {file}")
        text = self.text.replace(self.command, command, 1).replace(f" {self.file},", f" {file},", 1)
        return Script(self.language, self.suffix, text, command, file)


@dataclass(frozen=True)
class Counterexample:
    """A small failing case. ``earlier`` holds calls that must come first for it to fail.

    One that was built from its own SVD has a ``recipe``, and no arrays if they would fill pages.
    """

    result: CaseResult
    inputs: dict[str, StoredArray]
    expected: StoredArray | None
    answer: StoredArray | None
    script: Script
    shrunk_from: tuple[int, ...]
    earlier: tuple[dict[str, StoredArray], ...] = ()
    manner: Manner = PLAIN
    recipe: dict[str, Any] | None = None


@dataclass(frozen=True)
class Finding:
    """All the failures of one cause."""

    cause: Cause
    summary: str
    count: int
    counterexample: Counterexample

    @property
    def concern(self) -> Concern:
        """How much it matters. The counterexample is of the gravest kind among the failures."""
        return self.counterexample.result.concern

    @property
    def gravity(self) -> tuple[int, bool, int, int]:
        """Sorts findings by concern, and within one by the digits that are left."""
        result = self.counterexample.result
        digits = round(result.digits or 0) if result.wrong else 0
        mild = not result.wrong or 0 in result.shape
        return list(Concern).index(self.concern), mild, digits, -self.count


@dataclass(frozen=True)
class Caution:
    """All the cases of one hazard. Its example expects the answer that would be of use."""

    hazard: Hazard
    summary: str
    count: int
    example: Counterexample


@dataclass(frozen=True)
class MeasuredCutoff:
    """Where a target was seen to drop a singular value, in one dtype.

    On an m x n matrix it drops what is at most ``absolute``, or σ₁ times
    ``relative * (max(m,n)/4)**long_power * (min(m,n)/4)**short_power``.
    """

    dtype: str
    relative: float
    long_power: float
    short_power: float
    absolute: float
    depends_on_scale: bool
    depends_on_units: bool
    summary: str


@dataclass(frozen=True)
class CutoffReport:
    """The cutoff that a target was judged by, and what was measured."""

    source: Literal["declared", "known", "measured", "standard"]
    rule: str
    measured: tuple[MeasuredCutoff, ...] = ()


@dataclass(frozen=True)
class Settings:
    """What decides the cases and their verdicts. ``matrices`` maps names to digests."""

    effort: Literal["quick", "standard", "deep"]
    seed: int
    dtypes: tuple[str, ...]
    sweep: bool
    matrices: dict[str, str]
    rtol: float | None
    atol: float | None
    timeout: float
    domain: tuple[str, ...] = ()
    accuracy: float | None = None
    budget: float | None = None


@dataclass(frozen=True)
class Change:
    """Cases that differ from the baseline, for one reason. ``examples`` tell of the worst."""

    summary: str
    cause: Cause | None
    cases: tuple[str, ...]
    examples: tuple[str, ...] = ()


@dataclass(frozen=True)
class Changes:
    """A target against its baseline.

    ``new_coverage`` holds the failures under rules and cases that the baseline lacked, and
    ``moved`` the cases that a known fault came to or left. ``compared`` counts the cases that both
    audits ran, and ``ratios`` holds theirs, before and after.

    The baseline was made with ``settings``, and ``held`` so many cases, replays and searches aside.
    Of those, ``not_run`` names the ones that this audit lacks, and ``altered`` counts the ones that
    it ran with other inputs.
    """

    worse: tuple[Change, ...]
    better: tuple[Change, ...]
    new_coverage: tuple[Change, ...] = ()
    moved: tuple[Change, ...] = ()
    compared: int = 0
    ratios: tuple[tuple[float, float], ...] = ()
    held: int = 0
    not_run: tuple[str, ...] = ()
    altered: int = 0
    settings: Settings | None = None


@dataclass(frozen=True)
class TargetResult:
    """The audit of one target.

    ``stopped`` says why fewer cases ran than were planned. ``saved`` holds the counterexamples
    taken over from a baseline, so that they stay in the next one after their fault is mended.
    ``outputs`` names what was judged beside the answer, and ``left_out`` says in sentences which
    kinds of cases did not suit the routine. ``fingerprint`` is a digest of its own source files.
    A target that ``is_baseline`` was audited only for the next one to be compared with.
    """

    name: str
    task: str
    version: str
    caveat: str
    description: dict[str, Any]
    cutoff: CutoffReport
    planned: int
    cases: tuple[CaseResult, ...]
    findings: tuple[Finding, ...] = ()
    stopped: str = ""
    changes: Changes | None = None
    saved: tuple[SavedCase, ...] = ()
    edition: int = EDITION
    hazards: tuple[Caution, ...] = ()
    domain: tuple[str, ...] = ()
    accuracy: float | None = None
    outputs: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    fingerprint: str = ""
    is_baseline: bool = False

    @property
    def counted(self) -> tuple[CaseResult, ...]:
        """The cases that reports count. A replay is one only if no other case shows its fault."""
        shown = {None} | {case.cause for case in self.cases if case.aspect != "saved"}
        return tuple(c for c in self.cases if c.aspect != "saved" or c.cause not in shown)

    def count(self, verdict: Verdict) -> int:
        """Count the cases with this verdict."""
        return sum(case.verdict == verdict for case in self.counted)

    @property
    def judged(self) -> int:
        """The number of cases that passed or failed."""
        return self.count(Verdict.PASSED) + self.count(Verdict.FAILED)

    @property
    def unsupported(self) -> tuple[str, ...]:
        """The optional capabilities that the target refused."""
        refused = (case for case in self.cases if case.verdict == Verdict.UNSUPPORTED)
        return tuple(sorted({case.detail.partition(":")[0] for case in refused}))

    @property
    def failed(self) -> bool:
        """Whether anything failed or, given a baseline, whether anything got worse."""
        if self.is_baseline:
            return False
        return bool(self.changes.worse if self.changes else self.count(Verdict.FAILED))


@dataclass(frozen=True)
class Results:
    """A whole audit. ``complete`` is false for one that was interrupted."""

    settings: Settings
    environment: dict[str, Any]
    targets: tuple[TargetResult, ...]
    complete: bool
    seconds: float

    @property
    def failed(self) -> bool:
        """Whether any target failed."""
        return any(target.failed for target in self.targets)


def recounted(results: Results) -> Results:
    """Return the results with each finding and hazard counted over the `counted` cases."""

    def recount(target: TargetResult) -> TargetResult:
        if not target.saved:
            return target
        causes = Counter(case.cause for case in target.counted)
        hazards = Counter(case.hazard for case in target.counted)
        return replace(
            target,
            findings=tuple(replace(f, count=causes[f.cause] or f.count) for f in target.findings),
            hazards=tuple(replace(h, count=hazards[h.hazard] or h.count) for h in target.hazards),
        )

    return replace(results, targets=tuple(map(recount, results.targets)))


def script_name(position: int, target: TargetResult, finding: Finding) -> str:
    """Name the file for a finding's script; ``position`` counts the targets from 1."""
    words = re.findall(r"[a-z0-9]+", f"{target.name[-40:]} {finding.cause}".lower())
    return "_".join([f"target{position}", *words]) + finding.counterexample.script.suffix


def is_script_name(name: str) -> bool:
    """Say whether `script_name` could have given this name, with any suffix."""
    causes = "|".join(cause.lower().replace(" ", "_") for cause in Cause)
    return bool(re.fullmatch(rf"target\d+_\w*({causes})\.\w+", name))
