"""For each safety threshold, an input that it alone stops, and one that it lets through."""

import numpy as np
import pytest

import pinvlab
from pinvlab.core.blas import frobenius
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.certificate import norm_bounds, proves_rank
from pinvlab.decompositions.cholesky import gram_proves_rank
from pinvlab.methods import auto
from pinvlab.methods.auto import low_rank, orthogonal, seminormal, tall, two_sided
from pinvlab.methods.auto.cholesky_qr import Columns
from pinvlab.methods.auto.elimination import Eliminated
from pinvlab.methods.auto.squared import Squared
from pinvlab.operators.base import Product
from pinvlab.solving.self_check import find_trouble
from pinvlab_audit.scoring import score_lstsq, score_pinv
from pinvlab_reference import Truth
from pinvlab_reference.families import Blueprint, case_of
from tests.support.dense import with_values

pytestmark = pytest.mark.usefixtures("large_routes")
EPS = 2.0**-52
DEFAULT = RankRule()


def test_the_seminormal_equations_are_refined_until_they_settle():
    """At the edge of the route each step gains three digits, and one step is not enough."""
    a = with_values(0, (64, 18), [1, *[1e-3] * 16, 2.5e-7])
    b, truth = a @ np.ones(18), Truth(a)
    assert (
        truth.error(tall.by_gram_matrix(a, DEFAULT).solve(b[:, None])[:, 0], b=b)
        <= 4 * truth.condition() * EPS
    )


@pytest.mark.parametrize(("kappa", "certified"), [(1e6, True), (2e7, False)])
def test_cholesky_is_refused_where_its_own_rounding_could_hide_a_dependence(kappa, certified):
    a = with_values(0, (64, 18), [1, *[1e-3] * 16, 1 / kappa])
    assert (tall.by_gram_matrix(a, DEFAULT) is not None) == certified
    assert gram_proves_rank(a.T @ a, DEFAULT, a.shape) == certified


@pytest.mark.parametrize(("rtol", "proved"), [(3e-4, True), (1.1e-3, False)])
def test_a_gram_matrix_proves_the_rank_only_above_the_cutoff(rtol, proved):
    a, rule = 8 * with_values(0, (20, 3), [1, 0.1, 1e-3]), RankRule(rtol=rtol)
    assert gram_proves_rank(a.T @ a, rule, a.shape) == proved
    assert (tall.by_gram_matrix(a, rule) is not None) == proved


def test_lu_is_refused_for_growth_that_costs_only_a_few_digits():
    a, k = np.eye(40), 17
    a[:k, :k] -= np.tril(np.ones((k, k)), -1)
    a[:k, k - 1] = np.random.default_rng(0).uniform(0.5, 1, k)
    b = a @ np.random.default_rng(1).standard_normal(40)
    assert Eliminated(a, DEFAULT, a.shape).attempt() is None
    assert score_lstsq(Truth(a), b, pinvlab.lstsq(a, b).x).ratio < 1


def test_a_bound_within_rounding_of_the_cutoff_proves_nothing():
    """For a 4×4 matrix the rounding errors of the bound, 8·eps, exceed the cutoff of 4·eps."""
    for smallest, proved in [(6 * EPS, False), (11 * EPS, False), (14 * EPS, True)]:
        r = np.diag([1, 1e-3, 1e-3, smallest])
        assert proves_rank(r, np.linalg.inv(r), DEFAULT, r.shape) == proved


def test_probed_bounds_lie_above_the_norm_and_tighten():
    a = with_values(0, (200, 200), np.linspace(3, 1, 200))
    bounds = list(norm_bounds(a.__matmul__, a.T.__matmul__, a.diagonal()))
    assert 3 < bounds[-1] == min(bounds) < 3 * 2


def test_an_inverse_on_one_side_only_is_replaced():
    """The error is κ·eps·‖X‖ along the one pair of singular vectors that only AX sees."""
    a = with_values(0, (30, 30), np.geomspace(1, 1e-3, 30))
    u, _, vh = np.linalg.svd(a)
    x = np.linalg.inv(a)
    assert two_sided.two_sided(a, x) is x
    spoiled = x + 1e3 * EPS * frobenius(x) * np.outer(vh[0], u[:, -1])
    assert not two_sided.undoes(a, spoiled, frobenius(a))
    assert score_pinv(Truth(a), two_sided.two_sided(a, spoiled)).penrose_ratio < 1


