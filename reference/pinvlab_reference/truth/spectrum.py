"""Singular values to a fixed relative accuracy, however small they are.

Double precision resolves the top of the spectrum. In the basis it finds, the Schur complement of
that part of AᴴA, formed in ball arithmetic, holds the rest of the spectrum: the elimination is a
congruence so near the identity that it moves each value only relatively (Ostrowski's theorem).
The complement is rescaled and treated in the same way, until every nonzero value is found.
"""

import numpy as np
from flint import arb

from pinvlab_reference.truth import balls
from pinvlab_reference.truth.exact import exact_rank
from pinvlab_reference.truth.stored import Array

ACCURACY = 1e-7
# A value this far below the largest has a relative error of a few eps/1e-7 in double precision.
_RESOLVED = 1e-7


def _complement(gram: balls.Balls, vectors: Array, found: int, bits: int) -> balls.Balls:
    basis = balls.from_array(vectors)
    rotated = np.array((balls.adjoint(basis) * gram * basis).tolist(), dtype=object)
    top, rest = slice(found), slice(found, None)
    block, coupling, trailing = (
        type(gram)(rotated[part].tolist()) for part in ((top, top), (top, rest), (rest, rest))
    )
    # An inexact multiplier still gives a congruence, and its error enters only squared.
    with balls.precision(bits // 2):
        multiplier = block.solve(coupling, algorithm="approx").mid()
    remainder = balls.adjoint(multiplier) * (coupling - block * multiplier)
    return trailing - balls.adjoint(coupling) * multiplier - remainder


def _attempt(a: Array, rank: int | None, bits: int) -> tuple[list[arb], int]:
    """The values that so many bits can resolve, and the exact rank."""
    matrix = balls.from_array(a)
    if a.shape[0] < a.shape[1]:
        matrix = balls.adjoint(matrix)
    gram = balls.adjoint(matrix) * matrix
    scale = balls.root(balls.trace(gram))
    if scale == 0:
        return [], 0
    _, spectrum, vectors = np.linalg.svd(balls.to_floats(matrix / scale), full_matrices=False)
    vectors = vectors.conj().T
    found = int(np.sum(spectrum > _RESOLVED * spectrum[0]))
    values = [scale * value for value in spectrum[:found].tolist()]
    if rank is None:
        rank = found if found == min(a.shape) else exact_rank(a)
    while len(values) < rank:
        gram = _complement(gram, vectors, found, bits)
        scale = balls.trace(gram).mid()
        if not balls.radius(gram) < scale * 2.0**-60:
            break
        spectrum, vectors = np.linalg.eigh(balls.to_floats(gram / scale))
        spectrum, vectors = spectrum[::-1], vectors[:, ::-1]
        found = int(np.sum(spectrum > _RESOLVED * spectrum[0]))
        values += [balls.root(scale * value) for value in spectrum[:found].tolist()]
    return values, rank


def nonzero_singular_values(a: Array) -> list[arb]:
    """The nonzero singular values of a `stored` matrix, descending, to `ACCURACY`."""
    if a.size == 0:
        return []
    bits, rank = 256, None
    while True:  # Ends, since the exact rank says that the missing values are not zero.
        with balls.precision(bits):
            values, rank = _attempt(a, rank, bits)
        if len(values) == rank:
            return sorted((value.mid() for value in values), reverse=True)
        bits *= 2
