"""Inputs, options, stacks and the reusable factorization."""

import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS, InputError
from pinvlab.decompositions import svd
from pinvlab_reference import Truth, strategies
from tests.algorithms.methods.contract import FLOATS, observed, promise
from tests.support.dense import with_values

A = np.array([[1.0, 2], [3, 4], [5, 7]])
INVERSE = reference.exact_pinv(A).astype(float)


def read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "container",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        lambda a: pd.DataFrame(a).astype("Int64"),
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        read_only,
        np.asfortranarray,
        lambda a: np.repeat(a, 2, 1)[:, ::2],
        lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.uint8),
    ],
)
def test_containers_give_the_same_answer(container, name):
    x = pinvlab.pinv(container(A), method=name)
    assert (type(x), x.dtype) == (np.ndarray, np.float64)
    assert_allclose(x, INVERSE, atol=2 * promise(name, A, 2).bound)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(40, 40), (200, 15), (15, 200)])
def test_inputs_are_left_alone_and_not_kept(name, order, shape):
    a = np.asarray(with_values(0, shape, np.ones(min(shape))), order=order)
    b = np.ones(shape[0])
    before = a.copy("K")
    observed(pinvlab.pinv, a, method=name)
    solution = observed(pinvlab.lstsq, a, b, method=name)[0]
    factors = observed(pinvlab.factor, a, method=name)[0]
    assert np.array_equal(a, before)
    assert np.all(b == 1)
    x = observed(observed(pinvlab.factor, before, method=name)[0].solve, b)[0]
    a[:] = np.nan
    assert np.array_equal(observed(factors.solve, b)[0], x)
    assert np.isfinite(pickle.loads(pickle.dumps(solution)).condition)


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        ([[1, 2], [3]], {}, "ragged: row 1 has length 1"),
        ([1, 2], {}, r"shape \(2,\), but must be a matrix"),
        ([[1, np.nan]], {}, r"a\[0, 1\] is nan"),
        ([[[1.0]], [[np.inf]]], {}, r"a\[1, 0, 0\] is inf"),
        ([[mpmath.mpf(1), mpmath.inf]], {}, r"a\[0, 1\] is \+?inf"),
        ([[Fraction(1), np.nan]], {}, r"a\[0, 1\] is nan"),
        ([[1, None]], {}, r"a\[0, 1\] is None"),
        ([[10**400]], {}, "too large for float64"),
        (pd.DataFrame({"x": [1, None], "y": [1, 2]}, dtype="Int64"), {}, r"a\[1, 0\]"),
        ([["1", "2"]], {}, "holds text"),
        (A.astype(np.float16), {}, "float16"),
        (np.ma.masked_less(A, 2), {}, "masked array"),
        (A, {"method": "magic"}, "unknown method 'magic'. Choose one of: auto"),
        ([[Fraction(1)]], {"method": "svd"}, "floats only"),
        (A, {"rtol": -1}, "rtol is -1"),
        (A, {"atol": np.nan}, "atol is nan"),
        (A, {"rank": 3}, "rank at most 2"),
        (A, {"rank": 1.5}, "whole number"),
    ],
)
def test_bad_input_is_named(a, options, message):
    with pytest.raises(InputError, match=message):
        pinvlab.pinv(a, **options)


@pytest.mark.parametrize(
    ("b", "message"),
    [([1, 2], "same number of rows"), ([1, np.nan, 2], r"b\[1\] is nan"), (1, "shape")],
)
def test_bad_right_sides_are_named(b, message):
    for solve in (lambda: pinvlab.lstsq(A, b), lambda: pinvlab.factor(A).solve(b)):
        with pytest.raises(InputError, match=message):
            solve()


def test_mixed_arithmetics():
    assert pinvlab.lstsq([[Decimal("0.1")]], [1]).x.tolist() == [Fraction(10)]
    assert pinvlab.lstsq([[Fraction(1, 4)]], [0.5]).x.dtype == np.float64
    b = np.array([1j, 2, 3])
    assert_allclose(pinvlab.lstsq(A, b).x, INVERSE @ b)
    assert_allclose(pinvlab.factor(A).solve(b), INVERSE @ b)


def test_single_precision_noise_is_not_rank_beside_a_wider_right_side():
    a = with_values(0, (9, 6), [1, 0.5], np.float32)
    solution = pinvlab.lstsq(a, np.ones(9))
    assert (solution.rank, solution.x.dtype) == (2, np.float64)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("options", [{"rtol": 1e-3}, {"atol": 4e7}, {"rank": 2}])
def test_every_method_maps_the_rank_options(name, options):
    a = np.diag([4e10, 2e10, 4e4])
    assert observed(pinvlab.factor, a, method=name, **options)[0].rank == 2
    x, doubted = observed(pinvlab.pinv, a, method=name, **options)
    assert doubted or np.allclose(x * 4e10, np.diag([1, 2, 0]), atol=1e-2)


def test_tolerances_on_fractions():
    a = np.diag([Fraction(4), Fraction(1, 10**10)])
    assert [pinvlab.factor(a, rtol=rtol).rank for rtol in (None, 1e-9)] == [2, 1]
    assert pinvlab.pinv(a, rtol=1e-9, equilibrate=True)[1, 1] == 10**10


def test_the_cutoff_itself_is_dropped_and_zeros_are_never_kept():
    assert pinvlab.factor(np.diag([1, 0.25]), rtol=0.25).rank == 1
    assert pinvlab.factor(np.diag([1, 0]), rank=2).rank == 1


