"""Every method obeys the rank options or says so, and its error estimate covers its error."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pinvlab
from pinvlab import METHODS, AccuracyWarning, RankWarning
from pinvlab.decompositions import svd
from pinvlab_audit.scoring import score_pinv
from pinvlab_reference import Truth, strategies
from tests.algorithms.methods.contract import FLOATS, observed
from tests.soak.running import matrix_outcomes
from tests.support.dense import with_values

EPS = 2.0**-52
EVERY = pytest.mark.parametrize("name", METHODS)


@EVERY
def test_a_given_rank_is_obeyed(name):
    solution = observed(pinvlab.lstsq, np.diag([1, 2e-8]), [1, 1], method=name, rank=2)[0]
    assert solution.rank == 2
    assert np.hypot(*(solution.x - [1, 5e7])) <= solution.error_estimate * 5e7


@pytest.mark.parametrize("name", ["gauss_jordan", "spectral", "cayley_hamilton"])
def test_a_warning_says_why_a_given_rank_is_out_of_reach(name):
    """The square of the short column underflows."""
    with pytest.warns(AccuracyWarning, match='rank=2 was asked for, but only 1 .*"auto"'):
        solution = pinvlab.lstsq(np.diag([1, 1e-200]), [1, 1], method=name, rank=2)
    assert solution.error_estimate == np.inf


@given(data=st.data(), dtype=st.sampled_from(FLOATS))
def test_no_method_returns_another_rank_in_silence(data, dtype):
    most = 1e12 if np.finfo(dtype).bits == 64 else 1e3
    case = data.draw(strategies.matrices(dtype=dtype, min_rank=1, max_condition=most))
    rank = data.draw(st.integers(1, case.rank))
    for name in METHODS:
        factors, doubted = observed(pinvlab.factor, case.matrix, method=name, rank=rank)
        assert factors.rank == rank or doubted, name


def test_a_rank_that_underflow_or_cancellation_took_is_reported():
    for a in (np.diag([1e300, 1e-300]), np.array([[[1e300, 0], [0, 1e-300]]])):
        with pytest.warns(AccuracyWarning, match="rank=2 was asked for"):
            pinvlab.pinv(a, rank=2)
    with pytest.warns(AccuracyWarning, match="rank=2 was asked for"):
        pinvlab.gsvd([[1, 1], [1, 1]], np.zeros((1, 2)), rank=2)


@EVERY
def test_zero_rows_and_columns_prove_a_lower_rank(name):
    solution = pinvlab.lstsq([[2, 0, 0], [0, 0, 0], [4, 0, 0]], [1, 1, 2], method=name, rank=3)
    assert solution.rank == 1
    assert abs(solution.x[0] - 0.5) <= solution.error_estimate / 2 < 1e-6


def test_the_default_cutoff_never_reaches_the_largest_singular_value():
    a = np.ones((2**23, 1), np.float32)
    solution = pinvlab.lstsq(a, 3 * a[:, 0])
    assert (solution.x.tolist(), solution.rank) == ([3], 1)
    assert pinvlab.gsvd(a, a[:1], economy=True).rank_a == 1


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"greville"}))
@pytest.mark.parametrize("wide", [False, True])
def test_raised_cutoffs_keep_the_first_pivot(name, wide):
    """One column is far shorter than the row, which stands in for σ₁."""
    a = np.ones((1, 20_000) if wide else (20_000, 1), np.float32)
    assert observed(pinvlab.factor, a, method=name)[0].rank == 1


@pytest.mark.parametrize("name", ["qr", "greville", "gram_schmidt_pivoted"])
def test_pivots_that_all_lie_under_a_tolerance_are_reported(name):
    with pytest.warns(AccuracyWarning, match="rank 0 misses a direction"):
        pinvlab.pinv(np.ones((1, 400)), method=name, rtol=0.06)


@pytest.mark.parametrize(("dtype", "size"), [(np.float32, 1e25), (np.float64, 1e300)])
@pytest.mark.parametrize("name", ["auto", "accurate", "qr"])
def test_equilibration_spans_the_whole_range(dtype, size, name):
    a, eps = np.diag([size, 1 / size]).astype(dtype), np.finfo(dtype).eps
    assert_allclose(pinvlab.pinv(a, method=name, equilibrate=True) @ a, np.eye(2), rtol=4 * eps)
    for matrix in (a, a[None]):
        with pytest.warns(RankWarning, match="equal length"):
            pinvlab.pinv(matrix, method=name)
    repeated = a[:, [0, 1, 1]]
    solution = observed(pinvlab.lstsq, repeated, a.diagonal(), method=name, equilibrate=True)[0]
    assert solution.rank == 2


@pytest.mark.parametrize("dtype", FLOATS)
def test_the_errors_of_the_svd_are_not_taken_for_rank(dtype, monkeypatch):
    """For a 2×2 matrix the cutoff is 2·eps, which the SVD's own errors can pass."""
    eps, real = np.finfo(dtype).eps, svd.routine

    def noisy(name, code):
        def driver(*arguments):
            u, values, vh, info = real(name, code)(*arguments)
            return u, np.maximum(values, 4 * eps * values[0]), vh, info

        return driver if name == "gesdd" else real(name, code)

    monkeypatch.setattr(svd, "routine", noisy)
    for a in ([[3, 5], [21, 35]], [[3, 5, 1], [21, 35, 7]]):
        assert pinvlab.factor(np.array(a, dtype)).rank == 1
    assert pinvlab.factor(np.diag([1, 3 * eps]).astype(dtype)).rank == 2


