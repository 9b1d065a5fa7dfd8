"""Choosing a build of the compiled kernel, or none, within one process."""

from contextlib import contextmanager

from pinvlab.kernel import builds, calls


@contextmanager
def using(name):
    before, builds.IN_USE = builds.IN_USE, builds.load(name)
    calls.plan.cache_clear()
    try:
        yield
    finally:
        builds.IN_USE = before
        calls.plan.cache_clear()
