"""Cholesky QR pivots only where it must, and is as accurate in place as in blocks."""

import numpy as np
import pytest
import scipy.linalg

from pinvlab.core.blas import upper_product
from pinvlab.core.rank import RankRule
from pinvlab.methods.auto import sweep, tall
from pinvlab_audit.scoring import score_pinv
from pinvlab_reference import Truth
from tests.algorithms.methods.contract import FLOATS
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values

DEFAULT = RankRule()


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("order", "CF")
def test_plain_columns_give_the_inverse_in_either_memory_order(dtype, order, monkeypatch):
    a = np.array(with_values(0, (240, 34), np.geomspace(1, 0.1, 34), dtype), order=order)
    a.flags.writeable = False
    pivoted = calls_to(monkeypatch, tall, "pivoted_cholesky")
    in_place = calls_to(monkeypatch, sweep, "InPlaceSweep")
    x = tall.by_sketch(a, DEFAULT, inverting=True).pinv()
    assert (len(pivoted), len(in_place)) == (0, order == "F")
    score = score_pinv(Truth(a), x)
    assert x.dtype == dtype and max(score.ratio, score.penrose_ratio) < 1


def cancelling():
    """Threefold running sums: each column is nearly an alternating sum of the three before."""
    triangle = scipy.linalg.toeplitz(np.eye(36)[0], np.r_[1, -3, 3, -1, np.zeros(32)])
    return with_values(0, (240, 36), np.ones(36)) @ np.linalg.inv(triangle)


def nearly_dependent():
    """The squares of its sketch are positive definite, but have no digit to spare."""
    return with_values(0, (240, 36), np.r_[np.ones(35), 2e-7])


@pytest.mark.parametrize("make", [cancelling, nearly_dependent])
def test_other_columns_are_pivoted(make):
    a = make()
    assert not tall._reveal(a, DEFAULT, inverting=True).is_plain
    score = score_pinv(Truth(a), tall.by_sketch(a, DEFAULT, inverting=True).pinv())
    assert max(score.ratio, score.penrose_ratio) < 1


@pytest.mark.parametrize("dtype", FLOATS)
def test_the_sketch_is_the_same_by_rows_and_by_columns(dtype):
    a = gaussian(np.random.default_rng(0), (203, 7), dtype).astype(dtype)
    by_rows, by_columns = (tall.sketch(np.array(a, order=order), 23) for order in "CF")
    # Two sums of nine terms, each with a weight under 1.2.
    assert abs(by_rows - by_columns).max() < 2 * 9 * 9 * 1.2 * np.finfo(dtype).eps * abs(a).max()


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("n", [1, 256, 257, 531])
def test_a_product_of_triangles_is_exact_on_small_integers(n, dtype):
    generator = np.random.default_rng(n)
    s, t = np.triu(np.rint(gaussian(generator, (2, n, n), dtype))).astype(dtype)
    assert np.array_equal(upper_product(s, t), s @ t)


@pytest.mark.parametrize(("last", "rank"), [(0.01, 260), (0, 259)])
def test_a_solve_with_many_columns_pivots_only_at_deficient_rank(last, rank):
    a = with_values(0, (600, 260), np.r_[np.geomspace(1, 0.01, 259), last])
    b = gaussian(np.random.default_rng(0), (600, 1), float)
    operator, due = tall.attempt(a, DEFAULT), np.linalg.lstsq(a, b)[0]
    assert (operator.rank, operator._columns.is_plain) == (rank, rank == 260)
    assert np.linalg.norm(operator.solve(b) - due) < 600 * 100**2 * 2.0**-52 * np.linalg.norm(due)
