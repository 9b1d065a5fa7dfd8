"""Matrix decompositions that NumPy and SciPy lack."""

from pinvlab.decompositions.cs import CSDecomposition, cs_decomposition
from pinvlab.decompositions.gsvd import GSVD

__all__ = ["GSVD", "CSDecomposition", "cs_decomposition"]
