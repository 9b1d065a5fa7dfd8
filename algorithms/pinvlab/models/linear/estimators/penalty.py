"""Error-free equations as observations of variance λ², in the limit λ → 0 (Albert 1972, 7.1).

Let β₁ and S be the estimate and covariance at λ = 1, and Gβ = u the equations. Any other λ gives

    β(λ) = β₁ − S Gᵀ (G S Gᵀ + μI)⁻¹ (Gβ₁ − u),    μ = λ² / (1 − λ²),

so the limit is taken by setting μ = 0. No huge weight is needed, and fractions stay exact. A λ
that the user gives is in the user's units, and is left to ``reduction/relaxation.py``.
"""

import numpy as np

from pinvlab.core.arithmetic import ones
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import (
    Regression,
    Spread,
    least_squares,
    precision_of,
)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate."""
    (a, b, variances), g, u = problem.reduced, problem.equations[:, :-1], problem.equations[:, -1]
    soft = least_squares(np.vstack([a, g]), np.append(b, u), np.append(variances, ones(len(u), b)))
    root, seen = soft.spread.root, soft.spread.mapped(g)
    precision = precision_of(seen)
    directions = precision.root.T @ seen.root
    gain = root @ (directions * seen.variances).T * precision.variances
    coef = soft.coef
    # The second pass removes what rounding leaves of the miss.
    for _ in range(2):
        coef = coef - gain @ ((g @ coef - u) @ precision.root)
    # With every coefficient fixed, what is left of the covariance is rounding error.
    left = (root - gain @ directions) * bool(problem.fixed.rest)
    if (tied := problem.fixed).entrywise:
        # The subtractions above are accurate only beside the largest coefficient.
        coef[tied.pivots] = u / g[:, tied.pivots].diagonal() - tied.coefficients @ coef[tied.rest]
        left = tied.null_basis() @ left[tied.rest]
    return Regression(coef, Spread(left, seen.variances), (b - a @ coef) ** 2 @ (1 / variances))
