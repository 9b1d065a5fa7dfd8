"""What an audit found, as plain frozen values. ``results.json`` mirrors these classes."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, Self

import numpy as np

DTYPES = ("float64", "float32", "complex128", "complex64")

EDITION = 2
"""Counts the times that the audit became stricter. A baseline guards only its own edition."""


class Verdict(StrEnum):
    """How one case ended. Only ``FAILED`` leads to a finding."""

    PASSED = "passed"
    FAILED = "failed"
    NOT_JUDGED = "not judged"
    UNDECIDED = "undecided"
    UNSUPPORTED = "unsupported"


class Cause(StrEnum):
    """Why a case failed, in the order in which findings are listed."""

    HANG = "hang"
    CRASH = "crash"
    WRONG_SHAPE = "wrong shape"
    NOT_REPEATABLE = "not repeatable"
    ABSOLUTE_CUTOFF = "absolute cutoff"
    LARGE_CUTOFF = "cutoff too large"
    WRONG_RANK = "wrong rank"
    NOT_LEAST_SQUARES = "not least squares"
    NOT_MINIMUM_NORM = "not minimum norm"
    UNSTABLE = "unstable"
    PENROSE = "breaks Penrose conditions"
    OVERFLOW = "overflow"
    CHANGED_INPUT = "changed its input"
    HIDES_NON_FINITE = "hides NaN or inf"


@dataclass(frozen=True)
class StoredArray:
    """An array bit for bit: its entries in row order, each as the shortest text that reads back."""

    dtype: Literal["float64", "float32", "complex128", "complex64"]
    shape: tuple[int, ...]
    real: tuple[str, ...]
    imag: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if (self.imag is not None) != self.dtype.startswith("complex"):
            raise ValueError("imaginary parts belong to complex arrays, and only to them")
        if min(self.shape, default=0) < 0 or len(self.real) != math.prod(self.shape):
            raise ValueError(f"{len(self.real)} entries do not fill the shape {self.shape}")
        self.to_array()

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Store an array; numbers of any other type are rounded to double precision."""
        if values.dtype.name not in DTYPES:
            with np.errstate(over="ignore"):
                wide = values.astype(complex)
            values = wide if values.dtype.kind == "c" or wide.imag.any() else wide.real
        real, imag = (
            tuple(map(repr, part.ravel().tolist())) for part in (values.real, values.imag)
        )
        dtype: Any = values.dtype.name
        return cls(dtype, values.shape, real, imag if values.dtype.kind == "c" else None)

    def to_array(self) -> np.ndarray:
        """Return the array that was stored."""
        values = np.empty(len(self.real), self.dtype)
        values.real = [float(entry) for entry in self.real]
        if self.imag is not None:
            values.imag = np.reshape([float(entry) for entry in self.imag], values.shape)
        return values.reshape(self.shape)


@dataclass(frozen=True)
class Judgement:
    """A verdict and the figures behind it. A figure that does not apply is ``None``."""

    verdict: Verdict
    cause: Cause | None = None
    detail: str = ""
    ratio: float | None = None
    digits: float | None = None
    condition: float | None = None
    rank: int | None = None
    rank_found: int | None = None
    penrose: tuple[float, ...] | None = None
    seconds: float | None = None
    penrose_ratio: float | None = None

    @property
    def deciding_ratio(self) -> float | None:
        """The ratio of the rule that failed, or else that of the forward error."""
        return self.penrose_ratio if self.cause == Cause.PENROSE else self.ratio

    @property
    def wrong(self) -> bool:
        """Whether it failed for more than its Penrose residuals, which any other fault hides."""
        return self.cause not in (None, Cause.PENROSE)


@dataclass(frozen=True, kw_only=True)
class CaseResult(Judgement):
    """The judgement of one case. ``digest`` identifies its inputs bit for bit."""

    id: str
    aspect: str
    family: str
    dtype: str
    shape: tuple[int, ...]
    digest: str


@dataclass(frozen=True)
class Script:
    """A program that exits with an error for as long as the fault is there."""

    language: str
    suffix: str
    text: str


@dataclass(frozen=True)
class Counterexample:
    """A small failing case. ``earlier`` holds calls that must come first for it to fail."""

    result: CaseResult
    inputs: dict[str, StoredArray]
    expected: StoredArray | None
    answer: StoredArray | None
    script: Script
    shrunk_from: tuple[int, ...]
    earlier: tuple[dict[str, StoredArray], ...] = ()


@dataclass(frozen=True)
class SavedCase:
    """The calls of a former counterexample."""

    inputs: dict[str, StoredArray]
    earlier: tuple[dict[str, StoredArray], ...] = ()


@dataclass(frozen=True)
class Finding:
    """All the failures of one cause."""

    cause: Cause
    summary: str
    count: int
    counterexample: Counterexample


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
class Change:
    """Cases that differ from the baseline, for one reason."""

    summary: str
    cause: Cause | None
    cases: tuple[str, ...]


@dataclass(frozen=True)
class Changes:
    """A target against its baseline.

    ``new_coverage`` holds the failures under rules and cases that the baseline's edition lacked.
    """

    worse: tuple[Change, ...]
    better: tuple[Change, ...]
    new_coverage: tuple[Change, ...] = ()


@dataclass(frozen=True)
class TargetResult:
    """The audit of one target.

    ``stopped`` says why fewer cases ran than were planned. ``saved`` holds the counterexamples
    taken over from a baseline, so that they stay in the next one after their fault is mended.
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

    def count(self, verdict: Verdict) -> int:
        """Count the cases with this verdict."""
        return sum(case.verdict == verdict for case in self.cases)

    @property
    def judged(self) -> int:
        """The number of cases that passed or failed."""
        return self.count(Verdict.PASSED) + self.count(Verdict.FAILED)

    @property
    def unsupported(self) -> tuple[str, ...]:
        """The optional capabilities that the target refused, always or at times."""
        refused = (case for case in self.cases if case.verdict == Verdict.UNSUPPORTED)
        passed = [c for c in self.cases if c.verdict == Verdict.PASSED and c.aspect != "non-finite"]
        shown = {case.dtype for case in passed} | {case.aspect for case in passed}
        names = sorted({case.detail.partition(":")[0] for case in refused})
        return tuple(f"{name} (at times)" if name in shown else name for name in names)

    @property
    def failed(self) -> bool:
        """Whether anything failed or, given a baseline, whether anything got worse."""
        return bool(self.changes.worse if self.changes else self.count(Verdict.FAILED))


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


def script_name(position: int, target: TargetResult, finding: Finding) -> str:
    """Name the file for a finding's script; ``position`` counts the targets from 1."""
    words = re.findall(r"[a-z0-9]+", f"{target.name[-40:]} {finding.cause}".lower())
    return "_".join([f"target{position}", *words]) + finding.counterexample.script.suffix
