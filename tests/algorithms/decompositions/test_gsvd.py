"""The GSVD by LAPACK's test ratios, and against the reference's ranks and values."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
import pinvlab_reference as reference
from pinvlab.decompositions import cs_decomposition
from pinvlab_reference import strategies
from tests.algorithms.methods.contract import FLOATS, widened
from tests.soak.running import pair_outcomes
from tests.support.dense import gaussian, with_values

LAPACK_THRESHOLD = 20


def one_norm(a):
    return abs(a).sum(0).max(initial=0)


def assert_valid(a, b, result, x, economy):
    eps, k = np.finfo(result.c.dtype).eps, x.shape[1]
    for matrix, left, middle in [(a, result.u, result.c), (b, result.v, result.s)]:
        m, left = len(matrix), widened(left)
        assert left.shape == (m, min(m, k) if economy else m)
        residual = matrix - left @ (widened(middle) @ widened(x).conj().T)
        assert one_norm(residual) <= LAPACK_THRESHOLD * max(matrix.shape) * eps * one_norm(matrix)
        defect = left.conj().T @ left - np.eye(left.shape[1])
        assert one_norm(defect) <= LAPACK_THRESHOLD * m * eps
        assert np.all(middle >= 0)
        assert np.all((middle != 0).sum(0) <= 1)
    assert np.array_equal(result.c.sum(0), result.cosines)
    assert np.array_equal(result.s.sum(0), result.sines)
    assert np.all(abs(np.hypot(result.cosines, result.sines) - 1) <= 2 * eps)
    assert np.all(np.diff(result.cosines) <= 0)
    assert np.all(np.diff(result.sines) >= 0)


def checked_gsvd(a, b, economy=False, **options):
    result = pinvlab.gsvd(a, b, economy=economy, **options)
    assert_valid(a, b, result, result.x, economy)
    assert np.all(result.values[:-1] >= result.values[1:])
    assert result.x.shape == (a.shape[1], result.rank)
    return result


@pytest.mark.parametrize("dtype", FLOATS)
@given(data=st.data(), economy=st.booleans(), powers=st.tuples(*[st.integers(-3, 3)] * 2))
def test_every_rank_pattern_and_scale(dtype, data, economy, powers):
    pair = data.draw(strategies.pairs(dtype=dtype, max_rows=6, max_columns=6))
    step = np.finfo(dtype).maxexp // 10
    a, b = (m * 2.0 ** (step * power) for m, power in zip((pair.a, pair.b), powers, strict=True))
    result = checked_gsvd(a, b, economy)
    assert (result.rank_a, result.rank_b, result.rank) == (pair.rank_a, pair.rank_b, pair.rank)
    assert result.u.dtype == result.v.dtype == result.x.dtype == dtype

    truth = reference.generalized_singular_values(pair.a, pair.b, digits=20).astype(float)
    values = result.values.astype(float) * 2.0 ** (step * (powers[1] - powers[0]))
    assert np.array_equal(values == 0, truth == 0)
    assert np.array_equal(np.isinf(values), np.isinf(truth))
    if pair.rank_a and pair.rank_b:
        # A backward error moves the angles by at most κ of the balanced stack (Sun 1983).
        sizes = [np.linalg.norm(widened(m), 2) for m in (pair.a, pair.b)]
        stacked = np.vstack([pair.a / sizes[0], pair.b / sizes[1]])
        singular = np.linalg.svdvals(stacked)
        allowed = LAPACK_THRESHOLD * max(stacked.shape) * np.finfo(dtype).eps
        angles = [np.arctan(v * sizes[1] / sizes[0]) for v in (values, truth)]
        assert abs(angles[0] - angles[1]).max() <= allowed * singular[0] / singular[pair.rank - 1]


@pytest.mark.parametrize("dtype", FLOATS[:3])
@pytest.mark.parametrize("kappa", [1, 1e2, 1e5, 1e11])
@pytest.mark.parametrize(
    ("m", "p", "n"), [(130, 120, 110), (140, 30, 110), (70, 60, 110), (9, 8, 7)]
)
def test_dense_pairs_on_each_route(dtype, kappa, m, p, n):
    kappa = kappa if np.finfo(dtype).bits == 64 else kappa**0.3
    a, b = (
        with_values(rows, (rows, n), np.geomspace(1, 1 / kappa, min(rows, n)), dtype)
        for rows in (m, p)
    )
    result = checked_gsvd(a, b)
    assert (result.rank_a, result.rank_b, result.rank) == (min(m, n), min(p, n), n)


@pytest.mark.parametrize("cosine", [0, 0.2, 0.6, 0.8, 0.96**0.5, 1])
@pytest.mark.parametrize("k", [2, 5, 120])
def test_a_cluster_of_cosines_on_an_inner_threshold(cosine, k):
    u, v, w = (with_values(seed, (k, k), np.ones(k)) for seed in range(3))
    q1, q2 = cosine * u @ w, (1 - cosine**2) ** 0.5 * v @ w
    result = cs_decomposition(q1, q2)
    assert_valid(q1, q2, result, result.w, economy=False)


@pytest.mark.parametrize("dtype", FLOATS)
@given(seed=st.integers(0, 2**32), sizes=st.tuples(*[st.integers(0, 7)] * 3), economy=st.booleans())
def test_cs_decomposition_of_any_partition(dtype, seed, sizes, economy):
    m, p, k = sizes
    q = np.linalg.qr(gaussian(np.random.default_rng(seed), (m + p, min(k, m + p)), dtype))[0]
    q1, q2 = q[:m].astype(dtype), q[m:].astype(dtype)
    result = cs_decomposition(q1, q2, economy=economy)
    eps = np.finfo(dtype).eps
    # The blocks share one scale, so each is reproduced relative to the whole.
    for block, left, middle in [(q1, result.u, result.c), (q2, result.v, result.s)]:
        assert one_norm(block - left @ middle @ result.w.conj().T) <= 20 * (m + p) * eps
        assert one_norm(left.conj().T @ left - np.eye(left.shape[1])) <= 20 * len(left) * eps
    peer = np.linalg.svdvals(q1)
    assert np.all(abs(result.cosines[: len(peer)] - peer) <= 20 * (m + p) * eps)


def test_rounded_pairs_in_one_plane_have_joint_rank_two():
    generator = np.random.default_rng(0)
    for _ in range(300):
        plane = generator.standard_normal((2, 3))
        a = generator.standard_normal((2, 1)) * (generator.standard_normal(2) @ plane)
        result = checked_gsvd(a, generator.standard_normal((2, 2)) @ plane)
        assert (result.rank_a, result.rank_b, result.rank) == (1, 2, 2)


def test_the_errors_of_one_matrixs_svd_do_not_add_to_the_joint_rank():
    a, b = (
        np.array([[2.0, 1, 0, -2]]),
        np.array([[18.0, 24, 20, 2], [14, 4, -4, -18], [10, 17, 16, 6]]),
    )
    for order in itertools.permutations(range(4)):
        result = checked_gsvd(a[:, order], b[:, order])
        assert result.values == pytest.approx([0.11554344, 0], abs=5e-9)


def test_exact_pairs_have_their_exact_ranks():
    for seed in range(300):
        assert {outcome for *_, outcome in pair_outcomes(seed)} == {"right"}


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("shared", [False, True])
def test_each_matrix_is_judged_at_its_own_precision(swap, shared):
    """Beside float32 rounding errors, a float64 matrix has a true singular value of 1e-10."""
    rows = with_values(0, (5, 5), np.ones(5))
    fine = with_values(1, (4, 2), [1, 1e-10]) @ rows[:2]
    seen = np.linalg.svd(fine)[2][0] if shared else rows[2]
    coarse = np.outer([1, 0.3, 0.7], seen).astype(np.float32)
    result = pinvlab.gsvd(*(coarse, fine)[:: -1 if swap else 1])
    ranks = (result.rank_a, result.rank_b)[:: -1 if swap else 1]
    assert (*ranks, result.rank) == (1, 2, 3 - shared)
    parts = [result.u @ result.c @ result.x.T, result.v @ result.s @ result.x.T]
    for matrix, part in zip((coarse, fine), parts[:: -1 if swap else 1], strict=True):
        allowed = LAPACK_THRESHOLD * 5 * np.finfo(matrix.dtype).eps * one_norm(matrix)
        assert one_norm(part - matrix) <= allowed
    pair = (fine, coarse) if swap else (coarse, fine)
    assert len(reference.generalized_singular_values(*pair, digits=20)) == result.rank


def test_exact_single_precision_data_keep_double_precision_values():
    a, b = np.float32([[2, 1, 0, -2], [0, 1, 1, 0]]), np.array([[2.0, 2, 1, -2], [1, 0, 0, 0]])
    truth = reference.generalized_singular_values(a, b).astype(float)
    assert checked_gsvd(a, b).values == pytest.approx(truth, rel=1e-13)


def test_complementary_rows_of_the_identity():
    values = checked_gsvd(np.eye(6)[:3], np.eye(6)[3:]).values
    assert values.tolist() == [np.inf] * 3 + [0] * 3


@pytest.mark.parametrize(("m", "p", "n"), [(0, 3, 2), (3, 0, 2), (3, 3, 0), (0, 0, 2)])
def test_empty_shapes(m, p, n):
    assert checked_gsvd(np.eye(m, n), np.eye(p, n)).rank == min(max(m, p), n)


def test_rank_options():
    a, b = np.diag([1, 1e-6, 0]), np.diag([1, 0, 1e-3])
    assert pinvlab.gsvd(a, b).rank == 3
    assert pinvlab.gsvd(a, b, rtol=1e-5).rank == pinvlab.gsvd(a, b, atol=1e-5).rank == 2
    assert pinvlab.gsvd(a, b, rank=1).values == pytest.approx([1])


def test_scales_too_far_apart_to_represent_are_reported():
    with pytest.warns(pinvlab.AccuracyWarning, match="do not fit"):
        pinvlab.gsvd(1e300 * np.eye(2), 1e-300 * np.eye(2))


@pytest.mark.parametrize(
    ("function", "a", "b", "message"),
    [
        (pinvlab.gsvd, np.eye(2), np.eye(3), "same number of columns"),
        (pinvlab.gsvd, np.eye(2), [[1, np.nan]], r"b\[0, 1\] is nan"),
        (cs_decomposition, np.eye(2), np.eye(2), "not orthonormal"),
    ],
)
def test_bad_input(function, a, b, message):
    with pytest.raises(pinvlab.InputError, match=message):
        function(a, b)