@given(case=strategies.matrices(min_rank=1, max_condition=100, kind="exact"), data=st.data())
def test_equilibration_ignores_units_and_keeps_the_shortest_solution(case, data):
    n = case.matrix.shape[1]
    powers = np.array(data.draw(st.lists(st.integers(-5, 5), min_size=n, max_size=n)))
    assert pinvlab.factor(case.matrix * 2.0 ** (40 * powers), equilibrate=True).rank == case.rank
    a = case.matrix * 2.0**powers
    factors, truth = pinvlab.factor(a, equilibrate=True), Truth(a)
    # The bound for the unit columns, magnified by the spread of the units.
    assert truth.error(factors.pinv()) <= 8 * max(a.shape) * 100 * 2**10 * 2.0**-52
    assert_allclose(factors.row_projector(), truth.pinv().astype(float) @ a, atol=1e-8)


def test_a_dependence_among_huge_columns_does_not_swallow_a_small_one():
    t = np.arange(1.0, 7)
    a = np.column_stack([2.0**70 * t, 2.0**70 * t, np.ones(6)])
    assert_allclose(pinvlab.lstsq(a, 4 * t + 3, equilibrate=True).x, [2.0**-69, 2.0**-69, 3])


@given(case=strategies.matrices(kind="exact", max_condition=100))
def test_plain_deficiency_gives_no_warning(case):
    assert pinvlab.factor(case.matrix).rank == case.rank


def test_warnings_point_at_the_caller():
    with pytest.warns(pinvlab.RankWarning) as caught:
        pinvlab.pinv(np.diag([1, 1e-20]))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(4, 4), (9, 9), (5, 3), (2, 6), (30, 30)])
@pytest.mark.parametrize("name", ["auto", "qr"])
def test_stacks_of_mixed_rank_and_scale(dtype, shape, name):
    k, step = min(shape), np.finfo(dtype).maxexp // 2
    for ranks in ([k, k, 1, k - 1, k, k], [k, 0, 1, k, k, k]):
        stack = np.stack(
            [
                with_values(i, shape, np.geomspace(1, 0.1, rank), dtype)
                * 2.0 ** (step * (i % 3 - 1))
                for i, rank in enumerate(ranks)
            ]
        )
        x = pinvlab.pinv(stack.reshape(2, 3, *shape), method=name)
        assert (x.shape, x.dtype) == ((2, 3, *shape[::-1]), dtype)
        for a, answer in zip(stack, x.reshape(6, *shape[::-1]), strict=True):
            peer = np.linalg.pinv(a, rtol=1e-3)
            assert (
                abs(answer - peer).max() <= 80 * max(shape) * np.finfo(dtype).eps * abs(peer).max()
            )


def test_stacks_take_the_options_and_warn():
    stack = np.stack([np.eye(2), np.diag([1, 1e-20])])
    with pytest.warns(pinvlab.RankWarning):
        pinvlab.pinv(stack)
    assert pinvlab.pinv(stack, rtol=0)[1, 1, 1] == pytest.approx(1e20)
    assert pinvlab.pinv(stack, equilibrate=True)[1, 1, 1] == pytest.approx(1e20)
    assert np.linalg.matrix_rank(pinvlab.pinv(stack, rank=1)).tolist() == [1, 1]
    assert pinvlab.pinv(np.zeros((0, 2, 3))).shape == (0, 3, 2)
    assert pinvlab.pinv(np.full((2, 1, 1), Fraction(3))).tolist() == [[[Fraction(1, 3)]]] * 2


@pytest.mark.parametrize("dtype", [np.float64, np.complex128, Fraction])
@given(data=st.data())
def test_bases_and_projectors(dtype, data):
    case = data.draw(strategies.matrices(dtype=dtype, max_condition=100, max_rows=5, max_columns=5))
    a, factors = case.matrix, pinvlab.factor(case.matrix)
    x = reference.exact_pinv(a) if dtype is Fraction else reference.pinv(a).astype(dtype)
    allowed = 0 if dtype is Fraction else 8 * max(a.shape) * 100 * 2.0**-52
    m, n = (np.eye(size, dtype=int) for size in a.shape)
    for space, expected, size in [
        ("column", a @ x, case.rank),
        ("row", x @ a, case.rank),
        ("null", n - x @ a, len(n) - case.rank),
        ("left_null", m - a @ x, len(m) - case.rank),
    ]:
        basis = getattr(factors, f"{space}_basis")()
        gram = basis.conj().T @ basis
        lengths = np.diag(gram.diagonal()) if dtype is Fraction else np.eye(size)
        assert basis.shape == (len(expected), size)
        assert np.all(gram.diagonal() != 0)
        for difference in (
            getattr(factors, f"{space}_projector")() - expected,
            expected @ basis - basis,
            gram - lengths,
        ):
            assert np.all(abs(difference) <= allowed)


def test_the_second_svd_driver_takes_over(monkeypatch):
    real, failing = svd.routine, {"gesdd"}
    monkeypatch.setattr(
        svd,
        "routine",
        lambda name, code: (
            (lambda *_: (None, None, None, 1)) if name in failing else real(name, code)
        ),
    )
    assert_allclose(pinvlab.pinv(A, method="svd"), INVERSE, atol=1e-13)
    failing.add("gesvd")
    with pytest.raises(np.linalg.LinAlgError, match="neither"):
        pinvlab.pinv(A, method="svd")


def test_fractions_beyond_the_range_of_floats():
    huge = Fraction(10) ** 400
    solution = pinvlab.lstsq([[1 / huge, 0], [0, huge], [0, 0]], [1, 1, huge])
    assert solution.x.tolist() == [huge, 1 / huge]
    assert solution.residual_norm == solution.condition == np.inf
    with pytest.raises(InputError, match="too large for float64"):
        pinvlab.lstsq([[huge]], [0.5])
