"""Sharing a stack among threads, within the limits that the user set for the BLAS."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from threadpoolctl import ThreadpoolController

# Multiplications that repay the start of a thread: about a millisecond's worth.
_WORTH_A_THREAD = 2_000_000
# A multiple of every vector's width, so that a matrix has the same neighbours in every split.
_GRAIN = 8


@cache
def _libraries() -> ThreadpoolController:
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
    # Threads that outlived the call would be missing in a forked child.
    with ThreadPoolExecutor(len(others)) as pool:
        running = [pool.submit(job, part) for part in others]
        job(first)
    for future in running:
        future.result()