@pytest.mark.parametrize(
    ("code", "shape"), [("d", (27_000, 27_000)), ("f", (50_000, 24_000)), ("D", (21_000, 21_000))]
)
def test_a_workspace_beyond_32_bits_is_refused(code, shape):
    with pytest.raises(pinvlab.InputError, match="32-bit"):
        svd._workspace("gesdd", code, *shape, False)
    assert 3 * 20_000**2 < svd._workspace("gesdd", "d", 20_000, 20_000, False) < 2**31


@given(seed=st.integers(0, 2**32))
def test_every_method_under_every_option_covers_its_error(seed):
    """The judge raises on an estimate below the error, and on a stable method's wrong answer."""
    assert len(list(matrix_outcomes(seed, METHODS, largest=10))) >= 4 * len(METHODS)


@pytest.mark.parametrize("name", ["qr", "gram_schmidt_pivoted", "gauss_jordan", "greville"])
@pytest.mark.parametrize("options", [{"rank": 3}, {"rtol": 3e-3}])
def test_the_estimate_allows_for_dropping_another_part_than_the_svd(name, options):
    a, b = with_values(0, (8, 6), [1, 1, 1, 1e-5, 1e-6]), np.arange(8.0)
    solution = pinvlab.lstsq(a, b, method=name, **options)
    assert 1e-7 < Truth(a).error(solution.x, 3, b) <= solution.error_estimate < 0.1


@pytest.mark.parametrize("number", [Fraction, mpmath.mpf])
def test_the_estimate_allows_for_a_tolerance_on_fractions_and_mpf(number):
    a = np.vectorize(number, otypes=[object])([[1, 1], [1, 1 + 2.0**-20]])
    solution = pinvlab.lstsq(a, [1, 0], rtol=1e-3)
    assert 1e-8 < Truth(a).error(solution.x, 1, [1, 0]) <= solution.error_estimate < 1e-3


@pytest.mark.parametrize(
    ("a", "b", "options"),
    [
        ([[1, 1], [1, 1]], [1, 2], {"rtol": 0}),
        (np.diag([1e300, 1e-300]), [1, 1], {"rtol": 0}),
        (with_values(0, (3, 3), [1, 0.5, 0.25]), [1, 2, 3], {"rtol": 0.25}),
        ([[1e300]], [1e-300], {}),
    ],
    ids=["noise", "flushed", "on the cutoff", "x underflows"],
)
def test_no_digit_is_promised_where_none_is_sure(a, b, options):
    assert observed(pinvlab.lstsq, a, b, **options)[0].error_estimate >= 1


def test_the_estimate_is_zero_where_the_cutoff_surely_drops_everything():
    assert pinvlab.lstsq(np.eye(2), [1, 1], atol=2).error_estimate == 0
    assert pinvlab.lstsq(np.eye(2), [1, 1], atol=1).error_estimate == np.inf


def test_the_estimate_covers_what_lapack_neglects():
    """Its SVD sets an entry of up to 50·eps beside the diagonal to zero."""
    for entry in np.linspace(10, 50, 9) * EPS:
        solution = pinvlab.lstsq([[1, entry], [0, 1]], [0, 1])
        assert np.hypot(*(solution.x - [-entry, 1])) <= solution.error_estimate


