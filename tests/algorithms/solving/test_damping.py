"""The damped inverse, against rational arithmetic."""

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
from pinvlab.solving import spectra
from pinvlab_reference import Truth, strategies
from pinvlab_reference.truth.damped import exact_damped
from tests.algorithms.methods.contract import FLOATS
from tests.support.dense import gaussian, with_values

FEWER = settings(max_examples=settings().max_examples // 3)
SMALL = {"max_rows": 5, "max_columns": 5}


def error(x, exact):
    """Return the relative error in the Frobenius norm, at any scale."""
    with mpmath.workdps(80):
        number = lambda v: mpmath.mpc(*map(mpmath.mpmathify, (v.real, v.imag)))  # noqa: E731
        x, exact = (np.frompyfunc(number, 1, 1)(v.astype(object).ravel()) for v in (x, exact))
        apart = mpmath.norm(list(x - exact))
        return float(apart and apart / mpmath.norm(list(exact)))


def test_the_reference_satisfies_the_formula():
    a, damp = np.array([[1, 2, 3], [2, 4, 6]], object), Fraction(1, 3)
    x = exact_damped(a, damp)
    assert_array_equal(a.T @ a @ x + damp**2 * x, a.T)
    assert_array_equal(x @ a @ a.T + damp**2 * x, a.T)


@pytest.mark.parametrize("dtype", FLOATS)
@FEWER
@given(data=st.data())
def test_floats_at_any_scale_and_any_damping(dtype, data):
    case = data.draw(strategies.matrices(dtype=dtype, kind="exact", min_rank=1, **SMALL))
    limits = np.finfo(dtype)
    unit = 2.0 ** (data.draw(st.sampled_from([0, 1, -1])) * (limits.maxexp - 60))
    a, values = case.matrix * unit, np.linalg.svdvals(case.matrix.astype(complex))
    relative = float(values[0]) * 10.0 ** data.draw(st.integers(-20, 3))
    damp, b = relative * unit, gaussian(np.random.default_rng(0), (len(a),), dtype).astype(dtype)
    factors, solution = pinvlab.factor(a), pinvlab.lstsq(a, b, damp=damp)
    # Each weight moves by at most the backward error over σᵣ² + δ², or over σᵣ for a rotation.
    kept = values[: case.rank]
    weights, least = kept / (kept**2 + relative**2), kept[-1] ** 2 + relative**2
    allowed = 100 * limits.eps * values[0] / least / np.linalg.norm(weights)
    exact = exact_damped(a, damp)
    for x in (pinvlab.pinv(a, damp=damp), factors.pinv(damp=damp), *pinvlab.pinv([a], damp=[damp])):
        assert x.dtype == dtype
        assert error(x, exact) <= allowed
    assert (solution.rank, solution.x.dtype) == (case.rank, dtype)
    for x in (solution.x, factors.solve(b, damp=damp)):
        assert error(x, exact_damped(a, damp, b)) <= solution.error_estimate
    condition = np.hypot(values[0], relative) / least**0.5
    assert solution.condition == pytest.approx(condition, rel=100 * condition * float(limits.eps))
    rounding = sum(a.shape) * limits.eps * np.linalg.norm(abs(a) @ abs(solution.x) + abs(b))
    residual = np.linalg.norm(b - a.astype(complex) @ solution.x)
    assert abs(solution.residual_norm - residual) <= rounding


@FEWER
@given(case=strategies.matrices(dtype=Fraction, **SMALL), damp=st.fractions(0, 100))
def test_fractions_are_exact(case, damp):
    a, b = case.matrix, np.arange(len(case.matrix))
    exact, solution = exact_damped(a, damp), pinvlab.lstsq(a, b, damp=damp)
    assert_array_equal(pinvlab.pinv(a, damp=damp), exact)
    assert_array_equal(pinvlab.factor(a).solve(b, damp=damp), exact @ b)
    assert_array_equal(solution.x, exact @ b)
    assert (solution.rank, solution.error_estimate) == (case.rank, 0)
    assert {type(entry) for entry in solution.x} == {Fraction}


@pytest.mark.parametrize("power", [-500, -30, 0, 30, 500])
@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("rows", [2, 4])
def test_mpf_keep_their_digits(rows, unit, power):
    a = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9], [1, 1, 1]])[:rows] * [1, unit, 1]
    b, damp = np.array([1, 0, 5, 2])[:rows], Fraction(2) ** power
    with mpmath.workdps(40):
        solution = pinvlab.lstsq(a * mpmath.mpf(1), b, damp=damp)
    assert solution.rank == 2
    assert error(solution.x, exact_damped(a, damp, b)) <= solution.error_estimate < 1e-30


@pytest.mark.parametrize("options", [{"rank": 2}, {"rtol": 0.01}, {"atol": 0.01}])
@pytest.mark.parametrize("shape", [(5, 3), (3, 5)])
def test_the_rank_options_come_first(shape, options):
    a, b = with_values(0, shape, [1, 0.3, 1e-3]), np.arange(shape[0])
    with mpmath.workdps(50):
        exact = exact_damped(a @ Truth(a, digits=50).pinv(2) @ a, 0.1, b)
    solution = pinvlab.lstsq(a, b, damp=0.1, **options)
    assert solution.rank == 2
    assert error(solution.x, exact) <= solution.error_estimate < 1e-10
    assert_array_equal(pinvlab.factor(a, **options).solve(b, damp=0.1), solution.x)
    by_pivots = pinvlab.lstsq(np.frompyfunc(Fraction, 1, 1)(a), b, damp=0.1, **options)
    assert by_pivots.rank == 2
    assert error(by_pivots.x, exact) <= by_pivots.error_estimate


