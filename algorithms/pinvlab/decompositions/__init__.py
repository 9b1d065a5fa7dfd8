"""Matrix decompositions that NumPy and SciPy lack."""

from pinvlab.decompositions.cs import CSDecomposition, cs_decomposition
from pinvlab.decompositions.gsvd import GSVD
from pinvlab.decompositions.low_rank import LowRank, low_rank

__all__ = ["GSVD", "CSDecomposition", "LowRank", "cs_decomposition", "low_rank"]
