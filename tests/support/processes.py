"""Find the processes that a test started, wherever in the process tree they have gone."""

import contextlib
import time

import psutil


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def working_in(folder):
    """The live processes whose working directory is `folder`, which children inherit."""
    processes = psutil.process_iter(["cwd"])
    return [p for p in processes if p.info["cwd"] == str(folder.resolve()) and is_alive(p)]


def assert_none_left(folder):
    try:
        wait_until(lambda: not working_in(folder), seconds=15)
    finally:
        for process in working_in(folder):
            process.kill()
