"""A routine that doubles its input, unless the first entry asks for one of these deeds."""

import ctypes
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

calls = 0
hoard = []


def raises(a):
    raise np.linalg.LinAlgError("singular")


def interrupts(a):
    raise KeyboardInterrupt


def spins_in_c(a):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    sum(range(10**15))


def prints_forever(a):
    while True:
        os.write(1, b"noise" * 1000)


def prints(a):
    print("@pinvlab ok", end="")
    os.write(1, b"\xff" * 300_000)
    os.write(2, b"\0" * 300_000)
    return 2 * a


def eats_memory(a):
    for _ in range(100):
        hoard.append(np.ones(2**20))
    time.sleep(60)


def leaks(a):
    hoard.append(np.ones(2**19))
    return np.array([[len(hoard)]])


def warns(a):
    for _ in range(2):
        warnings.warn("careful", RuntimeWarning, stacklevel=1)
    return 2 * a


def overwrites(a):
    a *= 2
    return a


def counts(a):
    global calls
    calls += 1
    return np.array([[calls]])


def starts_children(a):
    """Start an ordinary child and one in a session of its own."""
    children = [subprocess.Popen(["sleep", "600"], start_new_session=new) for new in (False, True)]
    return np.array([[child.pid for child in children]])


def starts_children_and_spins(a):
    starts_children(a)
    Path("spinning").touch()
    spins_in_c(a)


def starts_a_daemon(a):
    command = ["sh", "-c", "sleep 600 > /dev/null & echo $!"]
    return np.array([[int(subprocess.check_output(command, start_new_session=True))]])


DEEDS = {
    "behaves": lambda a: 2 * a,
    "sleeps": lambda a: time.sleep(600),
    "stops": lambda a: os.kill(os.getpid(), signal.SIGSTOP),
    "segfaults": lambda a: ctypes.string_at(0),
    "aborts": lambda a: os.abort(),
    "exits": lambda a: sys.exit(3),
    "exits_at_once": lambda a: os._exit(0),
    "kills_its_parent": lambda a: os.kill(os.getppid(), signal.SIGKILL) or time.sleep(600),
    "reads_input": lambda a: input(),
    "returns_none": lambda a: None,
    "returns_text": lambda a: "singular",
    "asks_too_much": lambda a: np.empty(2**58),
    **{
        deed.__name__: deed
        for deed in (
            *(raises, interrupts, spins_in_c, prints_forever, prints, eats_memory, leaks, warns),
            *(overwrites, counts, starts_children, starts_children_and_spins, starts_a_daemon),
        )
    },
}


def case(deed):
    return np.array([[list(DEEDS).index(deed), 0.1]])


def pinv(a):
    return list(DEEDS.values())[int(a[0, 0])](a)
