"""Substitution of what is known without error, then QR; refined where QR loses many digits."""

import math

import numpy as np

from pinvlab.core.arithmetic import norm
from pinvlab.models.linear.estimators import accurate
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import TOLERABLE_GROWTH, Regression

# Refinement holds several copies of the data, so it is kept to models where that is cheap.
_MOST_ENTRIES = 2**18


def _loses_digits(problem: ReducedModel) -> bool:
    """Tell whether rounding errors grow much on their way into the coefficients or the rss."""
    (a, b, _), direct = problem.reduced, problem.direct
    kappa, residual = norm(a) * norm(direct.spread.root), math.sqrt(direct.rss)
    # Moving the origin back can cancel the leading digits of an intercept.
    if problem.origin or (problem.df_resid and norm(b) > TOLERABLE_GROWTH * residual):
        return True
    if len(problem.targets):
        # Scaling the columns evens out X, but can make the constraints nearly parallel.
        lopsided = problem.scale.max() / problem.scale.min()
        kappa = max(kappa, np.linalg.cond(problem.constraints)) * lopsided**2
    size = norm(a) * norm(direct.coef)
    growth = kappa * (1 + kappa * residual / size) if size else kappa
    return bool(growth > TOLERABLE_GROWTH)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    small = problem.model.x.size + problem.model.noise.size <= _MOST_ENTRIES
    with np.errstate(over="ignore"):
        worthwhile = small and problem.y.dtype != object and _loses_digits(problem)
    if not worthwhile:
        return problem.direct
    null_entries = len(problem.scale) * len(problem.columns.rest)
    return accurate.refined_estimate(problem, shorten=null_entries <= _MOST_ENTRIES)
