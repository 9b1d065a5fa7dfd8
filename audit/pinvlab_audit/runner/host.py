"""The program behind a worker. It is run by path, and is three processes:

- the *guard* runs no foreign code. When the lifeline pipe closes, as it does however the
  caller ends, the guard kills everything below it;
- the *spawner* imports the target once, where that is safe, and forks a server on request;
- a *server* answers cases until it is killed.
"""

import contextlib
import os
import pickle
import signal
import socket
import struct
import sys
import time
from collections.abc import Callable
from typing import Any

import psutil

# The spawner sends a server's process id, and later its exit status.
NUMBER = struct.Struct("q")
CANNOT_FORK = 0
_PR_SET_CHILD_SUBREAPER = 36
_KILLING_SECONDS = 10


def family(pid: int) -> list[psutil.Process]:
    """List a process and its descendants."""
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def kill(processes: list[psutil.Process]) -> None:
    """Kill these processes, and the process groups that they lead."""
    for process in processes:
        with contextlib.suppress(psutil.Error, OSError):
            leads = os.getpgid(process.pid) == process.pid
            process.kill()
            if leads:
                os.killpg(process.pid, signal.SIGKILL)


def _fork(body: Callable[[], object]) -> int:
    pid = os.fork()
    if pid == 0:
        try:
            body()
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(1)
    return pid


def _guard(lifeline: int) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Adopted orphans leave no zombies.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.read(lifeline, 1)
    # A process of another user, as under sudo, cannot be killed and must not hold up the caller.
    deadline = time.monotonic() + _KILLING_SECONDS
    while (descendants := family(os.getpid())[1:]) and time.monotonic() < deadline:
        kill(descendants)
        time.sleep(0.001)
        with contextlib.suppress(ChildProcessError):
            os.waitpid(-1, os.WNOHANG)


def _spawn(control: socket.socket, target: bytes, preload: bool) -> None:
    loaded = _preload(target) if preload else None
    if preload and not _safe_to_fork():
        control.sendall(NUMBER.pack(CANNOT_FORK))
        control.recv(1)
        return
    while descriptors := socket.recv_fds(control, 1, 1)[1]:
        os.set_inheritable(descriptors[0], False)
        with socket.socket(fileno=descriptors[0]) as channel:
            server = _fork(lambda: _serve(control, channel, target, loaded))
        control.sendall(NUMBER.pack(server))
        status = os.waitstatus_to_exitcode(os.waitpid(server, 0)[1])
        with contextlib.suppress(OSError):
            os.killpg(server, signal.SIGKILL)
        control.sendall(NUMBER.pack(status))


def _preload(target: bytes) -> Any:
    from pinvlab_audit.runner.serving import load

    return load(pickle.loads(target))


def _safe_to_fork() -> bool:
    """Say whether the import left no thread or process that a fork would lose."""
    # OpenBLAS ends its threads at a fork and starts them again when needed, so count after one.
    os.waitpid(_fork(lambda: None), 0)
    process = psutil.Process()
    return process.num_threads() == 1 and not process.children()


def _serve(control: socket.socket, channel: socket.socket, target: bytes, loaded: Any) -> None:
    control.close()
    os.setpgid(0, 0)
    from pinvlab_audit.runner.serving import serve

    serve(channel, pickle.loads(target).task, loaded or _preload(target))
    os.killpg(0, signal.SIGKILL)


def _main() -> None:
    import resource  # Windows lacks it, and must get as far as the message that says so.

    lifeline, descriptor, preload = map(int, sys.argv[1:])
    control = socket.socket(fileno=descriptor)
    control.set_inheritable(False)
    sys.path[:], target = pickle.load(sys.stdin.buffer)
    del sys.argv[1:]
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        import ctypes

        # A process that detaches itself then passes to the guard, not to init.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    _fork(lambda: _spawn(control, target, bool(preload)))
    control.close()
    _guard(lifeline)


if __name__ == "__main__":
    _main()
