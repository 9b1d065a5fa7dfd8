"""Multivariate analysis by orthogonal factorizations, never through XᵀX (Hammarling 1985)."""

from pinvlab.models.multivariate.angles import principal_angles
from pinvlab.models.multivariate.canonical import CanonicalCorrelations, canonical_correlations
from pinvlab.models.multivariate.components import PrincipalComponents, principal_components
from pinvlab.models.multivariate.moments import RunningMoments
from pinvlab.models.multivariate.total import TotalLeastSquares, total_least_squares

__all__ = [
    "CanonicalCorrelations",
    "PrincipalComponents",
    "RunningMoments",
    "TotalLeastSquares",
    "canonical_correlations",
    "principal_angles",
    "principal_components",
    "total_least_squares",
]
