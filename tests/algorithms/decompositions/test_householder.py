"""The QR factorizations: orthogonal factors that reproduce the matrix and spare their input."""

import numpy as np
import pytest
from scipy.linalg import lapack

from pinvlab.decompositions.householder import Householder, PivotedHouseholder, SortedQR, workspace
from pinvlab_reference import Truth
from tests.support.dense import gaussian


@pytest.mark.parametrize("kind", [Householder, PivotedHouseholder])
@pytest.mark.parametrize("shape", [(1, 1), (7, 4), (4, 7), (270, 260)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_factors_reproduce_the_matrix(kind, shape, dtype):
    a = np.asfortranarray(gaussian(np.random.default_rng(0), shape, dtype))
    qr = kind(a)
    ordered = np.asfortranarray(a[:, getattr(qr, "order", slice(None))])
    before, q = ordered.copy(), qr.q()
    assert np.array_equal(qr.r, np.triu(qr.r)) and qr.r.flags.f_contiguous
    assert np.allclose(q.conj().T @ q, np.eye(min(shape)))
    assert np.allclose(qr.times(qr.r), ordered)
    assert np.allclose(qr.adjoint_times(ordered)[: min(shape)], qr.r)
    assert np.array_equal(ordered, before)


def test_nothing_to_factor_or_to_reflect():
    b = np.arange(6.0).reshape(3, 2)
    empty, full = Householder(b[:, :0]), Householder(b)
    assert np.array_equal(empty.times(b), b) and np.array_equal(empty.adjoint_times(b), b)
    assert full.times(b[:, :0]).shape == full.adjoint_times(b[:, :0]).shape == (3, 0)
    assert np.array_equal(SortedQR(b[:, :0]).rotate(b), b)


@pytest.mark.parametrize("largest", [1.0, 1e60])
@pytest.mark.parametrize("sign", [1, -1])
def test_sorted_rows_keep_their_digits_at_any_weight(largest, sign):
    generator = np.random.default_rng(0)
    weights = largest * np.array([[1e-40], [1e-40], [1e-20], [1e-40], [1], [1e-40]])
    a = sign * generator.uniform(0.1, 1, (6, 4)) * weights
    a[4, 0], b = 0, generator.standard_normal((6, 1)) * weights
    qr, truth = SortedQR(a), Truth(a)
    assert qr.width == 4
    assert truth.error(qr.divide(qr.rotate(b)[:4]), 4, b) < 1e-12
    assert truth.error(qr.rotate_back(qr.divide_transposed(np.eye(4))).T, 4) < 1e-12


@pytest.mark.parametrize("columns", [1, 40, 300])
def test_the_workspace_is_about_what_lapack_asks_for(columns):
    a = np.ones((50, 50))
    asked = lapack.dormqr("L", "N", a, a[0], np.ones((50, columns)), -1)[1][0]
    assert asked <= workspace(columns) <= 64 * (columns + 100)
