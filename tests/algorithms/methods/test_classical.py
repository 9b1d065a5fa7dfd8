"""The steps of the classical methods, and that our rank decisions cost them no answer."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS, AccuracyWarning
from pinvlab.methods import cayley_hamilton, gram_schmidt
from pinvlab.methods.gram_schmidt_pivoted import osborne
from tests.algorithms.methods.contract import EVERY_ARITHMETIC, observed, promise
from tests.algorithms.methods.expected import true_pinv
from tests.support.dense import gaussian, with_values

EPS = 2.0**-52
IN_ORDER = ["gram_schmidt", "gradient_projection", "greville"]
UNSTABLE = [name for name, method in METHODS.items() if not method.stable]


def error(x, expected):
    return np.linalg.norm(x - expected) / np.linalg.norm(expected)


def stable_bound(a, rank):
    return promise("qr", a, rank).bound


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kappa", [10, 1e13])
def test_osbornes_order_is_lapacks(dtype, kappa):
    a = with_values(0, (20, 12), np.geomspace(1, 1 / kappa, 12), dtype)
    (c, _, kept), shares = osborne(a, 0, 12)
    q = c / np.linalg.norm(c, axis=0)
    assert kept == scipy.linalg.qr(a, pivoting=True)[2].tolist()
    assert abs(q.conj().T @ q - np.eye(12)).max() < 1e-14
    assert abs(c @ shares - a).max() < 1e-14


@pytest.mark.parametrize("shape", [(2, 5), (5, 2)])
def test_the_smaller_of_two_spaces_is_orthogonalised(shape):
    u, shapes = gaussian(np.random.default_rng(0), shape, complex), []

    def gso(columns):
        shapes.append(columns.shape)
        return gram_schmidt.orthogonalise(columns)

    x = gram_schmidt.echelon_pinv(u, u, gso)
    assert np.allclose(x, np.linalg.pinv(np.hstack([np.eye(len(u)), u])))
    assert shapes == [(7, 2)]


def test_cayley_hamilton_inverts_identities_exactly():
    for n in range(1, 41):
        assert np.array_equal(pinvlab.pinv(np.eye(n), method="cayley_hamilton"), np.eye(n))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("scale", [0.1, 3, 7e-20])
@pytest.mark.parametrize("rank", [7, 25, 40])
def test_cayley_hamilton_inverts_scaled_permutations_with_zero_columns(dtype, scale, rank):
    """Each step multiplies all the nonzero entries by one number, so their errors just add up."""
    pattern = np.eye(40)[np.random.default_rng(0).permutation(40)] * (np.arange(40) < rank)
    x = pinvlab.pinv((scale * pattern).astype(dtype), method="cayley_hamilton")
    assert error(x, pattern.T / scale) <= 8 * 40 * rank * np.finfo(dtype).eps


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("size", "rank"), [(20, 20), (30, 30), (30, 12), (30, 22), (40, 30)])
def test_cayley_hamilton_inverts_orthogonal_matrices_and_projectors(dtype, size, rank):
    """The Bₖ hold binomial coefficients, so their rounding errors add up to 2ʳ·eps."""
    q = with_values(0, (size, size), np.ones(size), dtype)
    a = q if rank == size else q[:, :rank] @ q[:, :rank].conj().T
    factors = pinvlab.factor(a, method="cayley_hamilton")
    assert factors.rank == rank
    assert error(factors.pinv(), a.conj().T) <= 2.0**rank * EPS


@pytest.mark.parametrize("seed", range(4))
def test_cayley_hamilton_stops_at_noise_that_lies_far_above_the_cutoff(seed):
    a = with_values(seed, (12, 8), np.geomspace(1, 0.01, 5))
    assert pinvlab.factor(a, method="cayley_hamilton").rank == 5


def test_a_projector_is_not_noise_but_its_multiple_one_step_later_is():
    projector = np.diag([1.0] * 9 + [0])
    assert not cayley_hamilton.is_noise(9, -3 * projector, -3.0)
    assert cayley_hamilton.is_noise(10, projector, projector.trace() / 10)


@pytest.mark.parametrize(("rtol", "rank"), [(1e-1, 1), (1e-3, 2), (1e-5, 3)])
@pytest.mark.parametrize("name", UNSTABLE)
def test_a_tolerance_stops_a_method_at_a_pivot_that_is_not_noise(name, rtol, rank):
    a = 300 * np.diag([1, 1e-2, 1e-4])
    assert observed(pinvlab.factor, a, method=name, rtol=rtol)[0].rank == rank


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kappa", [1e8, 1e10])
def test_tikhonov_is_as_accurate_as_qr_at_full_rank(dtype, kappa):
    a = with_values(0, (12, 8), np.geomspace(1, 1 / kappa, 8), dtype)
    assert true_pinv(a).relative_error(pinvlab.pinv(a, method="tikhonov")) <= stable_bound(a, 8)


@pytest.mark.parametrize("options", [{}, {"rank": 5}, {"rtol": 1e-2}])
@pytest.mark.parametrize("kappa", [1, 10])
def test_tikhonov_keeps_half_the_digits_however_the_rank_is_decided(options, kappa):
    a = with_values(0, (12, 8), np.geomspace(1, 1 / kappa, 5))
    x = pinvlab.pinv(a, method="tikhonov", **options)
    assert true_pinv(a).relative_error(x) <= promise("tikhonov", a, 5).bound


@pytest.mark.parametrize("name", ["gram_schmidt", "greville"])
def test_a_short_column_is_kept_where_the_arithmetic_resolves_it(name):
    a = with_values(0, (9, 4), [1, 1, 1, 1]) * [1, 1, 1, 1e-10]
    assert true_pinv(a).relative_error(pinvlab.pinv(a, method=name)) <= stable_bound(a, 4)


@pytest.mark.parametrize("name", IN_ORDER)
def test_noise_is_not_inverted_to_reach_a_direction_out_of_reach(name):
    a = with_values(0, (9, 6), [1, 1, 1e-11, 1e-11])
    with pytest.warns(AccuracyWarning, match="rank 2 misses a direction"):
        pinvlab.pinv(a, method=name)


@pytest.mark.parametrize("name", IN_ORDER)
@pytest.mark.parametrize("short", [1, 1e-10])
def test_a_given_rank_is_not_spent_on_the_noise_of_a_dependent_column(name, short):
    a = np.zeros((5, 3))
    a[:4, :2], a[4, 2] = np.outer([0.3, 0.7, 0.9, 0.2], [1, 0.1]), short
    x = pinvlab.pinv(a, method=name, rank=2)
    assert true_pinv(a).relative_error(x) <= stable_bound(a, 2)


@pytest.mark.parametrize("name", UNSTABLE)
def test_a_given_rank_above_the_number_of_nonzero_rows_adds_no_noise(name):
    a = np.vstack([[0.3, 0.7, 0.9], np.zeros((3, 3))])
    x = pinvlab.pinv(a, method=name, rank=3)
    assert true_pinv(a).relative_error(x) <= promise(name, a, 1).bound


@pytest.mark.parametrize("name", METHODS)
def test_a_given_rank_is_reached_far_beyond_the_domain(name):
    for shape in [(12, 8), (12, 10), (9, 14)]:
        a = with_values(0, shape, np.geomspace(1, 1e-11, 8))
        assert observed(pinvlab.factor, a, method=name, rank=8)[0].rank == 8


@pytest.mark.parametrize("digits", [8, 30, 400])
def test_a_given_rank_is_reached_at_any_precision(digits):
    generator = np.random.default_rng(0)
    left, right = (generator.integers(-9, 10, shape) for shape in [(6, 3), (3, 5)])
    a = (left * [4096, 64, 1] @ right).astype(float)
    truth = reference.pinv(a, digits=digits + 20)
    with mpmath.workdps(digits):
        numbers = np.vectorize(mpmath.mpf, otypes=[object])(a)
        for name in EVERY_ARITHMETIC:
            factors = observed(pinvlab.factor, numbers, method=name, rank=3)[0]
            distance = mpmath.norm(list((observed(factors.pinv)[0] - truth).flat))
            bound = promise(name, a, 3).bound / EPS * mpmath.mp.eps
            assert factors.rank == 3, name
            assert bound > 1 or distance <= bound * mpmath.norm(list(truth.flat)), name
