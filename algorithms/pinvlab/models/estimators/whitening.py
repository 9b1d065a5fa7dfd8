"""The singular value decomposition of F⁻¹X, where W = F Fᵀ (Knüsel 2009, example 4b)."""

from functools import partial

from pinvlab._arithmetic import Array
from pinvlab.decompositions._svd import singular_triples
from pinvlab.models._core.kernels import Estimate, Spread
from pinvlab.models._core.problem import Problem
from pinvlab.models.estimators._domain import check_domain


def _by_svd(a: Array, b: Array, _variances: Array, whitened: bool) -> Estimate:
    u, values, vt = singular_triples(a)
    if whitened and len(values):
        check_domain("whitening", "the whitened design leaves", a, values[0], values[-1])
    root, canonical = vt.T / values, b @ u
    residuals = b - u @ canonical
    return Estimate(root @ canonical, Spread.of(root), residuals @ residuals)


def estimate(problem: Problem) -> Estimate:
    """Return the estimate for a nonsingular covariance."""
    # With W = I nothing is whitened, and the SVD loses only what the model itself does.
    solve = partial(_by_svd, whitened=problem.model.form != "identity")
    return problem.eliminating(solve, *problem.whitened())
