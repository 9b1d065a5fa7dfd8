"""Tests, intervals and ellipsoids, against the reference, statsmodels and simulation."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pinvlab
from pinvlab.models import NotEstimableError, ols_is_blue, quadratic_form
from pinvlab_reference import exact_pinv, exact_rank
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.gls_strategies import linear_models
from pinvlab_reference.truth.gls import gls

LINE, DATA = [[1, 0], [1, 1], [1, 2], [1, 3]], [1, 2, 2, 5]
seeds = st.integers(0, 2**32 - 1)


def stacked(case):
    return np.vstack([case.x, *case.options.get("restrictions", [])[:1]])


@given(linear_models(max_spread=6), seeds, st.booleans())
def test_estimable_means_in_the_row_space(case, seed, exact):
    rng, rows = np.random.default_rng(seed), stacked(case)
    p, case = rows.shape[1], case.exact() if exact else case
    result = pinvlab.fit(case.x, case.y, **case.options)
    for d in [*np.eye(p), rng.integers(-2, 3, p), rng.integers(-2, 3, len(rows)) @ rows]:
        assert result.is_estimable(d) == (exact_rank(np.vstack([rows, d])) == result.rank)
    assert np.isnan(result.pvalues[~result.estimable]).all()
    assert np.isnan(result.conf_int()[~result.estimable]).all()


@given(linear_models(max_rows=6, max_columns=4), seeds, st.booleans())
def test_a_test_compares_the_fits_with_and_without_the_hypothesis(case, seed, possible):
    rng, rows, truth = np.random.default_rng(seed), stacked(case), case.truth()
    d = rng.integers(-1, 2, (rng.integers(1, 4), len(rows))) @ rows
    step = truth.cov_unscaled if possible else np.eye(d.shape[1], dtype=int)
    exact_d = np.vectorize(Fraction, otypes=[object])(d)
    value = exact_d @ (truth.coef + step @ rng.integers(-3, 4, d.shape[1]))
    l, c = case.exact().options.get("restrictions", (exact_d[:0], value[:0]))
    both = {"restrictions": (np.vstack([l, exact_d]), np.append(c, value))}
    null = gls(case.x, case.y, **case.options | both)
    squares = null.rss - truth.rss if null.consistent else math.inf

    exact = case.exact()
    result = pinvlab.fit(exact.x, exact.y, **exact.options).test(d, value)
    assert result.sum_of_squares == squares
    assert result.df == (null.df_resid - truth.df_resid, truth.df_resid)
    if null.consistent and result.df[0] and truth.rss:
        assert result.statistic == float(squares / result.df[0] / (truth.rss / truth.df_resid))
        assert result.pvalue == pytest.approx(stats.f.sf(result.statistic, *result.df))
    rounded = pinvlab.fit(case.x, case.y, **case.options).test(d, value)
    assert rounded.df == result.df
    bound = 30 * (null.rss_bound() + truth.rss_bound())
    assert rounded.sum_of_squares == pytest.approx(float(squares), abs=bound)


@pytest.mark.parametrize("kind", ["OLS", "WLS", "GLS"])
def test_regular_models_match_statsmodels(kind):
    linear_model = pytest.importorskip("statsmodels.regression.linear_model")
    rng = np.random.default_rng(1)
    x, y = np.column_stack([np.ones(30), rng.standard_normal((30, 3))]), rng.standard_normal(30)
    weights, cov = rng.uniform(0.01, 9, 30), 0.6 ** np.abs(np.subtract.outer(range(30), range(30)))
    ours, theirs = {
        "OLS": ({}, {}),
        "WLS": ({"weights": weights}, {"weights": weights}),
        "GLS": ({"cov": 5 * cov}, {"sigma": 5 * cov}),
    }[kind]
    result, peer = pinvlab.fit(x, y, **ours), getattr(linear_model, kind)(y, x, **theirs).fit()
    d, value, new = rng.standard_normal((2, 4)), [0.1, -0.2], rng.standard_normal((3, 4))
    test, peer_test = result.test(d, value), peer.f_test((d, value))
    known = result.test(d, value, sigma2=peer.scale)
    peer_known = peer.wald_test((d, value), use_f=False, scalar=True)
    prediction = peer.get_prediction(new)
    mean, single = result.predict(new, level=0.9), result.predict(new, variance=1, level=0.9)
    for got, want in [
        (result.coef, peer.params),
        (result.cov, peer.cov_params()),
        (result.stderr, peer.bse),
        (result.tvalues, peer.tvalues),
        (result.pvalues, peer.pvalues),
        (result.conf_int(), peer.conf_int()),
        (result.residuals, peer.resid),
        ([result.sigma2, result.r_squared], [peer.scale, peer.rsquared]),
        ([test.statistic, test.pvalue], [peer_test.fvalue, peer_test.pvalue]),
        (test.df, [peer_test.df_num, peer_test.df_denom]),
        ([known.statistic, known.pvalue], [peer_known.statistic, peer_known.pvalue]),
        (np.column_stack([mean.lower, mean.upper]), prediction.conf_int(alpha=0.1)),
        (np.column_stack([single.lower, single.upper]), prediction.conf_int(obs=True, alpha=0.1)),
    ]:
        assert_allclose(got, want, rtol=1e-10)


@pytest.mark.parametrize("runs", [100, pytest.param(3000, marks=pytest.mark.integration)])
def test_levels_and_power_hold_with_singular_design_and_covariance(runs):
    given = worked_examples()["knusel-8"].inputs
    x, factor = given["X"].astype(float), given["F"].astype(float)
    # Two independent copies give two degrees of freedom to the hypothesis and four to σ².
    x, factor = np.kron(np.eye(2), x), np.kron(np.eye(2), factor)
    rng, beta, sigma, d = np.random.default_rng(2009), np.arange(6.0), 0.7, x[[0, 1, 3, 5, 7]]
    shift = (
        d @ gls(x, np.zeros(10), cov_factor=factor).cov_unscaled.astype(float) @ [9, 0, 0, 0, 0, 2]
    )
    events = []
    for _ in range(runs):
        y = x @ beta + sigma * factor @ rng.standard_normal(6)
        result = pinvlab.fit(x, y, cov=factor @ factor.T)
        interval = result.predict(d[0], level=0.8)
        events.append(
            [
                result.ellipsoid(d, level=0.8).contains(d @ beta),
                result.ellipsoid(d, level=0.8, sigma2=sigma**2).contains(d @ beta),
                interval.lower[0] <= d[0] @ beta <= interval.upper[0],
                result.test(d, d @ beta).pvalue < 0.2,
                result.test(d, d @ beta, sigma2=sigma**2).pvalue < 0.2,
                result.test(d, d @ beta - shift).pvalue < 0.05,
                result.test(d, d @ beta - shift, sigma2=sigma**2).pvalue < 0.05,
            ]
        )
    assert result.test(d, d @ beta).df == (2, 4)
    powers = [result.power(d, shift, sigma2=sigma**2, known_variance=k) for k in (False, True)]
    assert 0.3 < powers[0] < powers[1] < 0.999
    nominal = np.array([0.8, 0.8, 0.8, 0.2, 0.2, *powers])
    sampling_error = np.sqrt(nominal * (1 - nominal) / runs)
    assert np.all(np.abs(np.mean(events, axis=0) - nominal) < 3.5 * sampling_error)


@pytest.mark.parametrize("number", [float, Fraction])
@pytest.mark.parametrize("sigma2", [None, 3.0])
def test_the_axes_of_an_ellipsoid_end_where_the_test_rejects(number, sigma2):
    x = np.vectorize(number)(np.vander([0, 1, 2, 4, 7, 8], 3).astype(object))
    result = pinvlab.fit(x, [100, 300, 200, 700, 800, 500], cov=[8, 0, 4, 2, 9, 5])
    region = result.ellipsoid(np.eye(3), level=0.9, sigma2=sigma2)
    assert region.axes.shape == (3, 2)
    assert_allclose(x[1].astype(float) @ region.axes, 0, atol=1e-13)
    rounded = pinvlab.fit(x.astype(float), [100, 300, 200, 700, 800, 500], cov=[8, 0, 4, 2, 9, 5])
    for axis in (region.axes * region.radii).T:
        end = region.center.astype(float) + axis
        assert rounded.test(np.eye(3), end, sigma2=sigma2).pvalue == pytest.approx(0.1)
    assert region.contains(region.center)
    assert not region.contains(region.center + np.array([0, 0, Fraction(1, 1000)]))


def test_what_is_known_without_error_decides_a_test():
    result = pinvlab.fit(LINE, DATA, cov=[0, 1, 1, 1])
    assert result.stderr[0] == 0
    assert result.conf_int()[0].tolist() == [1, 1]
    held, refuted = result.test([1, 0], 1), result.test(np.eye(2), [1.001, 1])
    assert (held.df, held.pvalue) == ((0, 2), 1)
    assert (refuted.statistic, refuted.pvalue) == (math.inf, 0)
    assert result.test(np.eye(2), [1, 0]).statistic == pytest.approx(result.tvalues[1] ** 2)
    assert result.power([1, 0], 0.001, sigma2=1) == 1
    assert result.power([0, 1], 0, sigma2=1, alpha=0.1) == 0.1


def test_a_hypothesis_that_contradicts_itself_is_refused():
    with pytest.raises(pinvlab.InconsistentError, match="contradicts itself"):
        pinvlab.fit(LINE, DATA).test([[0, 1], [0, 2]], [1, 3])


def test_without_residual_freedom_only_a_known_variance_gives_inference():
    result = pinvlab.fit(LINE[:2], DATA[:2])
    assert np.isnan([result.sigma2, *result.stderr, result.test([0, 1]).pvalue]).all()
    assert result.test([0, 1], sigma2=2).statistic == pytest.approx(1 / 4)
    with pytest.raises(pinvlab.InputError, match="Pass sigma2"):
        result.ellipsoid([0, 1])


def test_exact_standard_errors_are_rounded_once_even_when_variances_overflow():
    result = pinvlab.fit(np.array([[Fraction(1)]] * 3), [Fraction(10**200 * k) for k in (1, 2, 4)])
    assert result.stderr[0] == pytest.approx(math.sqrt(7) / 3 * 1e200, rel=5e-16)


@pytest.fixture
def trial():
    group = np.array([0, 0, 0, 1, 1, 1, 1])
    columns = {"const": 1, "a": 1 - group, "b": group, "dose": [1, 2, 4, 1, 3, 4, 6]}
    return pinvlab.fit(pd.DataFrame(columns), pd.Series([2.1, 2.9, 5.2, 4.0, 6.1, 6.8, 9.3]))


def test_names_carry_through(trial):
    assert trial.names == ("const", "a", "b", "dose")
    assert trial.test({"a": 1, "b": -1}) == trial.test([0, 1, -1, 0])
    shuffled = pd.DataFrame({"dose": [5], "b": [0], "a": [1], "const": [1]})
    assert trial.predict(shuffled).estimate == trial.predict([1, 1, 0, 5]).estimate
    with pytest.raises(NotEstimableError, match=r"row 1 .* changing a along"):
        trial.test(["dose", "a"])
    with pytest.raises(pinvlab.InputError, match="const, a, b, dose"):
        trial.test("Dose")
    assert pickle.loads(pickle.dumps(trial)).test("dose") == trial.test("dose")


def test_the_summary_marks_what_cannot_be_estimated(trial):
    rows = {line.split()[0]: line for line in str(trial).splitlines() if line}
    assert rows["a"].split()[2:] == ["-", "-", "-", "not", "estimable"]
    assert float(rows["dose"].split()[1]) == pytest.approx(trial.coef[3], rel=1e-5)
    assert "const = a + b" in str(trial)
    assert "a\\nb" in pinvlab.fit(LINE, DATA, names=["a\nb", "c"]).summary()


def test_collinearities_separate_exact_from_near_ones():
    rng = np.random.default_rng(0)
    a, b, c, d, noise = rng.standard_normal((5, 50))
    columns = {
        "a": a,
        "b": b,
        "sum": a + b + 1e-4 * noise,
        "km": c,
        "mm": 1e6 * c,
        "d": d,
        "nil": 0,
    }
    found = pinvlab.fit(pd.DataFrame(columns), rng.standard_normal(50)).collinearities()
    assert [str(relation) for relation in found[:2]] == ["mm = 1e+06 * km", "nil = 0"]
    (near,) = found[2:]
    assert near.column == "sum"
    assert dict(near.terms) == pytest.approx({"a": 1, "b": 1}, abs=1e-4)
    assert near.residual == pytest.approx(1e-4 / math.sqrt(2), rel=0.3)


@given(linear_models(forms=("variances", "cov"), restricted=False, max_rows=6), seeds)
def test_quadratic_form_uses_the_pseudoinverse(case, seed):
    z, mean = np.random.default_rng(seed).integers(-4, 5, (2, len(case.y)))
    cov = case.exact().options["cov"]
    inverse = exact_pinv(np.diag(cov) if cov.ndim == 1 else cov)
    want = (z @ inverse @ z, case.pattern.rank_cov, mean @ inverse @ mean)
    exact, rounded = (quadratic_form(z, r, mean=mean) for r in (cov, cov.astype(float)))
    assert (exact.statistic, exact.df, exact.noncentrality) == want
    assert rounded.df == exact.df
    # A change of n·eps·‖R‖ in R moves R⁺ by n·eps·κ·‖R⁺‖.
    size, inverse_size = (np.linalg.norm(m.astype(float)) for m in (cov, inverse))
    error = 30 * len(z) * np.finfo(float).eps * size * inverse_size**2
    assert abs(rounded.statistic - want[0]) <= error * (z @ z)
    assert abs(rounded.noncentrality - want[2]) <= error * (mean @ mean)


def test_quadratic_form_has_the_stated_law():
    rng = np.random.default_rng(6)
    factor, mean = rng.standard_normal((4, 2)), rng.standard_normal(4) * 2
    draws = mean + rng.standard_normal((200, 2)) @ factor.T
    pvalues = [quadratic_form(z, factor @ factor.T, mean=mean).pvalue for z in draws]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


@given(linear_models(restricted=False, max_rows=6))
def test_ols_is_blue_exactly_when_it_has_the_least_covariance(case):
    exact, n = case.exact(), len(case.y)
    w = next(iter(exact.options.values()), np.ones(n, int))
    w = {"weights": lambda: 1 / w, "cov_factor": lambda: w @ w.T}.get(case.form, lambda: w)()
    naive = exact_pinv(exact.x)
    spread = naive @ (np.diag(w) if w.ndim == 1 else w) @ naive.T
    want = np.all(spread == case.truth().cov_unscaled)
    assert ols_is_blue(exact.x, **exact.options) == want
    assert ols_is_blue(case.x / 3, **case.options) == want
