"""Whether errors have grown since the baseline, though every case may still pass.

Other rounding alone makes a case's error a new draw. At the worst it is then the size of one normal
number, and the ratio of two such exceeds t with probability (2/π)·arctan(1/t). A group has drifted
if most of its changed cases lost over `_LOSS`, and chance cannot explain that many.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, compress
from operator import not_
from statistics import median
from typing import NamedTuple

from scipy.special import bdtrc

from pinvlab_audit.results.audit import Change
from pinvlab_audit.results.verdicts import CaseResult, Verdict
from pinvlab_audit.results.wording import magnitude, size, tenths

FALSE_ALARMS = 1e-3
"""The most often that other rounding alone may fail a target, in each of the two tests."""
# Far enough below 4 that a fourfold loss shows through the noise.
_LOSS = 2.5
_BY_CHANCE = 2 / math.pi * math.atan(1 / _LOSS)
_BANDS = (7, 16, 32, 64, 128, 256)
# Rounding has changed once this share of the inexact answers has.
_CHANGED = 0.1
# An error this many times below the usual one at its size owes that to zeros in the matrix.
_LUCKY = 4
_FORMS = ("wide", "tall", "square")
_EXAMPLES = 2


class Paired(NamedTuple):
    """One case in the baseline, and now."""

    old: CaseResult
    new: CaseResult

    @property
    def loss(self) -> float:
        """How many times larger the error has become."""
        if self.old.ratio and self.new.ratio:
            return self.new.ratio / self.old.ratio
        return 10 ** ((self.old.digits or 0) - (self.new.digits or 0))


def measured(pairs: Sequence[Paired]) -> list[Paired]:
    """Return the pairs that passed both times with an error against the same truth."""
    return [
        pair
        for pair in pairs
        if all(case.verdict == Verdict.PASSED and case.ratio is not None for case in pair)
        and pair.old.rank == pair.new.rank
    ]


def rounds_otherwise(pairs: Sequence[Paired]) -> bool:
    """Say whether the answers have moved at large, as they do on another processor."""
    inexact = [pair for pair in measured(pairs) if pair.old.ratio]
    return sum(map(_has_changed, inexact)) > _CHANGED * len(inexact)


def by_chance(count: int, among: int, probability: float) -> float:
    """Return the probability of at least so many."""
    return float(bdtrc(count - 1, among, probability))


def drifts(pairs: Sequence[Paired], word: str) -> Iterator[Change]:
    """If errors have grown in any group, yield where: in one place, or else in which groups.

    The `word` is "large", or "small" for pairs that are given in reverse.
    """
    changed = _unlucky([pair for pair in measured(pairs) if pair.old.ratio or pair.new.ratio])
    groups: dict[str, list[Paired]] = defaultdict(list)
    for pair in filter(_has_changed, changed):
        case = pair.new
        for group in ("overall", f"in {case.dtype}", _band(case), f"in the family {case.family}"):
            groups[group].append(pair)
    drifted = {
        group: members
        for group, members in groups.items()
        if _mostly_lost(members) and _chance_of(members) < FALSE_ALARMS / len(groups)
    }
    if drifted and (place := _locate(changed)):
        drifted = place
    elif "overall" in drifted:
        drifted = {"overall": drifted["overall"]}
    for group, members in drifted.items():
        lost = _lost(members)
        typical = magnitude(median(pair.loss for pair in members))
        summary = f"Errors are {typical} times as {word} {group}, where they changed."
        worst = sorted(lost, key=lambda pair: -pair.loss)[: _EXAMPLES if word == "large" else 0]
        yield Change(summary, None, tuple(pair.new.id for pair in lost), tuple(map(_told, worst)))


def _lost(pairs: Sequence[Paired]) -> list[Paired]:
    return [pair for pair in pairs if pair.loss > _LOSS]


def _mostly_lost(moved: Sequence[Paired]) -> bool:
    return 2 * len(_lost(moved)) > len(moved)


def _chance_of(moved: Sequence[Paired]) -> float:
    return by_chance(len(_lost(moved)), len(moved), _BY_CHANCE)


def _told(pair: Paired) -> str:
    old, new = pair
    return (
        f"{new.id} ({new.family}, {size(new.shape)}) went from {tenths(old.digits)} to "
        f"{tenths(new.digits)} correct digits, and from a ratio of {magnitude(old.ratio or 0)} to "
        f"{magnitude(new.ratio or 0)}."
    )


def _locate(pairs: Sequence[Paired]) -> dict[str, list[Paired]]:
    """Narrow a drift down, a trait at a time. Return its place with the changed cases, if any."""
    names: list[str] = []
    while place := _narrower(pairs):
        names.append(place[0])
        pairs = place[1]
    return {", ".join(names): list(filter(_has_changed, pairs))} if names else {}


def _narrower(pairs: Sequence[Paired]) -> tuple[str, list[Paired]] | None:
    """Find the place that best parts the cases that lost from the rest, by likelihood ratio.

    It must do so beyond chance, and leave no drift outside.
    """
    places = list(_places(pairs))
    best, needed = None, math.log(len(places) / FALSE_ALARMS) + _log_likelihood(pairs)
    for name, holds in places:
        inside, outside = list(compress(pairs, holds)), list(compress(pairs, map(not_, holds)))
        strays = list(filter(_has_changed, outside))
        if (
            (fit := _log_likelihood(inside) + _log_likelihood(outside)) > needed
            and _mostly_lost(list(filter(_has_changed, inside)))
            and len(_lost(inside)) * len(outside) > len(_lost(outside)) * len(inside)
            and _chance_of(strays) >= FALSE_ALARMS
        ):
            best, needed = (name, inside), fit
    return best


def _log_likelihood(pairs: Sequence[Paired]) -> float:
    """Of which cases lost, if each does so with the same probability."""
    lost = len(_lost(pairs))
    return sum(n * math.log(n / len(pairs)) for n in (lost, len(pairs) - lost) if n)


def _places(pairs: Sequence[Paired]) -> Iterator[tuple[str, list[bool]]]:
    """Yield the name of each place, and which cases lie in it. The simpler names come first."""
    cases = [pair.new for pair in pairs]
    forms = [_form(case) for case in cases]
    for some in (*combinations(_FORMS, 1), *combinations(_FORMS, 2)):
        yield f"for {' and '.join(some)} matrices", [form in some for form in forms]
    sides = [min(case.shape[-2:]) for case in cases]
    for edge in _BANDS:
        yield f"for short sides over {edge}", [side > edge for side in sides]
        yield f"for short sides up to {edge}", [side <= edge for side in sides]
    for low, high in combinations(_BANDS, 2):
        yield f"for short sides from {low + 1} to {high}", [low < side <= high for side in sides]
    dtypes = sorted({case.dtype for case in cases})
    for some in (*combinations(dtypes, 1), *combinations(dtypes, 2)):
        yield f"in {' and '.join(some)}", [case.dtype in some for case in cases]
    for family in sorted({case.family for case in cases}):
        yield f"in the family {family}", [case.family == family for case in cases]


def _form(case: CaseResult) -> str:
    rows, columns = case.shape[-2:]
    return "wide" if rows < columns else "tall" if rows > columns else "square"


def _has_changed(pair: Paired) -> bool:
    # The same error may be measured a little otherwise by another BLAS.
    return abs(pair.loss - 1) > 1e-3


def _band(case: CaseResult) -> str:
    band = bisect_left(_BANDS, min(case.shape[-2:]))
    if band == len(_BANDS):
        return f"for short sides over {_BANDS[-1]}"
    return f"for short sides from {(0, *_BANDS)[band] + 1} to {_BANDS[band]}"


def _unlucky(pairs: Sequence[Paired]) -> list[Paired]:
    """Leave out the cases that only lost the luck of a triangular or sparse matrix.

    Another order of rows ends that luck for a whole family at once.
    """
    ratios: dict[str, list[float]] = defaultdict(list)
    for pair in pairs:
        ratios[_band(pair.old)].append(pair.old.ratio or 0)
    usual = {band: median(values) for band, values in ratios.items()}
    return [
        pair
        for pair in pairs
        if not (pair.old.ratio or 0) * _LUCKY < (typical := usual[_band(pair.old)])
        or (pair.new.ratio or 0) > _LUCKY * typical
    ]
