"""How far the error estimate of a solution lies above its true error."""

import numpy as np

import pinvlab
from pinvlab_reference import Truth
from pinvlab_reference.families import FAMILIES


def test_overestimate(record):
    generator, excess = np.random.default_rng(0), []
    for seed in range(600):
        case = FAMILIES[("exact", "gapped", "full_rank")[seed % 3]].generate(
            seed,
            tuple(generator.integers(2, 25, 2).tolist()),
            condition=10 ** generator.uniform(0, 6),
            rhs=("consistent", "inconsistent")[seed % 2],
        )
        solution = pinvlab.lstsq(case.matrix, case.rhs, rtol=1e-12)
        error = Truth(case.matrix).error(solution.x, solution.rank, case.rhs)
        assert error <= solution.error_estimate
        if error:
            excess.append(solution.error_estimate / error)
    for label, share in [("least", 0), ("median", 0.5), ("95th percentile", 0.95)]:
        value = np.quantile(excess, share, method="nearest")
        record(f"lstsq: error estimate over true error, {label}", value, unit="×")
