"""What each route of ``auto`` accepts, and the work that it spares."""

import numpy as np
import pytest

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods import auto
from pinvlab.methods.auto import low_rank, lu, orthogonal, routing, stack, tall, two_sided
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values

EPS = 2.0**-52
DEFAULT = RankRule()
scales = pytest.mark.parametrize("scale", [1e-4, 1e4])


@pytest.mark.parametrize(
    ("rows", "kappa", "sample", "passes"),
    [(30, 2, 0, 1), (30, 1e4, 0, 2), (44, 2, 20, 1), (800, 1e4, 50, 1), (4000, 1e4, 80, 1)],
)
def test_a_good_sample_of_rows_spares_a_pass(rows, kappa, sample, passes, monkeypatch):
    factored = calls_to(monkeypatch, tall, "cholesky")
    qr = calls_to(monkeypatch, tall, "Householder")
    a = with_values(0, (rows, 10), np.geomspace(50, 50 / kappa, 10))
    assert np.allclose(tall.attempt_inverse(a, DEFAULT).pinv() @ a, np.eye(10))
    assert [len(m) for (m,) in factored] == [sample] * bool(sample) + [rows] * passes
    assert not qr


def test_the_sample_is_spread_over_all_rows(monkeypatch):
    factored = calls_to(monkeypatch, tall, "cholesky")
    tall.attempt_inverse(np.repeat(np.eye(4), 200, axis=0), DEFAULT)
    assert len(factored) == 2 and len(factored[0][0]) < 100


@scales
@pytest.mark.parametrize(
    ("left", "kappa", "accepted"),
    [(7, 1, True), (9, 1, False), (15, 1e4, True), (15, 100, False), (30, 1e4, False)],
)
def test_a_poorer_preconditioner_will_do_where_a_loses_more_digits(left, kappa, accepted, scale):
    a, r = scale * np.eye(9, 2) * [kappa, 1], scale * np.diag([kappa * left, 1])
    assert (tall._cholesky_qr(a, (r, np.linalg.inv(r))) is not None) == accepted


@scales
def test_the_bound_on_cancellation_is_the_sum_over_all_terms(scale):
    r = scale * np.triu(np.random.default_rng(0).standard_normal((5, 5)))
    inverse = np.linalg.inv(r)
    terms = np.einsum("ij,jk,kl->ijkl", r, inverse, r)
    assert tall._cancellation(r, inverse) == pytest.approx(
        np.linalg.norm(terms) / np.linalg.norm(r)
    )


def test_a_bounded_cancellation_spares_the_probes(monkeypatch):
    probed = calls_to(monkeypatch, tall, "undoes")
    tall.attempt_inverse(with_values(0, (400, 5), np.ones(5)), DEFAULT).pinv()
    assert not probed


@scales
@pytest.mark.parametrize(("kappa", "steps"), [(1, {2}), (1e3, {2}), (1e6, {3, 4})])
def test_refinement_stops_once_the_next_step_cannot_matter(kappa, steps, scale, monkeypatch):
    solves = calls_to(monkeypatch, tall.Seminormal, "_normal_solve")
    a = scale * with_values(0, (40, 6), np.geomspace(1, 1 / kappa, 6))
    b = np.column_stack([a @ gaussian(np.random.default_rng(0), (6, 3), float), np.zeros(40)])
    tall.attempt(a, DEFAULT).solve(b)
    assert len(solves) in steps


def test_refinement_that_cannot_settle_ends(monkeypatch):
    solves = calls_to(monkeypatch, tall.Seminormal, "_normal_solve")
    tall.attempt(np.eye(4, 2), DEFAULT).solve(np.full((4, 1), np.nan))
    assert len(solves) < 20


@scales
@pytest.mark.parametrize("shape", [(128, 128), (400, 128), (128, 400)])
@pytest.mark.parametrize(("rank", "hint"), [(1, 1), (15, 15), (16, None), (40, None)])
def test_a_small_submatrix_hints_at_a_low_rank(shape, rank, hint, scale):
    assert low_rank._rank_hint(scale * with_values(0, shape, np.ones(rank))) == hint


