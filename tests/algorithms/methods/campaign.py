"""The generated cases of the main properties, and the run that searches them for large errors.

Hypothesis promises no distribution, so the mix is fixed here: each regime has bounds that every
one of its cases meets, and its own number of examples.
"""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import given, seed, settings, target

from pinvlab_reference import Case, strategies
from tests.algorithms.methods.expected import MPMATH_SIDE

LONGEST_SIDE = 30
_SEED = 1972
# The counts below are for the quick profile of 25 examples. The limit keeps thorough runs short.
_REPEATS = min(max(settings().max_examples // 25, 1), 10)


def _sides(least, most):
    return {"min_rows": least, "max_rows": most, "min_columns": least, "max_columns": most}


def _conditions(least, most):
    return {"min_condition": least, "max_condition": most}


_SMALL, _MEDIUM, _ANY_SIZE = _sides(1, MPMATH_SIDE), _sides(7, 14), _sides(3, LONGEST_SIDE)
_LONGEST = _sides(12, LONGEST_SIDE) | {"min_rows": LONGEST_SIDE}
_DEFICIENT = {"min_rank": 2, "full_rank": False}
_ILL = _conditions(2e4, 1e12)


@dataclass(frozen=True)
class Regime:
    """So many examples of one dtype within the bounds that the strategies take."""

    examples: int
    dtype: type
    bounds: dict
    applied: bool = False

    def cases(self, with_rhs):
        options = self.bounds | {"dtype": self.dtype}
        if self.applied:
            cases = strategies.applications(**options)
            return cases.map(lambda case: replace(case, rhs=case.rhs[:, None]))
        if with_rhs:
            return strategies.systems(right_sides=2, **options)
        return strategies.matrices(**options)


# Hypothesis follows a target only after ten examples, so each method's turn has more than that.
FOR_STABLE = (
    Regime(20, np.float64, _ANY_SIZE | _DEFICIENT | _ILL, applied=True),
    Regime(12, np.complex128, _SMALL | _DEFICIENT | _ILL),
    Regime(20, np.float64, _SMALL | _DEFICIENT | _ILL),
    Regime(18, np.float64, _MEDIUM | _DEFICIENT | _ILL),
    Regime(14, np.float32, _MEDIUM | _DEFICIENT | _conditions(1, 1e4)),
    Regime(14, np.complex64, _SMALL | _DEFICIENT | _conditions(1, 1e4)),
    Regime(5, np.float64, _LONGEST | _DEFICIENT | _ILL),
    Regime(2, np.complex128, _LONGEST | _DEFICIENT | _ILL),
    Regime(8, np.float64, _sides(2, LONGEST_SIDE) | {"full_rank": True} | _ILL, applied=True),
    Regime(7, np.float64, _SMALL),
)

# A condition number of 3 or 4 is mild enough for every method's domain. Other regimes reach its
# edge or pass it, where a method must warn or be nearly right.
FOR_UNSTABLE = (
    Regime(14, np.complex128, _SMALL | _DEFICIENT | _conditions(1, 4)),
    Regime(14, np.float64, _SMALL | _DEFICIENT | _conditions(10, 1e4)),
    Regime(14, np.float32, _SMALL | _DEFICIENT | _conditions(1, 3)),
    Regime(18, np.float64, _SMALL | _DEFICIENT | _conditions(1, 4)),
    Regime(14, np.float64, _MEDIUM | _DEFICIENT | _conditions(1, 100)),
    Regime(14, np.float64, _ANY_SIZE | _DEFICIENT | _conditions(1, 1e4), applied=True),
    Regime(12, np.complex64, _SMALL | _DEFICIENT | _conditions(1, 3)),
    Regime(6, np.float64, _LONGEST | _DEFICIENT | {"max_rank": 5} | _conditions(1, 3)),
    Regime(7, np.float64, _SMALL | _conditions(1, 100)),
    Regime(7, np.float64, _sides(2, 10) | _ILL),
    Regime(5, np.float32, _sides(2, 10) | _conditions(10, 1e4)),
)


@dataclass(frozen=True)
class Trial:
    """One case, and error over bound for each method that was held to its bound on it."""

    case: Case
    ratios: dict


def search(check, names, cases, examples, turn):
    """Return the distinct trials of one run. The methods take turns to have their error pushed."""
    pushed, trials = names[turn % len(names)], {}

    @seed(_SEED + turn)
    @settings(max_examples=examples)
    @given(cases)
    def holds(case):
        ratios = check(names, case)
        target(ratios.get(pushed, 0.0), label=f"error over bound of {pushed}")
        sides = None if case.rhs is None else case.rhs.tobytes()
        trials[case.matrix.shape, case.matrix.tobytes(), sides] = Trial(case, ratios)

    holds()
    return list(trials.values())


def run(check, names, regimes, with_rhs):
    """Return the trials of every regime."""
    return [
        trial
        for turn, regime in enumerate(regimes)
        for trial in search(check, names, regime.cases(with_rhs), regime.examples * _REPEATS, turn)
    ]


@dataclass(frozen=True)
class Shares:
    """What the cases were like on which one method was held to its bound."""

    count: int
    deficient: float
    ill_conditioned: float
    longest_side: int

    @classmethod
    def of(cls, name, trials):
        held = [trial.case for trial in trials if name in trial.ratios]
        deficient = [case for case in held if 2 <= case.rank < min(case.matrix.shape)]
        spectra = [np.linalg.svdvals(case.matrix)[: case.rank] for case in held if case.rank]
        ill = sum(values[0] > 1e4 * values[-1] for values in spectra)
        longest = max(max(case.matrix.shape) for case in deficient)
        return cls(len(held), len(deficient) / len(held), ill / len(held), longest)
