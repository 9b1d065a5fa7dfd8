"""The long run would notice each kind of wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

import pinvlab
from tests.soak.judging import SilentlyWrong
from tests.soak.running import matrix_outcomes, pair_outcomes


def run(method):
    for seed in range(12):
        list(matrix_outcomes(seed, [method], largest=8))
        list(pair_outcomes(seed))


def one_sided(x):
    noise = np.random.default_rng(0).standard_normal(x.shape[-2:]).astype(x.dtype)
    return x + 300 * np.finfo(x.dtype).eps * abs(x).max() * noise


@pytest.mark.parametrize(
    ("name", "method", "spoil"),
    [
        ("pinv", "auto", one_sided),
        ("pinv", "accurate", lambda x: x * (1 + 4 * np.finfo(x.dtype).eps)),
        ("lstsq", "auto", lambda found: replace(found, x=found.x * 1.001)),
        ("lstsq", "auto", lambda found: replace(found, rank=found.rank + 1)),
        ("gsvd", "auto", lambda found: replace(found, rank_b=found.rank_b + 1)),
        ("gsvd", "auto", lambda found: replace(found, x=found.x * (1 + 1e-12))),
    ],
)
def test_a_planted_fault_is_found(name, method, spoil, monkeypatch):
    run(method)
    sound = getattr(pinvlab, name)
    monkeypatch.setattr(pinvlab, name, lambda *args, **options: spoil(sound(*args, **options)))
    with pytest.raises(SilentlyWrong):
        run(method)
