"""The truncated singular value decomposition (Hammarling 1985, section 4)."""

from pinvlab._arithmetic import Array, epsilon
from pinvlab.decompositions._svd import singular_triples
from pinvlab.methods._operator import Operator, Singular
from pinvlab.rank import RankRule


def decompose(a: Array, rule: RankRule) -> Operator:
    """Invert the singular values above the cutoff."""
    u, values, vh = singular_triples(a)
    return Singular(u, values, vh, rule.count(values, a.shape, epsilon(a)))
