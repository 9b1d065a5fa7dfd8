"""Stacks where the kernel is not compiled."""

import numpy as np
import pytest

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods.auto.stack import invert_stack
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import with_values
from tests.support.kernel import using


@pytest.mark.parametrize("shape", [(3, 3), (9, 9), (7, 3), (3, 7)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("scale", [1e-200, 1e4])
def test_only_doubtful_members_are_left_to_the_svd(shape, dtype, scale, monkeypatch):
    values = np.geomspace(scale, scale / 100, min(shape))
    a = np.stack([with_values(seed, shape, values, dtype) for seed in range(4)])
    a[1] = with_values(0, shape, [*values[:-1], scale * 1e-7], dtype)
    qr = calls_to(monkeypatch, np.linalg, "qr")
    assert list(invert_stack(a, RankRule(rtol=1e-5))[1]) == [True, False, True, True]
    assert (not qr) == (shape == (3, 3))
    with using("off"):
        assert np.allclose(pinvlab.pinv(a, rtol=1e-5) * scale, np.linalg.pinv(a / scale, 1e-5))


@pytest.mark.parametrize(("shape", "taken"), [((1000, 4), True), ((4, 1000), True), ((40,) * 2, 0)])
def test_large_matrices_are_left_to_the_routes(shape, taken):
    assert (invert_stack(np.eye(*shape)[None], RankRule()) is not None) == taken


@pytest.mark.parametrize("shape", [(5, 3), (3, 5)])
def test_a_given_rank_is_proved_only_if_it_is_full(shape):
    a = np.eye(*shape)[None]
    assert [invert_stack(a, RankRule(rank=rank))[1].item() for rank in (3, 2)] == [True, False]


@pytest.mark.parametrize(
    ("last", "category"),
    [(np.diag([1, 1e-20]), pinvlab.RankWarning), (1e-310 * np.eye(2), pinvlab.AccuracyWarning)],
)
def test_a_warning_names_its_matrix(last, category):
    with using("off"), pytest.warns(category, match=r"\[2\]"):
        pinvlab.pinv([np.eye(2), np.eye(2), last])
