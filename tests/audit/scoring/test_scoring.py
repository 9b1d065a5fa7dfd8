import dataclasses
import json
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
from pinvlab_audit.scoring import (
    Cause,
    Score,
    Verdict,
    penrose_tolerances,
    score_lstsq,
    score_pinv,
    tolerance,
)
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


def structured(name, m, n):
    s, t = np.linspace(0, 1, m)[:, None], np.linspace(0, 1, n)
    return {
        "vandermonde": s ** np.arange(n),
        "kernel": np.exp(-(((s - t) / 0.3) ** 2)),
        "cauchy": 1 / (s + t + 0.1),
        "graded": np.random.default_rng(0).normal(size=(m, n)) * 1e-3**s * 1e-4**t,
    }[name]


@pytest.mark.filterwarnings("ignore::pinvlab.RankWarning", "ignore::pinvlab.AccuracyWarning")
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("name", ["vandermonde", "kernel", "cauchy", "graded"])
def test_the_penrose_rule_passes_an_svd_a_pivoted_qr_and_the_rounded_truth(name, dtype):
    eps = float(np.finfo(dtype).eps)
    for m, n in ((4, 4), (14, 9), (6, 11)):
        a = structured(name, m, n)
        a = (a * np.exp(1j * np.arange(n)) if np.dtype(dtype).kind == "c" else a).astype(dtype)
        truth = Truth(a)
        for rtol in (max(m, n) * eps, eps**0.5, 1e-2):
            by_svd = [
                np.linalg.pinv(a, rtol),
                scipy.linalg.pinv(a, rtol=rtol),
                pinvlab.pinv(a, method="svd", rtol=rtol),
                truth.pinv(truth.rank(rtol=rtol)).astype(dtype),
            ]
            by_qr = [
                pinvlab.pinv(a, method="qr", rtol=rtol),
                scipy.linalg.lstsq(a, np.eye(m, dtype=dtype), rtol, lapack_driver="gelsy")[0],
            ]
            scores = [score_pinv(truth, x, rtol=rtol) for x in by_svd + by_qr]
            assert all(score.penrose_ratio < 30 for score in scores)
            assert not any(score.cause for score in scores[: len(by_svd)])


def graded(small=2.0**-20):
    """A matrix and its inverse. For the default, max(m, n)·κ·eps is 2⁻³¹."""
    return Truth(np.diag([1, small])), np.diag([1, 1 / small])


@pytest.mark.parametrize(("place", "broken"), [((0, 1), (2,)), ((1, 0), (3,))])
@pytest.mark.parametrize(("ratio", "cause"), [(29.9, None), (30.1, Cause.PENROSE)])
def test_the_penrose_ratio_and_its_threshold(place, broken, ratio, cause):
    truth, x = graded()
    x[place] = ratio * 2.0**-31
    score = score_pinv(truth, x)
    assert (score.cause, score.verdict) == (cause, "failed" if cause else "passed")
    assert score.penrose_ratio == pytest.approx(ratio) and score.ratio < 1e-4
    assert score.penrose_holds == tuple(not (cause and i in broken) for i in range(4))
    assert score.rank_found == 2
    assert penrose_tolerances(truth, 2) == pytest.approx([30 * 2.0**-31] * 4, rel=1e-6, abs=0)


def test_the_first_condition_can_fail_alone():
    truth, x = graded()
    score = score_pinv(truth, x + np.diag([1e-4, 0]))
    assert (score.cause, score.penrose_holds) == (Cause.PENROSE, (False, True, True, True))


def test_in_a_narrow_gap_another_part_may_have_been_dropped():
    narrow = Truth(np.diag([8, 8 - 8e-3, 0]))
    score = score_pinv(narrow, np.diag([1 + 1e-12, 0, 0]) / 8, rank=1)
    assert score.verdict == Verdict.PASSED
    assert score.ratio == pytest.approx(1e-15 / (3 * EPS), rel=1e-3)


def test_a_forward_failure_keeps_its_cause_and_has_a_penrose_ratio():
    truth, x = graded()
    score = score_pinv(truth, x * (1 + 2.0**-20))
    assert score.cause == Cause.UNSTABLE and score.penrose_ratio == pytest.approx(2**11)
    solution = score_lstsq(truth, [1, 1], x.sum(axis=1))
    assert solution.penrose is solution.penrose_ratio is solution.penrose_holds is None


