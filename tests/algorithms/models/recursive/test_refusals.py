import copy
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from pinvlab import InconsistentError, InputError, RecursiveLeastSquares


@pytest.fixture(params=[(m, t) for m in ("qr", "albert") for t in (float, Fraction)], ids=str)
def model(request):
    method, dtype = request.param
    model = RecursiveLeastSquares(3, method=method, dtype=dtype, restrictions=([1, 0, 0], 1))
    return model.update([[1, 1, 0], [1, 2, 0]], [2, 4])


def merge_conflict(model):
    other = RecursiveLeastSquares(3, method=model.method, dtype=type(model.coef[0]))
    model.merge(other.update([[0, 0, 1], [1, 0, 0]], [1, 2], [1, 0]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(np.array([1, np.nan, 0]), 1.0), r"x\[1\] is nan"),
        (lambda m: m.update(np.ones(3), np.inf), "y is inf"),
        (lambda m: m.update(np.ones(3), 1.0, np.inf), "variance is inf"),
        (lambda m: m.update(np.ones(3), 1.0, -1.0), "positive"),
        (lambda m: m.update([1, 2], 1), "3 numbers"),
        (lambda m: m.update(np.eye(3), 1), "1 entries for 3 rows"),
        (lambda m: m.update(np.eye(3), [1, 2, 3], [1, 1]), "2 entries for 3 rows"),
        (lambda m: m.update([1j, 0, 0], 1), "dtype="),
        (lambda m: m.update([[0, 0, 1], [2, 0, 0]], [1, 5], 0), "misses by 3"),
        (lambda m: m.update([0, 0, 0], 1, 0), "misses by 1"),
        (lambda m: m.delete([1, 0, 0], 1, 0), "constraint cannot be deleted"),
        (lambda m: m.delete(np.eye(3), [1, 2, 3]), "3 rows from 2"),
        (lambda m: m.delete([[1, 1, 0], [0, 0, 1]], [2, 0]), "same x, y and variance"),
        (lambda m: m.delete([1, 9, 0], 2), "same x, y and variance"),
        (lambda m: m.merge(RecursiveLeastSquares(2)), "n_params=2"),
        (lambda m: m.merge(RecursiveLeastSquares(3, method=m.method, dtype=complex)), "dtype"),
        (lambda m: m.merge("state.json"), "not str"),
        (merge_conflict, "misses by 1"),
    ],
)
def test_a_refused_change_leaves_the_state_as_it_was(model, change, message):
    before = pickle.dumps(model._state)
    with pytest.raises(InputError, match=message):
        change(model)
    assert pickle.dumps(model._state) == before


@pytest.mark.parametrize(
    ("method", "dtype"), [("qr", float), ("qr", Fraction), ("albert", Fraction)]
)
def test_deleting_a_wrong_response_is_noticed(method, dtype):
    model = RecursiveLeastSquares(2, method=method, dtype=dtype)
    model.update([[1, 0], [1, 0], [0, 1]], [1, 2, 3])
    for x, y in (([1, 0], 9), ([0, 1], 4)):
        with pytest.raises(InconsistentError):
            model.delete(x, y)


@pytest.mark.parametrize("method", ["qr", "albert"])
def test_overflow_is_refused(method):
    model = RecursiveLeastSquares(1, method=method).update([1], 1)
    with pytest.raises(InputError, match="rescale"):
        model.update([[1]] * 2, [1.5e308, -1.5e308])
    assert model.coef == [1]


def test_a_refused_first_update_does_not_fix_the_arithmetic():
    model = RecursiveLeastSquares(1)
    with pytest.raises(InconsistentError):
        model.update([[1], [1]], [1, 2], 0)
    assert model.update([3], Fraction(1)).coef[0] == Fraction(1, 3)
    with pytest.raises(InputError, match="computes in Fraction"):
        model.update([0.1], 1)


@pytest.mark.parametrize(
    "options",
    [
        {"n_params": 0},
        {"n_params": 2.0},
        {"method": "svd"},
        {"dtype": np.float32},
        {"dtype": mpmath.mpf},
        {"rtol": -1},
        {"restrictions": np.eye(2)},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        RecursiveLeastSquares(**{"n_params": 2} | options)


def test_a_rounded_repeat_of_a_constraint_is_redundant():
    model = RecursiveLeastSquares(3, restrictions=([[0.1, 0.2, 0], [0, 0.7, 0.1]], [0.3, 0.8]))
    assert model.update([0.1, 0.9, 0.1], 1.1, 0).rank == 2


def test_nothing_is_shared_with_the_caller(model):
    snapshot, x = copy.copy(model), np.array([0.0, 0, 1])
    model.update(x, 5.0, 0)
    assert x.tolist() == [0, 0, 1]
    x[:], model.coef[:] = 7, 7
    assert model.coef[2] == pytest.approx(5)
    assert snapshot.rank == 2


def test_before_any_row():
    model = RecursiveLeastSquares(2).update(np.empty((0, 2)), []).merge(RecursiveLeastSquares(2))
    assert (model.coef.tolist(), model.rank, model.rss, model.df_resid) == ([0, 0], 0, 0, 0)
    assert np.isnan(model.sigma2)
