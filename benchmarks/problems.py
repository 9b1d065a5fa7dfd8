"""The matrices and the peers that the benchmarks share."""

from functools import cache, partial

import numpy as np
import scipy.linalg

from tests.support.dense import gaussian, with_values

KAPPA = 1e4


def matrix(shape, rank=None, kappa=KAPPA, dtype=np.float64, seed=0):
    """Return a dense matrix with random singular vectors and geometric singular values."""
    return _matrix(shape, rank or min(shape), kappa, dtype, seed)


@cache
def _matrix(shape, rank, kappa, dtype, seed):
    return with_values(seed, shape, np.geomspace(1, 1 / kappa, rank), dtype)


def right_side(a):
    """Return a random right-hand side, which leaves a large residual where it can."""
    return gaussian(np.random.default_rng(1), (len(a),), a.dtype).astype(a.dtype)


def pinv_peers(a):
    """NumPy and SciPy, both at the standard cutoff."""
    return {
        "numpy": partial(np.linalg.pinv, a, rtol=None),
        "scipy": partial(scipy.linalg.pinv, a),
    }


def lstsq_peers(a, b, drivers=("gelsd", "gelsy", "gelss")):
    """NumPy and SciPy's drivers, all at the standard cutoff."""
    cutoff = max(a.shape) * np.finfo(a.dtype).eps
    scipys = {
        f"scipy {driver}": partial(scipy.linalg.lstsq, a, b, cutoff, lapack_driver=driver)
        for driver in drivers
    }
    return {"numpy": partial(np.linalg.lstsq, a, b), **scipys}
