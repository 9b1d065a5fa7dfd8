"""Paige's form: minimise eᵀe subject to y = Xβ + Fe (Hammarling 1985, 6.24).

It never inverts F, so a singular covariance is no special case.
"""

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.decompositions.householder import SortedQR
from pinvlab.decompositions.svd import singular_triples
from pinvlab.models.linear.estimators.domain import checked
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread


def _solve(x: Array, y: Array, spread: Spread, fixed: int) -> Regression:
    qr = SortedQR(x)
    inside, outside = np.split(qr.rotate(np.column_stack([spread.root, y])), [qr.width])
    # The equations that β does not enter reveal some of the errors; the rest pass into β.
    revealed = spread.root.shape[1] - (x.shape[1] - fixed)
    u, values, vt = singular_triples(outside[:, :-1], full=True)
    shown = outside[:, -1] @ u[:, :revealed] / values[:revealed]
    corrected = inside[:, -1] - inside[:, :-1] @ (shown @ vt[:revealed])
    root = qr.divide(inside[:, :-1] @ vt[revealed:].T)
    return Regression(qr.divide(corrected[:, None])[:, 0], Spread.of(root), shown @ shown)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    return checked("paige", problem, problem.unrestricted(_solve))
