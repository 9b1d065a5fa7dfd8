"""The penalty estimator at a given λ, against the exact fit of the model that it stands for."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
from pinvlab.models import fit_formula
from pinvlab_reference.gls_strategies import linear_models
from pinvlab_reference.truth.gls import gls, penalized

LINE, Y = [[1, 0], [1, 1], [1, 2], [1, 3]], [1, 2, 2, 5]


def at(lam, x, y, **options):
    return pinvlab.fit(x, y, method="penalty", lam=lam, **options)


@given(linear_models(max_rows=5, max_columns=4, max_spread=4), st.integers(0, 1))
def test_fractions_give_the_exact_answer_even_for_impossible_data(case, shift):
    case, lam = case.exact(), Fraction(3, 7)
    y = case.y + shift * np.arange(1, len(case.y) + 1) ** 2
    result, truth = at(lam, case.x, y, **case.options), penalized(case.x, y, lam, **case.options)
    assert (result.rank, result.df_resid, result.rss) == (truth.rank, truth.df_resid, truth.rss)
    assert np.all(result.coef == truth.coef) and np.all(result.cov_unscaled == truth.cov_unscaled)
    assert "rank" in result.summary()


@given(
    linear_models(max_rows=6, max_columns=4, max_spread=8),
    st.sampled_from([1e-30, 1e-9, 0.01, 1, 100, 1e6]),
    st.integers(0, 1),
)
def test_floats_stay_within_the_sensitivity(case, lam, shift):
    y = case.y + shift * abs(case.y).max() * np.cos(np.arange(len(case.y)))
    result, truth = at(lam, case.x, y, **case.options), penalized(case.x, y, lam, **case.options)
    assert (result.rank, result.df_resid) == (truth.rank, truth.df_resid)
    assert truth.coef_ratio(result.coef) < 30
    assert truth.cov_ratio(result.cov_unscaled) < 30
    assert truth.rss_ratio(result.rss) < 30
    assert "rank" in result.summary()


@pytest.mark.parametrize("lam", [1e-200, 1e-20, 1e20, 1e200])
@pytest.mark.parametrize("digits", [None, 30])
def test_dependent_rows_of_the_heavier_set_do_not_drown_the_lighter(lam, digits):
    x = [[1, 1, 0, 1], [1, 1, 0, 2], [1, 0, 1, 4], [1, 0, 1, 3], [1, 0, 1, 7]]
    l, y = [[0, 1, 3, 0], [0, 3, 9, 0], [0, 0, 1, 1]], [3, 1, 4, 1, 5]
    options = {"restrictions": (l, [1, 2, 3])}
    # Beyond 1e±40 the answer no longer moves in the digits that are compared.
    expected = penalized(x, y, np.clip(lam, 1e-40, 1e40), **options)
    with mpmath.workdps(digits or 15):
        data = np.array([mpmath.mpf(v) for v in y]) if digits else y
        found = at(lam, x, data, **options).coef
        eps = float(mpmath.eps)
    assert expected.coef_error(found) < 30 * penalized(x, y, 1, **options).coef_bound(eps)


@pytest.mark.parametrize("unit", [2.0**-300, 2.0**-40, 2.0**40, 2.0**300])
def test_lam_is_in_the_units_of_the_restrictions(unit):
    truth = penalized(LINE, Y, 0.5, restrictions=([[1, 3]], [7]))
    result = at(0.5 * unit, LINE, Y, restrictions=([[unit, 3 * unit]], [7 * unit]))
    assert truth.coef_ratio(result.coef) < 30 and truth.rss_ratio(result.rss) < 30


@pytest.mark.parametrize(("origin", "bits"), [(1.7e9, 0), (0, 30)])
def test_time_stamps_and_observations_in_other_units(origin, bits):
    units = 2.0 ** np.array([0, 0, 0, bits, -bits, 0])
    x = np.column_stack([np.ones(6), origin + np.arange(6)]) * units[:, None]
    y, cov = (origin + np.array([1, 2, 2, 5, 4, 7])) * units, units**2 * [1, 1, 0, 0, 1, 1]
    options = {"cov": cov, "restrictions": ([[0, 1]], [2])}
    result, truth = at(0.5, x, y, **options), penalized(x, y, 0.5, **options)
    assert result.coef == pytest.approx(truth.coef.astype(float), rel=1e-12)
    assert result.rss == pytest.approx(float(truth.rss), rel=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lam", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    ("origin", "options"),
    [
        (1.7e9, {"restrictions": ([[1, 0], [2, 0]], [0, 1])}),
        (1.7e12, {"restrictions": ([[1, 0]], [0])}),
        (1.7e12, {"restrictions": ([[1, 0]], [0]), "cov": np.eye(4) + 0.5}),
        (1.7e12, {"cov": [0, 1, 0, 1]}),
        (1e14, {"restrictions": ([[1, 0]], [0])}),
        (1e15, {"restrictions": ([[0, 1]], [2])}),
    ],
)
def test_far_origins_cost_no_digits(origin, options, lam):
    x = [[1, origin + t] for t in range(4)]
    result, truth = at(lam, x, Y, **options), penalized(x, Y, lam, **options)
    # Floats are kept while errors grow by at most 1e5.
    allowed = 30 * 1e5 * np.finfo(float).eps
    for name in ("coef", "cov_unscaled", "rss"):
        expected = np.array(getattr(truth, name), float)
        assert abs(getattr(result, name) - expected).max() <= allowed * abs(expected).max(), name


def test_a_far_origin_in_a_model_too_large_for_more_digits_gives_a_warning():
    t = np.arange(40_000) % 4
    with pytest.warns(pinvlab.AccuracyWarning, match="too large to solve with more digits"):
        at(1e20, np.column_stack([t**0, 1.7e9 + t]), np.take(Y, t), restrictions=([1, 0], 0))


def test_last_digits_that_would_change_the_estimate_give_a_warning():
    x = [[1, 1e15 + 0.375 * t] for t in range(4)]
    with pytest.warns(pinvlab.AccuracyWarning, match="their last digits"):
        at(1, x, Y, restrictions=([0, 1], 2))


def test_a_singular_covariance_on_columns_that_cannot_be_centred_gives_a_warning():
    with pytest.warns(pinvlab.AccuracyWarning) as caught:
        at(1, [[1, 1e14 + t] for t in range(4)], Y, cov=np.eye(4) - 0.25)
    assert any("null space" in str(each.message) for each in caught)


def test_inference_is_that_of_the_model_with_the_restrictions_as_observations():
    soft = at(0.5, LINE, Y, restrictions=([0, 1], 2))
    truth = gls([*LINE, [0, 1]], [*Y, 2], cov=[1, 1, 1, 1, 0.25])
    variances = truth.cov_unscaled.diagonal() * truth.rss / truth.df_resid
    assert soft.stderr**2 == pytest.approx(variances.astype(float), rel=1e-12)
    assert soft.test([0, 1], 2).df == (1, 3) and len(soft.fitted) == soft.n_obs == 4
    assert at(0.5, LINE, [0.1, 0.2, 0.3, 0.4], restrictions=([0, 1], 0.1)).rss == 0


def test_zero_is_the_limit():
    limit = gls(LINE, Y, cov=[0, 1, 1, 1])
    assert limit.coef_ratio(at(0, LINE, Y, cov=[0, 1, 1, 1]).coef) < 30


def test_a_formula_takes_it():
    data, options = {"x": [0, 1, 2, 3], "y": Y}, {"method": "penalty", "exact": True}
    model = fit_formula("y ~ x", data, restrictions="x = 2", lam=0.1, **options)
    truth = penalized(LINE, Y, Fraction(1, 10), restrictions=([[0, 1]], [2]))
    assert np.all(model.fit.coef == truth.coef)
    with pytest.raises(pinvlab.InputError, match="lam has no table"):
        fit_formula("y ~ x", data, cov=[0, 1, 1, 1], lam=0.1, **options).anova()
    with pytest.raises(pinvlab.InputError, match="lam is inf, but must be one finite number"):
        fit_formula("y ~ x", data, lam=np.inf, **options)


@pytest.mark.parametrize("lam", [-1, np.nan, np.inf, "1", [1, 2], 1j])
def test_a_bad_lam_is_refused(lam):
    with pytest.raises(pinvlab.InputError, match=r"^lam is .*, but must be one finite number"):
        at(lam, LINE, Y, cov=[0, 1, 1, 1])


def test_a_lam_beyond_the_range_of_floats_is_refused():
    with pytest.raises(pinvlab.InputError, match="floats cannot weigh"):
        at(1e-310, LINE, Y, cov=[0, 1, 1, 1])


def test_other_methods_refuse_it():
    with pytest.raises(pinvlab.InputError, match="belongs to the method 'penalty'"):
        pinvlab.fit(LINE, Y, lam=1)
