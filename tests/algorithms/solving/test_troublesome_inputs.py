"""Inputs on which other libraries have gone wrong, each with its right answer."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS
from tests.algorithms.methods.contract import observed, penrose_residuals, promise
from tests.algorithms.methods.spying import calls_to

STABLE = pytest.mark.parametrize("name", [name for name, m in METHODS.items() if m.stable])
EVERY = pytest.mark.parametrize("name", METHODS)
PARITY = np.array([[1.0, i % 2, 1 - i % 2] for i in range(29)])
SPARSE = np.array(
    [[0.0, 0, 1, 0], [1, 2, 0, 0], [0, 0, 1, 0], [1, 0, 0, 2], [2, 1, 0, 3], [0, 0, 4, 0]]
)
OFFSETS = np.array([0.0, 198, 691, 881, 1078, 1267])
TIMESTAMPS = np.column_stack([4155915305 + OFFSETS, np.ones(6)])


def assert_within_bound(name, a, rank, x, expected):
    bound = promise(name, np.asarray(a, float), rank).bound + 2.0**-52
    assert np.linalg.norm(x - expected) <= bound * np.linalg.norm(expected)


@EVERY
@pytest.mark.parametrize(
    ("a", "b", "rank", "x"),
    [
        (PARITY, np.arange(29), 2, [28 / 3, 14 / 3, 14 / 3]),
        (SPARSE, np.eye(6)[0], 3, [0, 0, 1 / 18, 0]),
    ],
)
def test_exactly_deficient_systems(name, a, b, rank, x):
    solution = pinvlab.lstsq(a, b, method=name)
    assert solution.rank == rank
    allowed = promise(name, a, rank).bound * np.linalg.norm(np.linalg.pinv(a, rtol=1e-9))
    assert np.linalg.norm(solution.x - x) <= allowed * np.linalg.norm(b)


@EVERY
def test_a_value_just_under_the_cutoff_is_dropped(name):
    with pytest.warns(pinvlab.RankWarning, match="equilibrate=True"):
        assert pinvlab.lstsq(np.diag([1, 1, 1, 7e-16]), np.ones(4), method=name).rank == 3


@EVERY
def test_a_laplacian_meets_the_penrose_conditions(name):
    a = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    residuals = penrose_residuals(a, pinvlab.pinv(a, method=name))
    assert max(residuals) <= 3 * promise(name, a, 2).bound + 6 * 2.0**-52


@EVERY
@pytest.mark.parametrize(
    ("a", "rank", "scale"),
    [
        ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], 2, 1),
        (np.eye(2), 2, 1e-20),
        ([[2, 4], [7, 1]], 2, 1e-17),
        (np.eye(3, 2), 2, 1),
        (np.diag([0, 1, 1, 1, 1]), 4, 1),
        ([[0, 1], [1, 0]], 2, 1),
    ],
)
def test_small_matrices_repeatably(name, a, rank, scale):
    a = np.multiply(a, scale, dtype=float)
    x = pinvlab.pinv(a, method=name)
    assert_within_bound(name, a, rank, x, reference.exact_pinv(a).astype(float))
    assert np.array_equal(x, pinvlab.pinv(a, method=name))


def test_the_first_row_of_the_classic_singular_matrix():
    x = pinvlab.pinv(np.arange(1, 10).reshape(3, 3) * Fraction(1))
    assert x[0].tolist() == [Fraction(-23, 36), Fraction(-1, 6), Fraction(11, 36)]


@STABLE
def test_columns_in_different_units(name):
    with pytest.warns(pinvlab.RankWarning, match="equal length"):
        assert pinvlab.lstsq(TIMESTAMPS, OFFSETS, method=name).rank == 1
    solution = pinvlab.lstsq(TIMESTAMPS, OFFSETS, method=name, equilibrate=True)
    assert_allclose(solution.x, [1, -4155915305], rtol=solution.condition * 48 * 2.0**-52)


def test_single_precision_with_many_rows():
    a = np.random.default_rng(0).standard_normal((500_000, 2), np.float32) * np.float32([1, 0.05])
    with pytest.warns(pinvlab.RankWarning, match="above rounding noise"):
        pinvlab.pinv(a)
    assert_allclose(pinvlab.pinv(a, equilibrate=True).astype(float) @ a, np.eye(2), atol=1e-4)


@EVERY
@pytest.mark.parametrize(
    ("a", "options"),
    [
        ([[0], [0]], {}),
        (np.zeros((0, 3)), {}),
        (np.zeros((3, 0)), {}),
        ([[0, 1e-15], [0, 0]], {"atol": 1e-14}),
    ],
)
def test_zero_and_empty(name, a, options):
    m, n = np.shape(a)
    assert np.array_equal(pinvlab.pinv(a, method=name, **options), np.zeros((n, m)))
    solution = pinvlab.lstsq(a, np.ones(m), method=name, **options)
    assert (solution.x.tolist(), solution.rank) == ([0] * n, 0)
    assert solution.residual_norm == pytest.approx(m**0.5)


@EVERY
@pytest.mark.parametrize(
    ("a", "entry"),
    [([[np.inf, 1, 1], [1, 1, 1], [1, 1, 1]], "0, 0"), ([[550, 1], [1, np.inf]], "1, 1")],
)
def test_infinite_entries_are_named(name, a, entry):
    with pytest.raises(pinvlab.InputError, match=rf"a\[{entry}\] is inf"):
        pinvlab.pinv(a, method=name)


@EVERY
def test_the_top_of_the_range(name):
    a = np.full((2, 2), 1e308)
    bound = promise(name, np.ones((2, 2)), 1).bound
    assert_allclose(pinvlab.pinv(a, method=name), 2.5e-309, rtol=bound, atol=5e-324)
    solution = pinvlab.lstsq(a, [1e308, 1e308], method=name)
    assert solution.rank == 1
    assert_allclose(solution.x, 0.5, rtol=bound)


def test_an_answer_that_overflows_is_reported():
    assert observed(pinvlab.pinv, [[1e-320]]) == (np.inf, True)


@pytest.mark.parametrize("options", [{}, {"method": "svd"}, {"damp": 1.0}])
@pytest.mark.parametrize("stack", [(), (3,)])
def test_one_column_that_underflows_gives_the_warning(options, stack):
    a = np.tile(1e170 * np.eye(2), (*stack, 1, 1))
    with pytest.warns(pinvlab.AccuracyWarning, match="underflows"):
        pinvlab.lstsq(a, [[1e-170, 1], [2e-170, 1]], **options)


@pytest.mark.parametrize("hidden", [0, 1e-20])
def test_unequal_columns_cost_no_svd_whatever_they_hide(hidden, monkeypatch, recwarn):
    a = np.outer(np.cos(np.arange(150)), np.geomspace(1, 1e-30, 140))
    a[0, -1] += hidden
    svds = calls_to(monkeypatch, np.linalg, "svdvals")
    assert pinvlab.factor(a).rank == 1
    assert (len(svds), len(recwarn)) == (0, bool(hidden))


@pytest.mark.parametrize("dtype", ["f", "D"])
@pytest.mark.parametrize("shape", [(20, 5), (300, 10), (2000, 30), (5000, 36)])
def test_a_squared_year_warns_once_as_the_svd_does(shape, dtype, recwarn):
    generator = np.random.default_rng(0)
    a = generator.standard_normal(shape)
    a[:, 1] = generator.integers(2000, 2021, len(a)) ** (2.0 if dtype == "f" else 6.0)
    a, b = a.astype(dtype), np.ones(len(a), dtype)
    warnings.simplefilter("always")
    for method in ("svd", "auto"):
        pinvlab.pinv(a, method=method)
        solution = pinvlab.lstsq(a, b, method=method)
        assert solution.rank == 1 and solution.condition == pytest.approx(1, rel=0.01)
    assert [(w.category, w.filename) for w in recwarn] == [(pinvlab.RankWarning, __file__)] * 4
    assert len({str(w.message) for w in recwarn}) == 1