def test_a_zero_submatrix_gives_no_hint():
    assert low_rank._rank_hint(np.zeros((128, 128))) is None


@scales
@pytest.mark.parametrize("values", [[1], [1, 0.1, 1e-3]])
def test_a_sketch_is_thin_and_must_prove_what_it_keeps(values, scale, monkeypatch):
    sketches = calls_to(monkeypatch, low_rank, "Householder")
    a = scale * with_values(0, (130, 130), values)
    assert low_rank.attempt(a, DEFAULT).rank == len(values)
    assert len(values) + 4 < sketches[0][0].shape[1] < 30
    assert low_rank.attempt(a, RankRule(atol=scale * (values[-1] - 20 * EPS))) is None
    assert low_rank.attempt(a, RankRule(atol=2 * scale)) is None


def test_what_a_sketch_missed_counts_against_the_cutoff():
    a = with_values(0, (130, 130), [1] * 4)
    a += with_values(1, a.shape, [10 * EPS] * 130)
    assert low_rank.attempt(a, RankRule(atol=50 * EPS)) is None
    assert low_rank.attempt(a, RankRule(atol=1000 * EPS)).rank == 4


@scales
@pytest.mark.parametrize(("size", "safe"), [(5, True), (9, False)])
def test_lu_may_grow_as_for_a_random_matrix_but_no_more(size, safe, scale):
    a = np.eye(size) - np.tril(np.ones((size, size)), -1)
    a[:, -1] = 1
    assert lu.LU(scale * a).is_safe(DEFAULT) == safe


@scales
def test_a_negligible_pivot_ends_lu_without_probes(scale, monkeypatch):
    probed = calls_to(monkeypatch, lu, "norm_bounds")
    assert not lu.LU(scale * np.diag([1, -1, 1e-17])).is_safe(DEFAULT)
    assert not probed
    assert lu.LU(scale * np.diag([1, -1, 1e-12])).is_safe(DEFAULT)


@pytest.mark.parametrize(
    ("pivots", "rank"),
    [
        ([1, -1, 1e-6, 1e-6], 2),
        ([1, 1, 1, 1e-6], 3),
        ([1, 1e-6, 1e-12, 1e-12], 1),
        ([1, 1e-6, 1, 1], None),
        ([1, 1e-3, 1e-6, 1e-9], None),
    ],
)
def test_a_cliff_in_the_pivots_suggests_the_rank(pivots, rank):
    guess = lu.LU(np.diag(pivots)[[2, 0, 3, 1]]).independent_rows()
    assert (guess and (guess[0].tolist(), guess[1])) == (rank and ([1, 3, 0, 2], rank))


@scales
@pytest.mark.parametrize(
    ("squares", "rank"),
    [([0.2, 0.1], 1), ([2, 0.1], None), ([9, 0.1], 2), ([9, 2], 3)],
)
def test_pivoted_cholesky_needs_a_gap_above_its_noise(squares, rank, scale):
    """The squared pivots are in units of that noise, which is 80·eps at 100 rows."""
    a = scale * np.eye(100, 3) * np.sqrt([*np.multiply(squares, 80 * EPS), 1])
    guess = orthogonal.independent_columns(a)
    assert (guess and guess[1]) == rank
    assert not guess or guess[0][0] == 2


@scales
def test_a_guessed_rank_must_be_proved_from_both_sides(scale):
    a, order = scale * np.diag([1, 1, 3 * EPS, 0]), np.arange(4)
    operators = [orthogonal.attempt_deficient(a, DEFAULT, (order, rank)) for rank in (1, 2, 3)]
    assert [operator is not None for operator in operators] == [False, True, False]
    assert operators[1].dropped == pytest.approx(3 * EPS * scale, abs=0)


