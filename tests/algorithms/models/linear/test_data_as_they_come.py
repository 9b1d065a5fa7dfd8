"""Data in mixed units, far from zero, in single precision or without any variation."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pinvlab
from pinvlab import AccuracyWarning, RankWarning
from pinvlab.models import FIT_METHODS, anova, canonical_partition, orthogonal_design
from pinvlab_reference import exact_lstsq
from pinvlab_reference.truth.gls import gls

EPS = np.finfo(float).eps
Y = np.array([1.0, 3, 2, 5, 4, 7, 9, 8, 12, 15])
STABLE = [name for name, method in FIT_METHODS.items() if method.stable]
CODINGS = ["treatment", "sum", "indicators", "cells"]
ROUNDED = np.array([[1, 2, 3], [4, 5, 9], [7, 1, 8], [2, 7, 9], [3, 3, 6]]) / 10


def line(t):
    return np.column_stack([np.ones(len(t)), t])


@pytest.mark.parametrize("method", STABLE)
@pytest.mark.parametrize("unit", [1e-8, 1e-12, 1e12])
def test_a_singular_covariance_in_mixed_units(method, unit):
    cov = [[1, -1, 0], [-1, 1, 0], [0, 0, unit**2]]
    result = pinvlab.fit([[1], [-1], [unit]], [1, -1, 3 * unit], cov=cov, method=method)
    assert_allclose([result.coef[0], result.stderr[0]], [2, 1], rtol=1e-13)


@pytest.mark.parametrize("deviation", [2.0**-36, 2.0**36])
@pytest.mark.parametrize("form", ["cov", "cov_factor"])
def test_one_variance_far_from_the_others_of_a_singular_covariance(deviation, form):
    factor = np.array([[1, 0, 0], [1, 1, 0], [2, 1, 0], [0, 1, 1], [1, 2, 0]]) * 1.0
    factor[3] *= deviation
    x = line([0, 1, 3, 4, 9])
    y, cov = x @ [1, 2] + factor @ [1, -2, 3], factor @ factor.T
    result = pinvlab.fit(x, y, **{form: cov if form == "cov" else factor})
    truth = gls(x, y, cov=cov)
    assert result.df_resid == truth.df_resid
    assert_allclose(result.coef, truth.coef.astype(float), rtol=1e-3)


@pytest.mark.parametrize("rows", [300, 10_000])
def test_a_parabola_in_time_stamps_keeps_its_rank(rows):
    t = 1.7e9 + np.linspace(0, 3600, rows)
    result = pinvlab.fit(np.column_stack([line(t), t * t]), ((t - 1.7e9) / 3600) ** 2)
    # Rounding t² changes it by 256, beside a curvature of 3600².
    assert (result.rank, result.rss) == (3, 0)
    assert result.coef[2] == pytest.approx(3600.0**-2, rel=1e-3)


def test_a_direction_that_many_rows_would_hide_is_reported():
    t = np.random.default_rng(0).standard_normal((2, 200_000))
    with pytest.warns(RankWarning, match="smaller rtol"):
        pinvlab.fit(np.column_stack([t[0], t[0] + 1e-13 * t[1]]), t[1])


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize(("step", "gap"), [(1, 0), (0.1, 0), (1, 5)])
def test_start_end_and_duration(method, step, gap):
    start = np.array([0, 5, 9, 14, 20, 26, 31, 40, 47, 55]) * Fraction(step)
    duration = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3]) * Fraction(step)
    start += 1_700_000_000
    x = np.column_stack([line(start), start + duration + gap, duration])
    result = pinvlab.fit(x.astype(float), Y, method=method, names=["1", "start", "end", "dur"])
    # Rounded tenths, and the share of the intercept in the null space, feel the origin.
    rtol = 30 * 10 * EPS * (1 if (step, gap) == (1, 0) else 1.7e9)
    want = gls(x, Y).coef.astype(float)
    assert_allclose(result.coef, want, rtol=rtol, atol=rtol * np.linalg.norm(want[1:]))
    assert result.estimable.tolist() == [not gap, False, False, False]
    assert result.is_estimable(x.astype(float))
    (relation,) = result.collinearities(rtol=0)
    assert len(relation.terms) == 2 + bool(gap)


def slopes_by_group(coding, t):
    b = np.arange(10) % 2
    groups = {"treatment": [b], "sum": [2 * b - 1], "indicators": [1 - b, b], "cells": [b]}
    columns = [1 - b if coding == "cells" else np.ones(10), *groups[coding]]
    return np.column_stack([*columns, *(t * each for each in columns)])


@pytest.mark.parametrize("repeats", [1, 20_000])
@pytest.mark.parametrize("coding", CODINGS)
def test_slopes_by_group_lose_nothing_to_their_origin(coding, repeats):
    design = partial(slopes_by_group, coding)
    far, truth = design(1.7e9 + 60 * np.arange(10)), gls(design(np.arange(10.0)), Y)
    result = pinvlab.fit(np.tile(far, (repeats, 1)), np.tile(Y + 1e10, repeats))
    tolerance = 30 * 10 * repeats * EPS * np.linalg.norm(Y) ** 2
    assert result.rank == 4
    assert abs(result.rss / repeats - truth.rss) <= tolerance
    residuals = Y - (design(np.arange(10.0)) @ truth.coef).astype(float)
    assert_allclose(result.residuals[:10], residuals, atol=tolerance)
    equal_means = result.test(far[1:] - far[0])
    explained = float(((Y - Y.mean()) ** 2).sum() - truth.rss)
    assert equal_means.df[0] == 3
    assert abs(equal_means.sum_of_squares / repeats - explained) <= tolerance


@pytest.mark.parametrize("origin", [1e6, 1.7e9, 1.7e12])
@pytest.mark.parametrize("coding", CODINGS)
def test_redundant_hypotheses_count_once_at_any_origin(coding, origin):
    rng, eye = np.random.default_rng(0), np.eye(10)
    for _ in range(25):
        t = rng.choice(40, 10, replace=False).astype(float)
        near, far = slopes_by_group(coding, t), slopes_by_group(coding, origin + 60 * t)
        means = eye[rng.choice(10, 4)] - eye[rng.choice(10, 4)] * rng.integers(2)
        _, values, basis = np.linalg.svd(means @ near @ np.linalg.pinv(near, 1e-10))
        basis = basis[: np.count_nonzero(values > 1e-8)]
        test = pinvlab.fit(far, Y).test(means @ far)
        assert test.df[0] == len(basis)
        # A wrong choice of rows changes the leading digit.
        assert test.sum_of_squares == pytest.approx(np.sum((basis @ Y) ** 2), rel=1e-6)


def test_the_analysis_of_covariance_in_time_stamps():
    data = {"y": Y, "t": 1.7e9 + 60 * np.arange(10), "g": list("ab" * 5)}
    table = anova("y ~ t * g", data, type=2)
    statistics = [row.statistic for row in table.rows]
    assert_allclose([*statistics, table.rss], [61.091, 0.34002, 0.077922, 15.4], rtol=1e-4)


def test_intercept_and_slope_are_two_questions_at_any_origin():
    t = 1e10 + np.arange(10)
    result = pinvlab.fit(np.tile(line(t), (30_000, 1)), np.tile(Y, 30_000))
    test = result.test(np.eye(2))
    assert test.df[0] == 2
    explained = float(Y @ Y - gls(line(t), Y).rss)
    assert test.sum_of_squares / 30_000 == pytest.approx(explained, rel=1e-8)


@pytest.mark.parametrize("method", STABLE)
@pytest.mark.parametrize("unit", [2.0**-30, 2.0**-40])
def test_restrictions_may_tie_columns_of_any_size(method, unit):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((8, 4)) * [unit, 1, 1 / unit, 3], rng.standard_normal(8)
    options = {"restrictions": ([[1, 1, 0, 0], [1, 0, 1, 0], [2, 1, 1, 0]], [1, 0, 1])}
    result, truth = pinvlab.fit(x, y, method=method, **options), gls(x, y, **options)
    assert (result.df_resid, result.test(np.eye(4)[:2], result.coef[:2]).df[0]) == (6, 1)
    assert_allclose(result.coef, truth.coef.astype(float), rtol=1e-11)
    variances = truth.cov_unscaled.diagonal().astype(float)
    assert_allclose(result.predict(np.eye(4), sigma2=1).stderr ** 2, variances, rtol=1e-11)


def test_tied_columns_beside_error_free_data_give_a_warning():
    x = np.column_stack([np.ones(10), np.arange(10) * 1e12, np.arange(10) % 3])
    with pytest.warns(AccuracyWarning, match="tie together"):
        pinvlab.fit(x, Y, cov=np.arange(10), restrictions=([1, 1, 0], 1))


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_design_is_judged_at_its_own_precision(method, dtype, mixed):
    x = pd.DataFrame(ROUNDED).astype({2: dtype}) if mixed else ROUNDED.astype(dtype)
    result, y = pinvlab.fit(x, [1, 2, 2, 4, 3], method=method), [1, 2, 2, 4, 3]
    want = 10 * exact_lstsq((ROUNDED * 10).round(), y).astype(float)
    assert result.rank == 2
    assert_allclose(result.coef, want, atol=30 * np.finfo(dtype).eps)
    assert result.is_estimable(x) and not result.estimable.any()


def test_a_coarse_column_does_not_blur_the_fine_ones():
    a, b, c, y = np.random.default_rng(0).standard_normal((4, 50))
    x = pd.DataFrame({"a": a, "near": a + 1e-9 * b, "c": c.astype(np.float32)})
    assert pinvlab.fit(x, y).rank == 3


@pytest.mark.parametrize("t", [1 + 1e-6 * np.tile([-1, 1], 5), 1.7e9 + 60 * np.arange(10)])
def test_a_direction_near_the_rounding_of_the_data_is_reported(t):
    with pytest.warns(RankWarning, match="cannot settle"):
        pinvlab.fit(line(t).astype(np.float32), Y)


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("form", ["cov", "cov_factor"])
def test_a_covariance_is_judged_at_its_own_precision(dtype, form):
    x, y = np.arange(6.0)[:, None] - 2.5, Y[:6] - Y[:6].mean()
    result = pinvlab.fit(x, y, **{form: (np.eye(6) - 1 / 6).astype(dtype)})
    assert result.df_resid == 4
    assert result.coef[0] == pytest.approx(x[:, 0] @ y / 17.5, rel=30 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("rows", [8, 1000])
def test_a_column_of_rounding_errors_is_reported(rows):
    t = np.arange(rows)
    x = np.column_stack([line(np.cos(np.pi * t)), np.sin(np.pi * t)])
    with pytest.warns(RankWarning, match="'x2' .* nothing but rounding error"):
        pinvlab.fit(x, t % 7)
    assert pinvlab.fit(x, t % 7, equilibrate=True).rank == 3


def test_what_cancellation_leaves_of_large_numbers_is_reported():
    a, b = 1e6 * np.random.default_rng(0).standard_normal((2, 10))
    with pytest.warns(RankWarning, match="nothing but rounding error"):
        pinvlab.fit(np.column_stack([line(a), (a + b) - a - b]), Y)


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("level", [1, 0.1, np.float32(0.1), 1e10 / 3])
@pytest.mark.parametrize("errors", ["none", "weights", "cov"])
def test_a_constant_response_has_no_significance(method, level, errors):
    options = {"none": {}, "weights": {"weights": Y}, "cov": {"cov": np.eye(10) + 0.3}}[errors]
    result = pinvlab.fit(line(np.arange(10) / 7), np.full(10, level), method=method, **options)
    slope = result.test([0, 1])
    assert np.isnan([*result.tvalues, *result.pvalues, result.r_squared, slope.pvalue]).all()
    assert result.test([1, 0]).statistic == math.inf
    assert "Overall F: no variation above rounding error" in result.summary()


@pytest.mark.parametrize(("rows", "dtype"), [(100, float), (30_000, float), (100, np.float32)])
def test_a_perfect_fit_tells_real_effects_from_rounding(rows, dtype):
    x = np.column_stack([line(np.arange(rows) / 7), np.arange(rows) % 3]).astype(dtype)
    y = x @ np.array([0.1, 0.3, 0], dtype)
    result = pinvlab.fit(x, y)
    assert (result.rss, result.r_squared, result.test("x1").statistic) == (0, 1, math.inf)
    assert np.isnan([result.test("x2").pvalue, result.test("x1", 0.3).pvalue]).all()
    assert "p < 1e-300" in result.summary()
    table = orthogonal_design(x, y, {"none": [0, 0, 1]}).table
    assert table["none"].note and "<1e-300" in table.summary()
    assert math.isnan(canonical_partition(x, [0, 0, 0]).fit(y).test([0, 0, 1]).pvalue)


@pytest.mark.parametrize("repeats", [1, 30_000])
def test_small_variation_on_a_large_level_is_real(repeats):
    x, small = np.tile(line(np.arange(10)), (repeats, 1)), np.tile(Y, repeats) * 2.0**-12
    far, near = pinvlab.fit(x, 1e10 + small), pinvlab.fit(x, small)
    for name in ("rss", "r_squared", "stderr"):
        assert_allclose(getattr(far, name), getattr(near, name), rtol=1e-9)


def test_variation_of_a_few_roundings_is_kept_with_a_warning():
    with pytest.warns(AccuracyWarning, match="times the rounding error"):
        result = pinvlab.fit(line(np.arange(10)), 1e10 + Y * 2.0**-17)
    assert result.rss * 2**34 == pytest.approx(float(gls(line(np.arange(10)), Y).rss))


def test_a_very_precise_observation_does_not_turn_the_rest_into_noise():
    weights = [1e40, *[1] * 9]
    result = pinvlab.fit(line(np.arange(10)), Y, weights=weights)
    assert result.rss == pytest.approx(float(gls(line(np.arange(10)), Y, weights=weights).rss))


@pytest.mark.parametrize("options", [{}, {"weights": Y}, {"cov": np.arange(10)}])
def test_the_summary_has_the_overall_f(options):
    x = np.column_stack([line(np.arange(10)), np.arange(10) % 3])
    full, null = gls(x, Y, **options), gls(x[:, :1], Y, **options)
    statistic = float((null.rss - full.rss) / 2 / (full.rss / 7))
    assert f"Overall F = {statistic:.6g} on 2 and 7 " in pinvlab.fit(x, Y, **options).summary()


def test_no_p_value_prints_as_zero():
    t = np.arange(1000)
    data = {"t": t, "y": t + t % 2}
    assert pinvlab.fit(line(t), data["y"]).summary().count("1e-300") == 2
    assert "<1e-300" in anova("y ~ t", data).summary()


def test_a_coefficient_that_is_exactly_zero_is_not_refuted_by_its_rounding():
    factor = np.array([[2], [-3], [1], [2]])
    test = pinvlab.fit(np.ones((4, 1)), -3 * factor, cov_factor=factor).test([1])
    assert (test.df[0], test.pvalue) == (0, 1)


@pytest.mark.parametrize("units", [[1e-12, 1, 1e12, 1e-12], [1e-5, 1e8, 10, 1e12]])
@pytest.mark.parametrize("factor", [np.eye(4) + np.eye(4, k=1), np.zeros((4, 1))])
def test_units_are_found_although_the_rows_share_few_columns(units, factor):
    x, units = np.array([[-3, -3, 1], [0, 0, 0], [0, 0, 7], [3, 3, -4]]), np.array(units)
    y = x @ [1, 2, 3] + factor.sum(1)
    result = pinvlab.fit(x * units[:, None], y * units, cov_factor=factor * units[:, None])
    truth = gls(x, y, cov_factor=factor)
    assert truth.coef_ratio(result.coef) < 30 and truth.rss_ratio(result.rss) < 30
    assert result.is_estimable(x)


@pytest.mark.parametrize("method", FIT_METHODS)
def test_restrictions_to_zero_do_not_refute_themselves(method):
    l = [[0, 6], [1, -6]]
    result = pinvlab.fit(
        [[1, -10]] * 2, [-1, 0], weights=[1, 3], restrictions=(l, 0), method=method
    )
    assert result.test(l).pvalue == 1


def lines_by_group(groups, t):
    indicators = np.eye(3)[groups][:, 1:]
    return np.column_stack([np.ones(len(t)), indicators, t, indicators * np.c_[t]])


@pytest.mark.parametrize("origin", [1e10, 1e10 + 0.1, 2.0**33 - 2, -1e12])
@pytest.mark.parametrize("repeats", [1, 20_000])
def test_a_group_with_one_time_stamp_is_known_only_at_that_time(origin, repeats):
    x = lines_by_group([1, 2, 0, 0, 2, 0], origin + np.array([2, -2, -2, 3, 0, 1]))
    rows = [0, *np.tile(np.arange(1, 6), repeats)]
    result, new = pinvlab.fit(x[rows], Y[rows]), lines_by_group([1, 1, 2], origin + np.r_[2, 3, 3])
    assert result.predict(new).estimable.tolist() == [True, False, True]
    assert result.predict(new).estimate[[0, 2]] == pytest.approx([1, 5.5], rel=1e-9)
    if repeats == 1:
        terms = gls(x, Y[:6]).coef.astype(float) * abs(x).max(0)
        assert_allclose(
            result.coef * abs(x).max(0), terms, rtol=0, atol=30 * EPS * abs(terms).sum()
        )


def test_the_rounding_of_a_time_stamp_excuses_nothing_in_other_columns():
    x = np.column_stack([line(1e10 + np.arange(10)), Y**2, 3 * Y**2])
    result = pinvlab.fit(x, Y)
    assert result.is_estimable(x[3]) and not result.is_estimable(x[3] + [0, 0, 0, 1e-5])


def test_a_restriction_at_another_time_gives_that_group_its_slope():
    x = lines_by_group([1, 2, 0, 0, 2, 0], 1e10 + np.array([2, -2, -2, 3, 0, 1]))
    new = lines_by_group([1, 1], 1e10 + np.array([4, 3]))
    result = pinvlab.fit(x, Y[:6], restrictions=(new[0], 5))
    assert result.rank == 6 and result.predict(new).estimate == pytest.approx([5, 3], rel=1e-9)
    assert (result.predict(new).stderr > 0).tolist() == [False, True]
