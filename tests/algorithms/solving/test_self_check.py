"""What the self-check measures of an answer whose faults are known."""

from fractions import Fraction

import numpy as np
import pytest

from pinvlab.core.rank import RankRule
from pinvlab.operators.base import Product, Zero
from pinvlab.solving.self_check import find_trouble
from tests.support.dense import with_values


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_it_notes_the_error_and_what_was_dropped(scale):
    values = [1] * 10 + [1e-3] * 289
    a = scale * with_values(0, (300, 299), values)
    operator = Product(a, 10, np.linalg.pinv(a, 0.1) * (1 + 1e-8))
    assert find_trouble(a, operator, RankRule(rtol=0.1), False) is None
    assert operator.probed.error == pytest.approx(1e-8, rel=0.1)
    assert operator.dropped == pytest.approx(1e-3 * scale)
    assert operator.probed.remainder == pytest.approx(17e-3 * scale, rel=0.08)


@pytest.mark.parametrize("kind", [float, Fraction])
def test_an_exact_inverse_leaves_nothing(kind):
    a = np.array([[kind(2), kind(0)], [kind(0), kind(4)]])
    operator = Product(a, 2, a[::-1, ::-1] / 8)
    assert find_trouble(a, operator, RankRule(), True) is None
    assert (operator.dropped, *operator.probed) == (0, 0, 0)


@pytest.mark.parametrize(("atol", "missed"), [(2, True), (4, False)])
def test_rank_zero_is_right_only_if_everything_is_below_the_cutoff(atol, missed):
    a = np.diag([3.0, 1])
    assert bool(find_trouble(a, Zero(a), RankRule(atol=atol), True)) == missed


@pytest.mark.parametrize("rank", [1, 3])
def test_a_claimed_rank_must_be_the_trace_of_the_projector(rank):
    a = np.diag([1.0, 1, 0])
    assert "counts rounding noise" in find_trouble(a, Product(a, rank, a), RankRule(rtol=0), True)


def test_the_error_that_is_reported_stops_at_one():
    a = np.eye(3)
    assert find_trouble(a, Product(a, 3, 50 * a), RankRule(), False).endswith("about 1e+00")


@pytest.mark.parametrize(("error", "excused"), [(2e-3, True), (5e-2, False)])
def test_what_a_stable_method_is_excused_grows_with_the_long_side(error, excused):
    """Here max(m, n)·κ·eps is 2e-3, of which a few are allowed."""
    a = np.eye(100, 2) * [1, 1e-11]
    operator = Product(a, 2, np.linalg.pinv(a) * (1 + error))
    assert (find_trouble(a, operator, RankRule(), True) is None) == excused
