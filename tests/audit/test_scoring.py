import dataclasses
import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from pinvlab_audit.scoring import Cause, Verdict, score_lstsq, score_pinv, tolerance
from pinvlab_reference import Truth, exact_pinv, strategies
from pinvlab_reference.families import FAMILIES
from pinvlab_reference.named_cases import named_cases

EPS = np.finfo(float).eps
DTYPES = st.sampled_from([np.float32, np.float64, np.complex64, np.complex128])


def at_rank(a, rank):
    u, values, vh = np.linalg.svd(a, full_matrices=False)
    return (vh[:rank].conj().T / values[:rank]) @ u[:, :rank].conj().T


def null_part(a, rank):
    x = at_rank(a, rank)
    return (np.eye(a.shape[1]) - x @ a) @ np.ones(x.shape) @ a @ x * np.linalg.norm(x)


def residual_part(a, rank):
    return null_part(a.T, rank).T


def weighted(a, rank):
    weights = np.arange(1, len(a) + 1)
    return at_rank(weights[:, None] * a, rank) * weights


FAULTS = {
    "keeps noise": (lambda a, r: at_rank(a, r + 1), Cause.WRONG_RANK),
    "drops a direction": (lambda a, r: at_rank(a, r - 1), Cause.WRONG_RANK),
    "zeros": (lambda a, r: at_rank(a, 0), Cause.WRONG_RANK),
    "single precision": (lambda a, r: at_rank(a, r).astype(np.complex64), Cause.UNSTABLE),
    "slightly scaled": (lambda a, r: at_rank(a, r) * (1 + 1e-7), Cause.UNSTABLE),
    "null part": (lambda a, r: at_rank(a, r) + null_part(a, r), Cause.NOT_MINIMUM_NORM),
    "tiny null part": (lambda a, r: at_rank(a, r) + 1e-7 * null_part(a, r), Cause.NOT_MINIMUM_NORM),
    "weighted": (weighted, Cause.NOT_LEAST_SQUARES),
    "doubled": (lambda a, r: 2 * at_rank(a, r), Cause.NOT_LEAST_SQUARES),
    "not finite": (lambda a, r: at_rank(a, r) * np.nan, Cause.WRONG_RANK),
    "short": (lambda a, r: at_rank(a, r)[1:], Cause.WRONG_SHAPE),
}


@given(DTYPES, st.data())
def test_a_sound_routine_never_fails(dtype, data):
    case = data.draw(strategies.systems(dtype=dtype, min_rows=0, min_columns=0))
    truth, x = Truth(case.matrix), at_rank(case.matrix, case.rank)
    score = score_pinv(truth, x)
    assert score.verdict == Verdict.PASSED and all(score.penrose_holds)
    assert score.rank == score.rank_found == case.rank
    assert score_lstsq(truth, case.rhs, x @ case.rhs).verdict != Verdict.FAILED


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("shape", "dtype"), [((9, 6), np.float64), ((7, 10), np.complex128)])
def test_each_fault_gets_its_cause(fault, shape, dtype):
    routine, cause = FAULTS[fault]
    for seed in range(5):
        case = FAMILIES["gapped"].generate(seed, shape, rank=3, dtype=dtype, rhs="inconsistent")
        truth, x = Truth(case.matrix), routine(case.matrix, case.rank)
        for score in (score_pinv(truth, x), score_lstsq(truth, case.rhs, x @ case.rhs)):
            assert (score.verdict, score.cause) == (Verdict.FAILED, cause)
            json.dumps(dataclasses.asdict(score), allow_nan=False)


def test_the_normal_equations_are_unstable():
    a = FAMILIES["full_rank"].generate(0, (12, 6), condition=1e6).matrix
    score = score_pinv(Truth(a), np.linalg.solve(a.T @ a, a.T))
    assert (score.cause, score.rank_found) == (Cause.UNSTABLE, 6)


