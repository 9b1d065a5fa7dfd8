"""The default method against the fastest of NumPy and SciPy."""

from functools import partial

import numpy as np
import pytest

import pinvlab
from benchmarks.conftest import peak_bytes
from benchmarks.problems import lstsq_peers, matrix, pinv_peers, right_side

# The last entry counts the operations of the route that auto takes, where that is fixed.
PINV = [
    ((1000, 1000), 1000, 5, 2e9),
    ((4000, 400), 400, 2.5, 4 * 4000 * 400**2),
    ((400, 4000), 400, 2.5, 4 * 4000 * 400**2),
    ((20000, 50), 50, 3, 4 * 20000 * 50**2),
    ((1000, 1000), 990, 1.5, None),
    ((1000, 1000), 500, 2.2, None),
    ((1000, 1000), 50, 10, 0.5e9),
]
LSTSQ = [
    ((1000, 1000), 2, 2e9 / 3),
    ((4000, 400), 2.5, 4000 * 400**2 + 2 * 400**3 / 3),
    ((100000, 50), 4, 100000 * 50 * 60),
]


@pytest.mark.parametrize(("shape", "rank", "target", "flops"), PINV)
def test_pinv(race, memory, shape, rank, target, flops):
    a = matrix(shape, rank)
    ours, peers, case = partial(pinvlab.pinv, a), pinv_peers(a), f"rank {rank}"
    options = {"target": target, "shape": shape, "flops": flops, "seconds": 2}
    race("pinv", case, ours={"auto": ours}, peers=peers, **options)
    memory("pinv", f"{case} {shape[0]}×{shape[1]}", ours=ours, peer=peers["numpy"])


def test_pinv_without_a_gap(race, memory):
    a = matrix((1000, 1000), kappa=1e18)
    ours, peers = partial(pinvlab.pinv, a), pinv_peers(a)
    with pytest.warns(pinvlab.RankWarning):
        race("pinv", "no gap", ours={"auto": ours}, peers=peers, target=0.75, shape=a.shape)
        memory("pinv", "no gap 1000×1000", ours=ours, peer=peers["numpy"])


def test_pinv_small(race):
    a = matrix((8, 6))
    ours = {"auto": partial(pinvlab.pinv, a)}
    race("pinv", "one", ours=ours, peers=pinv_peers(a), target=0.8, shape=a.shape)


def test_pinv_stack(race):
    a = np.stack([matrix((4, 4), seed=seed) for seed in range(10_000)])
    ours = {"auto": partial(pinvlab.pinv, a)}
    race("pinv", "stack of 10,000", ours=ours, peers=pinv_peers(a), target=1.5, shape=(4, 4))


@pytest.mark.parametrize(("shape", "target", "flops"), LSTSQ)
def test_lstsq(race, memory, shape, target, flops):
    a = matrix(shape)
    b = right_side(a)
    ours, peers, case = partial(pinvlab.lstsq, a, b), lstsq_peers(a, b), "full rank"
    race("lstsq", case, ours={"auto": ours}, peers=peers, target=target, shape=shape, flops=flops)
    memory("lstsq", f"{shape[0]}×{shape[1]}", ours=ours, peer=peers["numpy"])


# Single precision cannot resolve κ = 1e4 at these sizes: it is at the default cutoff.
@pytest.mark.parametrize(("dtype", "kappa"), [("float32", 1e2), ("complex128", 1e4)])
@pytest.mark.parametrize(
    ("shape", "rank"), [((600, 600), 600), ((2000, 200), 200), ((600, 600), 30)]
)
def test_other_dtypes(race, dtype, kappa, shape, rank):
    a = matrix(shape, rank, kappa, dtype)
    b, case = right_side(a), f"{dtype} rank {rank}"
    ours = {"auto": partial(pinvlab.pinv, a)}
    race("pinv", case, ours=ours, peers=pinv_peers(a), target=1, shape=shape)
    ours = {"auto": partial(pinvlab.lstsq, a, b)}
    race("lstsq", case, ours=ours, peers=lstsq_peers(a, b), target=1, shape=shape)


@pytest.mark.parametrize("job", ["pinv", "lstsq"])
def test_ten_times_the_rows(race, record, job):
    times, peaks = [], []
    for rows in (100_000, 1_000_000):
        a = matrix((rows, 50))
        arguments = (a,) if job == "pinv" else (a, right_side(a))
        ours, peer = (partial(getattr(owner, job), *arguments) for owner in (pinvlab, np.linalg))
        best = race(job, "scaling", ours={"auto": ours}, peers={"numpy": peer}, shape=a.shape)
        times.append(best["auto"])
        peaks.append(a.nbytes + peak_bytes(ours))
    record(f"{job}: time for ten times the rows", times[1] / times[0], unit="×")
    record(f"{job}: memory with the input, ten times the rows", peaks[1] / peaks[0], unit="×")
