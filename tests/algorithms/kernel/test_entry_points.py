"""``pinv`` and ``lstsq`` use the kernel where it proves the answer, and mean the same with it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pinvlab
from pinvlab.methods.auto import routing
from pinvlab.solving import api, stacks
from pinvlab_reference.truth.damped import exact_damped
from tests.algorithms.methods.contract import FLOATS
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values

pytestmark = pytest.mark.usefixtures("build")


@pytest.fixture
def general(monkeypatch):
    """Count the single matrices that take a general route."""
    names = ("Inversion", "invert_each", "solve_each")
    spies = [calls_to(monkeypatch, api, name) for name in names]
    return lambda: sum(map(len, spies))


@pytest.mark.parametrize("options", [{}, {"rtol": 1e-6}, {"atol": 1e-6}, {"rank": 1}])
@pytest.mark.parametrize("kind", [int, *FLOATS])
def test_a_plain_problem_takes_no_general_route(options, kind, general):
    a, eps = np.array([[1, 2], [2, 4], [0, 0]], kind), np.finfo(np.float32).eps
    solution = pinvlab.lstsq(a, [1, 2, 3], **options)
    assert_allclose(pinvlab.pinv(a, **options), a.T / 25, rtol=10 * eps)
    assert_allclose([*solution.x, solution.residual_norm], [0.2, 0.4, 3], rtol=10 * eps)
    assert (type(solution.rank), type(solution.residual_norm), general()) == (int, float, 0)


@pytest.mark.parametrize("options", [{"method": "svd"}, {"equilibrate": True}, {"atol": 0.9}])
def test_other_requests_take_a_general_route(options, general):
    pinvlab.pinv(np.diag([1, 0.5]), **options)
    pinvlab.lstsq(np.diag([1, 0.5]), [1, 1], **options)
    assert general() == 2


def test_only_the_doubtful_members_of_a_stack_take_the_svd(monkeypatch):
    a = np.stack([np.diag([1, last]) for last in (1, 0, 1e-9, 0.1, 1e-8)])
    by_svd = calls_to(monkeypatch, stacks, "_by_svd")
    assert_allclose(pinvlab.pinv(a, rtol=1e-6), np.linalg.pinv(a, rtol=1e-6), rtol=1e-14)
    assert list(pinvlab.lstsq(a, [1, 1], rtol=1e-6).rank) == [2, 1, 1, 2, 1]
    assert [list(indices) for _, indices, _ in by_svd] == [[2, 4]] * 2


@pytest.mark.parametrize("columns", [(), (0,), (1,), (3,)])
@pytest.mark.parametrize("damp", [None, 0.25])
def test_estimates_come_from_copies(columns, damp):
    a, b = with_values(0, (6, 3), [1, 0.5, 0.1]), np.ones((6, *columns))
    due = pinvlab.lstsq(a, b, method="svd", damp=damp)
    errors = pinvlab.lstsq(a, b, damp=damp).error_estimate
    solution = pinvlab.lstsq(a, b, damp=damp)
    a[:] = b[:] = solution.x[:] = np.nan
    solution = pickle.loads(pickle.dumps(solution))
    assert solution.condition == pytest.approx(due.condition)
    assert_array_equal(solution.error_estimate, errors)
    assert np.shape(errors) == np.shape(solution.residual_norm) == columns and np.all(
        errors < 1e-11
    )


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(6, 7), (7, 6), (4, 4)])
def test_damping_at_full_rank_takes_no_svd(shape, dtype, general):
    a = with_values(1, shape, np.geomspace(1, 1e-3, min(shape)), dtype)
    b = gaussian(np.random.default_rng(1), shape[:1], dtype).astype(dtype)
    x, solution = pinvlab.pinv(a, damp=0.05), pinvlab.lstsq(a, b, damp=0.05)
    assert (x.dtype, solution.x.dtype, solution.rank, general()) == (dtype, dtype, min(shape), 0)
    # The backward error, 8·M·eps·σ₁, over δ².
    allowed, exact = 8 * 7 * np.finfo(dtype).eps / 0.05**2, exact_damped(a, 0.05).astype(complex)
    assert np.linalg.norm(x - exact) <= allowed
    assert np.linalg.norm(solution.x - exact @ b) <= allowed * np.linalg.norm(b)
    assert abs(solution.residual_norm - np.linalg.norm(b - a @ exact @ b)) <= allowed


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_entries_that_are_not_finite_are_still_named(bad):
    with pytest.raises(pinvlab.InputError, match=r"b\[1\]"):
        pinvlab.lstsq(np.eye(2), np.array([1, bad]))
    with pytest.raises(pinvlab.InputError, match=r"a\[1, 1\]"):
        pinvlab.lstsq(np.diag([1, bad]), np.ones(2), damp=0.1)


@pytest.mark.filterwarnings("error")
def test_a_damping_beyond_the_range_of_the_dtype_raises_no_stray_warning():
    a = np.float32([[1e30, 0], [0, 2e30]])
    assert_allclose(pinvlab.lstsq(a, a.diagonal(), damp=1e40).x, [1e-20, 4e-20], rtol=1e-5)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(40, 30), (9, 31)])
def test_what_the_kernel_doubts_goes_straight_to_an_svd(shape, dtype, general, monkeypatch):
    a, b = with_values(2, shape, [1, 0.5, 0.2, 1e-3, 5e-4], dtype), np.ones((shape[0], 2), dtype)
    attempts, peer = calls_to(monkeypatch, routing, "_route"), np.linalg.pinv(a, 0.01)
    solution, allowed = pinvlab.lstsq(a, b, 0.01), 16 * 40 * 5 * float(np.finfo(dtype).eps)
    assert (solution.rank, solution.x.dtype, general()) == (3, dtype, 0)
    assert np.linalg.norm(solution.x - peer @ b) <= allowed * 5 * np.linalg.norm(b)
    assert_allclose(solution.residual_norm, np.linalg.norm(b - a @ peer @ b, axis=0), rtol=allowed)
    assert np.linalg.norm(pinvlab.pinv(a, 0.01) - peer) <= allowed * 5
    assert solution.condition == pytest.approx(5, rel=allowed) and not attempts


def test_a_residual_that_underflows_raises_no_floating_point_error():
    a, b = np.float32([[[1, 2], [3, 4]], [[1, 0.3], [0.7, 1]]]) * np.float32(1e-25)
    with np.errstate(all="raise"):
        assert pinvlab.lstsq(a, b).rank == 2
