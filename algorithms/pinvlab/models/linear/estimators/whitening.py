"""The singular value decomposition of F⁻¹X, where W = F Fᵀ (Knüsel 2009, example 4b)."""

from functools import partial

from pinvlab.core.arithmetic import Array
from pinvlab.decompositions.svd import singular_triples
from pinvlab.models.linear.estimators.domain import check_domain
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread


def _by_svd(a: Array, b: Array, _variances: Array, whitened: bool) -> Regression:
    u, values, vt = singular_triples(a)
    if whitened and len(values):
        check_domain("whitening", "the whitened design leaves", a, values[0], values[-1])
    root, canonical = vt.T / values, b @ u
    residuals = b - u @ canonical
    return Regression(root @ canonical, Spread.of(root), residuals @ residuals)


def estimate(problem: ReducedModel) -> Regression:
    """Return the estimate for a nonsingular covariance."""
    # With W = I nothing is whitened, and the SVD loses only what the model itself does.
    solve = partial(_by_svd, whitened=problem.model.form != "identity")
    return problem.eliminating(solve, *problem.whitened())