def test_what_a_cutoff_explains():
    # Rank 3 drops a part of norm 5e-4, and a choice of rows or columns four times that.
    values = np.array([2, 1, 0.5, 4e-4, 3e-4])
    truth, part, unit = Truth(np.diag(values)), 2e-3, 5 * 4 * EPS
    drift = part / 0.5
    explained = [part * (1 + drift) / np.linalg.norm(values), drift, *[2 * drift / 3**0.5] * 2]
    assert penrose_tolerances(truth, 3) == pytest.approx(explained)
    assert score_pinv(truth, np.diag([0.5, 1, 2, 0, 0]), rank=3).penrose_ratio == 0
    score = score_pinv(truth, np.diag([0.5, 1, 2, 0, 0]) * 1.01, rank=3)
    assert score.penrose_ratio == pytest.approx((score.penrose[0] - explained[0]) / unit)


def test_at_rank_zero_only_zero_keeps_the_conditions():
    truth = Truth([[1.0]])
    score = score_pinv(truth, [[0]], atol=100)
    assert (score.verdict, score.penrose_ratio, score.condition) == (Verdict.PASSED, 0, 1)
    assert (score.error, score.ratio, score.penrose) == (0, 0, (1, 0, 0, 0))
    assert penrose_tolerances(truth, 0) == pytest.approx([1, *[30 * EPS] * 3], rel=1e-9, abs=0)
    score = score_pinv(truth, [[1e-9]], atol=100)
    assert score.penrose_holds == (True, False, True, True)
    assert (score.error, score.digits, score.ratio) == (1, 0, sys.float_info.max)
    assert score_pinv(Truth([[0]]), [[1]]).cause == Cause.NOT_MINIMUM_NORM
    assert tolerance(Truth([[0]])) == 0


@pytest.mark.parametrize(
    ("promised", "right", "one_sided", "wrong"),
    [
        (0.09, "passed", "failed", "failed"),
        (0.11, "not judged", "failed", "failed"),
        (0.9, "not judged", "failed", "failed"),
        (1.1, "not judged", "not judged", "not judged"),
    ],
)
def test_what_is_judged_as_the_bound_nears_one(promised, right, one_sided, wrong):
    truth, x = graded(60 * EPS / promised)
    scores = [score_pinv(truth, each, rtol=0) for each in (x, x + np.eye(2, k=1) * 1e3, -x)]
    assert [score.verdict for score in scores] == [right, one_sided, wrong]
    assert (penrose_tolerances(truth, 2) is None) == (promised > 1)
    assert (tolerance(truth) is None) == (promised > 0.1)


def test_the_best_acceptable_rank_decides():
    truth, x = Truth(np.diag([1, 1e-7])), np.array([[1, 1e-3], [0, 1e7]])
    for reported in (None, 1, 2):
        score = score_pinv(truth, x, rtol=2e-7, reported_rank=reported)
        assert (score.cause, score.rank) == (Cause.PENROSE, 2)
    scores = [Score(verdict) for verdict in Verdict if verdict is not Verdict.UNSUPPORTED]
    scores.append(Score(Verdict.FAILED, Cause.PENROSE))
    order = [score.cause or score.verdict for score in sorted(scores, key=lambda s: s.gravity)]
    assert order == ["passed", "not judged", "undecided", Cause.PENROSE, "failed"]


@pytest.mark.parametrize(("reported", "right"), [(1, 2), (2, 1), (1, 4), (4, 3), (9, 3), (0, 1)])
def test_a_wrongly_reported_rank_is_excused_by_its_neighbours_and_the_laxest(reported, right):
    a = np.diag([1, 8e-8, 2e-8, 5e-9])
    score = score_pinv(Truth(a), at_rank(a, right), rtol=1e-8, reported_rank=reported)
    assert (score.verdict, score.rank, score.rank_found) == (Verdict.PASSED, right, reported)


