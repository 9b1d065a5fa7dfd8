"""The branches of the GSVD and of the CS decomposition, each on a pair made for it."""

from importlib import import_module

import numpy as np
import pytest

import pinvlab
from pinvlab.decompositions import cs, cs_decomposition
from tests.algorithms.decompositions.test_gsvd import assert_valid, checked_gsvd
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import with_values

gsvd = import_module("pinvlab.decompositions.gsvd")


@pytest.mark.parametrize(
    ("rows", "factorizations"), [((6, 5), 0), ((6, 2), 1), ((2, 6), 1), ((3, 3), 1)]
)
def test_blocks_of_full_rank_need_no_svd_and_tall_ones_no_qr(rows, factorizations, monkeypatch):
    qr, svd = (calls_to(monkeypatch, gsvd, name) for name in ("Householder", "singular_triples"))
    inversions = calls_to(monkeypatch, gsvd, "invert_upper")
    a, b = (with_values(i, (m, 4), [3, 2, 1, 1][:m]) for i, m in enumerate(rows))
    assert checked_gsvd(a, b).rank == 4
    assert (len(qr), len(svd), len(inversions)) == (factorizations, 0, max(rows) < 4)


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("columns", [2, 3])
def test_a_pair_has_at_least_the_rank_of_either_matrix(swap, columns):
    """Stacking raises σ₁, which would push the second value under the relative cutoff."""
    a, b = np.eye(2, columns) * [[1], [0.12]], np.eye(1, columns)
    result = checked_gsvd(*((b, a) if swap else (a, b)), rtol=0.1)
    assert (result.rank, *sorted([result.rank_a, result.rank_b])) == (2, 1, 2)


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_a_given_rank_overrides_that_of_either_matrix(rank):
    assert pinvlab.gsvd(np.diag([3.0, 2, 1]), np.eye(3), rank=rank).rank == rank


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(("tilt", "rank"), [(1e-9, 1), (1e-4, 2)])
def test_a_direction_counts_only_above_the_coarser_precision(swap, tilt, rank):
    pair = [np.float32([[1, tilt, 0]]), np.float64([[3, 0, 0]])][:: -1 if swap else 1]
    result = pinvlab.gsvd(*pair)
    assert result.rank == rank
    assert pinvlab.gsvd(*pair, rtol=1e-12).rank == 2
    for matrix, rows in zip(pair, (result.u @ result.c, result.v @ result.s), strict=True):
        assert abs(matrix - rows @ result.x.T).max() < 10 * np.finfo(matrix.dtype).eps


def test_a_rank_that_the_pair_cannot_reach_is_reported():
    with pytest.raises(pinvlab.InputError, match="a 3×4 matrix"):
        pinvlab.gsvd(np.ones((1, 4)), np.ones((2, 4)), rank=4)


@pytest.mark.parametrize("power", [-1000, 1000])
def test_what_one_matrix_alone_sees_keeps_its_own_scale(power):
    a, b = np.array([[2.0**power, 0]]), np.array([[0, 2.0**-power]])
    assert abs(checked_gsvd(a, b).x).sum(1).tolist() == [2.0**power, 2.0**-power]


def blocks(angles, dtype=float):
    k = len(angles)
    w = with_values(0, (k, k), np.ones(k), dtype)
    u, v = (with_values(seed, (k + 2, k), np.ones(k), dtype) for seed in (1, 2))
    return u * np.cos(angles) @ w, v * np.sin(angles) @ w


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("small", [0, 1e-17, 1e-15, 1e-12, 1e-9, 1e-7, 1e-3])
def test_angles_near_either_end(small, dtype):
    angles = np.array([small, 2 * small, 0.7, 0.8, np.pi / 2 - 2 * small, np.pi / 2 - small])
    q1, q2 = blocks(angles, dtype)
    result = cs_decomposition(q1, q2)
    assert_valid(q1, q2, result, result.w, False)
    assert abs(np.arctan2(result.sines, result.cosines) - angles).max() < 1e-14


@pytest.mark.parametrize(("k", "angle", "short"), [(10, 0.4, 10), (120, 0.4, 0), (120, 0.1, 120)])
def test_only_columns_too_short_to_be_orthogonal_take_an_svd(k, angle, short, monkeypatch):
    svd, qr = (calls_to(monkeypatch, cs, name) for name in ("singular_triples", "Householder"))
    cs.cosine_sine(*blocks(np.full(k, angle)))
    assert sum(a.shape[1] for a, *_ in svd) == short and not qr


@pytest.mark.parametrize(("defect", "accepted"), [(1e-10, True), (1e-6, False), (-1e-6, False)])
def test_orthonormal_means_to_half_the_digits(defect, accepted):
    pair = np.diag([0.6, 0.6 + defect]), np.diag([0.8, 0.8])
    if accepted:
        assert np.allclose(cs_decomposition(*pair).cosines, 0.6)
    else:
        with pytest.raises(pinvlab.InputError, match="not orthonormal"):
            cs_decomposition(*pair)
