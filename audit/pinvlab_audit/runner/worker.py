"""Call a target in a process of its own."""

import pickle
import socket
import sys
import time
from dataclasses import replace
from typing import Self

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.calls import PLAIN, Manner
from pinvlab_audit.runner.foreign import Foreign
from pinvlab_audit.runner.host import CANNOT_FORK, family, kill
from pinvlab_audit.runner.outcome import Limits, Outcome, crash
from pinvlab_audit.runner.processes import Host, require_posix
from pinvlab_audit.runner.watch import INTERVAL, Watch, usage
from pinvlab_audit.targets import Target
from pinvlab_audit.targets.compiled import built
from pinvlab_audit.targets.program import Adapter
from pinvlab_audit.targets.python import PythonRoutine

_LOADING_SECONDS = 60.0
_LEAK_CHECK_SECONDS = 1.0
_FATAL = ("hang", "crash", "memory")


class Worker:
    """A target, kept running in another process. Whatever it does costs one case at most.

    Parameters
    ----------
    target : Target
    limits : Limits, optional

    Attributes
    ----------
    version : str
        The library and its version, once started. Empty if it states none.
    cutoffs : tuple of str
        Which of the keywords rcond, rtol, cond and atol it takes, once started.
    fingerprint : str
        A digest of its files outside the installed packages, once started.
    waited : float
        The seconds spent in calls so far, the way there and back included.

    Raises
    ------
    UsageError
        On starting, if the target cannot be built or loaded.

    Examples
    --------
    >>> from pinvlab_audit.targets import resolve
    >>> with Worker(resolve("numpy.linalg.pinv")) as worker:
    ...     worker.call(np.array([[2.0, 0.0]])).answer
    array([[0.5],
           [0. ]])
    """

    def __init__(self, target: Target, limits: Limits | None = None) -> None:
        self.target, self.limits = target, limits or Limits()
        self.version, self.fingerprint, self.waited = "", "", 0.0
        self.cutoffs: tuple[str, ...] = ()
        # macOS does not allow a fork after its system libraries have been used.
        self._preload = sys.platform == "linux" and isinstance(target.routine, PythonRoutine)
        self._preload &= not isinstance(target.routine, Foreign)
        self._host: Host | None = None
        self._channel: socket.socket | None = None
        self._server = 0
        self._has_loaded = self._has_been_called = False
        self._last_leak_check = time.monotonic()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start(self) -> None:
        """Load the target, unless it is running."""
        require_posix()
        if self._channel:
            return
        if not self._has_loaded:
            # This machine's cache may be empty, and a compiler needs more than a target's limits.
            built(self.target)
        try:
            greeting = self._start_server()
            if greeting.status != "ok":
                printed = self._host.printed if self._host else ""
                detail = f"\nIt printed:\n{printed}" if printed else ""
                raise UsageError(f"cannot load {self.target.name}: {greeting.message}{detail}")
        except BaseException:
            self.close()
            raise
        self.version, self._has_loaded = greeting.message, True
        self.cutoffs, self.fingerprint = greeting.answer

    def call(
        self,
        *arrays: np.ndarray,
        manner: Manner = PLAIN,
        repeat: int = 1,
        seconds: float | None = None,
    ) -> Outcome:
        """Run the target `repeat` times on fresh copies, allowing each call `seconds`."""
        request = pickle.dumps((tuple(map(np.asarray, arrays)), manner), pickle.HIGHEST_PROTOCOL)
        outcome = self._call_once(request, seconds or self.limits.seconds)
        for _ in range(repeat - 1 if outcome.status == "ok" else 0):
            again = self._call_once(request, seconds or self.limits.seconds)
            outcome = replace(
                outcome,
                changed_input=outcome.changed_input or again.changed_input,
            )
            if again.status != "ok":
                break
            outcome = replace(outcome, seconds=min(outcome.seconds, again.seconds))
        return outcome

    def restart(self) -> None:
        """Make the next call meet a target that remembers nothing of earlier ones.

        An adapter for a pure function is left running, as an interpreter is slow to start.
        """
        routine = self.target.routine
        if self._has_been_called and self._channel and isinstance(routine, Foreign):
            self._has_been_called = (
                self._call_once(pickle.dumps(()), _LOADING_SECONDS).status != "ok"
            )
        if self._has_been_called and not (isinstance(routine, Adapter) and routine.pure):
            self._stop_server()

    def close(self) -> None:
        """End the target and every process that it started."""
        host, channel, self._host, self._channel = self._host, self._channel, None, None
        try:
            if host:
                host.close()
        finally:
            if channel:
                channel.close()

    def _call_once(self, request: bytes, seconds: float) -> Outcome:
        self._shed_leaks()
        try:
            self.start()
        except UsageError as error:
            if not self._has_loaded:
                raise
            return Outcome("crash", message=str(error))
        self._has_been_called, start = True, time.perf_counter()
        try:
            outcome = self._exchange(request, seconds)
        except BaseException:
            # The reply is still to come, and would be taken for that of the next case.
            self.close()
            raise
        self.waited += time.perf_counter() - start
        if outcome.status in _FATAL:
            self._stop_server()
        return outcome

    def _start_server(self) -> Outcome:
        self._host = self._host or Host(self.target, self.limits.threads, preload=self._preload)
        self._channel = self._host.request_server()
        watch = Watch(self._host.pid, _LOADING_SECONDS, self.limits.memory)
        while not self._host.readable([self._host.control], INTERVAL):
            if breach := watch.breach():
                return breach
        server = self._host.next_number()
        if server in (None, CANNOT_FORK) and self._preload:
            # Loaded after the fork, a target is slower to restart but keeps its threads.
            self.close()
            self._preload = False
            return self._start_server()
        if not server:
            return crash(None)
        self._server, self._has_been_called = server, False
        return self._exchange(b"", _LOADING_SECONDS)

    def _exchange(self, request: bytes, seconds: float) -> Outcome:
        host, channel = self._host, self._channel
        assert host and channel
        try:
            if request:
                channel.sendall(request)
            watch = Watch(self._server, seconds, self.limits.memory)
            while not (ready := host.readable([channel, host.control], INTERVAL)):
                if breach := watch.breach():
                    return breach
            if channel in ready:
                with channel.makefile("rb") as reply:
                    return pickle.load(reply)
        except (OSError, EOFError, pickle.UnpicklingError):
            pass
        return crash(self._stop_server())

    def _stop_server(self) -> int | None:
        """Kill the server, and return its exit status."""
        if not self._host or not self._channel:
            return None
        # A server that has already been reaped may have lost its process id to a stranger.
        if not self._host.readable([self._host.control], 0):
            kill(family(self._server))
        self._channel.close()
        self._channel = None
        status = self._host.next_number()
        if status is None:
            kill(family(self._server))
            self.close()
        return status

    def _shed_leaks(self) -> None:
        """Restart a target that has passed the cap in calls too short to be watched."""
        if self._channel and time.monotonic() - self._last_leak_check > _LEAK_CHECK_SECONDS:
            self._last_leak_check = time.monotonic()
            if usage(self._server)[0] > self.limits.memory:
                self._stop_server()
