"""Every method against the mpmath reference, in every arithmetic that it declares."""

import itertools
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS
from pinvlab.solving import api
from pinvlab_reference import strategies
from tests.algorithms.methods import campaign
from tests.algorithms.methods.contract import (
    EVERY_ARITHMETIC,
    FLOATS,
    assert_lstsq_keeps_promise,
    assert_pinv_keeps_promise,
    noting,
    observed,
    promise,
)
from tests.algorithms.methods.expected import true_lstsq, true_pinv
from tests.support.dense import with_values
from tests.support.variants import variants

SMALL = {"max_rows": 6, "max_columns": 6}
FEWER = settings(max_examples=settings().max_examples * 2 // 5)
CHECKS = {"pinv": assert_pinv_keeps_promise, "lstsq": assert_lstsq_keeps_promise}


@pytest.mark.parametrize("stable", [True, False], ids=["stable", "unstable"])
@pytest.mark.parametrize("task", CHECKS)
def test_methods_keep_their_promises_on_cases_that_bite(task, stable):
    """The methods share each case's slow reference, and the shares are of those very cases."""
    names = [name for name, method in METHODS.items() if method.stable == stable]
    regimes = campaign.FOR_STABLE if stable else campaign.FOR_UNSTABLE
    trials = campaign.run(CHECKS[task], names, regimes, with_rhs=task == "lstsq")
    for name in names:
        shares = campaign.Shares.of(name, trials)
        with noting(name):
            assert shares.deficient >= 0.7
            assert shares.ill_conditioned >= 1 / 3 or not stable
            assert shares.longest_side >= 30


@pytest.mark.parametrize("name", METHODS)
def test_the_estimate_covers_a_right_side_along_the_top_singular_vector(name):
    """There ‖x‖ is smallest, so an unstructured error in A⁺ is magnified by a further κ."""
    a = with_values(0, (4, 5), np.geomspace(1, 1e-4, 4))
    b = np.linalg.svd(a)[0][:, 0]
    solution = observed(pinvlab.lstsq, a, b, method=name)[0]
    assert true_lstsq(a, b).relative_error(solution.x) <= solution.error_estimate


@pytest.mark.parametrize("dtype", FLOATS[:2])
@seed(0)
@FEWER
@given(data=st.data(), exponent=st.integers(-900, 900))
def test_conjugation_scaling_and_involution(dtype, data, exponent):
    case = data.draw(strategies.matrices(dtype=dtype, max_condition=10, **SMALL))
    a, rank, factor = case.matrix, case.rank, -(2.0**exponent)
    truth, size = true_pinv(a), np.linalg.norm(a)
    dropped = np.linalg.norm(reference.Truth(a).singular_values[rank:].astype(float))
    for name in METHODS:
        with noting(name):
            due = promise(name, a, rank)
            conjugated = observed(pinvlab.pinv, a.conj(), method=name)[0].conj()
            scaled = observed(pinvlab.pinv, a * factor, method=name)[0] * factor
            for x in (conjugated, scaled):
                assert not due.in_domain or truth.relative_error(x) <= due.bound

            due = promise(name, truth.head, rank)
            again = observed(pinvlab.pinv, truth.head, method=name)[0]
            # Rounding A⁺ and truncating it each move it by eps/2·‖A⁺‖ ≤ eps/2·√r/σᵣ, and its
            # pseudoinverse by √2·σ₁² times that (Wedin 1973).
            moved = np.sqrt(2 * rank) * due.kappa * np.finfo(dtype).eps
            allowed = (due.bound + moved) * size + dropped
            assert not due.in_domain or np.linalg.norm(again - a) <= allowed


@pytest.mark.parametrize("name", EVERY_ARITHMETIC)
@seed(0)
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
@seed(0)
@FEWER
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

    planted = replace(sound, _decompose=faulty, _invert=None, _compiled=False)
    monkeypatch.setattr(api, "METHODS", {name: planted})
    case = reference.Case(np.array([[1.0, 0, 1, 1], [0, 1, -1, 0], [1, 1, 0, 1]]), rank=2)
    with pytest.raises(AssertionError):
        assert_pinv_keeps_promise([name], case)
    monkeypatch.undo()
    assert_pinv_keeps_promise([name], case)


def test_an_answer_within_the_forward_bound_can_break_the_penrose_rule(monkeypatch):
    case = reference.Case(with_values(0, (6, 5), np.geomspace(1, 1e-8, 4)), rank=4)
    truth = true_pinv(case.matrix)
    size = promise("svd", case.matrix, 4).bound * np.linalg.norm(truth.head)
    sound = pinvlab.pinv

    def faulty(a, method):
        return sound(a, method=method) + size / 2 / np.sqrt(a.size)

    monkeypatch.setattr(pinvlab, "pinv", faulty)
    with pytest.raises(AssertionError) as failure:
        assert_pinv_keeps_promise(["svd"], case)
    assert failure.traceback[-1].name == "_assert_penrose_rule"


@pytest.mark.parametrize("dtype", FLOATS[:2])
def test_the_bounds_hold_over_many_steps(dtype):
    a = with_values(0, (45, 34), np.ones(30), dtype)
    truth = true_pinv(a)
    for variant, name in itertools.product(variants(a), sorted(set(METHODS) - {"cayley_hamilton"})):
        with noting(name, variant.name):
            due = promise(name, variant.matrix, 30)
            x = variant.restore_pinv(pinvlab.pinv(variant.matrix, method=name))
            assert due.in_domain and truth.relative_error(x) <= due.bound


@pytest.mark.parametrize("name", EVERY_ARITHMETIC)
def test_empty_sums_do_not_turn_fractions_into_floats(name):
    """Zero rows and columns, in every position of a 2×3 matrix."""
    for entries in itertools.product(map(Fraction, (0, 3)), repeat=6):
        a = np.reshape(entries, (2, 3))
        x, solution = pinvlab.pinv(a, method=name), pinvlab.lstsq(a, [1, 2], method=name)
        assert all(type(entry) is Fraction for entry in [*x.flat, *solution.x])
        assert np.array_equal(x, reference.exact_pinv(a))
