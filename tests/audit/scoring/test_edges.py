"""Scores at the edges: ranks other than the usual one, long matrices, and extreme scales."""

import tracemalloc

import numpy as np
import pytest

from pinvlab_audit.scoring import Cause, Verdict, score_lstsq, score_pinv
from pinvlab_reference import Truth
from tests.support.dense import with_values


def test_the_conditions_are_judged_at_the_rank_that_the_answer_was_compared_with():
    """At the usual rank, 2, the condition number would excuse a residual of 1e-3."""
    truth = Truth(np.diag([1, 1e-15]))
    score = score_pinv(truth, np.diag([1 + 1e-3, 0]), reported_rank=1)
    assert (truth.rank(), score.rank, score.verdict) == (2, 1, Verdict.FAILED)
    assert score.penrose_holds == (False, False, True, True)


def test_an_undecided_answer_still_has_its_conditions():
    score = score_pinv(Truth(np.eye(2)), np.diag([1.0, 0]), rank=1)
    assert (score.verdict, score.penrose_holds) == (Verdict.UNDECIDED, (True,) * 4)


@pytest.mark.parametrize("wide", [False, True])
def test_a_long_matrix_never_takes_the_square_of_its_length(wide):
    a = with_values(0, (2, 1000) if wide else (1000, 2), [2, 1])
    tracemalloc.start()
    try:
        score = score_pinv(Truth(a), np.linalg.pinv(a) * (1 + 1e-6))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert score.cause is Cause.UNSTABLE and peak < 1000**2 * 8 / 2


@pytest.mark.parametrize("fault", [1e-16, 1e-7, 0.5, 1e200])
@pytest.mark.parametrize(("of_a", "of_b"), [(2.0**40, 2.0**-30), (2.0**-40, 2.0**50)])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_a_score_does_not_depend_on_the_units(fault, of_a, of_b, rank):
    a, b = np.eye(4, 3) * [1, 0.25, 2.0**-60], np.array([1, 2, 3, 4.0])
    x = np.eye(3, 4) * [[1], [4], [2.0**60]] * (np.arange(4) < rank) + fault
    plain, scaled = (
        [score_pinv(Truth(a * s), x / s), score_lstsq(Truth(a * s), b * t, x @ b * t / s)]
        for s, t in [(1, 1), (of_a, of_b)]
    )
    for one, other in zip(plain, scaled, strict=True):
        for name in ("verdict", "cause", "rank_found", "penrose_holds"):
            assert getattr(one, name) == getattr(other, name)
        assert (one.ratio, one.penrose_ratio) == pytest.approx((other.ratio, other.penrose_ratio))


def test_an_exact_column_does_not_hide_one_that_is_merely_good():
    assert 0 < score_lstsq(Truth(np.eye(2)), np.eye(2), np.diag([1, 1 + 2.0**-52])).ratio < 1
