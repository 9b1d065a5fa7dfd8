"""Error-free equations as observations of variance λ², in the limit λ → 0 (Albert 1972, 7.1).

Let β₁ and S be the estimate and covariance at λ = 1, and Gβ = u the equations. Any other λ gives

    β(λ) = β₁ − S Gᵀ (G S Gᵀ + μI)⁻¹ (Gβ₁ − u),    μ = λ² / (1 − λ²),

so the limit is taken by setting μ = 0. No huge weight is needed, and fractions stay exact. A λ
that the user gives is in the user's units, and is left to ``reduction/relaxation.py``.

On floats, S = R⁻¹R⁻ᵀ and G R⁻¹ is read from the Q of the same factorization. As a product it would
be wrong by eps·‖G‖·‖R⁻¹‖, which grows as the variances move apart.
"""

import numpy as np

from pinvlab.core.arithmetic import Array, ones
from pinvlab.decompositions.householder import SortedQR
from pinvlab.models.linear.estimators.domain import checked
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import (
    Regression,
    Spread,
    least_squares,
    precision_of,
)


def _by_rotations(a: Array, b: Array, g: Array, u: Array) -> Regression:
    """Take the limit in the coordinates Rβ, in which S is the identity."""
    soft = SortedQR(np.vstack([g, a]))
    sides = np.column_stack([np.eye(len(u) + len(b), len(u)), np.append(u, b)])
    inside, outside = np.split(soft.rotate(sides), [soft.width])
    seen, residuals = SortedQR(inside[:, :-1]), outside[:, -1:]
    gain, left = np.split(soft.divide(seen.rotate_back(np.eye(soft.width))), [len(u)], 1)
    # As a difference, the miss u − Gβ₁ would drown in the rounding of u.
    step = seen.divide_transposed(outside[:, :-1].T @ residuals)
    coef = soft.divide(inside[:, -1:]) + gain @ step
    # A second pass removes what rounding leaves of the miss.
    coef = coef + gain @ seen.divide_transposed(u[:, None] - g @ coef)
    return Regression(coef[:, 0], Spread.of(left), (residuals**2).sum() + (step**2).sum())


def _by_elimination(a: Array, b: Array, variances: Array, g: Array, u: Array) -> Regression:
    """Take the limit without square roots."""
    # Any variance gives the same limit; the least one keeps the equations above the rounding.
    softened = np.append(variances, ones(len(u), b) * min(variances, default=1))
    soft = least_squares(np.vstack([a, g]), np.append(b, u), softened)
    root, seen = soft.spread.root, soft.spread.mapped(g)
    precision = precision_of(seen)
    directions = precision.root.T @ seen.root
    gain = root @ (directions * seen.variances).T * precision.variances
    coef = soft.coef
    # The second pass removes what rounding leaves of the miss.
    for _ in range(2):
        coef = coef - gain @ ((g @ coef - u) @ precision.root)
    # With every coefficient fixed, what is left of the covariance is rounding error.
    left = (root - gain @ directions) * (len(u) < len(coef))
    return Regression(coef, Spread(left, seen.variances), (b - a @ coef) ** 2 @ (1 / variances))


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    (a, b, variances), g, u = problem.reduced, problem.equations[:, :-1], problem.equations[:, -1]
    if a.dtype == object:
        return _by_elimination(a, b, variances, g, u)
    limit, tied = _by_rotations(a, b, g, u), problem.fixed
    if tied.entrywise:
        # The steps above are accurate only beside the largest coefficient.
        coef, root = limit.coef, tied.null_basis() @ limit.spread.root[tied.rest]
        coef[tied.pivots] = u / g[:, tied.pivots].diagonal() - tied.coefficients @ coef[tied.rest]
        limit = Regression(coef, Spread.of(root), limit.rss)
    return checked("penalty", problem, limit)
