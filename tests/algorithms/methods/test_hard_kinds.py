"""The routes of ``auto`` on matrices with structure, against the reference and against the SVD."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods.auto import tall
from pinvlab_audit.scoring import score_lstsq, score_pinv
from pinvlab_reference import Truth
from tests.algorithms.methods.hard_kinds import KINDS, drawn
from tests.support.dense import gaussian, with_values

pytestmark = pytest.mark.usefixtures("large_routes")


def answers(a, b, **options):
    """Return two pseudoinverses, a solution, and the kinds of warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = pinvlab.pinv(a, **options), pinvlab.factor(a, **options).pinv()
        solution = pinvlab.lstsq(a, b, **options)
    return found, solution, {w.category for w in caught}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=max(3, settings().max_examples // 8))
@given(seed=st.integers(0, 2**32))
def test_both_verdict_rules_the_rank_and_the_warnings(kind, seed):
    generator = np.random.default_rng([seed, list(KINDS).index(kind)])
    a = drawn(kind, generator)
    dtype, eps = a.dtype, np.finfo(a.dtype).eps
    b = np.column_stack([gaussian(generator, (len(a),), dtype), a.sum(1)]).astype(dtype)
    options = {"rtol": float(eps) ** 0.7} if generator.random() < 0.25 else {}
    truth, (inverses, solution, warned) = Truth(a), answers(a, b, **options)
    scores = [score_pinv(truth, x, **options) for x in inverses]
    scores.append(score_lstsq(truth, b, solution.x, reported_rank=solution.rank, **options))
    # The audit fails a ratio of 30; the routes promise what the SVD gives.
    assert all(score.verdict != "failed" and not score.ratio >= 2 for score in scores), scores
    assert not any(score.penrose_ratio >= 2 for score in scores[:2]), scores
    assert warned == answers(a, b, method="svd", **options)[2]
    assert np.array_equal(answers(a, b, **options)[0][0], inverses[0])


@pytest.mark.parametrize("kappa", [1e4, 1e9, 1e11])
@pytest.mark.parametrize("rank", [16, 22])
def test_the_seminormal_equations_leave_the_residual_of_a_stable_method(kappa, rank):
    """On both sides, and for a right side along the largest direction as for any other."""
    a = with_values(rank, (220, 22), np.geomspace(1, 1 / kappa, rank))
    operator, noise = tall.attempt(a, RankRule()), 4 * 220**0.5 * 2.0**-52
    for matrix, solve in [(a, operator.solve), (a.T, operator.solve_adjoint)]:
        u = np.linalg.svd(matrix, full_matrices=False)[0]
        b = np.column_stack([u[:, 0], u[:, rank - 1], u[:, :rank].sum(1), matrix.sum(1)])
        x = solve(b)
        assert np.all(np.linalg.norm(b - matrix @ x, axis=0) <= noise * np.linalg.norm(x, axis=0))


def test_the_mean_of_many_equal_numbers_is_not_biased_by_their_sum():
    a = np.full((200_000, 1), 0.1)
    assert pinvlab.lstsq(a, 3 * a[:, 0]).x == pytest.approx([3], rel=2.0**-49, abs=0)


@pytest.mark.parametrize("shape", [(3000, 12), (2000, 34), (40, 40), (50, 40)])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("rank", [1, 11])
def test_several_blocks_of_rows_one_direction_and_no_right_side(shape, order, rank):
    a = with_values(0, shape, np.geomspace(1, 1e-2, rank), complex).copy(order)
    peer, b = np.linalg.pinv(a, 1e-9), np.ones((len(a), 1), complex)
    (x, again), solution, warned = answers(a, b)
    for found, due in [(x, peer), (again, peer), (solution.x, peer @ b)]:
        assert np.linalg.norm(found - due) < 1e-10 * np.linalg.norm(due)
    assert pickle.loads(pickle.dumps(solution)).condition == solution.condition
    assert not warned and np.all(b == 1)
    assert pinvlab.factor(a).solve(b[:, :0]).shape == (shape[1], 0)
    assert pinvlab.factor(a.T).solve(np.ones((shape[1], 0))).shape == (len(a), 0)
