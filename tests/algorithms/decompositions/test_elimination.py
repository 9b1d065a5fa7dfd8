"""Gram-Schmidt on fractions and mpf, and the bases that are built on it."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg

from pinvlab.decompositions import subspaces
from pinvlab.decompositions.orthogonalise import longest_first
from tests.support.dense import with_values


@pytest.mark.parametrize(
    ("dtype", "number"), [(float, Fraction), (float, mpmath.mpf), (complex, mpmath.mpc)]
)
def test_the_longest_remainder_is_lapacks_pivot(dtype, number):
    a = with_values(0, (7, 5), np.geomspace(1, 1e-13, 5), dtype)
    columns = longest_first(np.vectorize(number, otypes=[object])(a), 0, 5)
    assert columns.kept == scipy.linalg.qr(a, pivoting=True)[2].tolist()
    q = columns.vectors.astype(dtype) / columns.squared_lengths.astype(float) ** 0.5
    assert abs(q.conj().T @ q - np.eye(5)).max() < 1e-14
    assert abs(columns.vectors @ columns.coefficients - a).max() < 1e-14


@pytest.mark.parametrize("kind", [float, Fraction])
@pytest.mark.parametrize("rank", [0, 2])
def test_a_range_and_its_complement_fill_the_space(kind, rank):
    a = np.array([[kind(x * rank) / 64 for x in row] for row in [[1, 2, 3], [0, 1, 1], [4, 1, 5]]])
    basis = subspaces.range_basis(a, rank)
    inside, outside = (subspaces.projector(b, a) for b in (basis, subspaces.complement(basis, a)))
    assert abs(inside @ a - a).max() < 1e-14
    assert abs(inside + outside - np.eye(3)).max() < 1e-14
