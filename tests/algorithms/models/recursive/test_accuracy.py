import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import AccuracyWarning, RankWarning, RecursiveLeastSquares
from pinvlab_audit.scoring import score_lstsq
from pinvlab_reference import Truth, exact_lstsq, strategies
from pinvlab_reference.truth.stored import fractions as as_fractions
from pinvlab_reference.truth.streaming import batch_fit

EPS = np.finfo(float).eps
BOTH = pytest.mark.parametrize("method", ["qr", "albert"])


def assert_near(got, want, tolerance):
    want = np.asarray(want).astype(np.asarray(got).dtype)
    assert np.max(abs(got - want)) <= tolerance * max(np.max(abs(want)), 1)


@BOTH
@pytest.mark.parametrize("dtype", [float, complex, Fraction])
def test_singular_start(method, dtype):
    x, y = np.array([[1, t] for t in (1, 1, 2, 3, 4, 5)]), np.array([1, 2, 1, 4, 6, 1])
    model = RecursiveLeastSquares(2, method=method, dtype=dtype)
    for n in range(1, 7):
        model.update(x[n - 1], y[n - 1])
        truth = batch_fit(x[:n], y[:n])
        assert model.rank == truth.rank
        for name in ("coef", "rss", "cov_unscaled"):
            assert_near(
                getattr(model, name), getattr(truth, name), 0 if dtype is Fraction else 1e-13
            )
    assert_near(model.cov, truth.cov_unscaled * truth.rss / 4, 1e-13)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@given(data=st.data(), blocks=st.integers(1, 12))
def test_the_qr_form_is_as_accurate_as_a_stable_batch_method(dtype, data, blocks):
    case = data.draw(strategies.systems(dtype=dtype, kind="exact", max_rows=12))
    model = RecursiveLeastSquares(case.matrix.shape[1])
    for rows in np.array_split(np.arange(len(case.rhs)), blocks):
        model.update(case.matrix[rows], case.rhs[rows])
    assert model.rank == case.rank
    assert score_lstsq(Truth(case.matrix), case.rhs, model.coef).verdict != "failed"


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@given(data=st.data())
def test_deleting_foreign_rows_restores_a_deficient_fit(dtype, data):
    case = data.draw(strategies.systems(dtype=dtype, kind="exact", max_condition=1e3, min_rank=1))
    x, y, truth = case.matrix, case.rhs, Truth(case.matrix)
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    foreign = (
        rng.normal(size=(3, x.shape[1])) * np.abs(x).max(),
        rng.normal(size=3) * np.abs(y).max(),
    )
    model = RecursiveLeastSquares(x.shape[1], dtype=dtype).update(*foreign).update(x, y)
    for row in zip(*foreign, strict=True):
        model.delete(*row)
    assert model.rank == case.rank
    # Deletion perturbs XᴴX by eps times the squared size of all rows.
    size, smallest = (
        np.linalg.norm(np.vstack([x, foreign[0]])),
        float(truth.singular_values[case.rank - 1]),
    )
    want = truth.lstsq(y).astype(dtype)
    bound = 30 * EPS * (size / smallest) ** 2 * (np.linalg.norm(want) + np.linalg.norm(y) / size)
    assert np.linalg.norm(model.coef - want) <= bound


@BOTH
def test_complex_constraints_merging_and_deletion(method):
    rng = np.random.default_rng(0)
    rows = rng.integers(-3, 4, (7, 5)) + 1j * rng.integers(-3, 4, (7, 5))
    rows[1:6, 3] = 1j * rows[1:6, 0]
    x, y = rows[:, :4], rows[:, 4]
    model = RecursiveLeastSquares(4, method=method).update(x[:2], y[:2])
    other = RecursiveLeastSquares(4, method=method).update(x[2:], y[2:], [1, 1, 1, 0, 1])
    model.merge(other).delete(x[[0, 6]], y[[0, 6]]).update(2j * x[5], 2j * y[5], 0)
    embedded = np.block([[x[1:6].real, -x[1:6].imag], [x[1:6].imag, x[1:6].real]])
    truth = batch_fit(embedded, np.r_[y[1:6].real, y[1:6].imag], [1, 1, 1, 1, 0] * 2)
    assert 2 * model.rank == truth.rank == 6
    assert_near(np.r_[model.coef.real, model.coef.imag], truth.coef, 1e-11)
    assert_near(model.cov_unscaled.imag, truth.cov_unscaled[4:, :4], 1e-11)
    assert_near(model.rss, truth.rss, 1e-11)


def test_mpmath_numbers_keep_their_digits():
    x, y, variance = [[1, 1, 2], [1, 2, 3], [1, 4, 5], [0, 1, 1]], [1, 3, 2, 1], [1, 3, 1, 0]
    with mpmath.workdps(40):
        model = RecursiveLeastSquares(3, method="albert", dtype=mpmath.mpf).update([1, 0, 0], 5)
        model.update(x, y, variance).delete([1, 0, 0], 5).update([0, 3, 3], 3, 0)
        for got, want in zip(model.coef, batch_fit(x, y, variance).coef, strict=True):
            assert abs(got * want.denominator - want.numerator) < 1e-35


