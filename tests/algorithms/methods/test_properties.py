"""Every method against the mpmath reference, in every arithmetic that it declares."""

import itertools
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS, _problem
from pinvlab_reference import strategies
from tests.algorithms.methods.contract import (
    EVERY_ARITHMETIC,
    FLOATS,
    assert_pinv_keeps_promise,
    mpmath_pinv,
    observed,
    promise,
    relative_error,
    widened,
)
from tests.support.dense import with_values

SMALL = {"max_rows": 6, "max_columns": 6}
# Mild cases reach the domain of every method; the others reach beyond most.
CONDITIONS = pytest.mark.parametrize("limit", [4, None])


def for_each_method(check):
    """Run all methods on one case, so that they share its slow reference."""
    for name in METHODS:
        try:
            check(name)
        except AssertionError as error:
            error.add_note(f"method: {name}")
            raise


@CONDITIONS
@pytest.mark.parametrize("dtype", FLOATS)
@given(data=st.data())
def test_pinv_error_rank_and_penrose_conditions(dtype, limit, data):
    case = data.draw(strategies.matrices(dtype=dtype, max_condition=limit, **SMALL))
    for_each_method(lambda name: assert_pinv_keeps_promise(name, case))


@CONDITIONS
@pytest.mark.parametrize("dtype", FLOATS[:3])
@given(data=st.data())
def test_lstsq_error_minimum_norm_and_estimate(dtype, limit, data):
    case = data.draw(strategies.systems(dtype=dtype, max_condition=limit, right_sides=2, **SMALL))
    a, b = case.matrix, case.rhs
    inverse = mpmath_pinv(a).astype(complex)
    truth = reference.lstsq(a, b, digits=30, method="mpmath")
    null_projector = np.eye(a.shape[1]) - inverse @ a

    def check(name):
        solution, doubted = observed(pinvlab.lstsq, a, b, method=name)
        due = promise(name, a, case.rank)
        assert (solution.x.dtype, solution.method) == (a.dtype, name)
        if not due.in_domain:
            return
        assert (solution.rank, doubted) == (case.rank, False)
        eps = np.finfo(dtype).eps
        for j, x in enumerate(solution.x.T):
            # An error E in A⁺ is at most ‖E‖‖b‖ in x.
            allowed = due.bound * np.linalg.norm(inverse) * np.linalg.norm(b[:, j])
            assert np.linalg.norm((x - truth[:, j]).astype(complex)) <= allowed
            rounding = 4 * len(x) * due.kappa * 2.0**-52 * np.linalg.norm(x)
            assert np.linalg.norm(null_projector @ x) <= allowed + rounding
            residual = np.linalg.norm(b[:, j] - widened(a) @ x)
            scale = np.linalg.norm(b[:, j]) + np.linalg.norm(a) * np.linalg.norm(x)
            assert abs(solution.residual_norm[j] - residual) <= sum(a.shape) * eps * scale
            if truth[:, j].any():
                assert relative_error(x, truth[:, j]) <= solution.error_estimate[j]

    for_each_method(check)


@pytest.mark.parametrize("name", METHODS)
def test_the_estimate_covers_a_right_side_along_the_top_singular_vector(name):
    """There ‖x‖ is smallest, so an unstructured error in A⁺ is magnified by a further κ."""
    a = with_values(0, (4, 5), np.geomspace(1, 1e-4, 4))
    b = np.linalg.svd(a)[0][:, 0]
    solution = observed(pinvlab.lstsq, a, b, method=name)[0]
    assert relative_error(solution.x, reference.lstsq(a, b)) <= solution.error_estimate


@pytest.mark.parametrize("dtype", FLOATS[:2])
@given(data=st.data(), exponent=st.integers(-900, 900))
def test_transposition_scaling_and_involution(dtype, data, exponent):
    case = data.draw(strategies.matrices(dtype=dtype, max_condition=10, **SMALL))
    a, truth = case.matrix, mpmath_pinv(case.matrix)
    inverse = truth.astype(dtype)

    def check(name):
        factor = -(2.0**exponent)
        for matrix, undo, given_, expected in [
            (a.conj().T, lambda x: x.conj().T, a.conj().T, truth),
            (a * factor, lambda x: x * factor, a, truth),
            (inverse, lambda x: x, inverse, a.astype(object)),
        ]:
            due = promise(name, given_, case.rank)
            x = undo(observed(pinvlab.pinv, matrix, method=name)[0])
            # Rounding the inverse, and the part of A that it drops, perturb the third case.
            slack = 0 if expected is truth else 4 * max(a.shape) * due.kappa * 2.0**-52
            assert not due.in_domain or relative_error(x, expected) <= due.bound + slack

    for_each_method(check)