@pytest.mark.parametrize(("rows", "tried"), [(59, False), (60, True)])
def test_cholesky_is_tried_from_twice_as_many_rows_as_columns(rows, tried, monkeypatch):
    attempts = calls_to(monkeypatch, tall, "attempt")
    auto.decompose(np.eye(rows, 30), DEFAULT)
    assert bool(attempts) == tried


def test_elimination_that_finds_the_rows_spares_the_gram_matrix(monkeypatch):
    attempts = calls_to(monkeypatch, routing, "_square")
    assert auto.decompose(with_values(0, (40, 40), np.ones(20)), DEFAULT).rank == 20
    assert not attempts


@scales
@pytest.mark.parametrize(("error", "undone"), [(0.5, True), (20, False)])
def test_an_inverse_may_be_off_by_the_root_of_the_size(error, undone, scale):
    a = scale * np.eye(25)
    x = np.eye(25) * (1 + error * 5 * EPS) / scale
    assert two_sided.undoes(x, a, 1 / scale) == undone


def test_pivoting_mends_a_one_sided_inverse_without_the_svd(monkeypatch):
    svd = calls_to(monkeypatch, two_sided, "singular_triples")
    a = with_values(0, (30, 30), np.geomspace(1, 1e-3, 30))
    assert np.allclose(two_sided.two_sided(a, np.zeros_like(a)) @ a, np.eye(30))
    assert not svd


@pytest.mark.parametrize("shape", [(3, 3), (9, 9), (7, 3), (3, 7)])
@pytest.mark.parametrize("dtype", [float, complex])
@scales
def test_in_a_stack_only_doubtful_members_take_the_svd(shape, dtype, scale, monkeypatch):
    doubtful = calls_to(monkeypatch, stack, "_truncated_inverses")
    qr = calls_to(monkeypatch, np.linalg, "qr")
    values = np.geomspace(scale, scale / 100, min(shape))
    a = np.stack([with_values(seed, shape, values, dtype) for seed in range(4)])
    a[1], before = with_values(0, shape, [*values[:-1], scale * 1e-7], dtype), len(qr)
    x = stack.invert_stack(a, a, RankRule(rtol=1e-5))
    assert np.allclose(x * scale, np.linalg.pinv(a, 1e-5) * scale)
    assert [len(members) for members, *_ in doubtful] == [1]
    assert (len(qr) == before) == (shape == (3, 3))


@pytest.mark.parametrize(("shape", "taken"), [((1000, 4), True), ((4, 1000), True), ((40,) * 2, 0)])
def test_a_stack_of_large_matrices_is_left_to_the_routes(shape, taken):
    a = np.eye(*shape)[None]
    assert (stack.invert_stack(a, a, DEFAULT) is not None) == taken


@pytest.mark.parametrize(("value", "warns"), [(20 * EPS, False), (80 * EPS, True)])
def test_a_stack_reports_a_dropped_value_as_one_matrix_would(value, warns, recwarn):
    a = np.stack([np.eye(100, 3) * values for values in ([1, 1, 1], [1, 0.01, value], [0, 0, 0])])
    pinvlab.pinv(a @ with_values(0, (3, 3), np.ones(3)))
    assert ["above rounding noise" in str(w.message) for w in recwarn] == [True] * warns


@pytest.mark.parametrize(("block", "safe"), [(8, True), (11, False)])
def test_the_growth_allowed_rises_only_with_the_root_of_the_size(block, safe):
    """At 100 rows that allows a factor 30; these matrices grow by 13 and 90."""
    a = np.eye(100)
    a[:block, :block] -= np.tril(np.ones((block, block)), -1)
    a[:block, block - 1] = 1
    assert lu.LU(a).is_safe(DEFAULT) == safe


@pytest.mark.parametrize("shape", [(5, 3), (3, 5)])
def test_a_stack_asked_for_its_full_rank_takes_no_svd(shape, monkeypatch):
    doubtful, a = calls_to(monkeypatch, stack, "_truncated_inverses"), np.eye(*shape)[None]
    assert np.allclose(stack.invert_stack(a, a, RankRule(rank=3)), a.mT)
    assert not doubtful
