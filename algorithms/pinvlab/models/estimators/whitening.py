"""The singular value decomposition of F⁻¹X, where W = F Fᵀ (Knüsel 2009, example 4b)."""

from pinvlab._arithmetic import Array
from pinvlab.decompositions._svd import singular_triples
from pinvlab.models._core.kernels import Estimate, Spread
from pinvlab.models._core.problem import Problem


def _by_svd(a: Array, b: Array, _variances: Array) -> Estimate:
    u, values, vt = singular_triples(a)
    root, canonical = vt.T / values, b @ u
    residuals = b - u @ canonical
    return Estimate(root @ canonical, Spread.of(root), residuals @ residuals)


def estimate(problem: Problem) -> Estimate:
    """Return the estimate for a nonsingular covariance."""
    return problem.eliminating(_by_svd, *problem.whitened())