@pytest.mark.parametrize("name", EVERY_ARITHMETIC)
@given(case=strategies.systems(dtype=Fraction, **SMALL), equilibrate=st.booleans())
def test_fractions_are_exact(name, case, equilibrate):
    a, b = case.matrix, case.rhs
    x = pinvlab.pinv(a, method=name, equilibrate=equilibrate)
    solution = pinvlab.lstsq(a, b, method=name, equilibrate=equilibrate)
    assert all(type(entry) is Fraction for entry in [*x.flat, *solution.x])
    assert np.array_equal(x, reference.exact_pinv(a))
    assert np.array_equal(solution.x, reference.exact_lstsq(a, b))
    assert (solution.rank, solution.error_estimate) == (case.rank, 0)
    assert np.array_equal(pinvlab.pinv(x, method=name), a)


@pytest.mark.parametrize("dtype", FLOATS[:2])
@given(data=st.data())
def test_mpmath_numbers_keep_their_precision(dtype, data):
    options = {"dtype": dtype, "kind": "exact", "max_condition": 100}
    case = data.draw(strategies.matrices(max_rows=4, max_columns=4, **options))
    truth = reference.pinv(case.matrix, digits=80)
    with mpmath.workdps(60):
        a = np.vectorize(mpmath.mpmathify, otypes=[object])(case.matrix)
        for name in EVERY_ARITHMETIC:
            x = pinvlab.pinv(a, method=name)
            assert all(isinstance(entry, mpmath.mpf | mpmath.mpc) for entry in x.flat)
            bound = promise(name, case.matrix, case.rank, float(mpmath.mp.eps)).bound
            error, size = (mpmath.norm(list(m.flat)) for m in (x - truth, truth))
            assert error <= bound * size, name


@pytest.mark.parametrize("name", METHODS)
def test_a_planted_error_breaks_the_bound(name, monkeypatch):
    """An error in the 12th digit is caught; tikhonov promises only half the digits."""
    size = {"tikhonov": 1e-6, "accurate": 1e-15}.get(name, 1e-12)
    sound = METHODS[name]

    def faulty(a, rule):
        return sound._decompose(a * (1 + size), rule)

    planted = replace(sound, _decompose=faulty, _invert=None)
    monkeypatch.setattr(_problem, "METHODS", {name: planted})
    case = reference.Case(np.array([[1.0, 0, 1, 1], [0, 1, -1, 0], [1, 1, 0, 1]]), rank=2)
    with pytest.raises(AssertionError):
        assert_pinv_keeps_promise(name, case)
    monkeypatch.undo()
    assert_pinv_keeps_promise(name, case)


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"cayley_hamilton"}))
@pytest.mark.parametrize("shape", [(90, 75), (75, 90)])
@pytest.mark.parametrize("dtype", FLOATS[:2])
def test_blocked_loops_span_several_blocks(name, shape, dtype):
    generator = np.random.default_rng(5)
    left, right = (generator.standard_normal((side, 70, 2)) @ [1, 1j] for side in shape)
    left, right = (np.linalg.qr(m if dtype is np.complex128 else m.real)[0] for m in (left, right))
    a = left @ right.T
    due = promise(name, a, 70)
    assert due.in_domain
    # A is a partial isometry, so its pseudoinverse is its conjugate transpose.
    error = np.linalg.norm(pinvlab.pinv(a, method=name) - a.conj().T) / np.linalg.norm(a)
    assert error <= due.bound + 100 * 2.0**-52


@pytest.mark.parametrize("name", EVERY_ARITHMETIC)
def test_empty_sums_do_not_turn_fractions_into_floats(name):
    """Zero rows and columns, in every position of a 2×3 matrix."""
    for entries in itertools.product(map(Fraction, (0, 3)), repeat=6):
        a = np.reshape(entries, (2, 3))
        x, solution = pinvlab.pinv(a, method=name), pinvlab.lstsq(a, [1, 2], method=name)
        assert all(type(entry) is Fraction for entry in [*x.flat, *solution.x])
        assert np.array_equal(x, reference.exact_pinv(a))
