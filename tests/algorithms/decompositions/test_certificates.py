"""Proofs of full rank: never wrong, and not much more timid than their analysis."""

import numpy as np
import pytest

from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import matrix_norm_bounds, norm_bounds, proves_rank
from pinvlab.decompositions.cholesky import factor_gram, gram_proves_rank
from pinvlab.methods.auto.tall import by_gram_matrix
from tests.support.dense import with_values

EPS = 2.0**-52


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_probed_bounds_hold_for_a_matrix_that_is_far_from_normal(scale):
    a = scale * np.outer(np.eye(9)[0], np.eye(9)[1])
    bounds = list(norm_bounds(a.__matmul__, a.T.__matmul__, np.arange(9.0)))
    assert scale < min(bounds) < 2 * scale and len(bounds) < 30
    # The first has no power iteration to lean on, and allows for probes that nearly miss.
    assert 50 * scale < bounds[0] < 1000 * scale
    assert max(matrix_norm_bounds(a)) == scale


@pytest.mark.parametrize("value", [0, np.inf])
def test_no_bound_comes_from_a_product_that_vanishes_or_overflows(value):
    assert not list(norm_bounds(lambda v: v * value, lambda v: v, np.ones(3)))


@pytest.mark.parametrize(("slack", "proved"), [(1, True), (0.5, False)])
def test_slack_lowers_the_smallest_value(slack, proved):
    r = np.diag([100, 1.0])
    assert proves_rank(r, np.linalg.inv(r), RankRule(atol=0.7), r.shape, slack) == proved
    assert proves_rank(r, np.linalg.inv(r), RankRule(atol=0.7), r.shape)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize(("share", "proved"), [(0.7, False), (1.4, True)])
def test_a_gram_matrix_must_clear_four_times_its_own_rounding(scale, share, proved):
    """Forming and factoring it moves an eigenvalue by (m + n + 1)·u of the trace (Rump 2006)."""
    a = scale * np.eye(20, 2) * [1, (share * 4 * 23 * EPS / 2) ** 0.5]
    assert gram_proves_rank(a.T @ a, RankRule(), a.shape) == proved
    assert (by_gram_matrix(a, RankRule()) is not None) == proved


def test_a_gram_matrix_proves_no_rank_but_the_full_one():
    a = with_values(0, (9, 3), [3, 2, 1])
    assert [gram_proves_rank(a.T @ a, RankRule(rank=k), a.shape) for k in (2, 3)] == [False, True]
    assert factor_gram(np.diag([1.0, 0, 1])) is None