@pytest.mark.parametrize(("units", "verdict"), [(239, Verdict.PASSED), (241, Verdict.FAILED)])
def test_the_ratio_and_its_threshold(units, verdict):
    # max(m, n)·κ is 8, and the answer is off by so many eps.
    score = score_pinv(Truth(np.diag([4, 1])), np.diag([0.25, 1]) * (1 + units * EPS))
    assert score.verdict == verdict and score.condition == pytest.approx(4)
    assert score.ratio == pytest.approx(units / 8)
    assert score.digits == pytest.approx(-np.log10(units * EPS))
    assert tolerance(Truth(np.diag([4, 1]))) == pytest.approx(240 * EPS, rel=1e-9, abs=0)


def test_a_residual_widens_the_bound_by_the_square_of_the_condition_number():
    truth, x = Truth([[4, 0], [0, 1], [0, 0]]), [0, 1 + 1000 * EPS]
    assert score_lstsq(truth, [0, 1, 0], x).ratio == pytest.approx(1000 / (3 * 4))
    assert score_lstsq(truth, [0, 1, 10], x).ratio == pytest.approx(1000 / (3 * (4 + 16 * 10 / 4)))


def test_a_zero_solution_is_judged_on_the_scale_of_the_data():
    truth = Truth([[1], [1]])
    assert score_lstsq(truth, [1, -1], [1e-16]).verdict == Verdict.PASSED
    assert score_lstsq(truth, [1, -1], [1e-12]).verdict == Verdict.FAILED
    assert score_lstsq(truth, [0, 0], [0]).verdict == Verdict.PASSED
    assert score_lstsq(truth, [0, 0], [1e-300]).verdict == Verdict.FAILED
    assert score_pinv(Truth([[0]]), [[1e-300]]).verdict == Verdict.FAILED


def test_the_worst_column_is_reported():
    score = score_lstsq(Truth(np.eye(2)), np.diag([1e20, 1]), np.diag([1e20, 1.001]))
    assert score.verdict == Verdict.FAILED and score.digits == pytest.approx(3)


def test_no_promised_digit_is_no_pass():
    score = score_pinv(Truth(np.diag([1, 2.0**-46])), np.diag([1, 2.0**46]))
    assert (score.verdict, score.digits) == (Verdict.NOT_JUDGED, 16)


def test_each_rank_in_the_band_is_accepted_and_no_other():
    a = np.diag([1, 2e-7, 3e-8, 5e-9, 1e-10])
    scores = [score_pinv(Truth(a), at_rank(a, rank), rtol=1e-8) for rank in range(1, 6)]
    assert [score.verdict for score in scores] == ["failed", "passed", "passed", "passed", "failed"]
    assert [score.rank_found for score in scores] == [1, 2, 3, 4, 5]
    assert all(score.ambiguous for score in scores)


def test_the_band_excuses_only_answers_that_could_have_kept_the_small_value():
    truth = Truth(named_cases()["just_below_cutoff"].matrix)
    assert score_pinv(truth, np.diag([1, 1, 1, 0])).verdict == Verdict.PASSED
    assert score_pinv(truth, np.diag([1, 1, 1, 1e15])).verdict == Verdict.NOT_JUDGED
    assert score_pinv(truth, np.diag([1, 1, 1.001, 0])).verdict == Verdict.FAILED


def test_a_true_zero_is_never_ambiguous():
    case = named_cases()["alternating_indicators"]
    x = at_rank(case.matrix, 3) @ case.rhs
    score = score_lstsq(Truth(case.matrix), case.rhs, x, rtol=EPS)
    assert (score.cause, score.ambiguous, score.rank) == (Cause.WRONG_RANK, False, 2)


def test_of_ranks_with_the_same_solution_the_nearest_is_named():
    assert score_lstsq(Truth(np.diag([1, 1e-10])), [0, 1], [0, 0]).rank_found == 1


def test_noise_kept_anywhere_in_a_wide_null_space_is_a_wrong_rank():
    truth = Truth([[0, 8, -8], [0, 12, -12]])
    for x in ([0, -2.2e14, -2.2e14], [2.2e14, 0, 0]):
        assert score_lstsq(truth, [0, 1], x).cause == Cause.WRONG_RANK


