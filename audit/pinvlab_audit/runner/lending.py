"""Keep workers warm between the units of work that one process runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pinvlab_audit.runner.outcome import Limits
from pinvlab_audit.runner.worker import Worker
from pinvlab_audit.targets import Target

# Each holds an imported library, so a scorecard of many targets must not keep them all.
_MOST_IDLE = 4
# A Dask worker outlives its client, which may be killed before it can call close_idle.
_IDLE_SECONDS = 20.0

_idle: dict[Worker, threading.Timer] = {}
_lock = threading.Lock()


@contextmanager
def borrow(target: Target, limits: Limits | None = None) -> Iterator[Worker]:
    """Lend a started worker to this thread, and keep it for a while afterwards.

    Examples
    --------
    >>> from pinvlab_audit.targets import resolve
    >>> with borrow(resolve("numpy.linalg.pinv")) as worker:
    ...     worker.version
    'numpy ...'
    >>> close_idle()
    """
    worker = _take(target, limits or Limits())
    try:
        yield worker
    except BaseException:
        worker.close()
        raise
    expiry = threading.Timer(_IDLE_SECONDS, _expire, [worker])
    expiry.daemon = True
    with _lock:
        _idle[worker] = expiry
        expiry.start()
    _trim(_MOST_IDLE)


def close_idle() -> None:
    """Close the workers of this process that nobody has borrowed."""
    _trim(0)


def _take(target: Target, limits: Limits) -> Worker:
    with _lock:
        for worker in _idle:
            if worker.target == target and worker.limits == limits:
                _idle.pop(worker).cancel()
                return worker
    worker = Worker(target, limits)
    worker.start()
    return worker


def _trim(keep: int) -> None:
    with _lock:
        while len(_idle) > keep:
            oldest = next(iter(_idle))
            _idle.pop(oldest).cancel()
            oldest.close()


def _expire(worker: Worker) -> None:
    with _lock:
        if _idle.pop(worker, None):
            worker.close()
