"""Filled-in values, against Albert's formula and the exact fit of the other rows."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InputError
from pinvlab.models import fill_missing
from pinvlab_reference import exact_pinv, exact_rank
from pinvlab_reference.truth.gls import gls
from tests.algorithms.algebra.support import cast, in_floats_and_fractions, integers, low_rank
from tests.support.worked import inputs_of

LINE = [[1, 0], [1, 1], [1, 2], [1, 3]]


@in_floats_and_fractions
@given(st.data(), st.integers(2, 7), st.integers(1, 4))
def test_the_completed_data_have_the_fit_of_the_observed_ones(kind, data, n, p):
    x, y = data.draw(low_rank(n, p)) * 2.0 ** data.draw(integers(p)), data.draw(integers(n))
    weights, l = (
        1 + abs(data.draw(integers(n))),
        data.draw(integers(data.draw(st.integers(0, 1)), p)),
    )
    gaps = sorted(data.draw(st.sets(st.integers(0, n - 1), max_size=n - 1)))
    seen, holed = np.setdiff1d(range(n), gaps), cast(y, kind).astype(object)
    holed[gaps], restrictions = None, (l, l.sum(1))
    found = fill_missing(cast(x, kind), holed, weights=weights, restrictions=restrictions)
    truth = gls(x[seen], y[seen], weights=weights[seen], restrictions=restrictions)
    known = np.r_[x[seen], l]
    assert found.estimable.tolist() == [
        exact_rank(np.r_[known, x[[i]]]) == truth.rank for i in gaps
    ]
    assert found.missing.tolist() == gaps and np.array_equal(found.completed[seen], y[seen])
    assert found.fit.df_resid == truth.df_resid
    bound = 0 if kind is Fraction else 30 * truth.coef_bound() * np.linalg.norm(x)
    assert abs(found.completed - cast(x, Fraction) @ truth.coef)[gaps].max(initial=0) <= bound
    if kind is Fraction:
        whole = gls(x, found.completed, weights=weights, restrictions=restrictions)
        assert np.array_equal(whole.coef, truth.coef) and whole.rss == truth.rss


@given(low_rank(4, 3), integers(3))
def test_both_branches_of_the_theorem(h, z):
    """Albert (1972), 8.8.1.1, from the fit with 0 for the last observation."""
    h = cast(h, Fraction)
    b, row, full = exact_pinv(h.T @ h), h[-1], exact_pinv(h) @ [*z, 0]
    found = fill_missing(h, [*z, None])
    if found.estimable[0]:
        step = -(row @ full) / (1 - row @ b @ row)
    else:
        step = row @ b @ full / (row @ b @ b @ row)
    assert found.completed[-1] == row @ (full - b @ row * step)


def test_the_mean_of_the_others_fills_a_gap():
    given = inputs_of("albert-8.8.3")
    found = fill_missing(given["H"], [*given["z"][:4], None])
    assert (found.completed[4], found.fit.rss) == (Fraction(11, 2), 41)
    assert found.stderr == pytest.approx([(41 / 3 / 4) ** 0.5])


def test_tables_time_stamps_and_a_gap_in_the_weights():
    x = pd.DataFrame({"const": 1, "day": pd.date_range("2024-03-01", periods=4)})
    y = pd.Series([1, pd.NA, 4, 7], dtype="Int64")
    before = y.copy()
    found = fill_missing(x, y, weights=[1, None, 1, 1])
    assert found.completed == pytest.approx([1, 19 / 7, 4, 7], rel=1e-14) and y.equals(before)
    assert found.fit.names == ("const", "day")


@pytest.mark.parametrize(
    ("y", "weights", "message"),
    [
        ([None] * 4, None, "every entry of y is missing"),
        ([1, None, 2], None, "y must have one entry for each of the 4 rows"),
        ([1, None, 2, np.inf], None, "finite"),
        ([1, None, 2, 3], [1, 1], "weights must have one entry"),
        ([1, None, 2, 3], [1, 1, None, 1], r"weights\[2\] is missing"),
    ],
)
def test_bad_input_is_refused(y, weights, message):
    with pytest.raises(InputError, match=message):
        fill_missing(LINE, y, weights=weights)