@pytest.mark.parametrize(("shape", "seed"), [((1000, 130), 3574253642), ((104, 14), 15)])
def test_a_sample_of_the_rows_may_cancel_where_the_whole_does_not(shape, seed):
    """The leading columns are independent, but nearly dependent on the rows that are sampled."""
    case = case_of(Blueprint(shape, shape[1], "few", span=22, seed=seed))
    assert score_pinv(case.truth, pinvlab.pinv(case.matrix)).penrose_ratio < 2


@pytest.mark.parametrize(("spread", "accepted"), [(4, True), (30, False)])
def test_a_preconditioner_that_leaves_too_much_is_refused(spread, accepted, monkeypatch):
    monkeypatch.setattr(tall, "sketch", lambda *_: np.diag(np.geomspace(1, spread, 12)))
    a = with_values(0, (200, 12), np.ones(12))
    assert (tall.by_sketch(a, DEFAULT, inverting=True) is not None) == accepted


def test_an_inverse_that_a_preconditioner_spoiled_is_replaced():
    """Without pivoting, the R of a polynomial basis cancels in A·R⁻¹."""
    a = np.vander(np.linspace(0, 1, 200), 12)
    r = np.asfortranarray(np.linalg.qr(a, "r"))
    columns = Columns(np.arange(12), r, np.linalg.inv(r), r[:, :0])
    x = seminormal.Seminormal(a, columns, 0, 0, a.dtype).pinv()
    assert score_pinv(Truth(a), x).penrose_ratio < 2


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("options", [{}, {"rank": 9}, {"rtol": 1e-2}])
def test_single_precision_without_a_gap_takes_the_squares_in_double(dtype, options):
    a = with_values(0, (120, 16), np.geomspace(1, 1e-7, 16), dtype)
    rule = RankRule(**options)
    for matrix in (a, a.T):
        truth, b = Truth(matrix), matrix.sum(1, keepdims=True)
        inverting, solving = auto.invert(matrix, rule), auto.decompose(matrix, rule)
        assert all(isinstance(getattr(op, "inner", op), Squared) for op in (inverting, solving))
        score = score_pinv(truth, inverting.pinv(), **options)
        assert max(score.ratio, score.penrose_ratio) < 1 and score.rank == solving.rank
        assert score_lstsq(truth, b, solving.solve(b), **options).ratio < 1
        assert solving.dropped == pytest.approx(1e-7 ** (solving.rank / 15), rel=0.02)


@pytest.mark.parametrize("options", [{"rtol": 0}, {"rtol": 1e-10}, {"rank": 3}])
def test_squares_decide_nothing_within_their_own_rounding(options):
    a = (np.eye(60, 3) * [1, 0.1, 1e-12]).astype(np.float32)
    assert tall.by_gram_matrix(a, RankRule(**options), inverting=True) is None
    assert tall.by_gram_matrix(a, DEFAULT, inverting=True).rank == 2


def test_large_coefficients_of_a_dependent_column_prove_nothing():
    """They would amplify the rounding errors in the leading columns, though nothing is missed."""
    for coefficient, proved in [(10.0, True), (1e3, False)]:
        columns = Columns(np.arange(3), np.eye(2), np.eye(2), np.full((2, 1), coefficient))
        assert tall._may_drop(columns, 0, 0, DEFAULT, (100, 3), EPS) == proved


def every_route(a, rule):
    """Try a square matrix by LU and QR, and a tall one of the same values by AᴴA and a sketch."""
    stacked = np.vstack([a] * 8) / 8**0.5
    return [
        Eliminated(a, rule, a.shape).attempt(),
        orthogonal.attempt_pivoted(a, rule, a.shape),
        tall.by_gram_matrix(stacked, rule),
        tall.by_sketch(stacked, rule, inverting=True),
    ]


@pytest.mark.parametrize(("tail", "accepted"), [(0, True), (1e-12, False)])
def test_only_rounding_noise_may_be_dropped_without_the_svd(tail, accepted):
    """More than that is under the cutoff too, but must be dropped as the SVD would drop it."""
    rule = RankRule(rtol=1e-8)
    a = with_values(0, (40, 40), [1] * 10 + [tail] * 30)
    assert [operator is not None for operator in every_route(a, rule)] == [accepted] * 4
    a = with_values(0, (130, 130), [1] * 4)
    a[4::8, 4::8] += with_values(1, (16, 16), [tail] * 16)
    assert (low_rank.attempt(a, rule) is not None) == accepted