def test_an_ambiguous_rank_has_no_tolerance_and_a_given_rank_no_band():
    truth = Truth(np.diag([1, 2 * EPS]))
    assert tolerance(truth) is None
    assert not score_pinv(truth, np.diag([1, 0]), rank=1).ambiguous
    assert score_pinv(Truth(np.diag([1, 0])), np.diag([1, 0]), rank=2).rank == 1
    score = score_pinv(Truth(np.eye(2)), np.diag([1, 0]), rank=1, reported_rank=1)
    assert (score.rank_found, score.penrose_holds) == (1, (True,) * 4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_spacing_of_subnormal_answers_enters_both_bounds(dtype):
    limits = np.finfo(dtype)
    largest, eps, step = 2.0 ** (limits.maxexp - 1), float(limits.eps), limits.smallest_subnormal
    truth, x = Truth(np.eye(3, 2, dtype=dtype) * largest), np.eye(2, 3) / largest
    spacing = float(step) * largest
    limit = 30 * (3 * eps + 6**0.5 * spacing)
    assert penrose_tolerances(truth, 2) == pytest.approx([limit] * 4, rel=1e-6, abs=0)
    assert tolerance(truth) == pytest.approx(30 * (3 * eps + 3**0.5 * spacing), rel=1e-6, abs=0)
    side = np.eye(3)[0]
    assert tolerance(truth, side) == pytest.approx(30 * (3 * eps + 2**0.5 * spacing), abs=0)
    assert score_pinv(truth, x).verdict == Verdict.PASSED
    halved = penrose_tolerances(Truth(np.diag([largest, largest / 2]).astype(dtype)), 2)
    assert halved[0] == pytest.approx(30 * (4 * eps + 2 * spacing), rel=1e-6, abs=0)


def test_a_truth_that_overflows_is_not_judged_by_either_rule():
    truth = Truth(np.float32([[1e-40]]))
    assert score_pinv(truth, [[1e30]]).verdict == Verdict.NOT_JUDGED
    assert score_pinv(truth, [[1 / float(truth.matrix[0, 0])]]).verdict == Verdict.NOT_JUDGED


@pytest.mark.parametrize(("small", "verdict"), [(1e-307, "not judged"), (1e-306, "failed")])
def test_in_a_band_an_answer_near_the_largest_float_may_overflow(small, verdict):
    truth = Truth(np.diag([1e-295, small]))
    score = score_pinv(truth, np.full((2, 2), np.inf), atol=2 * small)
    assert (score.verdict, score.rank, score.ambiguous) == (verdict, 1, True)
    assert score.digits == (0 if verdict == "failed" else None)
    assert score_lstsq(truth, [0, 1e-3], [np.inf] * 2, atol=2 * small).verdict == Verdict.FAILED
    assert score_pinv(Truth([[small]]), [[np.inf]]).cause == Cause.OVERFLOW


@pytest.mark.parametrize(
    ("diagonal", "side", "cause"),
    [
        ([1e76, 1e-76], 1, Cause.UNSTABLE),
        ([1e78, 1], 1, Cause.OVERFLOW),
        ([1, 1e-78], 1, Cause.OVERFLOW),
        ([1, 1, 1e-78], 1, Cause.OVERFLOW),
        ([1, 1], 1e78, Cause.OVERFLOW),
        ([1, 1], 0, Cause.UNSTABLE),
        ([1, 0], 1, Cause.WRONG_RANK),
    ],
)
def test_the_scale_at_which_nan_is_overflow(diagonal, side, cause):
    b = side * np.eye(len(diagonal))[0]
    assert score_lstsq(Truth(np.diag(diagonal)), b, b * np.nan, rtol=0).cause == cause
    assert score_lstsq(Truth(np.eye(2)), [1, 0], [np.inf, 0]).cause == Cause.OVERFLOW


@pytest.mark.parametrize(("entry", "cause"), [(1e153, Cause.WRONG_RANK), (1e155, Cause.OVERFLOW)])
def test_a_zero_answer_is_overflow_where_a_square_would_overflow(entry, cause):
    assert score_pinv(Truth([[entry]]), [[0]]).cause == cause
    assert score_pinv(Truth([[entry]]), [[1.1 / entry]]).cause == Cause.NOT_LEAST_SQUARES


@pytest.mark.parametrize(
    ("core", "null", "residual", "cause"),
    [
        (1e-8, 29.5e-8, 29.5e-8, Cause.UNSTABLE),
        (1e-8, 30.5e-8, 29.5e-8, Cause.NOT_MINIMUM_NORM),
        (1e-8, 29.5e-8, 30.5e-8, Cause.NOT_LEAST_SQUARES),
        (0.9e-3, 0, 0, Cause.UNSTABLE),
        (1.1e-3, 0, 0, Cause.NOT_LEAST_SQUARES),
    ],
)
def test_where_the_error_lies_names_the_cause(core, null, residual, cause):
    x = np.array([[1 + core, residual], [null, 0]]) / 8
    assert score_pinv(Truth(np.diag([8, 0])), x).cause == cause


@pytest.mark.parametrize(("share", "cause"), [(0.9, "unstable"), (1.1, "not least squares")])
def test_a_misfit_that_the_squared_condition_explains_is_instability(share, cause):
    truth, x = graded()
    x[1, 1] *= 1 + share * 60 * EPS * 2.0**40
    assert score_pinv(truth, x).cause == cause


@pytest.mark.parametrize(("kept", "found"), [(0.24, 1), (0.26, None), (0.65, None), (0.68, 2)])
def test_a_rank_is_shown_only_by_an_answer_near_its_solution(kept, found):
    truth, x = graded()
    x[1, 1] *= kept
    assert score_pinv(truth, x).rank_found == found
    assert score_lstsq(truth, [3, 3], 3 * x.sum(axis=1)).rank_found == found


@pytest.mark.parametrize(("length", "found"), [(0.9, 1), (1.1, 2), (1e200, 2)])
def test_an_entry_as_large_as_inverted_noise_counts_towards_the_rank(length, found):
    x = np.diag([1, length / (9 * EPS), 0])
    assert (score_pinv(Truth(np.diag([1, 0, 0])), x).rank_found == 2) == (found == 2)


@pytest.mark.parametrize(("small", "limit"), [(1e-2, 1e5), (1e-12, 0.1 / (9 * EPS))])
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_long_stray_part_of_a_solution_is_a_wrong_rank(small, limit, share):
    score = score_lstsq(Truth(np.diag([1, small, 0])), [1, 0, 0], [1, 0, share * limit])
    assert (score.rank_found == 3) == (share > 1)


@pytest.mark.parametrize(
    ("length", "allowed"), [(0, 90 * EPS), (1e4, 90 * EPS * 1e4), (1e12, 90 * EPS**0.5)]
)
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_longer_generalized_inverse_may_carry_more_rounding(length, allowed, share):
    x = np.diag([1 + share * allowed, length, 0.01]) / 4
    assert score_pinv(Truth(np.diag([4, 0, 0])), x).penrose_holds[0] == (share < 1)


@pytest.mark.parametrize(("residual", "holds"), [(0.09, True), (0.11, False)])
def test_no_condition_holds_without_a_digit(residual, holds):
    truth, x = graded(2.0**-60)
    assert score_pinv(truth, x * (1 + residual), rtol=0).penrose_holds[:2] == (holds, holds)


def test_the_working_precision_may_be_given():
    truth, single = Truth([[3.0]]), float(np.finfo(np.float32).eps)
    assert score_pinv(truth, np.float32([[1 / 3]]), eps=single).verdict == Verdict.PASSED
    assert score_lstsq(truth, [3], [1], eps=single).digits == 7
    assert score_lstsq(truth, np.ones((1, 0)), np.ones((1, 0))).verdict == Verdict.NOT_JUDGED
    assert score_lstsq(truth, [[3, 3]], [[1, 1 + 8 * EPS]]).ratio == pytest.approx(8)
    assert score_lstsq(Truth([[4], [4]]), [3, -3], [1e-3]).error == pytest.approx(4e-3 / 3)


@pytest.mark.parametrize("share", [0.5, 1.5])
def test_a_wrong_answer_meets_the_first_condition_up_to_the_dropped_part(share):
    # The singular values are known to seven digits, so the dropped part may be 1e-6 larger.
    x = np.diag([(1 + 0.75 * (2e-6 * share) ** 0.5) / 4, 0])
    score = score_pinv(Truth(np.diag([4, 3])), x, rank=1)
    assert (score.verdict, score.penrose_holds[0]) == (Verdict.FAILED, share < 1)


def test_a_zero_right_side_shows_no_rank():
    score = score_lstsq(Truth(np.eye(2)), [0, 0], [1, 0])
    assert (score.cause, score.rank_found) == (Cause.NOT_MINIMUM_NORM, None)


def test_a_long_solution_in_the_row_space_has_no_stray_part():
    assert score_lstsq(Truth(np.diag([1, 0])), [1, 0], [1e4, 0]).rank_found != 2


@pytest.mark.parametrize(("share", "verdict"), [(0.9, "failed"), (1.1, "not judged")])
def test_the_length_from_which_an_answer_may_have_kept_a_small_value(share, verdict):
    # A stable method may move that value up by 30·max(m, n)·eps·σ₁.
    truth, x = Truth(8 * np.diag([1, 2 * EPS])), np.diag([share * 0.5 / (62 * EPS), 0]) / 8
    assert score_pinv(truth, x, reported_rank=1).verdict == verdict


def test_the_digits_of_an_exact_answer_are_those_of_the_unit_roundoff():
    assert score_pinv(Truth([[1]]), [[1]], eps=7e-4).digits == 3


def test_the_conditions_said_to_hold_are_those_that_the_rule_passed():
    values = np.array([1, *[2.0**-20] * 4])
    x = np.diag(1 / values)
    x[0, 1] = 45 * 5 * 2.0**-32 * 2.5**0.5
    score = score_pinv(Truth(np.diag(values)), x)
    assert score.penrose_ratio == pytest.approx(45)
    assert score.penrose_holds == (True, True, False, True)
