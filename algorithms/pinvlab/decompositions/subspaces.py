"""Orthogonal bases of the four subspaces of a matrix of known rank."""

import numpy as np

from pinvlab.core.arithmetic import Array, adjoint, identity, is_exact, squared_norm, zeros
from pinvlab.core.blas import multiply
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.orthogonalise import longest_first
from pinvlab.decompositions.svd import singular_triples


def range_basis(a: Array, rank: int) -> Array:
    """Return orthonormal columns that span the range; on fractions they are only orthogonal."""
    if a.dtype != object:
        return singular_triples(a)[0][:, :rank]
    if not rank:
        return zeros((len(a), 0), a)
    columns = longest_first(a, 0, rank)
    return columns.vectors if is_exact(a) else columns.vectors / columns.squared_lengths**0.5


def projector(basis: Array, like: Array) -> Array:
    """Return the orthogonal projector on the span of orthogonal columns."""
    if not basis.size:
        return zeros((len(basis), len(basis)), like)
    return multiply(basis / squared_norm(basis, 0), adjoint(basis))


def complement(basis: Array, like: Array) -> Array:
    """Return a basis of the vectors orthogonal to the given ones."""
    size, rank = basis.shape
    if basis.dtype == object:
        return range_basis(identity(size, like) - projector(basis, like), size - rank)
    return Householder(basis).times(np.eye(size, size - rank, -rank))
