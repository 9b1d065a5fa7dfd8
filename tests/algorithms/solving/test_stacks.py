"""Stacks for lstsq, options for each matrix, and the arguments that NumPy's users pass."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS, AccuracyWarning, InputError, RankWarning
from pinvlab.kernel import calls
from pinvlab.solving import spectra, stacks
from pinvlab_audit.scoring import THRESHOLD, score_lstsq
from pinvlab_reference import Truth, strategies
from tests.algorithms.methods.contract import FLOATS, observed
from tests.support.dense import gaussian, with_values

FEWER = settings(max_examples=settings().max_examples // 4)
fractions = np.frompyfunc(Fraction, 1, 1)


def integers(seed, *shape):
    return np.random.default_rng(seed).integers(-9, 10, shape)


@pytest.mark.parametrize("dtype", FLOATS)
@FEWER
@given(data=st.data())
def test_each_member_gets_its_own_rank_and_scale(dtype, data):
    m, n = data.draw(st.tuples(st.integers(1, 5), st.integers(1, 5)))
    sizes = {"min_rows": m, "max_rows": m, "min_columns": n, "max_columns": n}
    cases = [data.draw(strategies.matrices(dtype=dtype, kind="exact", **sizes)) for _ in range(2)]
    unit = 2.0 ** data.draw(st.sampled_from([0, np.finfo(dtype).maxexp - 40]))
    a = np.stack([cases[0].matrix * unit, cases[1].matrix / unit])
    b = gaussian(np.random.default_rng(m), (m,), dtype).astype(dtype)
    solution = pinvlab.lstsq(a, b)
    assert (solution.x.dtype, solution.rank.tolist()) == (dtype, [case.rank for case in cases])
    eps = float(np.finfo(dtype).eps)
    for i, truth in enumerate(map(Truth, a)):
        x = solution.x[i]
        assert score_lstsq(truth, b=b, answer=x).ratio < THRESHOLD
        assert truth.error(x, b=b) <= solution.error_estimate[i]
        kappa = truth.condition()
        assert solution.condition[i] == pytest.approx(kappa, rel=100 * kappa * eps)
        fitted = a[i].astype(complex) @ x
        rounding = (m + n) * eps * np.linalg.norm(abs(a[i]) @ abs(x) + abs(b))
        assert abs(solution.residual_norm[i] - np.linalg.norm(b - fitted)) <= rounding


SHAPES = [
    ((3,), ()), ((), (3,)), ((2, 1), (3,)), ((3,), (2, 1)), ((2, 1, 3), (1, 2, 1)), ((1,), (1, 1)),
    ((0,), ()), ((), (0,)), ((2, 1), (0,)), ((0, 1), (2,)),
]  # fmt: skip


@pytest.mark.parametrize("damp", [None, 2])
@pytest.mark.parametrize("number", [np.float64, fractions])
@pytest.mark.parametrize(("of_a", "of_b"), SHAPES)
def test_leading_axes_broadcast(of_a, of_b, number, damp):
    a, b = integers(1, *of_a, 4, 3), integers(2, *of_b, 4, 2)
    stack = np.broadcast_shapes(of_a, of_b)
    solution = pinvlab.lstsq(number(a), number(b), damp=damp)
    assert solution.x.shape == (*stack, 3, 2)
    assert solution.rank.shape == solution.condition.shape == stack
    assert solution.residual_norm.shape == solution.error_estimate.shape == (*stack, 2)
    expected = np.linalg.solve(a.mT @ a + (damp or 0) ** 2 * np.eye(3), a.mT @ b)
    assert_allclose(solution.x.astype(float), expected, atol=1e-10)
    assert_allclose(solution.residual_norm, np.linalg.norm(b - a @ expected, axis=-2), atol=1e-10)
    assert np.all(solution.rank == 3) and np.all(solution.error_estimate < 1e-9)


@pytest.mark.parametrize("damp", [None, 2])
@pytest.mark.parametrize("number", [np.float32, fractions])
@pytest.mark.parametrize("shape", [(0, 3, 1), (3, 0, 1), (3, 2, 0), (0, 0, 2), (3, 2, 1)])
@pytest.mark.parametrize("stack", [(), (2,)])
def test_empty_and_zero_matrices(stack, shape, number, damp):
    m, n, k = shape
    a, b = number(np.zeros((*stack, m, n), int)), number(np.ones((m, k), int))
    solution = pinvlab.lstsq(a, b, damp=damp)
    assert (solution.x.shape, solution.x.dtype) == ((*stack, n, k), a.dtype)
    assert not (solution.x.any() or np.any(solution.rank) or solution.error_estimate.any())
    assert_array_equal(solution.condition, np.ones(stack))
    assert_allclose(solution.residual_norm, np.full((*stack, k), m**0.5), rtol=1e-6)
    assert_array_equal(pinvlab.pinv(a, damp=damp), np.zeros((*stack, n, m)))


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "options", [{}, {"rtol": 1e-3}, {"atol": 1e-3}, {"rank": 1}, {"equilibrate": True}]
)
def test_a_stack_means_what_its_members_do(name, options):
    members = [with_values(i, (3, 4), v) for i, v in enumerate([[1, 0.5, 1e-4], [2, 1], [0]])]
    a, b = np.stack(members, -1).transpose(2, 0, 1), integers(0, 3, 3, 2)[..., ::-1]
    together = observed(pinvlab.lstsq, a, b, method=name, **options)[0]
    for i in range(3):
        alone = observed(pinvlab.lstsq, a[i], b[i], method=name, **options)[0]
        assert together.rank[i] == alone.rank
        allowed = together.error_estimate[i] + alone.error_estimate
        apart, size = (np.linalg.norm(x, axis=0) for x in (together.x[i] - alone.x, alone.x))
        assert np.all(apart <= np.minimum(allowed, 1) * size)


def test_fractions_and_mpf_keep_their_arithmetic():
    a, b = integers(0, 3, 4, 2) @ integers(1, 2, 3), integers(2, 4)
    exact = [reference.exact_lstsq(member, b).tolist() for member in a]
    assert pinvlab.lstsq(fractions(a), b).x.tolist() == exact
    with mpmath.workdps(40):
        solution = pinvlab.lstsq(a * mpmath.mpf(1), b)
    assert solution.rank.tolist() == [2] * 3
    assert isinstance(solution.residual_norm[0], mpmath.mpf)
    for member, x, estimate in zip(a, solution.x, solution.error_estimate, strict=True):
        assert Truth(member, digits=60).error(x, b=b) <= estimate < 1e-30


@pytest.mark.parametrize("options", [{"method": "qr"}, {}, {"damp": [1, 2, 3, 4, 5]}])
def test_a_shared_matrix_is_factored_once(monkeypatch, options):
    factored, inversion, triples = [], stacks.Inversion, spectra._triples
    monkeypatch.setattr(
        stacks, "Inversion", lambda a, *r, **k: factored.append(a.size) or inversion(a, *r, **k)
    )
    monkeypatch.setattr(spectra, "_triples", lambda a: factored.append(a.size) or triples(a))
    monkeypatch.setattr(
        calls, "fill", lambda x, a, *r, fill=calls.fill: factored.append(a.size) or fill(x, a, *r)
    )
    a, b = integers(0, 2, 1, 4, 3).astype(float), integers(1, 5, 4, 1)
    for stack, count in [(a[0, 0], 1), (a, 2), (np.broadcast_to(a, (2, 5, 4, 3)), 2)]:
        factored.clear()
        pinvlab.lstsq(stack, b, **options)
        assert sum(factored) == count * 12


@pytest.mark.parametrize("options", [{"method": "greville"}, {}, {"damp": 0.5}])
@pytest.mark.parametrize("count", [1, 3])
def test_estimates_do_not_read_the_callers_arrays(count, options):
    a, b = (integers(0, count, 4, k).astype(float) for k in (3, 2))
    rtol = np.full(count, 1e-5)
    expected = pinvlab.lstsq(a, b, rtol=rtol, **options)
    due = expected.condition, expected.error_estimate
    solution = pinvlab.lstsq(a, b, rtol=rtol, **options)
    a[:] = b[:] = rtol[:] = solution.x[:] = solution.residual_norm[:] = np.nan
    solution = pickle.loads(pickle.dumps(solution))
    assert_array_equal(solution.condition, due[0])
    assert_array_equal(solution.error_estimate, due[1])


def test_the_estimate_covers_the_route_that_answered(monkeypatch):
    def sloppy(problems, outcomes):
        outcomes.x[0], outcomes.rank[0] = 1.001, 2
        return np.array([1])

    monkeypatch.setattr(stacks, "_fast_route", sloppy)
    errors = pinvlab.lstsq([np.eye(2)] * 2, [1, 1]).error_estimate
    assert errors[0] == pytest.approx(1e-3) and errors[1] < 1e-12


def test_a_value_on_the_cutoff_leaves_no_digit_sure():
    a = [np.diag([1, 0.5]), np.diag([1, 0.25]), np.diag([1, 0])]
    for options in ({"rtol": 0.25}, {"atol": 0.25}):
        errors = pinvlab.lstsq(a, [1, 1], **options).error_estimate
        assert np.isinf(errors).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("member", "options", "category"),
    [
        (np.diag([1, 1e-20]), {}, RankWarning),
        (np.diag([1, 1e-20]), {"method": "qr"}, RankWarning),
        (np.diag([1, 1e-20]), {"damp": 1e-12}, RankWarning),
        (np.eye(2) * 1e-310, {}, AccuracyWarning),
        (np.eye(2) * 1e-310, {"damp": 1e-320}, AccuracyWarning),
    ],
)
def test_one_warning_names_the_first_matrix_and_counts_them(member, options, category):
    a = np.tile(np.eye(2), (3, 4, 1, 1))
    a[1, 2] = a[2, 0] = a[2, 3] = member
    with pytest.warns(category, match=r"in 3 of 12 matrices, first at \[1, 2\]") as caught:
        solution = pinvlab.lstsq(a, [1, 1], **options)
    assert [w.filename for w in caught] == [__file__]
    assert np.isinf(solution.error_estimate).sum() == 3 * (category is AccuracyWarning)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ((5, 4, 3), (5, 4), r"same number of rows.*b\[\.\.\., None\]"),
        ((4, 3), (2, 5, 4), r"b\[\.\.\., None\]"),
        ((2, 4, 4, 3), (2, 4, 4), r"do not broadcast.*b\[\.\.\., None\]"),
        ((5, 4, 3), (2, 4, 1), r"\(5,\) and \(2,\), do not broadcast.*for all\.$"),
        ((5, 4, 3), (3,), r"as columns\.$"),
    ],
)
def test_shapes_that_do_not_fit(a, b, message):
    with pytest.raises(InputError, match=message):
        pinvlab.lstsq(np.ones(a), np.ones(b))


@pytest.mark.parametrize("name", ["auto", "qr", "accurate"])
def test_a_tolerance_for_each_matrix(name):
    a, rtol = np.tile(np.diag([1, 1e-3, 1e-6]), (2, 3, 1, 1)), np.array([1e-9, 1e-4, 1e-1])
    expected = np.linalg.pinv(a, rtol)
    assert_allclose(pinvlab.pinv(a, rtol, method=name), expected)
    assert_allclose(pinvlab.pinv(a, rtol=rtol, method=name), expected)
    for matrices in (a, a[0, 0]):
        solution = pinvlab.lstsq(matrices, np.ones((2, 3, 3, 1)), rcond=rtol, method=name)
        assert solution.rank.tolist() == [[3, 2, 1]] * 2
        assert_allclose(solution.x, expected.sum(-1, keepdims=True))


def test_exact_tolerances_for_each_matrix():
    a, tiny = [np.diag([Fraction(1), Fraction(1, 10**400)])] * 2, Fraction(1, 10**300)
    assert pinvlab.lstsq(a, [1, 1], [tiny, tiny**2]).rank.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rcond": 0.1, "rtol": 0.1}, "only one"),
        ({"rcond": -1}, "rcond is -1,"),
        ({"rtol": [0.1, np.nan]}, r"rtol\[1\] is nan"),
        ({"rtol": [0.1, None]}, r"rtol\[1\] is None"),
        ({"rtol": [[0.1], 0.1]}, "ragged"),
        ({"rtol": [0.1] * 3}, r"stack has shape \(2,\)"),
        ({"rtol": np.ma.masked_less([0.1, 1], 1)}, "masked"),
        ({"rcond": "qr"}, "rcond is 'qr'"),
        ({"rcond": True}, "rcond is True"),
    ],
)
def test_bad_tolerances_are_named(options, message):
    with pytest.raises(InputError, match=message):
        pinvlab.pinv([np.eye(2)] * 2, **options)


@pytest.mark.parametrize("dtype", FLOATS)
def test_hermitian_matrices_pass_with_their_rounding_errors(dtype):
    basis = gaussian(np.random.default_rng(0), (3, 6, 4), dtype).astype(dtype)
    a = basis * np.array([1, -2, 3, -4], dtype) @ basis.conj().mT
    a[:, 0, 1] *= 1 + np.finfo(dtype).eps
    for member, x in zip(a, pinvlab.pinv(a, 1e-4, True), strict=True):
        truth = Truth(member)
        assert truth.error(x, 4) <= 100 * truth.condition(4) * np.finfo(dtype).eps


@pytest.mark.parametrize(
    ("a", "message"),
    [
        ([[2, 0], [1, 2]], r"a\[0, 1\] is 0.0 and a\[1, 0\] is 1.0"),
        ([[[1e300]], [[1j]]], r"a\[1, 0, 0\] is 1j and is not real"),
        ([[0, 1.7e308], [-1.7e308, 0]], "lower triangle"),
        ([[1, 1], [1 + Fraction(1, 10**30), 1]], "lower triangle"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
        ([[1, 2]], "square"),
    ],
)
def test_other_matrices_are_not_taken_for_hermitian(a, message):
    with pytest.raises(InputError, match=message):
        pinvlab.pinv(a, hermitian=True)