def test_the_condition_number_magnifies_what_lapack_neglects():
    """The entry couples two equal singular values; the error shows along the smallest."""
    a = np.array(
        [
            [0.44357531152615953, 0.050496934265766305, 0.3266118720546405],
            [-0.6659697201184706, -0.059807590421682114, -0.4966931089872871],
            [0.25450922143092725, -0.5341772557485899, -0.2948680387851976],
            [-0.31176893509792064, 0.6022782546413034, 0.3213653915947469],
        ]
    )
    for b in a.T:
        solution = pinvlab.lstsq(a, b)
        assert Truth(a).error(solution.x, b=b) <= solution.error_estimate


def test_accurate_warns_when_scaling_flushes_what_the_solution_rests_on():
    with pytest.warns(AccuracyWarning, match="span more than the range"):
        solution = pinvlab.lstsq([[0], [1]], [1e300, 1e-300], method="accurate")
    assert solution.error_estimate == np.inf


SPLINE = np.maximum(np.linspace(0, 1, 40) - np.linspace(0, 1, 20)[:, None] + 1 / 20, 0) ** 4
GRADED = np.geomspace(1, 1e-11, 12)[:, None] * np.random.default_rng(0).standard_normal((12, 30))


@pytest.mark.parametrize("a", [SPLINE, np.vstack([SPLINE] * 3), GRADED])
def test_equilibration_keeps_small_coefficients_that_are_not_noise(a):
    score = score_pinv(Truth(a), pinvlab.pinv(a, equilibrate=True))
    assert score.verdict == "passed"
    assert score.penrose_ratio < 2


def test_equilibration_finds_an_exact_dependence_among_ill_conditioned_columns():
    """Noise of κ·eps in that dependence would let the huge columns stand in for the last one."""
    t = np.linspace(1, 2, 12)
    powers = np.vander(t, 6)
    a = np.column_stack([2.0**70 * powers[:, [0, 0]], powers[:, 1:]])
    solution = pinvlab.lstsq(a, powers.sum(1), equilibrate=True)
    allowed = 8 * 12 * solution.condition * EPS
    assert_allclose(solution.x, [2.0**-71] * 2 + [1] * 5, rtol=allowed)


@pytest.mark.parametrize("rank", [1, 2])
def test_the_estimate_allows_for_truncating_unit_columns(rank):
    a, b = np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 10]]), [1, 0, 0]
    solution = pinvlab.lstsq(a, b, equilibrate=True, rank=rank)
    assert 1e-3 < Truth(a).error(solution.x, rank, b) <= solution.error_estimate


@EVERY
def test_noise_that_a_cutoff_of_zero_lets_through_promises_nothing(name):
    a, b = np.float32(np.outer([-2, 4, -3, -1, 1], [3, 1, 4, 2])), np.eye(5)[0]
    solution = observed(pinvlab.lstsq, a, b, method=name, equilibrate=True, rtol=0)[0]
    error = Truth(a).error(np.nan_to_num(solution.x), 1, b)
    assert error <= solution.error_estimate


@pytest.mark.parametrize(("number", "name"), [(float, "qr"), (Fraction, "auto")])
def test_rank_zero_under_a_relative_tolerance_is_reported(number, name):
    with pytest.warns(AccuracyWarning, match="rank 0 misses"):
        pinvlab.pinv(np.arange(1, 10).reshape(3, 3) * number(1), method=name, rtol=0.9)


def test_the_estimate_works_beyond_the_range_of_floats():
    solution = pinvlab.lstsq(np.eye(3, 2) * mpmath.mpf(10) ** 400, [1, 2, 3])
    assert 0 < solution.error_estimate < 1e-13


def test_accurate_warns_of_input_that_it_had_to_round():
    stamps, options = np.array([[2**60 + 1, 1], [2**60 + 2**20, 1]]), {"method": "accurate"}
    for call in (
        lambda: pinvlab.pinv(stamps[:, :1], **options),
        lambda: pinvlab.factor(stamps[:, :1].tolist(), **options),
        lambda: pinvlab.factor(np.eye(2, dtype=np.float32), **options).solve([0.1, 1]),
        lambda: pinvlab.lstsq([[Fraction(1, 3)]], [0.5], **options),
    ):
        with pytest.warns(AccuracyWarning, match="input was rounded"):
            call()
    with pytest.warns(AccuracyWarning, match="input was rounded"):
        assert pinvlab.lstsq(np.eye(2), stamps[:, 0], **options).error_estimate == np.inf
    assert pinvlab.lstsq([[2**60]], [2**61], **options).x == 2
