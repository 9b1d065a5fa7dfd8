"""Elimination works within one copy of the matrix."""

import pickle
import tracemalloc

import numpy as np
import pytest

import pinvlab
from pinvlab.core import strided
from pinvlab.core.rank import RankRule
from pinvlab.methods.auto import elimination, packed
from pinvlab.methods.auto.gap import dropped_noise
from tests.support.dense import gaussian, with_values

EPS = 2.0**-52


@pytest.fixture
def cramped(monkeypatch):
    """Make small matrices take the panels, chunks and stages of large ones."""
    monkeypatch.setattr(strided, "_SMALL", 0)
    monkeypatch.setattr(strided, "_SCRATCH_COLUMNS", 8)
    monkeypatch.setattr(elimination, "_LEAST_STAGED_WORK", 0)


def assert_inverts(operator, a, rank):
    u, values, vh = np.linalg.svd(a.astype("D"))
    peer = (u[:, :rank] / values[:rank] @ vh[:rank]).conj().T
    allowed = len(a) * values[0] / values[rank - 1] * np.finfo(a.dtype).eps * np.linalg.norm(peer)
    left, right = (np.eye(side, dtype=a.dtype) for side in a.shape)
    assert operator.rank == rank
    for x in (operator.pinv(), operator.solve(left), operator.solve_adjoint(right).conj().T):
        assert x.dtype == a.dtype
        assert np.linalg.norm(x - peer) < allowed
    assert np.linalg.norm(operator.solve(left[:, :1]) - peer[:, :1]) < allowed


@pytest.mark.parametrize("dtype", "fdFD")
@pytest.mark.parametrize(
    ("shape", "rank"), [((70, 70), 69), ((70, 70), 37), ((90, 60), 60), ((90, 60), 49)]
)
def test_panels_and_chunks_give_the_pseudoinverse(shape, rank, dtype, cramped):
    a = with_values(0, shape, np.geomspace(1, 0.1, rank), dtype)
    rule = RankRule(rtol=1e3 * np.finfo(dtype).eps)
    operator = elimination.Eliminated(a, rule, shape).attempt()
    assert_inverts(operator, a, rank)
    assert_inverts(pickle.loads(pickle.dumps(operator)), a, rank)


@pytest.mark.parametrize("dtype", "dD")
@pytest.mark.parametrize("stages", [1, 2, 3, 4])
def test_each_stage_accounts_for_all_that_it_drops(stages, dtype, cramped, monkeypatch):
    """A remainder far above rounding shows whether the update and the reported norm are right."""
    a = with_values(0, (60, 50), np.r_[np.ones(30), np.full(20, 1e-9)], dtype)
    sizes = []

    def accept_the_last(rest, largest, rule, shape, more):
        sizes.append(np.linalg.norm([np.linalg.norm(part) for part in (rest, *more)]))
        return sizes[-1] if len(sizes) == stages else None

    monkeypatch.setattr(elimination, "dropped_noise", accept_the_last)
    operator = elimination.Eliminated(a, RankRule(rtol=1e-6), a.shape).attempt()
    kept = np.linalg.pinv(operator.pinv(), 1e-6)
    assert np.linalg.norm(a - kept) == pytest.approx(operator.dropped, rel=1e-3, abs=0)
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize(("each", "dropped"), [(20, 20 * 2**0.5), (30, None)])
def test_the_parts_of_a_remainder_count_together(each, dropped):
    """At 100 rows the noise is 40·eps."""
    part = EPS * np.diag([each, 0])
    found = dropped_noise(part, 1, RankRule(), (100, 100), [part])
    assert found == (dropped and pytest.approx(dropped * EPS, abs=0, rel=1e-6))


def test_a_triangle_that_is_its_own_factorization_is_left_alone():
    r = np.linalg.qr(with_values(0, (80, 40), np.ones(30)), "r").copy("F")
    given = r.copy()
    assert_inverts(elimination.Eliminated(r, RankRule(), (80, 40), True).attempt(), given, 30)
    assert np.array_equal(r, given)


@pytest.mark.parametrize("dtype", "dD")
def test_packed_factors_are_measured_and_multiplied_out(dtype, cramped):
    f = np.asfortranarray(gaussian(np.random.default_rng(0), (160, 141), dtype))
    lower, upper = np.tril(f, -1) + np.eye(*f.shape), np.triu(f[:141])
    assert packed.upper_norm(f) == pytest.approx(np.linalg.norm(upper))
    packed.multiply_out(f)
    assert np.allclose(f, lower @ upper)


@pytest.mark.parametrize(
    ("shape", "rank", "dtype"),
    [
        ((600, 600), 510, "d"),
        ((500, 700), 250, "d"),
        ((700, 500), 500, "d"),
        ((420, 420), 350, "D"),
    ],
)
def test_a_solve_takes_little_more_than_one_copy(shape, rank, dtype):
    generator = np.random.default_rng(0)
    u, v = (gaussian(generator, (side, rank), dtype).astype(dtype) for side in shape)
    a, b = u @ v.T, np.ones(shape[0], dtype)
    tracemalloc.start()
    try:
        found = pinvlab.lstsq(a, b).rank
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found == rank
    assert peak < 1.5 * a.nbytes
