"""How fast an entrant loses digits as κ grows, fitted to the sweep of a comparison."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from pinvlab_audit.results.comparison import Comparison, ProblemResult

# Through fewer cases, or fewer powers of ten in κ, the luck of rounding would set the slope.
FEWEST_CASES, _FEWEST_DECADES = 4, 1.5


@dataclass(frozen=True)
class LossFit:
    """The line digits = `intercept` − `power`·log₁₀ κ through the cases with these `conditions`.

    Without enough of them the power is None. `exact` counts the cases with no digit lost.
    """

    conditions: tuple[float, ...]
    exact: int
    power: float | None = None
    intercept: float = 0.0

    def __str__(self) -> str:
        if self.power is not None:
            return f"{round(self.power, 1) + 0:.1f} ({len(self.conditions)})"
        if self.exact >= FEWEST_CASES and not self.conditions:
            return f"no loss ({self.exact})"
        return f"not enough cases ({len(self.conditions)})"


def fit_loss(points: Iterable[tuple[float, float]], floor: float) -> LossFit:
    """Fit pairs of κ and correct digits.

    An error under the `floor`, which rounding gives at any κ, shows no loss. An answer without a
    digit does not show how much was lost, and past the first of those a digit is luck.

    >>> print(fit_loss([(10.0**k, max(15 - 2 * k, 0)) for k in range(14)], 2.0**-52))
    2.0 (8)
    """
    points = sorted(points)
    alive = list(takewhile(lambda point: point[1] >= 1, points))
    usable = [point for point in alive if point[1] < -math.log10(floor)]
    conditions = tuple(condition for condition, _ in usable)
    exact = len(alive) - len(usable) if alive == points else 0
    if len(usable) < FEWEST_CASES or conditions[-1] < conditions[0] * 10**_FEWEST_DECADES:
        return LossFit(conditions, exact)
    slope, intercept = np.polyfit(np.log10(conditions), [digits for _, digits in usable], 1)
    return LossFit(conditions, exact, -float(slope), float(intercept))


def sweeps(comparison: Comparison) -> dict[str, list[ProblemResult]]:
    """Return the problems that differ only in κ. A method may treat the two kinds differently."""
    swept = [problem for problem in comparison.problems if problem.role == "sweep"]
    kinds = {
        "full rank": [problem for problem in swept if problem.rank == min(problem.shape)],
        "lower rank": [problem for problem in swept if problem.rank < min(problem.shape)],
    }
    return kinds if swept else {}


def arithmetic_points(problems: Iterable[ProblemResult], name: str) -> list[tuple[float, float]]:
    """Return κ and an entrant's correct digits, wherever it worked at the true rank."""
    pairs = ((problem.condition, problem.digits_at_true_rank(name)) for problem in problems)
    return [(condition, digits) for condition, digits in pairs if digits is not None]


def observed_loss(problems: list[ProblemResult], name: str) -> LossFit:
    """Fit an entrant's digits on one sweep."""
    floors = (max(problem.shape) * float(np.finfo(problem.dtype).eps) for problem in problems)
    return fit_loss(arithmetic_points(problems, name), max(floors, default=1.0))
