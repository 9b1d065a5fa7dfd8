"""The true coefficients for the numbers as stored, to a normwise error of one eps."""

from dataclasses import replace

import numpy as np

from pinvlab.core.arithmetic import Array, norm
from pinvlab.core.extended import (
    TOLERANCE,
    Expansion,
    Sliced,
    accumulate,
    length_for,
    product,
    rounded,
)
from pinvlab.core.warning import warn
from pinvlab.decompositions.householder import SortedQR
from pinvlab.errors import AccuracyWarning
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.refinement import BITS, negated, refine
from pinvlab.models.linear.reduction.regression import Regression
from pinvlab.solving.api import lstsq

_LENGTH = length_for(BITS)
_MOST_STEPS = 20
# Rounded dependencies leave about eps of a null vector's image, and exact ones far less.
_EXACT = 2.0**-62


def _null_basis(problem: ReducedModel, exact: bool) -> Expansion | None:
    """Return a well-conditioned null basis in the user's units, or None if it does not settle.

    With ``exact``, columns that are dependent only up to rounding give None too.
    """
    rows, pivots, scale = problem.shortening.rows, problem.shortening.pivots, problem.scale[:, None]
    rest = sorted(set(range(len(scale))) - set(pivots))
    start = np.eye(len(scale))[:, rest]
    start[pivots] = -rows[:, rest]
    design = np.vstack([problem.x, problem.l])
    sliced, qr = Sliced([design], len(scale)), SortedQR(design[:, pivots])
    basis, step = [start * scale / scale[rest].T], np.zeros_like(start)
    for _ in range(_MOST_STEPS):
        image = rounded(accumulate(sliced.times(basis, BITS), _LENGTH))
        step[pivots] = -qr.divide(qr.rotate(image)[: qr.width])
        basis = accumulate([*basis, step], _LENGTH)
        if norm(step / scale * scale[rest].T) <= TOLERANCE / 16:
            left = norm(rounded(accumulate(sliced.times(basis, BITS), _LENGTH)))
            if exact and left > _EXACT * norm(design) * norm(basis[0]):
                return None
            return [part / scale * scale[rest].T for part in basis]
    return None


def _shortest(problem: ReducedModel, basic: Expansion, exact: bool) -> Array | None:
    """Project coefficients of the pivot columns off the null space, in extended precision."""
    basis = _null_basis(problem, exact)
    if basis is None:
        return None
    coef = [np.zeros((len(problem.scale), 1)) for _ in basic]
    for part, values in zip(coef, basic, strict=True):
        part[problem.columns.pivots] = values / problem.scale[problem.columns.pivots, None]
    gram = basis[0].T @ basis[0]
    for _ in range(_MOST_STEPS):
        weights = np.linalg.solve(gram, rounded(product(basis, coef, BITS, adjoint=True)))
        coef = accumulate([*coef, *negated(product(basis, [weights], BITS))], _LENGTH)
        if norm(basis[0] @ weights) <= TOLERANCE * norm(coef[0]):
            return rounded(coef)[:, 0] * problem.y_scale
    return None


def refined_estimate(problem: ReducedModel, shorten: bool) -> Regression:
    """Refine the estimate, and with ``shorten`` the choice among equivalent coefficients too."""
    (refined, coef), wanted = refine(problem), shorten and bool(problem.columns.rest)
    shortest = _shortest(problem, coef, exact=False) if coef and wanted else None
    if not coef or (wanted and shortest is None):
        warn(
            "refinement did not converge: the model is too ill-conditioned for float64, and the "
            "coefficients may have no correct digit. Pass a smaller rank, or Fraction entries.",
            AccuracyWarning,
        )
    return replace(refined, shortest=shortest)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate. Its covariance is that of working precision."""
    model, rank = problem.model, problem.columns.rank
    if model.form != "identity" or len(model.l) or not problem.columns.rest:
        return refined_estimate(problem, shorten=True)
    refined, coef = refine(problem)
    shortest = _shortest(problem, coef, exact=True) if coef and rank < len(model.y) else None
    if shortest is None:
        # Here the truth is the truncated SVD, or the null space is too large to hold.
        shortest = lstsq(model.x, model.y, method="accurate", equilibrate=True, rank=rank).x
    return replace(refined, shortest=shortest)
