"""The truncated singular value decomposition (Hammarling 1985, section 4)."""

from pinvlab._arithmetic import Array
from pinvlab.decompositions._svd import decided_rank, singular_triples
from pinvlab.methods._operator import Operator, Singular
from pinvlab.rank import RankRule


def decompose(a: Array, rule: RankRule) -> Operator:
    """Invert the singular values above the cutoff."""
    triples = singular_triples(a)
    return Singular(*triples, decided_rank(a, triples, rule))
