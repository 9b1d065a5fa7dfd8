"""The canonical form from the generalized singular value decomposition (Knüsel 2009)."""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.models.linear.estimators.domain import checked
from pinvlab.models.linear.reduction.canonical import decompose
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread, least_squares


def _solve(x: Array, y: Array, spread: Spread, fixed: int) -> Regression:
    form = decompose(x, spread.root, x.shape[1], spread.root.shape[1], fixed)
    # Solving for the canonical observations is backward stable; multiplying by an inverse is not.
    with_parameter, pure_errors = np.split(least_squares(form._basis, y).coef, [x.shape[1]])
    return Regression(form._back @ with_parameter, form._spread, pure_errors @ pure_errors)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    return checked("gsvd", problem, problem.unrestricted(_solve))
