"""Inputs that trouble other libraries, and those that must be refused."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pinvlab
from pinvlab.decompositions import low_rank
from pinvlab.models import FIT_METHODS, NotEstimableError
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.truth.gls import gls
from reports.tools import nist_files as nist

LINE, DATA = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]]), np.array([1.0, 2, 2, 5])
ANY_COV = [name for name, method in FIT_METHODS.items() if method.singular_cov]
# The digits that the exact solution keeps once the data are rounded to float64.
AFTER_ROUNDING = {
    **{"Norris": 14.0, "Pontius": 13.5, "NoInt1": 14.7, "NoInt2": 15.0, "Filip": 7.6},
    **{"Longley": 14.6, "Wampler1": 15.0, "Wampler2": 13.2, "Wampler3": 15.0},
    **{"Wampler4": 15.0, "Wampler5": 15.0},
}


@pytest.mark.parametrize("name", nist.REGRESSIONS)
def test_nist_regressions_in_float64(data_dir, name):
    data = nist.read_dataset(data_dir / "nist" / f"{name}.dat")
    for method, digits in [("auto", 7), ("accurate", AFTER_ROUNDING[name] - 0.3)]:
        result = pinvlab.fit(data.x.astype(float), data.y.astype(float), method=method)
        assert result.rank == data.x.shape[1]
        assert nist.correct_digits(result.coef, data.coef) >= digits


def test_timestamps_give_slope_one():
    d = np.array([0, 198, 691, 881, 1078, 1267])
    result = pinvlab.fit(np.column_stack([4155915305 + d, np.ones(6)]), d)
    assert result.coef.tolist() == [1, -4155915305]


def test_many_float32_rows_keep_their_rank():
    x = (np.random.default_rng(0).standard_normal((500_000, 2)) * [1, 0.05]).astype(np.float32)
    result = pinvlab.fit(x, x[:, 0] + x[:, 1])
    assert (result.rank, result.coef.dtype) == (2, np.float64)
    assert_allclose(result.coef, 1, rtol=1e-6)


@pytest.mark.parametrize("rows", [29, 100_001])
def test_dummies_give_the_shortest_solution(rows):
    i = np.arange(rows)
    result = pinvlab.fit(np.column_stack([np.ones(rows), i % 2, 1 - i % 2]), i)
    assert result.rank == 2
    assert_allclose(result.coef, np.array([2, 1, 1]) * (rows - 1) / 6, rtol=rows * 1e-15)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_an_indicator_alone_is_refused_in_any_units(unit):
    t = np.arange(1, 11)
    x, y = np.column_stack([np.ones(10), t * unit, t <= 5, t > 5]), [1, 2, 1, 4, 6, 1, 7, 8, 1, 10]
    result = pinvlab.fit(x, y)
    for d in ([0, 0, 1, 0], [0, 1, 1, 0] if unit >= 1 else [1, 0, 0, 0]):
        with pytest.raises(NotEstimableError):
            result.test(d)
    assert result.estimable.tolist() == [False, True, False, False]
    assert np.isnan(result.predict(x[:2] * [1, 1, 0, 0]).estimate).all()
    assert result.test([0, 0, 1, -1]).df == (1, 7)
    assert_allclose(result.coef, gls(x, y).coef.astype(float), rtol=1e-13)


@pytest.mark.parametrize("method", ANY_COV)
@pytest.mark.parametrize("cov", [[0, 1, 1, 1], np.diag([0, 1, 1, 1])])
def test_a_zero_variance_is_an_exact_observation(method, cov):
    assert_allclose(pinvlab.fit(LINE, DATA, cov=cov, method=method).coef, [1, 15 / 14], rtol=1e-14)


def test_a_zero_weight_drops_the_row():
    result = pinvlab.fit(LINE, DATA, weights=[1, 1, 0, 1])
    assert (result.n_obs, result.df_resid, len(result.residuals)) == (3, 1, 4)
    assert_allclose(result.coef, [6 / 7, 19 / 14])


@pytest.mark.parametrize("method", ["auto", "accurate", "paige", "penalty"])
@pytest.mark.parametrize("form", ["weights", "cov"])
def test_weights_of_very_different_sizes(method, form):
    rng = np.random.default_rng(0)
    x, y, weights = rng.standard_normal((7, 3)), rng.standard_normal(7), np.ones(7)
    x[4, 0], weights[[4, 6]] = 0, [1e40, 1e20]
    correlated = (np.eye(7) + 0.25) / np.sqrt(np.outer(weights, weights))
    options = {form: weights if form == "weights" else correlated}
    result, truth = pinvlab.fit(x, y, method=method, **options), gls(x, y, **options)
    assert result.df_resid == 4
    assert_allclose(result.coef, truth.coef.astype(float), rtol=1e-12)


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize(("size", "variance"), [(2.0**1000, 2.0**1000), (2.0**-1000, 2.0**-900)])
def test_extreme_scales_change_nothing(method, size, variance):
    cov = np.eye(4) + 0.5
    plain = pinvlab.fit(LINE, DATA, cov=cov, method=method)
    scaled = pinvlab.fit(LINE * size, DATA * size, cov=cov * variance, method=method)
    assert_allclose(scaled.coef, plain.coef, rtol=1e-14)
    assert_allclose(scaled.stderr, plain.stderr, rtol=1e-14)
    assert scaled.test([0, 1]).pvalue == pytest.approx(plain.test([0, 1]).pvalue)


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("x", [np.zeros((4, 2)), np.zeros((4, 0))])
def test_a_design_without_content_leaves_only_errors(method, x):
    result = pinvlab.fit(x, DATA, method=method)
    assert (result.rank, result.df_resid, result.rss) == (0, 4, pytest.approx(34))
    assert not result.coef.any()
    assert "rank 0" in result.summary()


@pytest.mark.parametrize("method", FIT_METHODS)
def test_diagonal_covariances_build_no_square_matrix(method):
    rng = np.random.default_rng(0)
    x, variances = rng.standard_normal((4000, 3)), rng.uniform(1, 2, 4000)
    if FIT_METHODS[method].singular_cov:
        x[::2], variances[::2] = x[0], 0
    y = x @ [1, 2, 3] + np.sqrt(variances) * rng.standard_normal(4000)
    tracemalloc.start()
    result = pinvlab.fit(x, y, cov=variances, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000**2 / 4
    assert_allclose(result.coef, [1, 2, 3], atol=0.15)


def test_covariances_with_the_rounding_of_ordinary_work():
    rng = np.random.default_rng(3)
    basis = np.linalg.qr(np.column_stack([np.eye(30)[0], rng.standard_normal((30, 4))]))[0]
    cov, x = np.eye(30) - basis @ basis.T, rng.standard_normal((30, 2))
    y = rng.multivariate_normal(x @ [1, 2], cov, method="eigh")
    result = pinvlab.fit(x, y, cov=cov)
    assert result.df_resid == 25
    assert_allclose(result.coef, [1, 2], rtol=1e-6)


def test_a_direction_dropped_well_above_noise_is_reported():
    t = np.random.default_rng(0).standard_normal((2, 10_000))
    x = np.column_stack([t[0], t[0] + 1e-12 * t[1]])
    with pytest.warns(pinvlab.RankWarning, match="smaller rtol"):
        assert pinvlab.fit(x, t[1]).rank == 1
    assert pinvlab.fit(x, t[1], rtol=1e-14).rank == 2
    with pytest.warns(pinvlab.RankWarning, match="equilibrate=True"):
        assert pinvlab.fit(LINE * [1, 1e-17], DATA, equilibrate=False).rank == 1


@pytest.mark.parametrize("number", [float, Fraction])
@pytest.mark.parametrize(
    ("options", "culprit", "amount"),
    [
        ({"cov": [0, 0, 0, 1]}, "the data contradict", 1 / 6**0.5),
        ({"cov_factor": [[1], [1], [1], [1]]}, "the data contradict", 1.8**0.5),
        ({"cov": np.ones((4, 4))}, "the data contradict", 1.8**0.5),
        ({"restrictions": ([[1, 1], [2, 2]], [1, 3])}, "each other", 1 / 5**0.5),
        ({"restrictions": ([0, 0], 2)}, "each other", 2),
        ({"cov": [0, 1, 1, 1], "restrictions": ("x0", 3)}, "data and restrictions", 2**0.5),
    ],
)
def test_a_contradiction_is_reported_with_its_size(number, options, culprit, amount):
    with pytest.raises(pinvlab.InconsistentError, match=culprit) as caught:
        pinvlab.fit(np.vectorize(number)(LINE), DATA, **options)
    assert caught.value.amount == pytest.approx(amount)
    assert f"{amount:.3g}" in str(caught.value)


def test_a_small_contradiction_is_not_taken_for_rounding():
    with pytest.raises(pinvlab.InconsistentError):
        pinvlab.fit([[1], [1], [1]], [1, 1 + 1e-10, 5], cov=[0, 0, 1])


def test_rounded_data_are_forgiven_only_as_far_as_the_approximation_goes():
    rounded, ideal = (worked_examples()[f"knusel-{k}"].inputs for k in (9, 8))
    x, w = rounded["X"].astype(float), rounded["W"].astype(float)
    y = (ideal["X"] @ [1, 2, 3] + ideal["F"] @ [1, -1, 2]).astype(float)
    y += np.array([3e-4, 0, -2e-4, 0, 0])
    with pytest.raises(pinvlab.InputError, match=r"smallest eigenvalue is -0\.002"):
        pinvlab.fit(x, y, cov=w)
    rules = {"rank": 2, "cov_rank": 3, "joint_rank": 4}
    result = pinvlab.fit(x, y, cov=w, **rules)
    assert result.is_estimable(ideal["X"])
    assert not result.estimable.any()
    assert_allclose(result.predict(x).estimate, x @ result.coef)
    outside = np.linalg.svd(np.hstack([ideal["X"], ideal["F"]]).astype(float))[0][:, -1]
    with pytest.raises(pinvlab.InconsistentError) as caught:
        pinvlab.fit(x, y + 30 * outside, cov=w, **rules)
    assert caught.value.amount == pytest.approx(30, rel=1e-3)


@pytest.mark.parametrize("rule", [{"cov_atol": 1e-3}, {"cov_rank": 3}])
@pytest.mark.parametrize("form", ["vector", "matrix", "factor"])
def test_a_small_variance_can_be_declared_zero(rule, form):
    variances = np.array([1e-4 if form == "factor" else -1e-4, 1, 1, 1])
    given = {"cov": variances if form == "vector" else np.diag(variances)}
    given = {"cov_factor": np.diag(variances**0.5)} if form == "factor" else given
    assert_allclose(pinvlab.fit(LINE, DATA, **given, **rule).coef, [1, 15 / 14])


def test_low_rank_is_the_truncated_svd():
    a = np.random.default_rng(0).standard_normal((6, 4, 2)) @ [1, 1j]
    near, values = low_rank(a, rank=2), np.linalg.svd(a, compute_uv=False)
    assert np.linalg.matrix_rank(near.matrix) == near.rank == 2
    assert_allclose([near.error, np.linalg.norm(a - near.matrix, 2)], values[2])


ASYMMETRIC = np.eye(4) + np.diag([0.25, 0, 0], 1)
INDEFINITE = np.eye(4) + np.diag([2, 0, 0], 1) + np.diag([2, 0, 0], -1)
FRACTIONS = np.vectorize(Fraction)(LINE)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cov": ASYMMETRIC}, r"cov\[0, 1\] and cov\[1, 0\] differ by 0.25"),
        ({"cov": INDEFINITE}, "smallest eigenvalue is -1,"),
        ({"cov": INDEFINITE, "x": FRACTIONS}, "smallest eigenvalue is -1,"),
        ({"cov": INDEFINITE - np.eye(4)}, "smallest eigenvalue is -2,"),
        ({"cov": INDEFINITE, "cov_rank": 4}, "not positive semidefinite"),
        ({"cov": [1, -2, 1, 1]}, r"cov\[1\] is -2"),
        ({"cov": np.eye(3)}, "4×4 matrix, or 4 variances"),
        ({"cov": [0, 1, 1, 1], "method": "aitken"}, "singular: its rank is 3 of 4"),
        ({"cov": np.ones(4), "weights": np.ones(4)}, "only one"),
        ({"cov_factor": np.ones((2, 4))}, "must have 4 rows"),
        ({"weights": [1, 1, -1, 1]}, r"weights\[2\]"),
        ({"weights": np.zeros(4)}, "every weight is zero"),
        ({"y": [1, 2, np.nan, 4]}, r"y\[2\] is nan"),
        ({"y": np.ones((4, 2))}, "one at a time"),
        ({"y": DATA * 1j}, "y is complex"),
        ({"x": np.zeros((0, 2)), "y": []}, "no rows"),
        ({"x": pd.DataFrame(LINE), "y": pd.Series(DATA)[::-1]}, "different orders"),
        ({"restrictions": np.eye(2)}, "must be a pair"),
        ({"restrictions": ([1, 2, 3], 0)}, "2 coefficients"),
        ({"restrictions": (np.eye(2), [1, 2, 3])}, "c has 3 entries"),
        ({"names": ["a"]}, "1 names"),
        ({"method": "ols"}, "unknown method"),
        ({"x": FRACTIONS, "method": "gsvd"}, "floats only"),
        ({"x": FRACTIONS, "rank": 1}, "astype"),
        ({"rank": 3}, "rank at most 2"),
        ({"cov_rank": 2}, "Pass one"),
        ({"cov": np.eye(4), "cov_atol": -1}, "cov_atol is -1"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(pinvlab.InputError, match=message):
        pinvlab.fit(**{"x": LINE, "y": DATA} | changes)
