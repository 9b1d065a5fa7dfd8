"""Timings from the file that ``pytest benchmarks --benchmark-json`` writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PositiveInt

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.comparison import Race, Speed, Timing
from pinvlab_audit.results.json_format import read_json, validate

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_REMEDY = "give the file that `make benchmark` writes"
_EVERY_METHOD = "methods"


@dataclass(frozen=True)
class _Stats:
    min: _Positive


@dataclass(frozen=True)
class _Benchmark:
    stats: _Stats
    extra_info: dict[str, Any]


@dataclass(frozen=True)
class _File:
    benchmarks: list[_Benchmark]


@dataclass(frozen=True)
class _Label:
    job: str
    case: str
    shape: tuple[PositiveInt, ...] | None
    contender: str
    ours: bool
    target: _Positive | None
    threads: int

    @property
    def name(self) -> str:
        """The contender, under the name that it has in a comparison."""
        if self.contender in ("numpy", "scipy", "scipy gelsd"):
            return f"{self.contender.split()[0]}.linalg.{self.job}"
        return self.contender.replace("scipy ", "scipy.")


def read_speed(path: Path, task: str) -> Speed:
    """Return the times of every method against size, and the races against the peers."""
    entries = validate(_File, read_json(path, _REMEDY), path, _REMEDY).benchmarks
    times = {
        validate(_Label, entry.extra_info, path, _REMEDY): entry.stats.min
        for entry in entries
        if entry.extra_info.get("job") == task
    }
    timings = tuple(
        Timing(label.name, label.shape, seconds)
        for label, seconds in times.items()
        if label.case == _EVERY_METHOD and label.shape
    )
    if not timings:
        raise UsageError(f"{path} does not time every method on the task {task}; {_REMEDY}")
    races = (_race(label, times) for label in times if label.ours and label.case != _EVERY_METHOD)
    threads = max(label.threads for label in times)
    return Speed("benchmark", threads, timings, tuple(filter(None, races)))


def _race(ours: _Label, times: dict[_Label, float]) -> Race | None:
    peers = [x for x in times if not x.ours and (x.case, x.shape) == (ours.case, ours.shape)]
    if not peers:
        return None
    peer = min(peers, key=times.__getitem__)
    shape = ours.shape or ()
    return Race(ours.case, shape, ours.name, times[ours], peer.name, times[peer], ours.target)
