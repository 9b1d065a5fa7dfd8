"""An update starts from a rounded pseudoinverse, so its error bound has both condition numbers."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import AccuracyWarning, InputError, RankWarning
from pinvlab.algebra import add_column, add_columns, add_row, delete_column, delete_row
from tests.algorithms.algebra.support import (
    assert_close,
    cast,
    condition,
    in_every_arithmetic,
    low_rank,
    rounded_low_rank,
    sizes,
    true_pinv,
)


def check(update, before, after, kind, *arguments):
    start = true_pinv(before, kind)
    got = update(cast(before, kind), start, *arguments)
    scale = np.linalg.norm(start.astype(complex))
    assert_close(got, true_pinv(after, kind), kind, condition(before) + condition(after), scale)


@in_every_arithmetic
@given(st.data(), sizes, sizes)
def test_adding_and_deleting_match_the_exact_pseudoinverse(kind, data, m, n):
    a = data.draw(low_rank(m, n, kind))
    index = data.draw(st.integers(-n, n - 1))
    last = cast(a[:, -1], kind)
    check(add_column, a[:, :-1], a, kind, last)
    check(add_row, a[:, :-1].T, a.T, kind, last)
    check(delete_column, a, np.delete(a, index, 1), kind, index)
    check(delete_row, a.T, np.delete(a, index, 1).T, kind, index)


@in_every_arithmetic
@given(st.data(), sizes, sizes)
def test_a_partitioned_matrix_matches_the_exact_pseudoinverse(kind, data, m, n):
    a, width = data.draw(low_rank(m, n, kind)), data.draw(st.integers(0, n))
    check(add_columns, a[:, :width], a, kind, cast(a[:, width:], kind))


def test_an_ill_conditioned_block_loses_its_condition_number_only_once():
    a = np.array(
        [
            [-9, 3, 9, -9, 4],
            [5, -4, -16, -2, -4],
            [-12, -6, 18, -3, -4],
            [1, 2, -1, 3, 0],
            [-9, -3, 12, 4, -6],
        ]
    )
    check(add_columns, a[:, :1], a, float, a[:, 1:])


@pytest.mark.parametrize("kappa", [1, 1e4, 1e8, 1e11])
@pytest.mark.parametrize(("m", "n", "rank"), [(2, 2, 1), (3, 3, 2), (40, 20, 10), (10, 40, 6)])
def test_rounding_noise_is_no_new_direction(m, n, rank, kappa):
    rng = np.random.default_rng(0)
    for _ in range(10):
        a = rounded_low_rank(rng, m, n, rank, kappa)
        start = scipy.linalg.pinv(a, rtol=1e-13)
        block = a @ rng.standard_normal((n, 2))
        for got, grown in [
            (add_column(a, start, block[:, 0]), np.c_[a, block[:, 0]]),
            (add_columns(a, start, block), np.c_[a, block]),
        ]:
            assert_close(got, scipy.linalg.pinv(grown, rtol=1e-13), float, kappa)
        # The last column alone carries one direction, and deleting it must lose that direction.
        wider = np.c_[a, rng.standard_normal(m)]
        wider_pinv = scipy.linalg.pinv(wider, rtol=1e-13)
        assert_close(delete_column(wider, wider_pinv, -1), start, float, kappa)


def test_deleting_from_an_ill_conditioned_matrix_keeps_the_penrose_conditions():
    a = rounded_low_rank(np.random.default_rng(0), 5, 7, 3, 1e7)
    rest, got = a[:, 1:], delete_column(a, scipy.linalg.pinv(a), 0)
    assert_close(rest @ got @ rest, rest, float, 1e7)
    assert_close(rest @ got, (rest @ got).T, float, 1e7)


@pytest.mark.parametrize("small", [1e-4, 1e-8, 1e-12])
def test_a_small_true_direction_is_kept(small):
    a = np.array([[1.0, 1.0, 0.0], [0.0, small, 1.0], [0.0, 0.0, 0.0]])
    check(add_column, a[:, :1], a[:, :2], float, a[:, 1])
    check(add_columns, a[:, :1], a[:, :2], float, a[:, 1:2])
    check(delete_column, a, a[:, :2], float, 2)


def test_the_tolerances_judge_the_singular_value_that_is_added():
    a, column = np.array([[1.0], [0.0]]), [1, 1e-6]
    assert abs(add_column(a, a.T, column, rtol=1e-7)).max() == pytest.approx(1e6)
    for cutoff in ({"rtol": 1e-5}, {"atol": 1e-5}):
        assert add_column(a, a.T, column, **cutoff).tolist() == [[0.5, 0], [0.5, 0]]
    assert add_column(a, a.T, [0, 1e-20]).tolist() == [[1, 0], [0, 0]]
    assert add_column(cast(a, Fraction), a.T, [0, Fraction(1, 10**400)])[1, 1] == 10**400


def test_dropping_more_than_noise_warns():
    both = np.random.default_rng(0).standard_normal((100_000, 2)) * [1, 0.005]
    a, column = np.hsplit(both.astype(np.float32), 2)
    a_pinv = a.T / (a.T @ a)
    with pytest.warns(RankWarning, match="smaller rtol"):
        add_column(a, a_pinv, column[:, 0])
    with pytest.warns(RankWarning, match="smaller rtol"):
        add_columns(a, a_pinv, column)
    assert (add_column(a, a_pinv, column[:, 0], rtol=1e-4) @ both).trace() == pytest.approx(2, 1e-3)
    assert (add_column(a, a_pinv, 3 * a[:, 0]) @ np.c_[a, 3 * a]).trace() == pytest.approx(1, 1e-3)


def test_a_sliding_window_does_not_drift():
    rng = np.random.default_rng(1)
    stream = rounded_low_rank(rng, 12, 320, 5, 100)
    window = stream[:, :20]
    inverse = scipy.linalg.pinv(window)
    for column in stream.T[20:]:
        inverse = delete_column(np.c_[window, column], add_column(window, inverse, column), 0)
        window = np.c_[window[:, 1:], column]
    # Without drift, the last update is as accurate as a single one.
    assert_close(
        inverse,
        scipy.linalg.pinv(window),
        float,
        np.linalg.norm(window, 2) * np.linalg.norm(inverse, 2),
    )


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
@pytest.mark.parametrize("last", [[3, 3, 0], [0, 0, 1]])
def test_extreme_scales(scale, last):
    a = np.c_[[[1, 2], [2, 1], [0, 0]], last].astype(float)
    part, whole = true_pinv(a[:, :2], float), true_pinv(a, float)
    kappa = condition(a[:, :2]) + condition(a)
    grown = add_column(a[:, :2] * scale, part / scale, a[:, 2] * scale)
    assert_close(grown * scale, whole, float, kappa)
    grown = add_columns(a[:, :2] * scale, part / scale, a[:, 2:] * scale)
    assert_close(grown * scale, whole, float, kappa)
    assert_close(delete_column(a * scale, whole / scale, 2) * scale, part, float, kappa)


@pytest.mark.parametrize("order", "CF")
def test_the_dtype_is_kept_and_the_inputs_are_not_touched(order):
    a = np.array([[1, 2], [2, 1], [0, 0]], np.float32, order=order)
    arguments = a, np.array(true_pinv(a, np.float32), order=order), np.ones(3, np.float32)
    copies = [each.copy() for each in arguments]
    assert add_column(*arguments).dtype == delete_row(*arguments[:2], 0).dtype == np.float32
    assert all(map(np.array_equal, arguments, copies))


def test_mpmath_numbers_keep_their_precision():
    a = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]])
    with mpmath.workdps(40):
        part, whole = (true_pinv(m, mpmath.mpf) for m in (a[:, :2], a))
        assert abs(add_column(a[:, :2], part, a[:, 2]) - whole).max() < 1e-37
        assert abs(delete_column(a, whole, 2) - part).max() < 1e-37


def test_an_update_that_lost_its_digits_warns():
    rng = np.random.default_rng(2)
    a = rounded_low_rank(rng, 3, 3, 3, 1e13)
    with pytest.warns(AccuracyWarning, match="recompute"):
        add_column(a, scipy.linalg.pinv(a), rng.standard_normal(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: add_column([[1], [1]], [[1], [1]], [1, 1]), r"a_pinv has shape \(2, 1\)"),
        (lambda: add_column([[np.nan], [1]], [[0, 1]], [1, 0]), r"a\[0, 0\] is nan"),
        (lambda: add_column([[1], [0]], [[1, np.inf]], [1, 0]), r"a_pinv\[0, 1\] is inf"),
        (lambda: add_column([[1], [0]], [[np.nan, 0]], [0, 1]), r"a_pinv\[0, 0\] is nan"),
        (lambda: add_row([[1]], [[1]], [1, 2]), "must have 1"),
        (lambda: delete_row([[1]], [[1]], 1), "none of the 1 rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
