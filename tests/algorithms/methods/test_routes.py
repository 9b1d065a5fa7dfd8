"""What each route of ``auto`` accepts, and the work that it spares."""

import numpy as np
import pytest

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods import auto
from pinvlab.methods.auto import (
    elimination,
    low_rank,
    orthogonal,
    seminormal,
    tall,
    two_sided,
)
from pinvlab.methods.auto.cholesky_qr import Columns
from pinvlab.methods.auto.gap import dropped_noise, rank_at_gap
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values

pytestmark = pytest.mark.usefixtures("large_routes")
EPS = 2.0**-52
DEFAULT = RankRule()
scales = pytest.mark.parametrize("scale", [1e-4, 1e4])


def eliminated(a):
    return elimination.Eliminated(a, DEFAULT, a.shape).attempt()


@scales
@pytest.mark.parametrize("columns", [10, 40])
@pytest.mark.parametrize(
    ("nullity", "kappa", "inverting", "solving"),
    [
        (0, 1e3, ["sweep_over"], ["tall_gram"]),
        (2, 1e3, ["sweep_over"], ["tall_gram", "_refine_dependence"]),
        (0, 1e9, ["sweep_over"], ["sweep_over"]),
        (5, 1e9, ["sweep_over"], ["sweep_over"]),
    ],
)
def test_no_pass_over_a_tall_matrix_is_wasted(
    nullity, kappa, inverting, solving, columns, scale, monkeypatch
):
    a = scale * with_values(0, (800, columns), np.geomspace(1, 1 / kappa, columns - nullity))
    spies = {
        n: calls_to(monkeypatch, tall, n) for n in ("tall_gram", "_refine_dependence", "sweep_over")
    }
    for attempt, passes in [(tall.attempt_inverse, inverting), (tall.attempt, solving)]:
        assert attempt(a, DEFAULT).rank == columns - nullity
        assert [name for name, calls in spies.items() for _ in calls] == passes
        for calls in spies.values():
            calls.clear()


@pytest.mark.parametrize("order", "CF")
def test_every_row_enters_the_sketch_once_with_a_weight_near_one(order):
    weights = tall.sketch(np.eye(203, order=order), 20)
    assert np.array_equal(np.count_nonzero(weights, axis=0), np.ones(203))
    assert 0.6 < abs(weights.sum(0)).min() < abs(weights).max() < 1.2 and abs(weights.sum()) < 50


@scales
@pytest.mark.parametrize(
    ("left", "kappa", "accepted"),
    [(7, 1, True), (9, 1, False), (15, 1e4, True), (15, 100, False), (30, 1e4, False)],
)
def test_a_poorer_sketch_will_do_where_a_loses_more_digits(
    left, kappa, accepted, scale, monkeypatch
):
    monkeypatch.setattr(tall, "sketch", lambda *_: scale * np.diag([kappa * left, 1]))
    a = scale * np.eye(20, 2) * [kappa, 1]
    assert (tall.attempt_inverse(a, DEFAULT) is not None) == accepted


@scales
def test_the_bound_on_cancellation_is_the_sum_over_all_terms(scale):
    r = scale * np.triu(np.random.default_rng(0).standard_normal((5, 5)))
    inverse = np.linalg.inv(r)
    terms = np.einsum("ij,jk,kl->ijkl", r, inverse, r)
    assert Columns(np.arange(5), r, inverse, r[:, :0]).cancellation == pytest.approx(
        np.linalg.norm(terms) / np.linalg.norm(r)
    )


def test_a_bounded_cancellation_spares_the_probes(monkeypatch):
    probed = calls_to(monkeypatch, seminormal, "undoes")
    tall.attempt_inverse(with_values(0, (400, 5), np.ones(5)), DEFAULT).pinv()
    assert not probed


def steps_taken(operator, b, monkeypatch):
    """Each step multiplies by Aᴴ and by Mᴴ."""
    products = calls_to(monkeypatch, seminormal, "adjoint_multiply")
    operator.solve(b)
    return len(products) // 2


@scales
@pytest.mark.parametrize(("kappa", "steps"), [(1, {2}), (1e3, {2}), (1e6, {3, 4})])
def test_refinement_stops_once_the_next_step_cannot_matter(kappa, steps, scale, monkeypatch):
    a = scale * with_values(0, (40, 6), np.geomspace(1, 1 / kappa, 6))
    b = np.column_stack([a @ gaussian(np.random.default_rng(0), (6, 3), float), np.zeros(40)])
    assert steps_taken(tall.by_gram_matrix(a, DEFAULT), b, monkeypatch) in steps


