"""The caller's handle on the processes of :mod:`pinvlab_audit.runner.host`."""

import os
import pickle
import selectors
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress

from pinvlab_audit.errors import UsageError
from pinvlab_audit.runner import host
from pinvlab_audit.targets import Target

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# pandas imports PyArrow, whose allocator would start a thread, and so rule out restarts by fork.
_NO_IDLE_THREADS = {"JE_ARROW_MALLOC_CONF": "background_thread:false"}
# For a transfer that has begun. Only a stopped process takes this long.
TRANSFER_SECONDS = 30.0
_KEPT_OUTPUT = 1000


def require_posix() -> None:
    """Refuse a system that has no fork and no process groups."""
    if not hasattr(os, "fork"):
        raise UsageError("targets can be run on Linux and macOS only; on Windows, use WSL")


class Host:
    """A guard and its spawner, and the end of what they and their servers have printed."""

    def __init__(self, target: Target, threads: int | None, *, preload: bool) -> None:
        environment = _NO_IDLE_THREADS | dict(os.environ)
        if threads is not None:
            environment |= dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self.control, far_control = socket.socketpair()
        self.control.settimeout(TRANSFER_SECONDS)
        self._lifeline, far_lifeline = socket.socketpair()
        with far_control, far_lifeline, tempfile.TemporaryFile() as order:
            # The target is pickled apart, so that the guard can pass it on without importing it.
            pickle.dump((sys.path, pickle.dumps(target)), order)
            order.seek(0)
            descriptors = (far_lifeline.fileno(), far_control.fileno())
            # Not multiprocessing, which a daemonic process such as a Dask worker may not use.
            self._guard = subprocess.Popen(
                [sys.executable, "-P", host.__file__, *map(str, descriptors), str(int(preload))],
                stdin=order,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=descriptors,
                env=environment,
                start_new_session=True,
            )
        self.pid = self._guard.pid
        self._printed = b""

    @property
    def printed(self) -> str:
        """The end of the output so far."""
        return self._printed.decode(errors="replace").strip()

    def request_server(self) -> socket.socket:
        """Ask for a new server, and return the channel to it. Its process id follows."""
        channel, far_channel = socket.socketpair()
        channel.settimeout(TRANSFER_SECONDS)
        with far_channel, suppress(OSError):
            socket.send_fds(self.control, [b"+"], [far_channel.fileno()])
        return channel

    def next_number(self) -> int | None:
        """Read a process id or an exit status. None means that the spawner is gone."""
        with suppress(OSError):
            if data := self.control.recv(host.NUMBER.size):
                return int(host.NUMBER.unpack(data)[0])
        return None

    def readable(self, sockets: list[socket.socket], seconds: float) -> list[socket.socket]:
        """Wait for any of the sockets. Output also ends the wait, and is drained."""
        output = self._guard.stdout
        assert output
        with selectors.DefaultSelector() as selector:
            selector.register(output, selectors.EVENT_READ)
            for source in sockets:
                selector.register(source, selectors.EVENT_READ)
            ready = [key.fileobj for key, _ in selector.select(seconds)]
        if output in ready:
            self._printed = (self._printed + os.read(output.fileno(), 2**16))[-_KEPT_OUTPUT:]
        return [source for source in sockets if source in ready]

    def close(self) -> None:
        """End every process, and wait until they are gone."""
        with self.control, self._guard:
            # Shutting down reaches the guard even if a fork of the caller holds a copy.
            with self._lifeline, suppress(OSError):
                self._lifeline.shutdown(socket.SHUT_RDWR)
            self._guard.wait()
