from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA

from pinvlab import InputError, principal_angles
from pinvlab.models.multivariate import (
    RunningMoments,
    canonical_correlations,
    principal_components,
    total_least_squares,
)
from pinvlab_reference import exact_rank, strategies
from pinvlab_reference.truth import multivariate as reference
from pinvlab_reference.truth.stored import fractions as as_fractions

EPS = np.finfo(float).eps


@st.composite
def tables(draw, count=1):
    """Integer matrices of any rank with the same rows, which share some directions."""
    rng, rows = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 7))
    pool, drawn = rng.integers(-4, 5, (rows, 5)), []
    for _ in range(count):
        used = pool[:, rng.permutation(5)[: draw(st.integers(0, 4))]]
        drawn.append(1.0 * used @ rng.integers(-2, 3, (used.shape[1], draw(st.integers(1, 4)))))
    return drawn


def condition(a):
    rank = exact_rank(a)
    values = np.linalg.svdvals(a.astype(float))
    return values[0] / values[rank - 1] if rank else 1


def centred(a):
    return as_fractions(a) - reference.moments(a)[0]


@pytest.mark.parametrize("exact", [True, False])
@given(tables(), st.sampled_from([0, 1e12]), st.integers(0, 7))
def test_moments_by_rows_blocks_and_merging(exact, drawn, offset, cut):
    data = drawn[0] + offset
    mean, cov = reference.moments(data)
    rows = as_fractions(data) if exact else data
    moments = RunningMoments(data.shape[1])
    for row in rows[:cut]:
        moments.update(row)
    moments.merge(RunningMoments(data.shape[1]).update(rows[cut:]))
    rounding, size = 0 if exact else 30 * EPS, np.abs(cov).max()
    assert moments.n_obs == len(data)
    assert np.abs(moments.mean - mean).max() <= rounding * np.abs(data).max()
    assert np.abs(moments.cov - cov).max() <= rounding * size
    assert np.abs(moments.variance - cov.diagonal()).max() <= rounding * size
    factor = moments.factor
    assert np.array_equal(factor, np.triu(factor))
    assert factor.diagonal().min() >= 0
    assert np.abs(factor.T @ factor / (len(data) - 1) - cov).max() <= 30 * EPS * size


def test_refused_rows_leave_the_moments_as_they_were():
    moments = RunningMoments(2).update([1, 2])
    overflowing = np.vstack([np.ones((2000, 2)), [[1.7e308, 0], [-1.7e308, 0]]])
    for rows in ([1, np.nan], [1, 2, 3], [1j, 0], [Fraction(1, 3), 0], overflowing):
        with pytest.raises(InputError):
            moments.update(rows)
    with pytest.raises(InputError, match="give 2"):
        moments.merge(RunningMoments(1).update([1]))
    with pytest.raises(InputError, match="at least 2 rows"):
        _ = moments.variance
    assert moments.mean.tolist() == [1, 2]


@given(tables(), st.sampled_from([0, 1e6]))
def test_components_of_deficient_data(drawn, offset):
    data = drawn[0] + offset
    result, want = principal_components(data), reference.component_deviations(data)
    size = want.max(initial=0)
    np.testing.assert_allclose(result.stddev, want, rtol=0, atol=30 * EPS * size)
    np.testing.assert_allclose(result.axes.T @ result.axes, np.eye(len(want)), atol=30 * EPS)
    rebuilt = result.scores(data) @ result.axes.T + result.mean
    np.testing.assert_allclose(rebuilt, data, rtol=0, atol=30 * EPS * (np.abs(data).max() + size))


def test_components_match_scikit_learn_and_a_stream():
    data = np.random.default_rng(0).normal(size=(3000, 4)) @ np.vander([1, 2, 3, 4])
    peer, stream = (
        PCA(svd_solver="full").fit(data),
        RunningMoments(4).update(data[:7]).update(data[7:]),
    )
    for result in (principal_components(data), principal_components(stream)):
        np.testing.assert_allclose(result.explained, peer.explained_variance_ratio_, rtol=1e-11)
        np.testing.assert_allclose(result.scores(data), peer.transform(data), atol=1e-10)


def test_a_component_that_cross_products_would_lose():
    t, wiggle = np.arange(6.0), 2.0**-33 * np.array([1, -1, 0, 1, 0, -1])
    data = np.column_stack([t, t + wiggle])
    want = reference.component_deviations(data)
    np.testing.assert_allclose(principal_components(data).stddev, want, atol=30 * EPS * want[0])
    assert principal_components(data, rtol=1e-8).rank == 1


@pytest.mark.parametrize(("dtype", "offset"), [(np.float64, 1e9), (np.float32, 100)])
def test_the_rounding_of_a_large_mean_is_no_dimension(dtype, offset):
    rng = np.random.default_rng(1)
    parts = offset + rng.normal(size=(40, 2))
    constant = np.where(np.arange(40) % 2, 0.1 + 0.2, 0.3)
    x, y = np.column_stack([parts, parts.sum(axis=1), constant]).astype(dtype), rng.normal(size=40)
    result = principal_components(x, standardize=True)
    assert (result.rank, canonical_correlations(x, y).x_rank) == (2, 2)
    assert (result.stddev**2).sum() == pytest.approx(3)


