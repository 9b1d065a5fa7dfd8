"""Many right-hand sides take other steps than a few, and must be solved as stably."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods import auto
from pinvlab.methods.auto import packed, seminormal
from pinvlab.methods.auto.cholesky_qr import Columns
from pinvlab_audit.scoring import score_lstsq
from pinvlab_reference import Truth
from tests.algorithms.methods.contract import FLOATS
from tests.algorithms.methods.hard_kinds import KINDS, drawn
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values

pytestmark = pytest.mark.usefixtures("large_routes")


def sides_for(a):
    """Fifty, of which the first is along the top singular vector and the second anywhere."""
    b = gaussian(np.random.default_rng(1), (len(a), 50), a.dtype).astype(a.dtype)
    b[:, 0] = np.linalg.svd(a)[0][:, 0]
    return b


def backward_error(a, x, b):
    """That of a consistent system, over max(m, n)·eps."""
    unit = max(a.shape) * np.finfo(a.dtype).eps
    a, x, b = (each.astype(complex) for each in (a, x, b))
    return np.linalg.norm(b - a @ x) / np.linalg.norm(a, 2) / np.linalg.norm(x) / unit


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(30, 30), (36, 28), (28, 36), (160, 14), (14, 160)])
@pytest.mark.parametrize(("nullity", "lost"), [(0, 0.3), (3, 0.3), (0, 0.55), (5, 0.55)])
def test_they_are_forward_and_backward_stable(nullity, lost, shape, dtype, monkeypatch):
    values = np.geomspace(1, np.finfo(dtype).eps ** lost, min(shape) - nullity)
    a = with_values(0, shape, values, dtype)
    b = sides_for(a)
    b.flags.writeable = False
    divided = calls_to(monkeypatch, packed, "divide_by_triangle")
    formed = calls_to(monkeypatch, seminormal, "gram")
    x = pinvlab.lstsq(a, b).x
    assert x.dtype == dtype and (divided or formed)
    assert max(score_lstsq(Truth(a), b[:, j], x[:, j]).ratio for j in (0, 1, 49)) < 1
    assert backward_error(a, x[:, 0], b[:, 0]) < 1


@pytest.mark.filterwarnings("ignore::pinvlab.RankWarning")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=max(3, settings().max_examples // 8))
@given(seed=st.integers(0, 2**32))
def test_so_they_are_on_matrices_with_structure(kind, seed):
    a = drawn(kind, np.random.default_rng([seed, list(KINDS).index(kind)]))
    b = sides_for(a)
    solution = pinvlab.lstsq(a, b)
    score = score_lstsq(Truth(a), b[:, :2], solution.x[:, :2], reported_rank=solution.rank)
    assert score.verdict != "failed" and not score.ratio >= 2, score
    assert backward_error(a, solution.x[:, 0], b[:, 0]) < 2


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("rank", [330, 300])
def test_large_triangles_divide_by_halves(rank, dtype):
    a = with_values(0, (340, 330), np.geomspace(1, 1e-3, rank), dtype)
    operator, true = auto.decompose(a, RankRule()), np.linalg.pinv(a, rtol=1e-10)
    for solve, due in [(operator.solve, true), (operator.solve_adjoint, true.conj().T)]:
        error = np.linalg.norm(solve(np.eye(due.shape[1], dtype=dtype)) - due)
        assert error < 340 * 1e3 * 2.0**-52 * np.linalg.norm(due)


def test_factors_that_would_cancel_are_not_formed():
    a = np.vander(np.linspace(0, 1, 100), 9)
    r = np.asfortranarray(np.linalg.qr(a, "r"))
    columns = Columns(np.arange(9), r, np.linalg.inv(r), r[:, :0])
    assert seminormal.Seminormal(a, columns, 0, 0, a.dtype)._factors_for(sides_for(a)) is None
