"""Making a failing case small and plain while it fails for the same cause.

A case with a recipe first shrinks through that. Once it is small enough, each stage describes it
by a few choices, where lower means simpler, and lets Hypothesis lower them. Every such candidate
is judged from its stored numbers, like any other case.
"""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress

import numpy as np

from pinvlab_audit.engine.examine import Examiner, Trial
from pinvlab_audit.engine.minimise import Choices, OutOfBudget, minimise
from pinvlab_audit.results.calls import PLAIN
from pinvlab_audit.results.verdicts import Cause
from pinvlab_audit.tasks.arrays import by_parts, exponent_of, scaled
from pinvlab_audit.tasks.call import Call, Constructed, Inputs

# Hypothesis's own time grows with the square of the number of choices.
_MOST_CHOICES = 8
_MOST_ENTRIES = 64
_MOST_DIGITS = 17
# A ratio near the limit might pass on the maintainer's machine.
CONVINCING_RATIO = 1000
_ENTRIES_PER_TRIAL = 400
# With a recipe, the truth costs nothing.
_KNOWN_ENTRIES_PER_TRIAL = 20_000
# A fault that hangs on rounding errors needs the right seed at each size.
_SEEDS = 6
LONGEST_LISTING = 1000
"""A matrix with more entries than this is given by its recipe, where it has one."""
_MOST_WAITS = 6
_HANG_PATIENCE = 0.1
# A matrix with no more entries than this can be pasted into a bug report.
_SMALL_ENTRIES = 30
_LONGEST_SAMPLE = 14
_SAMPLING_SHARE = 4
_DRAWS_PER_TRIAL = 10
SECONDS_PER_TRIAL = 0.4
"""Shrinking one finding may take this long for each trial of its budget."""

Build = Callable[[Choices], Inputs | None]


class Shrinker:
    """Shrinks one failure. `budget` is the number of small cases that a descent may try.

    When the time for that budget is up, the smallest case so far is kept.
    """

    def __init__(self, examiner: Examiner, start: Trial, budget: int) -> None:
        self._examiner, self._start, self._budget = examiner, start, budget
        self._task = examiner.subject.task
        self._path = [start.call]
        self._seen = {start.call.digest: True}
        self._left = 0.0
        self._deadline = time.monotonic() + budget * SECONDS_PER_TRIAL

    def run(self) -> Trial:
        """Return the smallest case that also fails on a fresh target, with the full time limit."""
        call = self._start.call
        if call.manner.option:
            return self._start  # Its value suits these singular values alone.
        if call.manner.layout:
            self._spend(self._budget, self._try_plain_layout)
        if call.origin:
            self._spend(self._budget, self._simplify)
        if not call.origin or self._best[0].size <= _ENTRIES_PER_TRIAL:
            self._spend(self._budget, self._descend)
        hangs = self._start.judgement.cause == Cause.HANG
        if self._best[0].size > _SMALL_ENTRIES and not (hangs or call.origin):
            self._spend(_SAMPLING_SHARE * self._budget, self._sample)
            self._spend(self._budget, self._descend)
        for smaller in reversed(self._path[1:][-2:]):
            if self._alike(trial := self._examiner.afresh(smaller)):
                return trial
        return self._start

    @property
    def _best(self) -> Inputs:
        return self._path[-1].inputs

    @property
    def _letters(self) -> list[str]:
        """A recipe may shrink several right-hand sides to a vector, which has fewer axes."""
        return self._task.letters_of(self._best)

    def _call(self, inputs: Inputs | None, origin: Constructed | None = None) -> Call | None:
        return None if inputs is None else Call(inputs, self._path[-1].manner, origin)

    def _try_plain_layout(self) -> None:
        if self._fails(plain := replace(self._start.call, manner=PLAIN)):
            self._path.append(plain)

    def _simplify(self) -> None:
        """Take the first simpler recipe that fails, with another seed if none does with its own."""
        while origin := self._path[-1].origin:
            recipes = chain(
                origin.simpler(),
                (r.changed(seed=seed) for seed in range(_SEEDS) for r in origin.simpler()),
            )
            calls = (self._call(recipe(), recipe) for recipe in recipes)
            found = next(
                (c for c in calls if c and c.digest not in self._seen and self._fails(c)), None
            )
            if found is None:
                return
            self._path.append(found)

    def _spend(self, trials: int, work: Callable[[], None]) -> None:
        self._left = trials
        with contextlib.suppress(OutOfBudget):
            work()

    def _descend(self) -> None:
        """Go through the stages until none of them helps."""
        steps = 0
        while steps < len(self._path):
            steps = len(self._path)
            for largest, build in self._stages():
                smaller = self._lowered(largest, build)
                if smaller and smaller.digest != self._path[-1].digest:
                    self._path.append(smaller)
                if self._left <= 0:
                    return

    def _lowered(self, largest: Sequence[int], build: Build) -> Call | None:
        lowest = minimise(largest, lambda choices: self._fails(self._call(build(choices))))
        return self._call(build(lowest))

    def _sample(self) -> None:
        """Try small random parts of the case.

        A failure that hangs on the rounding errors vanishes with any one row, so no descent
        leads to the small cases that show it too.
        """
        rng, whole = np.random.default_rng(0), self._start.call.inputs
        lengths = self._task.lengths(whole)
        for _ in range(_DRAWS_PER_TRIAL * int(self._left)):
            part = whole
            for letter, length in lengths.items():
                count = rng.integers(min(2, length), _LONGEST_SAMPLE, endpoint=True)
                part = _taken(part, self._letters, letter, rng.permutation(length)[:count])
            call = Call(part, self._path[-1].manner)
            if part[0].size <= _SMALL_ENTRIES and self._fails(call):
                self._path.append(call)
                return

    def _stages(self) -> Iterator[tuple[Sequence[int], Build]]:
        """Yield the stages lazily, so that each begins where the last one ended."""
        cuts = [(letter, self._letters) for letter in self._task.lengths(self._best)]
        if self._task.fit and len(set(self._best[0].shape[-2:])) == 1:
            # Only a row and its column together leave a matrix square, symmetric or triangular.
            cuts.insert(0, ("m", [letters.replace("n", "m") for letters in self._letters]))
        for letter, letters in cuts:
            before = 0
            while (length := self._task.lengths(self._best)[letter]) not in (0, 1, before):
                blocks = np.array_split(np.arange(length), min(length, _MOST_CHOICES))
                yield [1] * len(blocks), partial(_kept, self._best, letters, letter, blocks)
                before = length
        yield [1] * len(self._best), partial(_rescaled, self._best)
        yield [_MOST_DIGITS] * len(self._best), partial(_rounded, self._best)
        if self._path[-1].entries <= _MOST_ENTRIES:
            for position in range(len(self._best)):
                for first in range(0, self._best[position].size, _MOST_CHOICES):
                    count = min(_MOST_CHOICES, self._best[position].size - first)
                    yield [3] * count, partial(_plainer, self._best, position, first)

    def _fails(self, call: Call | None) -> bool:
        # An argument of nothing but zeros invites the reply that nobody would pass it.
        if call is None or _zero_arguments(call.inputs) > _zero_arguments(self._start.call.inputs):
            return False
        key, domain = call.digest, set(self._examiner.subject.domain)
        if key not in self._seen:
            if self._left <= 0 or (seconds := self._deadline - time.monotonic()) <= 0:
                self._left = 0
                raise OutOfBudget
            if domain and not domain <= set(self._task.traits(call)):
                return False
            hangs = self._start.judgement.cause == Cause.HANG
            usual = _HANG_PATIENCE if hangs else 1.0
            patience = min(usual, seconds / self._examiner.time_limit(call.inputs))
            trial = self._examiner.examine(call, patience)
            if patience < usual and trial.judgement.cause == Cause.HANG:
                self._left = 0
                raise OutOfBudget  # It was cut short, which shows nothing.
            cost = 1 + call.entries // _ENTRIES_PER_TRIAL
            if trial.judgement.cause == Cause.HANG:
                self._left -= self._budget / _MOST_WAITS
            else:
                self._left -= 0.5 + call.entries / _KNOWN_ENTRIES_PER_TRIAL if call.origin else cost
            self._seen[key] = self._alike(trial)
        return self._seen[key]

    def _alike(self, trial: Trial) -> bool:
        first, now = self._start.judgement, trial.judgement
        if now.cause != first.cause or trial.outcome.status != self._start.outcome.status:
            return False
        ratio = now.deciding_ratio
        return ratio is None or ratio >= min(first.deciding_ratio or 0, CONVINCING_RATIO)


