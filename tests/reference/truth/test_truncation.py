"""The ball route checks itself, so a fault in it shows as wasted work or as a check that sleeps."""

import math
from functools import cache

import numpy as np
import pytest
from flint import arb

import pinvlab_reference as ref
from pinvlab_reference.truth import balls, truncation
from pinvlab_reference.truth.spectrum import nonzero_singular_values
from tests.support.dense import with_values

INVERSE, SUBSPACE, PURIFICATION = "_inverse", "_by_subspace_iteration", "_by_purification"


@cache
def problem(spectrum, rank, dtype=np.float64):
    a = with_values(0, (6, len(spectrum)), np.array(spectrum), dtype)
    slow = ref.pinv(a, rank=rank, digits=150, method="mpmath")
    with balls.precision(600):
        return a, nonzero_singular_values(a), balls.enclose(slow, "x")


def run_route(invert, a, true, **options):
    """Return the error of one route's answer, and the leak that it owns up to."""
    with balls.precision(600):
        tall = balls.from_array(a)
        inverse, leak = invert(tall, balls.adjoint(tall) * tall, **options)
        return float(balls.norm(inverse * balls.adjoint(tall) - true)), float(leak)


@pytest.mark.parametrize("bits", [30, 110, 400])
@pytest.mark.parametrize(
    ("spectrum", "rank", "dtype", "expected"),
    [
        ((1, 1e-3, 1e-14), 3, np.float64, INVERSE),
        ((1e100, 1e99, 1e85), 2, np.float64, SUBSPACE),
        ((1e-100, 5e-101, 1e-104), 2, np.complex128, SUBSPACE),
        ((1, 1e-3, 1e-16, 1e-17), 2, np.complex128, SUBSPACE),
        ((1, 0.5, 1e-3), 2, np.float64, PURIFICATION),
        ((1e-100, 0.99e-100, 1e-120), 1, np.complex128, PURIFICATION),
        ((1e100, 1e91, 0.9999e91, 1e90), 2, np.float64, PURIFICATION),
        ((1, 1e-14, 1e-16), 2, np.float64, PURIFICATION),
    ],
)
def test_the_cheapest_route_settles_at_once(spectrum, rank, dtype, expected, bits, monkeypatch):
    monkeypatch.setattr(truncation, "_ATTEMPTS", 1)
    a, values, true = problem(spectrum, rank, dtype)
    ((route, _),) = truncation._attempts(values, rank, len(spectrum), bits)
    assert getattr(route.invert, "func", route.invert).__name__ == expected
    tall, wide = (truncation.truncated_pinv(m, values, rank, bits) for m in (a, a.T))
    with balls.precision(600):
        for answer in (tall, wide.transpose()):
            assert balls.norm(answer - true) * values[0] < arb(2) ** -bits


@pytest.mark.parametrize("power", [1, 30, 60, 300])
def test_exact_zeros_settle_at_once_at_any_condition(power, monkeypatch):
    monkeypatch.setattr(truncation, "_ATTEMPTS", 1)
    a = np.array([[3.0, 1, 4], [1, 5, 6], [2, 10, 12]]) * [[1], [2.0**-power], [2.0**-power]]
    assert ref.Truth(a).error(ref.exact_pinv(a), rank=2) == 0


def test_later_attempts_purify_further_with_twice_the_precision():
    attempts = list(truncation._attempts([arb(1), arb(0.5), arb(1e-9)], 2, 3, 100))
    assert [route.invert.func.__name__ for route, _ in attempts] == [SUBSPACE] + [PURIFICATION] * 3
    steps = [len(route.invert.keywords["stretches"]) for route, _ in attempts[1:]]
    bits = [working for _, working in attempts]
    assert steps == sorted(steps) and all(bits[i + 1] >= 2 * bits[i] for i in (1, 2))


def test_stretching_saves_a_third_of_the_steps_in_a_narrow_gap():
    """A plain step widens the gap about 1/2 by 3/2, and a stretched one by 2.4."""
    with balls.precision(64):
        route = truncation._purification_route([arb(1), arb(1 - 1e-6)], 1, 100, 2)
    assert len(route.invert.keywords["stretches"]) < 2 / 3 * (math.log(1e6, 1.5) + math.log2(100))


@pytest.mark.parametrize("steps", [0, 1, 2])
@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_leak_of_subspace_iteration_measures_its_error(steps, scale):
    a, values, true = problem((scale, scale / 8, scale * 1e-6), 2)
    options = {"values": values, "rank": 2, "steps": steps}
    error, leak = run_route(truncation._by_subspace_iteration, a, true, **options)
    # M − Mᴴ holds the stray block twice, and the answer once.
    assert leak == pytest.approx(math.sqrt(2) * error * scale / 8, rel=1e-3, abs=0)


@pytest.mark.parametrize("steps", [0, 1, 3])
def test_the_leak_of_purification_is_twice_what_is_left_to_purify(steps):
    a, _, true = problem((4, 4, 0.04), 2)
    options = {"least": arb(16), "ratio": arb(0.01), "rank": 2, "stretches": [1.0] * steps}
    error, leak = run_route(truncation._by_purification, a, true, **options)
    left = 1 / 101  # How far each of the three eigenvalues is from 0 or 1.
    for _ in range(steps):
        left = left**2 * (3 - 2 * left)
    assert leak == pytest.approx(6 * left * (1 - left), rel=1e-3, abs=0)
    assert error * 4 < 4 * leak


def test_subspace_iteration_notices_that_it_holds_a_dropped_direction():
    a, _, true = problem((1, 0.25, 1e-6), 2)
    options = {"values": [arb(1), arb(0.5), arb(1e-6)], "rank": 2, "steps": 0}
    assert run_route(truncation._by_subspace_iteration, a, true, **options)[1] == math.inf


@pytest.mark.parametrize(("leak", "bits", "settles"), [(0.9, 200, 1), (1.1, 200, 0), (0, 60, 0)])
def test_an_answer_is_given_only_if_leak_and_rounding_are_small(leak, bits, settles, monkeypatch):
    a, values, _ = problem((8, 2), 2)
    limit = arb(2) ** -80 / 16  # At κ = 4, four times this leak is the whole allowed error.
    route = truncation._Route(lambda tall, gram: (gram.inv(), leak * limit), 0)
    singular = truncation._Route(lambda tall, gram: (gram * 0).inv(), 0)
    monkeypatch.setattr(truncation, "_attempts", lambda *_: [(singular, bits), (route, bits)])
    if settles:
        assert truncation.truncated_pinv(a, values, 2, 80).nrows() == 2
    else:
        with pytest.raises(ref.UndecidedError, match="rank 2"):
            truncation.truncated_pinv(a, values, 2, 80)
