import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis.errors import InvalidArgument

from pinvlab_reference import exact_pinv, exact_rank
from pinvlab_reference.cases.linear_models import (
    MAX_SPREAD,
    RankPattern,
    build_case,
    random_case,
    rank_patterns,
)
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.gls_strategies import linear_models
from pinvlab_reference.truth.gls import gls

LINE = [[1, 0], [1, 1], [1, 2], [1, 3]]


@pytest.mark.parametrize("name", ["knusel-2", "knusel-5", "knusel-6", "knusel-7", "knusel-8"])
def test_matches_published_estimators(name):
    example = worked_examples()[name]
    truth = gls(example.inputs["X"], np.zeros(5), cov=example.inputs.get("W"))
    for key, got in [("estimator", truth.estimator), ("covariance", truth.cov_unscaled)]:
        assert np.abs(got - example.expected[key]["value"]).max() <= 5e-7
    assert truth.df_resid == example.expected["residual_df"]["value"]


@given(linear_models(forms=("cov",), restricted=False, max_rows=6, max_spread=4))
def test_agrees_with_alberts_formula(case):
    exact = case.exact()
    x, w = exact.x, exact.options["cov"]
    q = np.eye(len(x), dtype=int) - x @ exact_pinv(x)
    precision = exact_pinv(q @ w @ q)
    estimator = exact_pinv(x) - exact_pinv(x) @ w @ precision
    truth = case.truth()
    assert np.all(truth.coef == estimator @ exact.y)
    assert np.all(truth.cov_unscaled == estimator @ w @ estimator.T)
    assert truth.rss == exact.y @ precision @ exact.y


@given(linear_models(max_spread=MAX_SPREAD))
def test_cases_have_the_ranks_they_declare(case):
    pattern, truth = case.pattern, case.truth()
    assert truth.consistent
    assert exact_rank(case.x) == pattern.rank_x
    assert (truth.rank, truth.cov_rank) == (pattern.rank_x + pattern.identifying, pattern.rank_cov)
    unrestricted = {key: value for key, value in case.options.items() if key != "restrictions"}
    assert gls(case.x, case.y, **unrestricted).df_resid == pattern.rank_joint - pattern.rank_x


def test_random_cases_reach_every_pattern_and_repeat():
    rng = np.random.default_rng(0)
    seen = {random_case(rng, max_rows=2, max_columns=1).pattern for _ in range(600)}
    assert seen == set(rank_patterns(2, 1))
    first, second = (random_case(np.random.default_rng(3)) for _ in range(2))
    assert np.array_equal(first.x, second.x)


def test_contradictions_are_flagged():
    assert not gls([[1], [1]], [1, 2], cov=[0, 0]).consistent
    assert not gls(LINE, [1, 2, 2, 5], restrictions=([[1, 0], [2, 0]], [1, 3])).consistent


def test_ratio_separates_stable_from_unstable_answers():
    rng = np.random.default_rng(0)
    x = np.vander(np.linspace(1, 2, 12), 6)
    y = x @ rng.standard_normal(6)
    truth = gls(x, y)
    assert truth.promises_digits()
    assert truth.coef_ratio(np.linalg.lstsq(x, y)[0]) < 1
    assert truth.coef_ratio(np.linalg.solve(x.T @ x, x.T @ y)) > 30
    assert truth.cov_ratio(np.linalg.pinv(x) @ np.linalg.pinv(x).T) < 1
    assert truth.cov_ratio(truth.cov_unscaled * Fraction(1001, 1000)) > 30
    assert truth.rss_ratio(1e-12) > 30
    assert not truth.promises_digits(eps=1e-7)


@pytest.mark.parametrize("answer", [[1.0], [np.nan, 1.0], None, "no", [1j, 1]])
def test_unusable_answers_have_an_infinite_ratio(answer):
    assert gls(LINE, [1, 2, 2, 5]).coef_ratio(answer) == math.inf


def test_bad_arguments():
    with pytest.raises(ValueError, match="at most one"):
        gls(LINE, [1, 2, 2, 5], cov=np.ones(4), weights=np.ones(4))
    with pytest.raises(ValueError, match="no model"):
        build_case(np.random.default_rng(0), RankPattern(3, 2, 1, 1, 3))
    with pytest.raises(InvalidArgument):
        linear_models(forms=("banded",))
