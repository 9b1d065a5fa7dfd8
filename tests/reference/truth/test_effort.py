"""The reference checks its own answers, so a fault in its planning shows only as wasted work."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import pinvlab_reference as ref
from pinvlab_reference.truth import balls, matrix, multiprecision, spectrum, truncation
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import with_values


def plan(values, rank, purity):
    with balls.precision(64):
        return truncation._purification_route(list(map(arb, values)), rank, purity, 2)


@pytest.mark.parametrize("ratio", [1 - 1e-6, 0.9, 0.3, 1e-3, 1e-9])
@pytest.mark.parametrize("purity", [40, 100, 500])
def test_purification_plans_just_enough_steps_for_every_eigenvalue(ratio, purity):
    stretches = plan([3, 3 * ratio], 1, purity).invert.keywords["stretches"]
    with balls.precision(2000):
        edge = arb(ratio) / (1 + ratio)
        left, worst = [edge * k / 8 for k in range(9)], [edge]
        for stretch in stretches:
            left = [(q - 0.5) * stretch + 0.5 for q in left]
            left = [(q * q * (3 - 2 * q)).mid() for q in left]
            worst.append(max(left))
        assert worst[-1] < arb(2) ** (1 - purity) and worst[-2] > arb(2) ** (-1 - purity)


@pytest.mark.parametrize("values", [[1], [1, 1e-200]])
@pytest.mark.parametrize("purity", [100, 400])
def test_a_wide_gap_is_purified_in_one_step_that_costs_half_the_bits(values, purity):
    route = plan(values, 1, purity)
    assert route.invert.keywords["stretches"] == [1]
    assert purity / 2 < route.lost_bits < purity / 2 + 12


@pytest.mark.parametrize("condition", [0, 4, 10, 20])
@pytest.mark.parametrize("gap", [14, 30, 52])
@pytest.mark.parametrize("purity", [45, 80, 150])
def test_subspace_iteration_plans_just_enough_steps(condition, gap, purity):
    """Double precision starts it at an angle of κ·2⁻⁵⁰; a step gains the gap twice, Aᴴ once."""
    values = [arb(2) ** (7 - power) for power in (0, condition, condition + gap)]
    route = truncation._subspace_route(values, 2, purity)
    gains = [50 - condition + (2 * steps + 1) * gap for steps in range(9)]
    fewest, most = (sum(gain < purity + spare for gain in gains) for spare in (0, 12))
    if route is None:
        assert most * (condition + 1) >= 45
    else:
        assert fewest <= route.invert.keywords["steps"] <= most
        assert 0 <= route.lost_bits <= 8 * condition


@pytest.mark.parametrize("bits", [30, 200])
@pytest.mark.parametrize("condition", [1, 1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("gap", [None, 0.7, 1e-2, 1e-5, 1e-14])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_first_attempt_settles(bits, condition, gap, scale, monkeypatch):
    monkeypatch.setattr(truncation, "_ATTEMPTS", 1)
    kept = [*np.geomspace(1, 1 / condition, 4)]
    given = kept if gap is None else [*kept, gap / condition, gap / condition / 2]
    a = scale * with_values(0, (8, len(given)), given)
    x = truncation.truncated_pinv(a, spectrum.nonzero_singular_values(a), 4, bits)
    assert np.trace(balls.to_floats(x) @ a) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("condition", [1, 2**40])
def test_an_inverse_takes_the_bits_of_the_squared_condition_twice_and_few_more(condition, scale):
    (_, working), *_ = truncation._attempts([arb(scale), arb(scale / condition)], 2, 2, 100)
    assert 0 < working - (100 + 4 * math.log2(condition)) < 60


def test_later_attempts_aim_at_a_smaller_leak(monkeypatch):
    planned = calls_to(monkeypatch, truncation, "_purification_route")
    list(truncation._attempts([arb(1), arb(2**-20), arb(2**-21)], 2, 3, 100))
    purities = [purity for _, _, purity, _ in planned]
    assert 122 < purities[0] < 140 and all(16 <= step <= 64 for step in np.diff(purities))


def test_a_leak_that_rounding_hides_is_counted():
    a = with_values(0, (6, 3), [1, 0.5, 1e-9])
    values = spectrum.nonzero_singular_values(a)
    with balls.precision(60):
        tall = balls.from_array(a)
        options = {"values": values, "rank": 2, "steps": 1}
        inverse, leak = truncation._by_subspace_iteration(tall, tall.transpose() * tall, **options)
        assert leak > balls.radius(inverse) * values[2] * values[1]


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_spectrum_of_rounded_numbers_takes_one_attempt(dtype, scale, monkeypatch):
    attempts, ranks, passes = (
        calls_to(monkeypatch, spectrum, name) for name in ("_attempt", "exact_rank", "_complement")
    )
    spectrum.nonzero_singular_values(scale * with_values(0, (6, 4), [1, 1e-2, 1e-4, 1e-6], dtype))
    assert not ranks and not passes
    spectrum.nonzero_singular_values(scale * with_values(0, (6, 4), [1, 1e-9, 1e-11], dtype))
    assert len(attempts) == 2 and attempts[1][2] < 1000 and len(passes) <= 2


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize(("b", "inverses"), [([1, 2, 3], 1), ([0, 0, 1], 1), ([1e-20, 0, 1], 2)])
def test_a_solution_takes_more_bits_only_where_it_cancels(b, inverses, scale, monkeypatch):
    computed = calls_to(monkeypatch, matrix, "truncated_pinv")
    a = scale * np.array([[3, 1e-12], [1, 7e-12], [0, 0]])
    x = ref.Truth(a).lstsq(np.multiply(b, scale)).astype(float)
    assert x == pytest.approx(np.linalg.solve(a[:2] / scale, b[:2]), rel=1e-9, abs=0)
    assert len(computed) <= inverses and all(bits < 300 for *_, bits in computed)


@pytest.mark.parametrize("b", [None, [1, 2, 3]])
def test_the_plain_route_agrees_with_itself_at_the_second_run(b, monkeypatch):
    runs = calls_to(monkeypatch, multiprecision, "_svd")
    a = with_values(0, (3, 2), [2, 1])
    ref.pinv(a, method="mpmath") if b is None else ref.lstsq(a, b, method="mpmath")
    assert len(runs) == 2


@pytest.mark.parametrize("wide", [False, True])
def test_a_long_matrix_never_takes_the_square_of_its_length(wide):
    a = with_values(0, (1000, 2), [1, 1e-20])
    tracemalloc.start()
    try:
        ref.Truth(a.T if wide else a).enclosure(1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1000**2 * 8 / 2


@pytest.mark.parametrize("condition", [20, 34, 40])
@pytest.mark.parametrize("gap", [60, 200])
def test_the_first_attempt_settles_where_the_gap_is_wider_than_floats(condition, gap, monkeypatch):
    monkeypatch.setattr(truncation, "_ATTEMPTS", 1)
    left, right = np.split(np.random.default_rng(0).integers(-9, 9, (10, 4)).astype(object), [6])
    powers = [0, condition // 2, condition, condition + gap]
    a = left * [Fraction(1, 2**power) for power in powers] @ right
    x = truncation.truncated_pinv(a, spectrum.nonzero_singular_values(a), 3, 30)
    assert np.trace(balls.to_floats(x) @ a.astype(float)) == pytest.approx(3, abs=0.1)