@pytest.mark.parametrize(
    ("entry", "cause"), [(1, Cause.UNSTABLE), (1e200, Cause.OVERFLOW), (1e-200, Cause.OVERFLOW)]
)
def test_nan_is_overflow_only_at_an_extreme_scale(entry, cause):
    assert score_lstsq(Truth([[0, entry]]), [1], [np.nan, np.nan]).cause == cause


def test_a_reported_rank_names_the_cause():
    score = score_lstsq(Truth(np.ones((2, 2))), [1, 1], [1, 0], reported_rank=2)
    assert (score.cause, score.rank_found) == (Cause.WRONG_RANK, 2)


def test_a_narrow_gap_widens_the_bound_and_a_tie_is_undecided():
    rotation = scipy.linalg.hadamard(4) / 2
    a = rotation @ np.diag([2, 1, 1 - 1e-5, 0.5]) @ rotation
    assert score_pinv(Truth(a), at_rank(a, 2), rank=2).verdict == Verdict.PASSED
    assert score_pinv(Truth(np.eye(2)), np.diag([1, 0]), rank=1).verdict == Verdict.UNDECIDED


def test_the_ends_of_the_range():
    largest = Truth(np.full((2, 2), 1e308))
    assert score_pinv(largest, np.full((2, 2), 2.5e-309)).verdict == Verdict.PASSED
    assert score_pinv(largest, np.zeros((2, 2))).cause == Cause.OVERFLOW
    assert score_pinv(largest, np.full((2, 2), 1e308)).verdict == Verdict.FAILED
    assert score_pinv(Truth([[1e-320]]), [[np.inf]]).verdict == Verdict.NOT_JUDGED
    assert score_lstsq(Truth([[3e300]]), [1e-20], [1e-20 / 3e300]).verdict == Verdict.PASSED
    assert score_pinv(Truth(1e-20 * np.eye(2)), 1e-20 * np.eye(2)).cause == Cause.WRONG_RANK


@pytest.mark.parametrize("answer", [None, "text", [[1], [2, 3]], [1.0], [["1"]], [[None]]])
def test_what_is_not_a_matrix_of_numbers_has_the_wrong_shape(answer):
    assert score_pinv(Truth([[1]]), answer).cause == Cause.WRONG_SHAPE


def test_exact_answers_are_scored_too():
    a = np.array([[Fraction(1, 3), Fraction(2, 7)]])
    score = score_pinv(Truth(a), exact_pinv(a))
    assert score.verdict == Verdict.PASSED and max(score.penrose) < 1e-40


@pytest.mark.parametrize("shape", [(5, 3), (3, 5)])
def test_penrose_residuals_match_their_definition(shape):
    rng = np.random.default_rng(0)
    a, x = (rng.normal(size=(*size, 2)) @ [1, 1j] for size in (shape, shape[::-1]))
    pairs = (a @ x @ a, a), (x @ a @ x, x), ((a @ x).conj().T, a @ x), ((x @ a).conj().T, x @ a)
    expected = [np.linalg.norm(left - right) / np.linalg.norm(right) for left, right in pairs]
    assert score_pinv(Truth(a), x).penrose == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("shape", [(7, 5), (5, 7)])
def test_the_class_of_a_generalized_inverse(shape):
    a = FAMILIES["integer"].generate(0, shape, rank=3).matrix
    truth, x = Truth(a), at_rank(a, 3)
    free = (np.eye(shape[1]) - x @ a) @ np.ones(x.shape) @ (np.eye(shape[0]) - a @ x)
    assert score_pinv(truth, x + free).penrose_holds == (True, False, True, True)
    assert score_pinv(truth, x + residual_part(a, 3)).penrose_holds == (True, True, False, True)
    assert score_pinv(truth, x + null_part(a, 3)).penrose_holds == (True, True, True, False)
    assert score_pinv(truth, at_rank(a, 2)).penrose_holds == (False, True, True, True)