def test_refinement_that_cannot_settle_ends(monkeypatch):
    operator = tall.attempt(np.eye(4, 2), DEFAULT)
    assert steps_taken(operator, np.full((4, 1), np.nan), monkeypatch) < 30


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
    assert low_rank.attempt(a, RankRule(atol=50 * EPS, rtol=0)) is None
    assert low_rank.attempt(a, RankRule(atol=1000 * EPS)).rank == 4


@scales
@pytest.mark.parametrize(("size", "safe"), [(5, True), (9, False)])
def test_lu_may_grow_as_for_a_random_matrix_but_no_more(size, safe, scale):
    a = np.eye(size) - np.tril(np.ones((size, size)), -1)
    a[:, -1] = 1
    assert (eliminated(scale * a) is not None) == safe


@scales
@pytest.mark.parametrize("rows", [100, 120])
@pytest.mark.parametrize(("last", "rank"), [(1e-17, 99), (20 * EPS, 99), (1e-11, 100)])
def test_elimination_tries_to_prove_only_the_rank_that_it_has(rows, last, rank, scale, monkeypatch):
    proofs = calls_to(monkeypatch, elimination, "norm_bounds")
    assert eliminated(scale * np.eye(rows, 100) * [*[1] * 99, last]).rank == rank
    assert len(proofs) == 1


@scales
@pytest.mark.parametrize(
    ("pivots", "rank"),
    [
        ([1, 1, 1e-12, 1e-12], 2),
        ([1, 0, 1, 1e-17], 2),
        ([1, 1e-3, 1e-9, 1e-16], 3),
        ([1, 1, 1e-6], None),
        (np.geomspace(1, 1e-18, 40), None),
        ([1], None),
    ],
)
def test_the_widest_gap_among_small_pivots_suggests_the_rank(pivots, rank, scale):
    assert rank_at_gap(scale * np.array(pivots)) == rank


@scales
@pytest.mark.parametrize(
    ("values", "dropped"), [([2, 0], 2), ([30, 30], 30), ([45, 0], None), ([30] * 12, None)]
)
def test_a_remainder_must_be_noise_and_under_the_cutoff(values, dropped, scale):
    """At 100 rows those are 40·eps in the 2-norm and 100·eps in the Frobenius norm."""
    found = dropped_noise(scale * EPS * np.diag(values), scale, DEFAULT, (100, 100))
    assert found == (dropped and pytest.approx(dropped * EPS * scale, abs=0, rel=1e-6))


@pytest.mark.parametrize("dtype", [float, complex])
def test_noise_that_both_sides_amplify_takes_a_second_step(dtype, monkeypatch):
    """Ten rows and ten columns that depend on the others with coefficients of about 100."""
    steps = calls_to(monkeypatch, elimination, "_pass_on")
    lower = np.eye(30, 20) - 0.3 * np.tri(30, 20, -1)
    a = lower @ (lower.T * (1 + gaussian(np.random.default_rng(0), (20, 30), dtype) / 50))
    a += 4 * EPS * np.linalg.norm(a, 2) * with_values(0, a.shape, np.ones(30), dtype)
    operator, peer = eliminated(a), np.linalg.pinv(a, 1e-12)
    assert (operator.rank, len(steps)) == (20, 2)
    for x in (operator.pinv(), operator.solve(np.eye(30, dtype=dtype))):
        assert np.linalg.norm(x - peer) < 1e-12 * np.linalg.norm(peer)
    assert np.allclose(operator.solve_adjoint(np.eye(30, dtype=dtype)), peer.conj().T)


@pytest.mark.parametrize(("rows", "tried"), [(59, False), (60, True)])
def test_cholesky_is_tried_from_twice_as_many_rows_as_columns(rows, tried, monkeypatch):
    attempts = calls_to(monkeypatch, tall, "attempt")
    auto.decompose(np.eye(rows, 30), DEFAULT)
    assert bool(attempts) == tried


@pytest.mark.parametrize("values", [np.ones(20), np.geomspace(1, 1e-18, 40)], ids=["gap", "none"])
def test_pivoted_qr_is_spared_where_it_could_do_no_better(values, monkeypatch):
    attempts = calls_to(monkeypatch, orthogonal, "attempt_pivoted")
    auto.decompose(with_values(0, (40, 40), values), DEFAULT)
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
    assert (eliminated(a) is not None) == safe
