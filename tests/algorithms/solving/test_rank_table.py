"""The table of solutions against the rank kept."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS, AccuracyWarning, InputError
from pinvlab_audit.scoring import THRESHOLD
from pinvlab_reference import Truth
from tests.algorithms.methods.contract import FLOATS, observed
from tests.support.dense import gaussian, with_values


@pytest.mark.parametrize("dtype", FLOATS)
@settings(max_examples=settings().max_examples // 3)
@given(m=st.integers(1, 5), n=st.integers(1, 5), rank=st.integers(0, 3), sign=st.integers(-1, 1))
def test_each_row_is_the_truncated_solution(dtype, m, n, rank, sign):
    limits, rank = np.finfo(dtype), min(m, n, rank)
    unit, values = 2.0 ** (sign * (limits.maxexp - 30)), 0.25 ** np.arange(rank)
    a, b = with_values(m, (m, n), values, dtype), gaussian(np.random.default_rng(n), (m,), dtype)
    b, truth = b.astype(dtype), Truth(a)
    table = pinvlab.factor(a * unit, rtol=1e-3).rank_table(b)
    assert (table.rank.tolist(), table.x.dtype) == (list(range(rank + 1)), dtype)
    rounding = THRESHOLD * max(m, n) * limits.eps
    assert_allclose(table.singular_values[1:] / unit, values, atol=rounding)
    for k in table.rank.tolist():
        x, kappa = truth.lstsq(b, k).astype(complex), truth.condition(k)
        # Wedin's bound, at σ₁ = 1 and with a gap of three quarters of σₖ.
        allowed = rounding * kappa**2 * np.linalg.norm(b) * 4 / 3
        assert np.linalg.norm(table.x[k] * unit - x) <= allowed
        assert abs(table.solution_norm[k] * unit - np.linalg.norm(x)) <= allowed
        assert abs(table.rss[k] ** 0.5 - np.linalg.norm(b - a @ x)) <= allowed / kappa


def test_hammarlings_nearly_singular_triangle():
    """His section 4; the singular values are the corrected ones."""
    a = np.eye(32) - np.triu(np.ones((32, 32)), 1)
    table = pinvlab.factor(a).rank_table(np.ones(32))
    assert_allclose(table.singular_values[[1, 2, 31, 32]], [19.47, 6.636, 1.5, 6.985e-10], 1e-3)
    assert_allclose(table.x[32], 2.0 ** np.arange(31, -1, -1), atol=2**31 * 1e-3)
    assert_allclose(table.x[31], reference.lstsq(a, np.ones(32), rank=31).astype(float), atol=1e-10)
    assert np.all(np.diff(table.rss) <= 0)
    assert "x[0]" not in str(table) and len(str(table).splitlines()) == 34


def test_a_small_residual_is_not_lost_beside_a_large_side():
    table = pinvlab.factor(np.diag([2.0, 1, 0])).rank_table([1e150, 1e-10, 1e-100])
    assert_allclose(table.rss, [1e300, 1e-20, 1e-200])


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("equilibrate", [False, True])
def test_rows_follow_the_method_and_the_equilibration(name, equilibrate):
    a, b = with_values(0, (5, 3), [1, 0.1, 0.01]) * [1, 2, 4], np.array([1, 2j, 3, 4, 5])
    options = {"method": name, "equilibrate": equilibrate}
    table = observed(pinvlab.factor(a, **options).rank_table, b)[0]
    even = a / np.linalg.norm(a, axis=0) if equilibrate else a
    assert_allclose(table.singular_values[1:], np.linalg.svdvals(even))
    for k in range(4):
        solution = observed(pinvlab.lstsq, a, b, rank=k, **options)[0]
        assert_allclose(table.x[k], solution.x, atol=1e-9)
        assert table.rss[k] == pytest.approx(solution.residual_norm**2)


def test_fractions_and_mpf():
    a, b = np.array([[3, 0], [0, 1], [0, 0]]), [1, 2, Fraction(1, 3)]
    table = pinvlab.factor(a * Fraction(1)).rank_table(b)
    assert table.x.tolist() == [[0, 0], [Fraction(1, 3), 0], [Fraction(1, 3), 2]]
    assert table.rss.tolist() == [Fraction(46, 9), Fraction(37, 9), Fraction(1, 9)]
    precise = pinvlab.factor(a * mpmath.mpf(1)).rank_table(b)
    assert isinstance(precise.rss[1], mpmath.mpf) and str(precise) == str(table)
    assert str(table).splitlines()[2].split() == ["1", "3", "4.11111", "0.333333", "0.333333", "0"]


@pytest.mark.parametrize("name", ["auto", "qr"])
def test_edges(name):
    for shape in [(0, 2), (2, 0), (2, 2)]:
        table = pinvlab.factor(np.zeros(shape), method=name).rank_table(np.ones(shape[0]))
        assert_array_equal(table.x, np.zeros((1, shape[1])))
        assert_allclose(table.rss, [shape[0]])
    with pytest.warns(AccuracyWarning, match="float64") as caught:
        pinvlab.factor(np.diag([2e-300, 1e-300]), method=name).rank_table([1e300, 1e300])
    assert len(caught) == 1
    with pytest.raises(InputError, match="must be a vector"):
        pinvlab.factor(np.eye(2), method=name).rank_table(np.eye(2))
