"""The truncated singular value decomposition (Hammarling 1985, section 4)."""

from pinvlab.core.arithmetic import Array
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.svd import decided_rank, singular_triples
from pinvlab.operators.base import Operator, Singular


def decompose(a: Array, rule: RankRule) -> Operator:
    """Invert the singular values above the cutoff."""
    triples = singular_triples(a)
    return Singular(*triples, decided_rank(a, triples, rule))
