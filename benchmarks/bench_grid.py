"""The default method against the fastest of NumPy and SciPy, at every size and rank.

Alone: ``make benchmark-grid``, or ``pytest benchmarks/bench_grid.py --seed 7 --heat-map FILE``.
"""

from collections import defaultdict
from functools import partial

import numpy as np
import pytest

import pinvlab
from benchmarks import grid, heat_map
from benchmarks.conftest import add_row, blas_kernels
from benchmarks.problems import lstsq_peers, pinv_peers

MATRICES = grid.cells(grid.SHAPES, grid.KINDS)
STACKS = grid.cells(grid.STACK_SHAPES, grid.STACK_KINDS)
_SECONDS = 0.15


@pytest.fixture(scope="module")
def ratios(request, blas_threads):
    """Collect the ratios by job and cell, and sum them up at the end."""
    jobs, option = defaultdict(dict), request.config.getoption
    yield jobs
    for job, found in jobs.items():
        mean, ((m, n), kind), worst = heat_map.summary(found)
        # The targets are set for one thread, and that for the mean for the whole grid.
        whole = len(found) == len(STACKS if job == "stacks" else MATRICES)
        for_mean, for_worst = grid.TARGETS[job] if blas_threads == 1 else (1, 1)
        label = f"grid, {job}, seed {option('--seed')}"
        add_row(
            f"{label}: geometric mean", mean, for_mean if whole else None, f"{len(found)} cells"
        )
        add_row(f"{label}: worst cell", worst, for_worst, f"{m}×{n}, {kind}")
    if jobs and option("--heat-map"):
        threads = "one thread" if blas_threads == 1 else f"{blas_threads} threads"
        caption = f"The fastest peer's time over ours. {blas_kernels()}; {threads}."
        heat_map.write(option("--heat-map"), jobs, caption)


def _ratio(best):
    return min(seconds for name, seconds in best.items() if name != "auto") / best["auto"]


@pytest.mark.parametrize(("nominal", "kind"), MATRICES.values(), ids=MATRICES)
def test_matrix(request, race, memory, ratios, nominal, kind):
    seed, each_side = map(request.config.getoption, ("--seed", "--each-side"))
    shape = grid.scaled_shape(nominal, kind, seed, each_side)
    problem = grid.Problem.draw(shape, kind, seed)
    problem.check_pinv(pinvlab.pinv)
    problem.check_lstsq(pinvlab.lstsq)
    a, b, case = problem.a, problem.b, f"grid, {kind}"
    for job, ours, peers in [
        ("pinv", partial(pinvlab.pinv, a), pinv_peers(a)),
        ("lstsq", partial(pinvlab.lstsq, a, b), lstsq_peers(a, b, ("gelsd", "gelsy"))),
    ]:
        options = {"target": grid.TARGETS[job][1], "shape": shape, "seconds": _SECONDS}
        best = race(job, case, ours={"auto": ours}, peers=peers, **options)
        ratios[job][nominal, kind] = _ratio(best)
        if nominal in grid.LARGE_SHAPES:
            memory(job, f"{case} {shape[0]}×{shape[1]}", ours=ours, peer=peers["numpy"])


@pytest.mark.parametrize(("shape", "kind"), STACKS.values(), ids=STACKS)
def test_stack(request, race, ratios, shape, kind):
    problem = grid.Problem.draw((grid.STACK_SIZE, *shape), kind, request.config.getoption("--seed"))
    problem.check_pinv(pinvlab.pinv)
    # SciPy takes a stack one matrix at a time, if at all.
    ours = {"auto": partial(pinvlab.pinv, problem.a)}
    peers = {"numpy": partial(np.linalg.pinv, problem.a, rtol=None)}
    case = f"grid, stack of {grid.STACK_SIZE:,}, {kind}"
    options = {"target": grid.TARGETS["stacks"][1], "shape": shape, "seconds": 2 * _SECONDS}
    ratios["stacks"][shape, kind] = _ratio(race("pinv", case, ours=ours, peers=peers, **options))