def test_damping_keeps_the_estimate_small_through_a_singularity():
    a = np.stack([with_values(0, (6, 7), [1, 1, 1, 1, 1, 10.0**-k]) for k in range(0, 20, 3)])
    solution = pinvlab.lstsq(a, np.ones(6), damp=0.05, rtol=0)
    for member, x, estimate in zip(a, solution.x, solution.error_estimate, strict=True):
        assert error(x, exact_damped(member, 0.05, np.ones(6))) <= estimate < 1e-9


@pytest.mark.parametrize(
    ("size", "damp", "side"),
    [(1e-300, 1e100, 1e300), (1e300, 1e-300, 1e300), (1, 1e300, 1e300), (1e308, 1e308, 1e308)],
)
def test_scales_further_apart_than_the_range_of_floats(size, damp, side):
    a, b = np.array([[1, 0.5], [1, 0.5], [0.5, 0.25]]) * size, np.array([1, 0.5, 0]) * side
    solution = pinvlab.lstsq(a, b, damp=damp)
    assert error(solution.x, exact_damped(a, damp, b)) <= solution.error_estimate < 1e-12


def test_an_answer_out_of_range_warns():
    with pytest.warns(AccuracyWarning, match="underflows float32"):
        pinvlab.pinv(np.eye(2, dtype=np.float32), damp=1e30)
    with pytest.warns(AccuracyWarning, match="underflows"):
        assert pinvlab.lstsq(np.eye(2), [1, 1], damp=1e200).error_estimate >= 1


def test_a_rank_out_of_reach_warns():
    with pytest.warns(AccuracyWarning, match=r"first at \[1\]: rank=2 was asked for"):
        pinvlab.pinv([np.eye(2), np.diag([1e300, 1e-300])], rank=2, damp=1)


def test_a_dropped_direction_warns_only_where_it_could_show():
    a = np.diag([1, 1e-20])
    assert_allclose(pinvlab.pinv(a, damp=0.1), np.diag([1 / 1.01, 0]))
    with pytest.warns(RankWarning, match="^the default cutoff.*too small to hide"):
        pinvlab.pinv(a, damp=1e-10)
    assert_allclose(pinvlab.pinv(a, damp=1e-10, rtol=0), np.eye(2))


@pytest.mark.parametrize("shape", [(3, 2), (40, 30)])
def test_a_damping_for_each_matrix(shape):
    a = gaussian(np.random.default_rng(0), (2, 3, *shape), complex)
    damp = np.array([0, 0.5, 3])
    normal = a.conj().mT @ a + damp[:, None, None] ** 2 * np.eye(shape[1])
    assert_allclose(pinvlab.pinv(a, damp=damp), np.linalg.solve(normal, a.conj().mT), atol=1e-10)
    exact = pinvlab.pinv([[[Fraction(1)]]] * 3, damp=[0, Fraction(1, 3), 2])
    assert exact.ravel().tolist() == [1, Fraction(9, 10), Fraction(1, 5)]


def test_one_svd_serves_every_damping(monkeypatch):
    calls, triples = [], spectra._triples
    monkeypatch.setattr(spectra, "_triples", lambda a: calls.append(a) or triples(a))
    a, b = with_values(0, (4, 3), [1, 0.1, 0.01]), np.array([1, 2j, 3, 4])
    factors = pinvlab.factor(a)
    for damp in (0.01, 0.1, 1):
        assert error(factors.solve(b, damp=damp), exact_damped(a, damp, b)) < 1e-10
    assert len(calls) == 1


@pytest.mark.parametrize("name", METHODS)
def test_no_damping_suits_every_method(name):
    a, options = [[1, 2], [3, 4], [5, 7]], {"method": name, "equilibrate": True}
    x = pinvlab.pinv(a, damp=0, **options)
    assert_array_equal(x, pinvlab.pinv(a, **options))
    assert error(x, reference.exact_pinv(a)) < 1e-6


@pytest.mark.parametrize(
    ("damp", "options", "message"),
    [
        (-1, {}, "damp is -1,"),
        (np.inf, {}, "damp is inf"),
        (1j, {}, "damp is 1j"),
        (True, {}, "damp is True"),
        (10**400, {}, "too large for float64"),
        (mpmath.mpf("1e400"), {}, "too large for float64"),
        ([1, 2], {}, "there is one matrix"),
        (1, {"equilibrate": True}, "equilibrate"),
        (1, {"method": "accurate"}, "no damped form"),
    ],
)
def test_what_has_no_meaning_is_refused(damp, options, message):
    with pytest.raises(InputError, match=message):
        pinvlab.lstsq(np.eye(2), [1, 1], damp=damp, **options)
    with pytest.raises(InputError, match=message):
        pinvlab.factor(np.eye(2), **options).pinv(damp=damp)
