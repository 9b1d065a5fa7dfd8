"""Sharing a stack among threads, within the limits that the user set for the BLAS."""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

# Multiplications that repay the start of a thread: about a millisecond's worth.
_WORTH_A_THREAD = 2_000_000
# A multiple of every vector's width, so that a matrix has the same neighbours in every split.
_GRAIN = 8


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController  # Only a large stack pays for this import.

    return ThreadpoolController().select(user_api="blas")


def allowed() -> int:
    """Return the threads of the most limited BLAS; one if no BLAS tells."""
    limit = min((library.num_threads for library in _libraries().lib_controllers), default=1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else limit
    return max(1, min(limit, cores))


def share(job: Callable[[slice], object], count: int, work: int) -> None:
    """Call ``job`` on parts of ``range(count)`` whose items take ``work`` multiplications each."""
    threads = min(count * work // _WORTH_A_THREAD, count // _GRAIN)
    if threads < 2 or (threads := min(threads, allowed())) < 2:
        job(slice(None))
        return
    size = -(-count // (threads * _GRAIN)) * _GRAIN
    first, *others = (slice(start, start + size) for start in range(0, count, size))
    errors: list[BaseException] = []

    def guarded(part: slice) -> None:
        try:
            job(part)
        except BaseException as error:
            errors.append(error)

    # No pool: its threads would be missing in a forked child, and it refuses work at shutdown.
    helpers = [threading.Thread(target=guarded, args=(part,)) for part in others]
    for helper in helpers:
        try:
            helper.start()
        except RuntimeError:
            helper.run()
    guarded(first)
    for helper in filter(threading.Thread.is_alive, helpers):
        helper.join()
    if errors:
        raise errors[0]
