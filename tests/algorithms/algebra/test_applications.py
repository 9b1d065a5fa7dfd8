from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import AccuracyWarning, InconsistentError, InputError
from pinvlab.algebra import dominant_triple, interval_program, stationary_vector
from pinvlab_reference import exact_pinv, exact_rank, singular_values
from pinvlab_reference.truth import algebra as reference
from tests.algorithms.algebra.support import (
    EPS,
    assert_close,
    cast,
    condition,
    in_floats_and_fractions,
    integers,
    low_rank,
    sizes,
)


@in_floats_and_fractions
@given(st.data(), st.integers(1, 4), st.integers(0, 2), st.booleans())
def test_the_interval_programme_finds_the_best_corner(kind, data, m, spare, bounded):
    a = data.draw(integers(m, m + spare))
    cost = data.draw(integers(m)) @ a if bounded else data.draw(integers(m + spare))
    lower, upper = np.sort(data.draw(integers(2, m)), axis=0)
    arguments = [cast(each, kind) for each in (cost, a, lower, upper)]
    independent = exact_rank(a) == m
    want = reference.interval_minimum(cost, a, lower, upper) if independent else None
    if want is None:
        with pytest.raises(InputError, match="without limit" if independent else "independent"):
            interval_program(*arguments)
        return
    best = interval_program(*arguments)
    # The value is a sum of these terms, which can cancel.
    scale = float(abs(cost @ exact_pinv(a)) @ np.maximum(abs(lower), abs(upper)))
    assert_close([best.value, cost @ best.x], [want, want], kind, condition(a), scale)
    levels = a @ best.x
    assert_close(
        levels, np.clip(levels, lower, upper), kind, condition(a), np.linalg.norm([lower, upper])
    )


def test_infinite_bounds_agree_with_linprog():
    rng = np.random.default_rng(0)
    a = rng.standard_normal((3, 5))
    cost = np.array([2, 0, -1]) @ a
    lower, upper = [-1, -np.inf, -np.inf], [np.inf, np.inf, 3]
    peer = scipy.optimize.linprog(cost, [-a[0], a[2]], [1, 3], bounds=(None, None))
    assert interval_program(cost, a, lower, upper).value == pytest.approx(peer.fun)
    with pytest.raises(InputError, match="without limit"):
        interval_program(-cost, a, lower, upper)
    assert interval_program([1], [[3]], [Fraction(1, 2)], np.inf).x[0] == Fraction(1, 6)
    with pytest.raises(InconsistentError, match=r"lower\[0\] is above"):
        interval_program([1], [[1]], 2, 1)


@in_floats_and_fractions
@pytest.mark.parametrize("method", ["elimination", "projection"])
@given(st.data(), sizes)
def test_the_stationary_vector_matches_the_tree_theorem(kind, method, data, n):
    counts = data.draw(integers(n, n)).clip(0)
    p = reference.fractions(counts + np.diag(32 - counts.sum(axis=1))) / 32
    want = reference.stationary_vector(p)
    if want is None:
        with pytest.raises(InputError, match="not unique"):
            stationary_vector(cast(p, kind), method=method)
    else:
        got = stationary_vector(cast(p, kind), method=method)
        assert_close(got, want, kind, condition(p - np.eye(n, dtype=int)))


def test_rare_transitions_keep_their_digits():
    p = np.array([[0.5, 0.5, 1e-30], [0.25, 0.75, 0], [0, 1e-18, 1]])
    want = reference.stationary_vector(p).astype(float)
    np.testing.assert_allclose(stationary_vector(p), want, rtol=10 * EPS)
    assert stationary_vector([[0, 1], [1, 0]]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("p", "message"), [([[0.5, 1], [0.5, 0]], "transpose p"), ([[2, -1], [0, 1]], "nonnegative")]
)
def test_a_matrix_that_is_not_stochastic_is_refused(p, message):
    with pytest.raises(InputError, match=message):
        stationary_vector(p)


@pytest.mark.parametrize("kind", [float, complex])
@given(st.data(), sizes, sizes, st.sampled_from([1.0, 2.0**-900, 2.0**900]))
def test_the_dominant_triple(kind, data, m, n, scale):
    a = data.draw(low_rank(m, n, kind))
    found = dominant_triple(a * scale)
    value = found.value / scale
    assert_close([value], [float(singular_values(a, digits=20)[0])], float, 1)
    assert_close(a @ found.right, value * found.left, kind, 1)
    assert_close(a.conj().T @ found.left, value * found.right, kind, 1)
    assert np.linalg.norm(found.left) == pytest.approx(1) == np.linalg.norm(found.right)


def test_power_iteration_says_when_it_has_not_converged():
    with pytest.warns(AccuracyWarning, match="after 50 iterations"):
        dominant_triple(np.diag([1, 0.9999]), max_iterations=50)


def test_power_iteration_runs_on_mpmath_numbers_but_not_on_fractions():
    with mpmath.workdps(40):
        value = dominant_triple(cast([[1, 1], [0, 1]], mpmath.mpf)).value
        assert abs(value - mpmath.phi) < 1e-38
    with pytest.raises(InputError, match="square roots"):
        dominant_triple([[Fraction(1, 2)]])
