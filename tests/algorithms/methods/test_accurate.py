"""``accurate`` is within one eps of the truth, or says that it is not."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pinvlab
from pinvlab.accurate.products import Sliced, accumulate, length_for
from pinvlab_reference import Truth, strategies
from tests.algorithms.methods.contract import observed
from tests.support.dense import with_values

EPS = 2.0**-52
exact = np.vectorize(Fraction, otypes=[object])


def assert_last_bit(a, b, rank, /, **options):
    truth = Truth(a, digits=60)
    x, doubted = observed(pinvlab.pinv, a, method="accurate", **options)
    assert not doubted
    assert truth.error(x, rank) <= EPS
    solution, doubted = observed(pinvlab.lstsq, a, b, method="accurate", **options)
    assert (solution.rank, doubted) == (rank, False)
    assert truth.error(solution.x, rank, b) <= EPS
    assert solution.error_estimate <= 2 * EPS


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize(("least", "most"), [(1, 1e6), (1e6, 1e11), (1e11, 1e13)])
@given(data=st.data())
def test_one_eps_at_any_rank_and_residual(dtype, least, most, data):
    case = data.draw(strategies.systems(dtype=dtype, min_condition=least, max_condition=most))
    assert_last_bit(case.matrix, case.rhs, case.rank)


@pytest.mark.parametrize(("shape", "rank"), [((90, 60), 60), ((60, 90), 60), ((80, 70), 40)])
@pytest.mark.parametrize("kappa", [1e4, 1e13])
def test_a_residual_far_larger_than_the_fit(shape, rank, kappa):
    a = with_values(0, shape, np.geomspace(1, 1 / kappa, rank))
    u = np.linalg.svd(a)[0]
    assert_last_bit(a, a @ np.ones(shape[1]) + 1e3 * u[:, rank:].sum(1), rank)


@given(seed=st.integers(0, 2**32), ratio=st.floats(0.01, 0.99), wide=st.booleans())
@example(seed=0, ratio=0.999999, wide=False)
def test_truncation_inside_a_narrow_gap(seed, ratio, wide):
    a = with_values(seed, (6, 9) if wide else (9, 6), [1, 0.1, 1e-3, ratio * 1e-3, 1e-6])
    assert_last_bit(a, np.arange(1.0, len(a) + 1), 3, rank=3)


def test_a_right_side_orthogonal_to_the_range_gives_exact_zeros():
    for a in ([[1, 2], [1, 2], [3, 5]], [[1, 2], [1, 2], [3, 6]]):
        assert not pinvlab.lstsq(a, [1, -1, 0], method="accurate").x.any()


@pytest.mark.parametrize("duplicate", [False, True])
def test_equilibration_keeps_the_last_bit(duplicate):
    t = np.linspace(-9, -3, 30)
    a = np.vander(t, 5 if duplicate else 11, increasing=True)
    a = np.column_stack([a, a[:, 1]]) if duplicate else a
    assert_last_bit(a, np.sin(t), a.shape[1] - duplicate, equilibrate=True)


@pytest.mark.parametrize(
    ("a", "options"),
    [
        (with_values(1, (8, 6), np.geomspace(1, 1e-20, 6)), {"rtol": 0}),
        (with_values(1, (8, 6), [1, 0.5, 0.5, 0.1]), {"rank": 2}),
    ],
    ids=["beyond double precision", "no gap"],
)
def test_it_says_when_refinement_does_not_converge(a, options):
    with pytest.warns(pinvlab.AccuracyWarning, match="did not converge"):
        pinvlab.pinv(a, method="accurate", **options)
    with pytest.warns(pinvlab.AccuracyWarning, match="did not converge"):
        solution = pinvlab.lstsq(a, np.arange(8.0), method="accurate", **options)
    assert solution.error_estimate == np.inf


@given(seed=st.integers(0, 2**32), inner=st.sampled_from([1, 2, 7, 300]), bits=st.integers(60, 220))
def test_products_reach_the_bits_asked_for(seed, inner, bits):
    generator = np.random.default_rng(seed)
    a, b = generator.uniform(0.5, 1, (3, inner)), generator.uniform(0.5, 1, (inner, 2))
    parts = accumulate(Sliced([a], inner).times([b, b * 1e-17], bits), length_for(bits))
    error = sum(map(exact, parts)) - exact(a) @ (exact(b) + exact(b * 1e-17))
    assert abs(error).max() <= 4 * inner * Fraction(1, 2**bits)
