"""Substitution of what is known without error, then QR; refined where QR loses many digits."""

import math

from pinvlab._arithmetic import norm
from pinvlab.models._core.kernels import Estimate
from pinvlab.models._core.problem import Problem
from pinvlab.models._core.refinement import refine
from pinvlab.models.estimators.accurate import warn_unsettled

# Refinement holds several copies of the data, so it is kept to models where that is cheap.
_MOST_ENTRIES = 2**18
_TOLERABLE_GROWTH = 1e5


def _loses_digits(problem: Problem) -> bool:
    """Tell whether rounding errors grow much on their way into the coefficients or the rss."""
    (a, b, _), direct = problem.reduced, problem.direct
    kappa, residual = norm(a) * norm(direct.spread.root), math.sqrt(direct.rss)
    if problem.df_resid and norm(b) > _TOLERABLE_GROWTH * residual:
        return True
    size = norm(a) * norm(direct.coef)
    return bool(size and kappa * (size + kappa * residual) > _TOLERABLE_GROWTH * size)


def estimate(problem: Problem) -> Estimate:
    """Return the estimate."""
    small = problem.model.x.size + problem.model.noise.size <= _MOST_ENTRIES
    if problem.x.dtype == object or not small or not _loses_digits(problem):
        return problem.direct
    refined = refine(problem)
    if not refined.converged:
        warn_unsettled()
    return refined.estimate
