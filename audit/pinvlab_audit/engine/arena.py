"""One worker process for all contenders, which saves starting Python for each of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinvlab_audit.engine.contenders import Call, Contender
from pinvlab_audit.results.comparison import ComparisonSettings
from pinvlab_audit.runner import Limits, Outcome, Worker
from pinvlab_audit.targets import Target
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.targets.target import Loaded
from pinvlab_audit.tasks.task import Inputs

_MOST_REPEATS = 15
_TIMING_SECONDS = 0.06
_LONG_CALL_SECONDS = 0.5


@dataclass(frozen=True)
class _Switchboard(PythonRoutine):
    """A routine whose first argument says which of ``calls`` gets the others."""

    calls: tuple[Call, ...] = ()

    def load(self, task: str) -> Loaded:
        def call(index: np.ndarray, *arrays: np.ndarray) -> Any:
            result = self.calls[int(index)](*arrays)
            # A recursive fit does its last step only when asked, and that step must be timed.
            return getattr(result, "coef", result)

        return Loaded(call, "")


class Arena:
    """Calls contenders under a time limit and a memory cap."""

    def __init__(self, worker: Worker, calls: Sequence[Call]) -> None:
        self._worker, self._calls = worker, calls

    def run(self, call: Call, inputs: Inputs, *, repeat: int = 1) -> Outcome:
        """Call a contender's ``solve`` or ``rank``."""
        return self._worker.call(np.array(self._calls.index(call)), *inputs, repeat=repeat)

    def time(self, call: Call, inputs: Inputs) -> Outcome:
        """Run a call, and repeat a short one so that its time is not that of a cold start."""
        first = self.run(call, inputs)
        if first.status != "ok" or first.seconds > _LONG_CALL_SECONDS:
            return first
        repeat = 1 + min(_MOST_REPEATS, int(_TIMING_SECONDS / max(first.seconds, 1e-6)))
        again = self.run(call, inputs, repeat=repeat)
        return replace(first, seconds=min(first.seconds, again.seconds or first.seconds))


@contextmanager
def open_arena(contenders: Sequence[Contender], settings: ComparisonSettings) -> Iterator[Arena]:
    """Start the worker, and end it on leaving."""
    calls = tuple(call for each in contenders for call in (each.solve, each.rank) if call)
    # To the runner, every answer here is a solution: an array, or an object that holds one.
    target = Target("the methods", "lstsq", _Switchboard("", "", calls=calls))
    with Worker(target, Limits(seconds=settings.timeout, threads=settings.threads)) as worker:
        yield Arena(worker, calls)