def _zero_arguments(inputs: Inputs) -> int:
    return sum(not array.any() for array in inputs)


def _taken(inputs: Inputs, letters: list[str], letter: str, kept: np.ndarray) -> Inputs:
    """Keep these places along every axis that has the letter."""
    return tuple(
        array[
            np.ix_(
                *(
                    kept if name == letter else np.arange(side)
                    for name, side in zip(names, array.shape, strict=True)
                )
            )
        ]
        for array, names in zip(inputs, letters, strict=True)
    )


def _kept(
    inputs: Inputs, letters: list[str], letter: str, blocks: list[np.ndarray], keep: Choices
) -> Inputs | None:
    chosen = list(compress(blocks, keep))
    return _taken(inputs, letters, letter, np.concatenate(chosen)) if chosen else None


def _rescaled(inputs: Inputs, keep: Choices) -> Inputs:
    """Bring an array whose entries are all tiny or huge to entries of a few units."""
    exponents = [exponent_of(array) for array in inputs]
    return tuple(
        array
        if flag or 0 < exponent < 8 or not array.any() or array.dtype.kind not in "fc"
        else scaled(array, 3 - exponent)
        for array, exponent, flag in zip(inputs, exponents, keep, strict=True)
    )


def _rounded(inputs: Inputs, digits: Choices) -> Inputs:
    return tuple(_with_digits(array, count) for array, count in zip(inputs, digits, strict=True))


def _with_digits(array: np.ndarray, digits: int) -> np.ndarray:
    """Round to so many significant digits; with none, only the signs remain."""
    if array.dtype.kind not in "fc":
        return array if digits else np.clip(array.astype(np.int64), -1, 1).astype(array.dtype)

    def plain(part: np.ndarray) -> np.ndarray:
        if not (digits and part.size):
            return np.sign(part)
        return np.char.mod(f"%.{digits}g", part).astype(float)

    with np.errstate(over="ignore"):
        result = by_parts(plain, array)
    return np.where(np.isfinite(result), result, array)


def _plainer(inputs: Inputs, position: int, first: int, levels: Choices) -> Inputs:
    """Make each of some entries 0, 1 or one digit long, or leave it."""
    array = inputs[position].copy()
    entries = array.reshape(-1)[first : first + len(levels)]
    forms = [np.zeros_like(entries), (entries != 0), _with_digits(entries, 1), entries]
    entries[:] = np.choose(levels, forms)
    return (*inputs[:position], array, *inputs[position + 1 :])
