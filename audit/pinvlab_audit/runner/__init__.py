"""Run targets in processes of their own, and spread the work over an executor."""

from pinvlab_audit.runner.lending import borrow, close_idle
from pinvlab_audit.runner.outcome import Limits, Outcome
from pinvlab_audit.runner.pool import interrupt_on_sigterm, open_pool
from pinvlab_audit.runner.worker import Worker

__all__ = [
    "Limits",
    "Outcome",
    "Worker",
    "borrow",
    "close_idle",
    "interrupt_on_sigterm",
    "open_pool",
]
