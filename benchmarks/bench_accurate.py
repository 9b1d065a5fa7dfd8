"""What the last bit costs, against NumPy's ordinary answer."""

from functools import partial

import numpy as np
import pytest

import pinvlab
from benchmarks.problems import matrix, right_side


@pytest.mark.parametrize("kappa", [1e4, 1e10])
@pytest.mark.parametrize(
    ("shape", "rank", "cost"),
    [
        ((1000, 1000), 1000, 5),
        ((4000, 400), 400, 5),
        ((20000, 50), 50, 5),
        ((1000, 1000), 990, 12),
        ((1000, 1000), 500, 12),
    ],
)
def test_pinv(race, shape, rank, cost, kappa):
    a = matrix(shape, rank, kappa)
    race(
        "pinv",
        f"κ {kappa:.0e}, rank {rank}",
        ours={"accurate": partial(pinvlab.pinv, a, method="accurate")},
        peers={"numpy": partial(np.linalg.pinv, a, rtol=None)},
        target=1 / cost,
        shape=shape,
    )


@pytest.mark.parametrize("kappa", [1e4, 1e10])
@pytest.mark.parametrize(
    ("shape", "rank"),
    [
        ((1000, 1000), 1000),
        ((4000, 400), 400),
        ((100000, 50), 50),
        ((400, 4000), 400),
        ((1000, 1000), 500),
    ],
)
def test_lstsq(race, shape, rank, kappa):
    a = matrix(shape, rank, kappa)
    b = right_side(a)
    race(
        "lstsq",
        f"κ {kappa:.0e}, rank {rank}",
        ours={"accurate": partial(pinvlab.lstsq, a, b, method="accurate")},
        peers={"numpy": partial(np.linalg.lstsq, a, b)},
        target=1 / 5,
        shape=shape,
    )
