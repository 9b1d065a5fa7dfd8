"""Hold a running call to its time and memory limits."""

import contextlib
import math
from time import monotonic

import psutil

from pinvlab_audit.runner.host import family
from pinvlab_audit.runner.outcome import Outcome

INTERVAL = 0.05
# On a busy machine a call may take this many times its limit, if it is waiting for a processor.
_MOST_STRETCH = 5
# A call that has used no processor time for this long is asleep, not waiting its turn.
_ASLEEP_SECONDS = 0.5


class Watch:
    """The clock and the memory gauge for one call.

    Resident memory is sampled. A limit on address space would stop Node.js and JAX, which
    reserve far more than they use, and macOS does not enforce one.
    """

    def __init__(self, pid: int, seconds: float, memory: int) -> None:
        self._pid, self._seconds, self._memory = pid, seconds, memory
        self._start = self._last_look = monotonic()
        self._first_cpu: float | None = None
        self._last_cpu, self._last_work = math.inf, -math.inf

    def breach(self) -> Outcome | None:
        """Return the outcome of the call if it has passed a limit."""
        now = monotonic()
        if now - self._last_look < INTERVAL:
            return None
        self._last_look, elapsed = now, now - self._start
        resident, cpu, running = usage(self._pid)
        if resident > self._memory:
            message = f"used more than {self._memory / 2**20:.0f} MiB of memory"
            return Outcome("memory", message=message, seconds=elapsed)
        if self._first_cpu is None:
            self._first_cpu = cpu - elapsed
        # `running` tells of main threads only, and JAX's sleeps while other threads compile.
        if cpu > self._last_cpu:
            self._last_work = now
        self._last_cpu = cpu
        working = running or now - self._last_work < _ASLEEP_SECONDS
        starved = working and cpu - self._first_cpu < self._seconds
        if elapsed >= self._seconds * (_MOST_STRETCH if starved else 1):
            return Outcome("hang", message=f"no answer in {self._seconds:g} s", seconds=elapsed)
        return None


def usage(pid: int) -> tuple[int, float, bool]:
    """Return a family's resident bytes and processor time, and whether any of it wants to run."""
    resident, cpu, running = 0, 0.0, False
    for process in family(pid):
        with contextlib.suppress(psutil.Error), process.oneshot():
            resident += process.memory_info().rss
            cpu += sum(process.cpu_times()[:4])
            running |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
    return resident, cpu, running