def test_noise_above_a_tiny_cutoff_is_left_to_the_svd():
    a = with_values(0, (130, 130), [1] * 4)
    rule = RankRule(rtol=1e-18)
    assert low_rank.attempt(a, rule) is None
    assert every_route(a, rule) == [None] * 4


@pytest.mark.parametrize(("atol", "proved"), [(1e-4, True), (1.01e-3, False)])
@pytest.mark.parametrize("rank", [20, 30])
def test_every_route_must_prove_what_it_keeps(rank, atol, proved):
    a = with_values(0, (30, 30), [*[1] * (rank - 1), 1e-3])
    assert [op is not None for op in every_route(a, RankRule(atol=atol))] == [proved] * 4
    assert every_route(a, RankRule(rank=rank - 1)) == [None] * 4


def test_every_route_reports_what_it_dropped():
    """That is at least the singular value itself, and at most the noise of 4·√m·eps."""
    a = np.diag([1] * 29 + [8 * EPS])
    for operator in every_route(a, DEFAULT):
        assert operator.rank == 29 and 7.9 * EPS <= operator.dropped <= 4 * 240**0.5 * EPS


def checked(values, inverted, rule=DEFAULT, stable=False, error=None):
    """Check an answer to diag(values) that inverts so many of them, with one entry spoiled."""
    a, x = np.diag(values), np.zeros((len(values),) * 2)
    x[range(inverted), range(inverted)] = 1 / a.diagonal()[:inverted]
    if error:
        x[error[0]] += error[1]
    return find_trouble(a, Product(a, inverted, x), rule, stable) or ""


@pytest.mark.parametrize("entry", [(0, 1), (0, 3), (3, 0)], ids=["core", "left", "right"])
def test_the_self_check_sees_each_block_of_the_error(entry):
    """Its threshold is 4e-5 here."""
    assert "relative error" in checked([1.0, 1, 1, 0], 3, error=(entry, 2e-3))
    assert not checked([1.0, 1, 1, 0], 3, error=(entry, 2e-6))


@pytest.mark.parametrize("entry", [(0, 3), (3, 0)], ids=["left", "right"])
def test_a_given_rank_excuses_another_null_space_only_if_it_drops_more_than_noise(entry):
    rule, error = RankRule(rank=3), (entry, 2e-3)
    assert "relative error" in checked([1.0, 1, 1, 0], 3, rule, error=error)
    assert not checked([1.0, 1, 1, 1e-2], 3, rule, error=error)


def test_a_stable_method_is_excused_what_the_condition_number_costs():
    values, error = [1, 1e-13, 1e-13], ((1, 2), 1e-3 * 1e13)
    assert not checked(values, 3, stable=True, error=error)
    assert "relative error" in checked(values, 3, error=error)
    assert "relative error" in checked(values, 3, stable=True, error=((1, 2), 0.1 * 1e13))


@pytest.mark.parametrize(("rule", "cutoff"), [(DEFAULT, 3 * EPS), (RankRule(rtol=1e-6), 1e-6)])
def test_the_self_check_accepts_either_rank_only_near_the_cutoff(rule, cutoff):
    assert "misses a direction" in checked([1, 1, 11 * cutoff], 2, rule)
    assert not checked([1, 1, 4 * cutoff], 2, rule)
    assert "keeps a direction" in checked([1, 1, cutoff / 11], 3, rule)
    assert not checked([1, 1, cutoff / 4], 3, rule)


@pytest.mark.parametrize("name", ["gauss_jordan", "spectral"])
def test_the_normal_equations_warn_when_three_digits_are_left(name):
    with pytest.warns(pinvlab.AccuracyWarning, match="relative error"):
        pinvlab.pinv(with_values(0, (6, 6), [1, 1, 1, 3e-7, 3e-7, 3e-7]), method=name)


@pytest.mark.parametrize(("value", "warns"), [(20 * EPS, False), (80 * EPS, True)])
def test_a_dropped_value_is_reported_from_the_noise_level_upwards(value, warns, recwarn):
    """At 100 rows the noise level is 40·eps, and the cutoff 100·eps."""
    pinvlab.pinv(with_values(0, (100, 2), [1, value]))
    assert ["above rounding noise" in str(w.message) for w in recwarn] == [True] * warns
