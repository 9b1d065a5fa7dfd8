"""``accurate`` is within one eps of the truth, or says that it is not."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, target
from hypothesis import strategies as st

import pinvlab
from pinvlab.core.extended import Sliced, accumulate, length_for, rounded, vanishes
from pinvlab.methods.accurate.operators import FullRank
from pinvlab.methods.accurate.refinement import (
    TOLERANCE,
    least_squares,
    minimum_norm,
    pseudoinverse,
)
from pinvlab.methods.accurate.subspace import DominantSubspace
from pinvlab_reference import Truth, strategies
from tests.algorithms.methods.contract import observed
from tests.support.dense import gaussian, with_values
from tests.support.variants import variants

EPS = 2.0**-52
exact = np.vectorize(Fraction, otypes=[object])
seeds = st.integers(0, 2**32)
dtypes = st.sampled_from([np.float64, np.complex128, np.float32, np.complex64])


class NarrowTruth:
    """The truncated SVD by mpmath, for gaps so narrow that `Truth` calls them ties."""

    def __init__(self, a):
        with mpmath.workdps(80):
            self._svd = mpmath.svd(mpmath.matrix(a.tolist()))

    def error(self, x, rank, b=None):
        u, values, vh = self._svd
        with mpmath.workdps(80):
            true = vh[:rank, :].H * mpmath.diag([1 / v for v in values][:rank]) * u[:, :rank].H
            true = true if b is None else true * mpmath.matrix(b.tolist())
            return float(mpmath.norm(true - mpmath.matrix(x.tolist())) / mpmath.norm(true))


def assert_last_bit(a, b, rank, /, truth=None, **options):
    """Check every layout of the problem, and return the largest error in units of eps."""
    truth, errors = truth or Truth(a), []
    # Equilibration is of columns, so it makes the transpose another problem.
    for variant in variants(a, transpose="equilibrate" not in options):
        x, doubted = observed(pinvlab.pinv, variant.matrix, method="accurate", **options)
        assert (x.dtype, doubted) == (a.dtype, False)
        errors.append(truth.error(variant.restore_pinv(x), rank) / np.finfo(x.dtype).eps)
        if not variant.transposed:
            problem = variant.matrix, variant.rhs(b)
            solution, doubted = observed(pinvlab.lstsq, *problem, method="accurate", **options)
            assert (solution.rank, doubted) == (rank, False)
            x, eps = variant.restore_solution(solution.x), np.finfo(solution.x.dtype).eps
            errors.append(truth.error(x, rank, b) / eps)
            assert solution.error_estimate <= 2 * eps
    assert max(errors) <= 1
    return float(max(errors))


def assert_right_or_doubted(a, b, /, **options):
    """Check the answers that came without a warning; the options must keep all that they can."""
    truth, errors = Truth(a), [0.0]
    rank = min(truth.exact_rank, options.get("rank", len(a)))
    x, doubted = observed(pinvlab.pinv, a, method="accurate", **options)
    if not doubted:
        errors.append(truth.error(x, rank) / np.finfo(x.dtype).eps)
    solution, doubted = observed(pinvlab.lstsq, a, b, method="accurate", **options)
    assert (solution.error_estimate == np.inf) == doubted
    if not doubted:
        assert solution.rank == rank
        errors.append(truth.error(solution.x, rank, b) / np.finfo(solution.x.dtype).eps)
    assert max(errors) <= 1
    return float(max(errors))


def assert_doubted(a, b, match, /, **options):
    with pytest.warns(pinvlab.AccuracyWarning, match=match):
        solution = pinvlab.lstsq(a, b, method="accurate", **options)
    assert solution.error_estimate == np.inf
    return solution


def integers(generator, shape, dtype):
    return np.round(3 * gaussian(generator, shape, dtype))


@st.composite
def products(draw, dtype):
    """Return a product of small integer factors, and the generator that made it."""
    generator = np.random.default_rng(draw(seeds))
    m, n, rank = (draw(st.integers(2, 6)) for _ in range(3))
    return integers(generator, (m, rank), dtype) @ integers(generator, (rank, n), dtype), generator


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize(("least", "most"), [(1, 1e6), (1e6, 1e11), (1e11, 1e13)])
@given(data=st.data())
def test_one_eps_at_any_rank_and_residual(dtype, least, most, data):
    systems = strategies.systems(dtype=dtype, min_condition=least, max_condition=most)
    case = data.draw(systems)
    target(assert_last_bit(case.matrix, case.rhs, case.rank))


@pytest.mark.parametrize(("shape", "rank"), [((45, 30), 30), ((30, 45), 30), ((40, 35), 20)])
@pytest.mark.parametrize("kappa", [1e4, 1e13])
def test_a_residual_far_larger_than_the_fit(shape, rank, kappa):
    a = with_values(0, shape, np.geomspace(1, 1 / kappa, rank))
    u = np.linalg.svd(a)[0]
    assert_last_bit(a, a @ np.ones(shape[1]) + 1e3 * u[:, rank:].sum(1), rank)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("side", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("rank", [3, 5])
def test_single_precision_and_mixed_types(dtype, side, rank):
    a = with_values(0, (7, 5), np.geomspace(1, 1e-4, rank), dtype)
    assert_last_bit(a, gaussian(np.random.default_rng(0), (7,), side).astype(side), rank)


# Singular and nearly singular matrices


@pytest.mark.parametrize("options", [{"rtol": 0}, {"rtol": 1e-30}, {"rank": 2}], ids=str)
@pytest.mark.parametrize("equilibrate", [False, True])
@pytest.mark.parametrize("a", [[[3, -4], [9, -12]], [[1, 1], [1, 1]], [[3, 9, 6], [-4, -12, -8]]])
def test_keeping_a_singular_value_that_is_zero(a, equilibrate, options):
    for variant in variants(np.array(a, float)):
        b = variant.matrix[:, 0]
        assert_right_or_doubted(variant.matrix, b, equilibrate=equilibrate, **options)


@given(data=st.data(), dtype=dtypes, nudge=st.integers(10, 200), by_rank=st.booleans())
def test_no_cutoff_on_a_nearly_singular_matrix(data, dtype, nudge, by_rank):
    a, generator = data.draw(products(dtype))
    a[0, 0] += 2.0**-nudge
    options = {"rank": min(a.shape)} if by_rank else {"rtol": 0}
    a = a.astype(dtype)
    target(assert_right_or_doubted(a, a[:, 0] + a[:, 1], **options))
    assert_right_or_doubted(a, integers(generator, (len(a),), dtype).astype(dtype), **options)


def test_rounding_errors_that_grow_with_the_length_of_a_column():
    a = np.full((1_000_000, 2), 0.1)
    assert_doubted(a, np.resize([1.0, -1], len(a)), "accurate", rank=2)


@pytest.mark.parametrize("options", [{"rtol": 0}, {"rtol": 1e-40}, {"rank": 3}], ids=str)
def test_graded_columns_are_solved_far_beyond_the_domain(options):
    a = np.array([[3, 1, 4], [1, 5, 9], [2, 6, 5], [3, 5, 8]]) * [1, 1e-10, 1e-20]
    assert_last_bit(a, np.array([2.0, 7, 1, 8]), 3, **options)


def test_a_component_that_rounding_the_gradient_hides():
    assert_right_or_doubted(np.array([[5, 5], [0, 2.0**-103]]), [1, 2.0**-118], rtol=0)


def test_a_residual_whose_leading_parts_cancel():
    a = np.array([[2.0**-116, -(2.0**-25), 2.0**-69], [0, -(2.0**-33), -(2.0**-76)]])
    a = np.vstack([a, [0, 0, 3 * 2.0**-69], [0, 0, 0]])
    assert_right_or_doubted(a, a @ [0, 1, 4] / 3, rtol=0)


@pytest.mark.parametrize("small", [2.0**-140, 1e-150, 1e-200])
def test_a_condition_number_that_could_overflow_is_not_refined(small):
    solution = assert_doubted(np.diag([1, small]), [1, 1], "did not converge", rtol=0)
    np.testing.assert_allclose(solution.x, [1, 1 / small], rtol=8 * EPS)


@pytest.mark.parametrize(
    ("a", "options"),
    [
        (with_values(1, (8, 6), np.geomspace(1, 1e-20, 6)), {"rtol": 0}),
        (np.ones((8, 2)) * [3, 9], {"rtol": 0, "equilibrate": True}),
        (with_values(1, (8, 6), [1, 0.5, 0.5, 0.1]), {"rank": 2}),
        (np.eye(8, 6), {"rank": 2}),
    ],
    ids=["beyond double precision", "equilibrated", "no gap", "a tie"],
)
def test_it_says_when_refinement_does_not_converge(a, options):
    with pytest.warns(pinvlab.AccuracyWarning):
        pinvlab.pinv(a, method="accurate", **options)
    assert_doubted(a, np.arange(8.0), "accurate", **options)


# Gaps and cutoffs


@given(seed=seeds, digits=st.floats(0.01, 9), wide=st.booleans(), dtype=st.sampled_from("dD"))
@example(seed=0, digits=6, wide=False, dtype="d")
@example(seed=0, digits=9.9, wide=True, dtype="d")
def test_truncation_inside_a_narrow_gap(seed, digits, wide, dtype):
    values = [1, 0.1, 1e-3, (1 - 10**-digits) * 1e-3, 1e-6]
    a = with_values(seed, (5, 7) if wide else (7, 5), values, dtype)
    target(assert_last_bit(a, np.arange(1.0, len(a) + 1), 3, NarrowTruth(a), rank=3))


@pytest.mark.parametrize("half", [6, 8, 9])
def test_the_close_pair_of_wilkinsons_matrix(half):
    n = 2 * half + 1
    a = np.diag(abs(np.arange(n) - half)) + np.eye(n, k=1) + np.eye(n, k=-1)
    assert_last_bit(a, np.arange(1.0, n + 1), 1, NarrowTruth(a), rank=1)


@pytest.mark.parametrize("dropped", [1e-12, 1e-8, 1e-5, 1e-3, 0.1])
@pytest.mark.parametrize("share", [1e-3, 1e-12])
def test_a_right_side_along_what_is_dropped(dropped, share):
    a = with_values(2, (6, 4), [1, 0.5, dropped])
    u = np.linalg.svd(a)[0]
    assert_last_bit(a, u[:, 2] + share * u[:, 0], 2, rank=2)


def test_a_solution_below_the_tilt_of_the_subspace_is_doubted():
    assert_doubted([[2, 1], [1, 2]], [1, -1], "did not converge", rank=1)


@pytest.mark.parametrize("equilibrate", [False, True])
@pytest.mark.parametrize("offset", [-2, 2])
@pytest.mark.parametrize("place", [0, 1])
def test_a_cutoff_within_rounding_of_a_singular_value(equilibrate, offset, place):
    a = np.array([[0.6, 0.8], [0.8, 0.6]])
    options = {"atol": [1.4, 0.2][place] + offset * EPS, "equilibrate": equilibrate}
    assert_doubted(a, [1, 2], "accurate", **options)


@pytest.mark.parametrize(("offset", "rank"), [(-32, 2), (32, 1)])
def test_a_cutoff_just_clear_of_a_singular_value(offset, rank):
    a = np.array([[0.6, 0.8], [0.8, 0.6]])
    assert_last_bit(a, np.array([1.0, 2]), rank, atol=0.2 + offset * EPS)


def test_a_cutoff_below_the_noise_cannot_tell_that_a_value_is_zero():
    a = np.array([[1, 1, 0], [1, 1, 1e-30], [0, 0, 0]])
    assert_doubted(a, [1, 2, 3], "accurate", rtol=1e-40)
    assert_doubted(a, [1, 2, 3], "rank may be wrong", rtol=2 * EPS)
    assert_last_bit(a, np.array([1.0, 2, 3]), 1, rtol=3 * EPS)


def test_a_cutoff_above_every_singular_value():
    assert_last_bit(np.eye(3, 2), np.ones(3), 0, atol=2)
    assert_last_bit(np.eye(3, 2), np.ones(3), 0, atol=2, equilibrate=True)


# Ranges of scale


@given(data=st.data(), dtype=dtypes, reach=st.floats(0, 0.3), equilibrate=st.booleans())
def test_graded_rows_columns_and_right_sides(data, dtype, reach, equilibrate):
    a, generator = data.draw(products(dtype))
    most = int(reach * np.finfo(dtype).maxexp)
    rows, columns, side = (2.0 ** generator.integers(0, most + 1, k) for k in (*a.shape, len(a)))
    a = (a * columns / rows[:, None] ** data.draw(st.booleans())).astype(dtype)
    b = (integers(generator, side.shape, dtype) * side).astype(dtype)
    rank = Truth(a).exact_rank
    target(assert_right_or_doubted(a, b, rank=rank, equilibrate=equilibrate))


@given(seed=seeds, bits=st.integers(0, 160), dependent=st.booleans())
def test_a_solution_far_smaller_than_the_right_side(seed, bits, dependent):
    half = with_values(seed, (4, 3), [1, 0.1, 1e-6])
    a = np.vstack([half, half, half[:1]])
    b = np.concatenate([half[:, 0], -half[:, 0], [2.0**-bits]])
    target(assert_last_bit(np.column_stack([a, a[:, 0]]) if dependent else a, b, 3))


def test_a_right_side_orthogonal_to_the_range_gives_exact_zeros():
    for a in ([[1, 2], [1, 2], [3, 5]], [[1, 2], [1, 2], [3, 6]], [[0.1j], [0.1j], [1e-200]]):
        assert not pinvlab.lstsq(a, [1, -1, 0], method="accurate").x.any()


@pytest.mark.parametrize("small", [2.0**-150, 2.0**-300, 2.0**-600])
def test_a_solution_too_small_to_see_is_not_taken_for_zero(small):
    assert_doubted([[1], [1], [small]], [1e300, -1e300, small * 1e300], "did not converge")


def test_entries_that_scaling_flushes():
    assert_doubted([[1], [0]], [1e-300, 1e300], "accurate|range")
    assert_doubted([[1e20], [1e-305], [1e200]], [0, 1e300, 0], "accurate|range")
    assert_doubted(np.diag([1e300, 1e-300]), [1, 1], "accurate", rtol=0)
    single = np.array([[2.0**60, 0], [0, 1], [0, 1.2345 * 2.0**-80]], np.float32)
    assert_doubted(single, np.array([0, 0, 1], np.float32), "range", rtol=0)
    a = np.array([[2.0**600, 0], [2.0**600, 0], [2.0**-600, 0], [0, 2.0**-600]])
    assert_doubted(a, [1e300, -1e300, 1e300, 0], "range", equilibrate=True)
    assert not pinvlab.lstsq(a, np.zeros(4), method="accurate", equilibrate=True).x.any()


def test_flushed_entries_that_do_not_matter_give_no_warning():
    a = np.array([[1e30, 1e-30], [1e-30, 1e28], [1e27, 1e29]], np.float32)
    assert_last_bit(a, np.array([1e30, 1e-30, 1], np.float32), 2)


def test_an_answer_that_overflows_single_precision():
    with pytest.warns(pinvlab.AccuracyWarning, match="range|overflows"):
        pinvlab.pinv(np.diag([1e-3, 2e-39]).astype(np.float32), method="accurate", rtol=0)


# Equilibration


@pytest.mark.parametrize("duplicate", [False, True])
def test_equilibration_keeps_the_last_bit(duplicate):
    t = np.linspace(-9, -3, 30)
    a = np.vander(t, 5 if duplicate else 11, increasing=True)
    a = np.column_stack([a, a[:, 1]]) if duplicate else a
    assert_last_bit(a, np.sin(t), a.shape[1] - duplicate, equilibrate=True)


@given(seed=seeds, digits=st.floats(0, 12), spread=st.integers(0, 900))
def test_a_short_column_beside_nearly_dependent_ones(seed, digits, spread):
    a = np.zeros((7, 4))
    a[:4, :3], a[4:, 3] = with_values(seed, (4, 3), [1, 0.1, 10**-digits]), [0.1, 0.7, 0.3]
    a[:, 3] *= 2.0**-spread
    target(assert_last_bit(a, np.arange(7.0), 4, equilibrate=True))


def test_the_rows_for_short_columns_are_as_good_as_the_others():
    a = np.zeros((28, 22))
    a[:3, :2] = with_values(0, (3, 2), [1, 1e-12])
    a[3:, 2:] = with_values(0, (25, 20), np.geomspace(1, 0.1, 20)) * 2.0**-100
    x = pinvlab.pinv(a, method="accurate", equilibrate=True)
    assert Truth(a).error(x, 22) <= EPS / 2 + TOLERANCE


@pytest.mark.parametrize("shape", [(5, 4), (2, 5)])
def test_dependent_columns_at_both_ends_of_the_range(shape):
    a = with_values(0, shape, [1, 0.1]) * 1e200
    a[:, 0] = a[:, 1] / 2.0**1000 / 2.0**200
    assert_last_bit(a, np.arange(1.0, len(a) + 1), 2, equilibrate=True)


def test_noise_in_long_columns_is_not_kept_in_place_of_a_short_one():
    long = np.array([0.1, 0.7, 0.3, 0.9])
    a = np.column_stack([long, long / 3, [1e-10, 0, 0, 0]]).astype(np.float32)
    assert assert_doubted(a, a[:, 2], "working precision", equilibrate=True).rank == 2


def test_dropping_more_than_noise_from_equilibrated_columns():
    a = with_values(0, (5, 3), [1, 0.5, 1e-12]) * [1, 3, 10]
    solution = assert_doubted(a, a[:, 0], "working precision", equilibrate=True, rank=2)
    np.testing.assert_allclose(solution.x, np.linalg.lstsq(a, a[:, 0], 1e-6)[0], atol=1e-9)


# Many right-hand sides


def test_a_warning_belongs_to_its_own_right_side():
    a, good, bad = [[2, 1], [1, 2]], [1, 1], [1, -1]
    factors = pinvlab.factor(a, method="accurate", rank=1)
    sides = [good, bad, good, np.transpose([bad, good]), np.transpose([good, bad]), [0, 0]]
    answers, doubts = zip(*(observed(factors.solve, b) for b in sides), strict=True)
    assert doubts == (False, True, False, True, True, False)
    assert answers[0].tolist() == answers[2].tolist() == answers[3][:, 1].tolist()
    assert Truth(a).error(factors.pinv(), 1) <= EPS


@pytest.mark.parametrize("options", [{"rank": 1}, {"atol": 1 - EPS}], ids=str)
def test_a_doubt_about_the_matrix_outlasts_a_solve(options):
    factors, doubted = observed(pinvlab.factor, np.eye(2), method="accurate", **options)
    assert doubted
    assert all(observed(factors.solve, b)[1] for b in ([1, 2], [0, 0], [1, 2]))
    assert observed(factors.pinv)[1]


# The parts, given worse input than LAPACK usually gives them


@pytest.mark.parametrize(("rows", "noise"), [(2, 4), (1000, 500)])
@pytest.mark.parametrize("singular", [False, True])
def test_a_factor_within_its_rounding_errors_of_singular_is_checked(rows, noise, singular):
    r = np.diag([1, noise * EPS])
    a = np.eye(rows, 2) * [1, 0 if singular else noise * EPS]
    assert FullRank(a, r, np.linalg.inv(r), a.dtype).is_sound() != singular


@pytest.mark.parametrize(("stretch", "trusted"), [(1.02, True), (1.1, False)])
def test_the_pseudoinverse_needs_a_good_preconditioner(stretch, trusted):
    x, exact = pseudoinverse(Sliced([np.eye(3, 2)], 3), [np.diag([1, stretch])], 1)
    assert exact == trusted
    assert not trusted or Truth(np.eye(3, 2)).error(x) <= EPS


@pytest.mark.parametrize(("rate", "trusted"), [(0.3, True), (0.7, False), (-3, False)])
def test_refinement_must_halve_the_error(rate, trusted):
    one, y = np.ones((1, 1)), (1 - rate) ** 0.5

    def correct(g, allowed):
        return [y * y * rounded(g)], abs(y * rounded(g).item())

    x, _, converged = least_squares(Sliced([one], 1), one / 3, correct, (1, 1), one)
    shortest, settled = minimum_norm(Sliced([one], 1), one / 3, one * y, (1, 1))
    assert converged == settled == trusted
    assert not trusted or x.item() == shortest.item() == 1 / 3


@pytest.mark.parametrize("dropped", [0, 1e-9, 0.4])
@pytest.mark.parametrize("noise", [1e-13, 1e-7, 1e-3, 3])
def test_the_subspace_measures_how_poor_its_svd_is(dropped, noise):
    a = np.eye(5, 4) * [1, 0.5, dropped, 0]
    u, values, vh = np.linalg.svd(a + with_values(0, a.shape, [noise] * 4), full_matrices=False)
    subspace = DominantSubspace(Sliced([a], 5), u, values, vh, 2).refined(TOLERANCE)
    assert (subspace.error <= TOLERANCE) == (noise < 1)
    assert noise > 1 or np.linalg.norm(subspace.basis[0][2:]) <= TOLERANCE


@pytest.mark.parametrize("bits", [0, 30, 200, 390, 600])
def test_only_an_exact_zero_vanishes(bits):
    small = (1 + EPS) * 2.0**-bits
    a = Sliced([np.array([[1], [1], [small], [small + small * EPS]])], 4)
    assert not vanishes(a, np.array([[1], [-1], [small], [-(2.0**-bits)]]))
    assert vanishes(a, np.array([[0.1], [-0.1], [0], [0]]))


@given(seed=seeds, inner=st.sampled_from([1, 2, 7, 300]), bits=st.integers(60, 220))
def test_products_reach_the_bits_asked_for(seed, inner, bits):
    generator = np.random.default_rng(seed)
    a, b = generator.uniform(0.5, 1, (3, inner)), generator.uniform(0.5, 1, (inner, 2))
    parts = accumulate(Sliced([a], inner).times([b, b * 1e-17], bits), length_for(bits))
    error = sum(map(exact, parts)) - exact(a) @ (exact(b) + exact(b * 1e-17))
    assert abs(error).max() <= 4 * inner * Fraction(1, 2**bits)


@given(seed=seeds, length=st.integers(2, 6))
def test_a_sum_that_cancels_comes_out_largest_first(seed, length):
    generator = np.random.default_rng(seed)
    terms = generator.standard_normal((7, 50)) * 2.0 ** -generator.integers(0, 50 * length, (7, 50))
    terms = generator.permuted(np.vstack([terms, -terms[2:]]), axis=0)
    parts = accumulate(list(terms), length)
    # The bound of Ogita, Rump and Oishi (2005) for summation in this many times the precision.
    noise = (len(terms) * EPS) ** length * abs(terms).sum(0)
    rest = exact(terms).sum(0)
    for part in parts:
        rest = rest - exact(part)
        assert (abs(rest) <= EPS * abs(part) + noise).all()