def test_the_units_of_a_column_do_not_decide_the_rank():
    d = np.array([0, 198, 691, 881, 1078, 1267.0])
    x = np.column_stack([4155915305 + d, np.ones(6)])
    model = RecursiveLeastSquares(2).update(x, d)
    assert model.rank == 2
    kappa = np.linalg.cond(x / np.linalg.norm(x, axis=0))
    assert model.coef[0] == pytest.approx(1, abs=30 * kappa * EPS)
    with pytest.warns(AccuracyWarning, match="method='qr'"):
        RecursiveLeastSquares(2, method="albert").update(x, d)


@pytest.mark.parametrize("power", [-900, -60, 60, 900])
@pytest.mark.parametrize("constraint", [[1, 0, 0, 1], [0, 0, 0, 0]])
def test_the_scale_of_the_data_does_not_matter(power, constraint):
    x, y = np.array([[1, 2, 3, 0], [1, 3, 4, 0], [1, 5, 6, 0.0]]), np.array([1, 0, 2.0])
    truth = batch_fit([*x, constraint], [*y, 0], [1, 1, 1, 0])
    model = RecursiveLeastSquares(4, restrictions=(constraint, 0))
    model.update(np.ldexp(x, power), np.ldexp(y, power))
    model.update(np.ldexp([0, 0, 1, 0], power), 0).delete(np.ldexp([0, 0, 1, 0], power), 0)
    assert model.rank == truth.rank
    assert_near(model.coef, truth.coef, 1e-12)


def test_a_tiny_duplicate_column_costs_no_digits():
    x = np.outer([1, 2, 3], [2.0**-40, 1])
    coef = RecursiveLeastSquares(2).update(x, [1, 2, 4]).coef
    np.testing.assert_allclose(coef, exact_lstsq(x, [1, 2, 4]).astype(float), rtol=30 * EPS)


def test_deletion_keeps_the_rank_of_an_ill_conditioned_design():
    t = np.linspace(1, 2, 40)
    x = np.vander(t, 10)
    model = RecursiveLeastSquares(10).update(x, np.sin(t)).delete(x[20], np.sin(t[20]))
    x, y = np.delete(x, 20, axis=0), np.delete(np.sin(t), 20)
    assert np.linalg.cond(x) ** 2 * EPS > 1
    assert model.rank == 10
    assert score_lstsq(Truth(x), y, model.coef).verdict == "passed"


def test_a_sliding_window_follows_a_changing_rank():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(400), rng.normal(size=400), np.arange(400) // 50 % 2])
    y, model = rng.normal(size=400), RecursiveLeastSquares(3)
    model.update(x[:20], y[:20])
    for end in range(21, 401):
        model.update(x[end - 1], y[end - 1]).delete(x[end - 21], y[end - 21])
        want, _, rank, values = np.linalg.lstsq(x[end - 20 : end], y[end - 20 : end], rcond=1e-9)
        assert model.rank == rank
        assert_near(model.coef, want, 30 * EPS * (np.linalg.norm(x[:end]) / values[rank - 1]) ** 2)


def test_deleting_an_overwhelming_row_warns():
    model = RecursiveLeastSquares(1).update([[1], [1e6]], [1, 0]).delete([1e6], 0)
    with pytest.warns(AccuracyWarning, match="afresh"):
        assert model.rank == 1


def test_dropping_more_than_rounding_warns_unless_rtol_is_given():
    rng = np.random.default_rng(2)
    x = 1 + 3e-11 * rng.normal(size=(200_000, 2))
    with pytest.warns(RankWarning, match="rtol"):
        assert RecursiveLeastSquares(2).update(x, x[:, 0]).rank == 1
    assert RecursiveLeastSquares(2, rtol=1e-12).update(x, x[:, 0]).rank == 2
    assert RecursiveLeastSquares(2, rtol=1e-6).update(x[:9], x[:9, 0]).rank == 1


@BOTH
def test_the_state_does_not_grow(method):
    rng = np.random.default_rng(3)
    model, sizes = RecursiveLeastSquares(3, method=method), []
    for _ in range(2):
        model.update(rng.normal(size=(300, 3)), rng.normal(size=300))
        model.update([[1, 1, 1]] * 5, [2] * 5, 0)
        sizes.append(len(pickle.dumps(model)))
    assert sizes[0] == sizes[1]


@BOTH
def test_single_rows_and_blocks_agree_with_weights(method):
    rng = np.random.default_rng(4)
    x, y, variance = rng.normal(size=(9, 3)), rng.normal(size=9), rng.uniform(0.5, 2, 9)
    truth = batch_fit(as_fractions(x), y, variance)
    singly = RecursiveLeastSquares(3, method=method)
    for row in zip(x, y, variance, strict=True):
        singly.update(*row)
    for model in (singly, RecursiveLeastSquares(3, method=method).update(x, y, variance)):
        assert_near(model.coef, truth.coef, 1e-12)
        assert_near(model.sigma2, truth.rss / 6, 1e-12)
