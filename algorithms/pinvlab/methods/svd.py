"""The truncated singular value decomposition (Hammarling 1985, section 4).

Orthogonal transformations do not amplify errors, so the computed decomposition is exact for a
matrix within a few eps of A. It sees the singular values themselves, which makes its rank decision
the one that defines the others'. NumPy and SciPy do the same.
"""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.svd import decided_rank, singular_triples
from pinvlab.operators import bounds
from pinvlab.operators.base import Operator, Singular
from pinvlab.operators.method import Method


def decompose(a: Array, rule: RankRule) -> Operator:
    """Invert the singular values above the cutoff."""
    triples = singular_triples(a)
    return Singular(*triples, decided_rank(a, triples, rule))


METHOD = Method("svd", "Hammarling (1985), section 4", bounds.SVD, decompose, truncates=True)