def test_us_arrests(data_dir):
    table = pd.read_csv(data_dir / "tables" / "USArrests.csv", index_col=0)
    published = [1.5748783, 0.9948694, 0.5971291, 0.4164494]
    assert principal_components(table, standardize=True).stddev == pytest.approx(
        published, abs=5e-8
    )


def test_life_cycle_savings(data_dir):
    table = pd.read_csv(data_dir / "tables" / "LifeCycleSavings.csv", index_col=0)
    table["pop"] = table.pop15 + table.pop75
    for ages in (["pop15", "pop75"], ["pop15", "pop", "pop75"]):
        result = canonical_correlations(table[ages], table[["sr", "dpi", "ddpi"]])
        assert result.correlations == pytest.approx([0.8247966, 0.3652762], abs=5e-8)


@given(tables(2), st.sampled_from([1, 2.0**-200, 2.0**200]))
def test_canonical_correlations_of_deficient_data(drawn, unit):
    x, y = drawn
    want = reference.canonical_correlations(x, y)
    bound = 30 * EPS * (condition(centred(x)) + condition(centred(y)))
    x[:, 0] *= unit
    result = canonical_correlations(x, y)
    assert (result.x_rank, result.y_rank) == (exact_rank(centred(x)), exact_rank(centred(y)))
    np.testing.assert_allclose(result.correlations, want, rtol=0, atol=bound)
    variates = np.hstack(
        [(x - result.x_mean) @ result.x_weights, (y - result.y_mean) @ result.y_weights]
    )
    eye, cross = np.eye(len(want)), np.diag(want)
    expected = np.block([[eye, cross], [cross, eye]])
    np.testing.assert_allclose(variates.T @ variates / (len(x) - 1), expected, rtol=0, atol=bound)


def test_small_and_right_angles_together():
    e = np.eye(4)
    a, b = e[:, :2], np.column_stack([e[0] + 1e-9 * e[2], e[3]])
    np.testing.assert_allclose(principal_angles(a, b), [1e-9, np.pi / 2], rtol=4 * EPS)
    rng = np.random.default_rng(2)
    turn = np.linalg.qr(rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)))[0]
    mixed = principal_angles(turn @ a, turn @ b @ [[1, 1j], [1, -1j]])
    np.testing.assert_allclose(mixed, [1e-9, np.pi / 2], rtol=0, atol=30 * EPS)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, Fraction])
@given(tables(2))
def test_angles_between_deficient_matrices(dtype, drawn):
    a, b = (as_fractions(m) if dtype is Fraction else m.astype(dtype) for m in drawn)
    got, want = principal_angles(a, b), reference.principal_angles(a, b)
    assert got.dtype == (float if dtype is Fraction else dtype)
    bound = 30 * np.finfo(got.dtype).eps * (condition(a) + condition(b))
    np.testing.assert_allclose(got, want, rtol=0, atol=bound)


@given(strategies.systems(kind="exact", max_columns=4, max_condition=1e3))
def test_total_least_squares_at_any_rank(case):
    x, y = case.matrix, case.rhs
    want, correction, gap = reference.total_least_squares(x, y)
    if want is None:
        with pytest.raises(InputError, match="no total least squares solution"):
            total_least_squares(x, y)
        return
    result, size = total_least_squares(x, y), np.linalg.norm(np.column_stack([x, y]))
    assert abs(result.correction_norm - correction) <= 30 * EPS * size
    assert np.linalg.norm(result.coef - want) <= 30 * EPS * (1 + size / gap) * (1 + want @ want)


def test_orthogonal_regression_has_the_closed_form():
    x, y = np.array([1, 2, 4, 7.0]), np.array([3, 2, 6, 9.0])
    (xx, xy), (_, yy) = np.cov(x, y)
    slope = (yy - xx + np.hypot(yy - xx, 2 * xy)) / (2 * xy)
    result = total_least_squares(x, y, intercept=True)
    assert (*result.coef, result.intercept) == pytest.approx((slope, y.mean() - slope * x.mean()))
    assert result.unique


def test_a_circle_has_many_solutions_and_an_upright_ellipse_none():
    result = total_least_squares([1, 0], [0, 1])
    assert (result.coef.tolist(), result.unique) == ([0], False)
    with pytest.raises(InputError, match="no total least squares solution"):
        total_least_squares([1, 0], [0, 1.001])
    assert not total_least_squares([1, 0], [0, 1.001], rtol=0.01).unique


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: principal_angles(np.eye(2), np.eye(3)), "same rows"),
        (lambda: principal_angles([1, np.nan], [1, 2]), "finite"),
        (lambda: principal_components([[1, 2]]), "needs 2 rows"),
        (lambda: principal_components(np.ones((3, 0))), "one variable"),
        (lambda: principal_components([1j, 2]), "complex"),
        (lambda: principal_components(np.eye(2)).scores([1]), "give 2"),
        (lambda: canonical_correlations([1, 2], [1, 2, 3]), "same rows"),
        (lambda: canonical_correlations([1, 2], [1, 3], rtol=-1), "rtol"),
        (lambda: total_least_squares(np.eye(2), np.eye(2)), "one response"),
        (lambda: RunningMoments(0), "whole number"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
