"""The reference's rank rule, on each side of each of its edges."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from pinvlab_reference import UndecidedError
from pinvlab_reference.truth.cutoff import Truncation

VALUES = [mpmath.mpf(value) for value in (8, 4, 1)]


def cutoff(**options):
    return Truncation((3, 5), 2.0**-10, **options)


@pytest.mark.parametrize(
    ("options", "value", "count"),
    [
        ({}, 5 * 8 / 1024, 3),
        ({"rtol": 0}, 0, 3),
        ({"rtol": 0.125}, 1, 2),
        ({"rtol": 0.124}, 0.992, 3),
        ({"rtol": 1}, 8, 0),
        ({"atol": 4, "rtol": 0.125}, 4, 1),
        ({"atol": 1, "rtol": 0.5}, 4, 1),
        ({"atol": 9, "rank": np.int64(3)}, 9, 3),
        ({"rtol": 0, "rank": 0}, 0, 0),
    ],
)
def test_values_at_or_below_the_cutoff_are_dropped(options, value, count):
    assert (cutoff(**options).value(VALUES), cutoff(**options).count(VALUES)) == (value, count)


def test_a_zero_matrix_has_the_absolute_cutoff_and_no_rank():
    assert (cutoff().value([]), cutoff(atol=3).value([])) == (0, 3)
    assert cutoff(rank=2).decide([], 0.1) == cutoff().decide([], 0.1) == 0


def test_a_fraction_below_the_range_of_floats_is_not_rounded_to_zero():
    assert cutoff(rtol=Fraction(1, 2**2000)).value(VALUES) == mpmath.ldexp(1, -1997)


@pytest.mark.parametrize(
    "options",
    [{"atol": -0.5}, {"rtol": -0.5}, {"atol": np.inf}, {"rank": -1}, {"rank": 4}, {"rank": 1.0}],
)
def test_meaningless_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        cutoff(**options)


@pytest.mark.parametrize(("tied", "clear", "rank"), [(3.5, 3.49, 2), (4.5, 4.51, 1)])
def test_a_value_within_its_accuracy_of_the_cutoff_is_undecided(tied, clear, rank):
    with pytest.raises(UndecidedError, match="from the cutoff"):
        cutoff(atol=tied).decide(VALUES, 0.125)
    assert cutoff(atol=clear).decide(VALUES, 0.125) == rank
    assert cutoff(atol=tied, rank=3).decide(VALUES, 0.125) == 3


@pytest.mark.parametrize(("rank", "gap"), [(1, 0.5), (2, 0.75)])
def test_a_rank_between_values_within_their_accuracy_is_undecided(rank, gap):
    with pytest.raises(UndecidedError, match=f"values {rank} and {rank + 1} "):
        cutoff(rank=rank).decide(VALUES, gap)
    assert cutoff(rank=rank).decide(VALUES, gap - 0.01) == rank


@pytest.mark.parametrize("rank", [0, 3])
def test_keeping_all_or_none_of_equal_values_is_decided(rank):
    assert cutoff(rank=rank).decide([mpmath.mpf(2)] * 3, 0.1) == rank
