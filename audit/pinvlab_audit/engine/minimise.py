"""Hypothesis's shrinker, started from a failure that was found elsewhere."""

import contextlib
from collections.abc import Callable, Iterable, Sequence

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis import strategies as st
from hypothesis.database import InMemoryExampleDatabase, choices_to_bytes
from hypothesis.errors import Unsatisfiable

Choices = tuple[int, ...]


class OutOfBudget(BaseException):
    """Ends the shrinking. Hypothesis would take an ordinary exception for one more failure."""


class _StillFails(Exception):
    pass


class _Start(InMemoryExampleDatabase):
    """A database that holds one example under every key."""

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        # With a spare choice at its end, the example is not taken for one already shrunk.
        self._example = choices_to_bytes([*choices, 0])

    def fetch(self, key: bytes) -> Iterable[bytes]:
        return [self._example]


def minimise(largest: Sequence[int], fails: Callable[[Choices], bool]) -> Choices:
    """Lower each choice towards 0 while ``fails`` holds, as it does for ``largest``.

    Nothing is generated at random, so the result depends on ``fails`` alone. That is asked once
    about each candidate, and may raise `OutOfBudget` to settle for the best so far.

    >>> minimise([9, 9, 9], lambda choices: choices[1] > 3)
    (0, 4, 0)
    """
    start = tuple(largest)
    known = {start: True}

    @settings(
        database=_Start(start),
        phases=[Phase.reuse, Phase.shrink],
        derandomize=False,
        deadline=None,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @seed(0)
    @given(st.tuples(*(st.integers(0, most) for most in start)))
    def search(choices: Choices) -> None:
        if choices not in known:
            known[choices] = fails(choices)
        if known[choices]:
            raise _StillFails

    # Unsatisfiable: pytest's --hypothesis-seed turns databases off, which leaves the start.
    with contextlib.suppress(_StillFails, OutOfBudget, Unsatisfiable):
        search()
    return min(choices for choices, failed in known.items() if failed)
