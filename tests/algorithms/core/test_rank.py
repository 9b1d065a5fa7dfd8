"""The rank rule by itself, on numbers whose rank is plain."""

from fractions import Fraction

import numpy as np
import pytest

from pinvlab.core.rank import RankRule, column_lengths, doubt, structural_rank, widened
from pinvlab_reference import Truth
from tests.support.dense import with_values

EPS = 2.0**-52
DEFAULT = RankRule()


@pytest.mark.parametrize("options", [{}, {"atol": 0.5}, {"rtol": 0.1}, {"atol": 3, "rtol": 0.1}])
def test_the_cutoff_and_the_count_are_the_references(options):
    values, rule = np.array([8, 2, 0.6, 1e-9, 1e-17]), RankRule(**options)
    truth = Truth(np.eye(7, 5) * values)
    cutoff = pytest.approx(float(truth.cutoff(**options)), rel=1e-6, abs=0)
    assert rule.cutoff(8.0, (7, 5), EPS) == cutoff
    assert rule.cutoff(np.array([8.0]), (7, 5), EPS).item() == cutoff
    assert rule.count(values, (7, 5), EPS) == truth.rank(**options)
    assert rule.count(values[:0], (7, 0), EPS) == 0


def test_the_default_cutoff_keeps_the_largest_value_at_any_size():
    assert DEFAULT.count(np.array([1, 0.6, 0.4]), (10**8, 3), 2.0**-23) == 2


def test_the_structural_rank_counts_rows_and_columns_that_are_not_zero():
    stack = np.zeros((3, 3, 4))
    stack[0, 0], stack[1, :, :2] = 1, 1
    assert structural_rank(stack).tolist() == [1, 2, 0]


def test_a_scaled_rule_decides_alike_and_stays_finite():
    assert RankRule(atol=3).scaled(4).atol == 48
    huge = RankRule(atol=1e300).scaled(900)
    assert np.float32(huge.atol) < np.inf
    assert huge.count(np.array([1e20]), (1, 1), EPS) == 0


@pytest.mark.parametrize(
    ("kept", "dropped", "by_default", "if_given"),
    [(2, 0.5, 1, 1), (0.7, 0, 1, 0), (9, 1.5, 1, 0), (0.05, 0, 0, 0), (99, 20, 0, 0)],
)
def test_only_the_default_cutoff_has_a_band(kept, dropped, by_default, if_given):
    bounds = kept * 15 * EPS, dropped * 15 * EPS, 3, (5, 4), EPS
    assert DEFAULT.is_settled(*bounds) == by_default
    assert RankRule(rtol=5 * EPS).is_settled(*bounds) == if_given
    assert RankRule(rank=2).is_settled(*bounds)


def test_a_shortfall_is_reported_unless_zeros_explain_it():
    rule, stack = RankRule(rank=2), np.ones((2, 3, 3))
    assert "only 1 independent" in rule.shortfall(np.array([2, 1]), stack)
    stack[1, 1:] = 0
    assert rule.shortfall(np.array([2, 1]), stack) is None
    assert "only 1 independent" in rule.shortfall(np.array([1, 1]), stack)


@pytest.mark.parametrize("kind", [float, Fraction])
@pytest.mark.parametrize("options", [{"atol": 0.75}, {"rtol": 0.125}, {"atol": 3, "rtol": 0.125}])
def test_a_given_cutoff_for_pivots_is_that_for_singular_values(kind, options):
    a, rule = np.array([[kind(5), kind(0)], [kind(0), kind(1)]]), RankRule(**options)
    for squaring in (False, True):
        assert rule.squared_pivot_cutoff(a, squaring=squaring) == rule.cutoff(5, a.shape, EPS) ** 2


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_default_cutoff_for_pivots_lies_in_the_band_or_at_its_root(dtype):
    a, eps = np.eye(6, 3, dtype=dtype) * 7, float(np.finfo(dtype).eps)
    wide, rule = widened(a, DEFAULT)
    assert 1 < rule.squared_pivot_cutoff(wide, squaring=False) ** 0.5 / (7 * 6 * eps) < 10
    assert 1 < DEFAULT.squared_pivot_cutoff(a, squaring=True) / (49 * 6 * eps) < 10
    assert RankRule(rank=2).squared_pivot_cutoff(a, squaring=False) == 0
    assert RankRule(rank=2).squared_pivot_cutoff(a, squaring=True) == 0


def test_the_first_pivot_survives_any_noise():
    a = np.ones((50, 2)) * 3
    cutoff = RankRule(data_eps=0.1).squared_pivot_cutoff(a, squaring=False)
    assert cutoff**0.5 == pytest.approx(DEFAULT.cutoff(np.linalg.norm(a[0]), a.shape, 0.1))


def test_a_zero_column_is_left_as_it_is():
    assert column_lengths(np.array([[0.375, 0], [0.5, 0]])).tolist() == [0.625, 1]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("unit", [1, 1j])
def test_doubt_names_the_rank_that_unequal_columns_hide(scale, unit):
    a = scale * unit * with_values(0, (5, 3), [1, 1, 1]) * [1, 0.1, 1e-18]
    level = scale * with_values(0, (5, 3), [1, 1])
    assert "gives rank 2" in doubt(a, DEFAULT, scale, scale * 1e-18)
    assert "gives rank 2" in doubt(np.stack([level, a]), DEFAULT, np.full(2, scale), np.zeros(2))
    assert doubt(level * [1, 1e-3, 1e-6], DEFAULT, scale, 0) is None


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("spread", "looks"), [(3, False), (30, True)])
def test_doubt_takes_no_svd_where_the_columns_are_alike(scale, spread, looks, monkeypatch):
    """Equilibration would have to lift a value of one eps past the noise, which is 9·eps."""
    a, taken = scale * np.ones((5, 1)) * [1, spread, 0], []
    original = np.linalg.svdvals
    monkeypatch.setattr(np.linalg, "svdvals", lambda m: taken.append(m) or original(m))
    assert doubt(a, DEFAULT, np.linalg.norm(a), 0) is None
    assert bool(taken) == looks
