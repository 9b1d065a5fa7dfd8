"""LAPACK's singular value decomposition, with a second driver in reserve."""

from functools import lru_cache

import numpy as np

from pinvlab._arithmetic import Array
from pinvlab._blas import routine


@lru_cache(maxsize=256)
def _workspace(driver: str, code: str, m: int, n: int, full: bool) -> int:
    size = routine(f"{driver}_lwork", code)(m, n, 1, full)[0].real
    # Single precision can round a large size down.
    return int(size * (1 + 2**-22)) + 1


def singular_triples(a: Array, full: bool = False) -> tuple[Array, Array, Array]:
    """Return u, s and vh of a finite matrix."""
    m, n = a.shape
    if not a.size:
        u, vh = (np.eye(k, k * full, dtype=a.dtype) for k in a.shape)
        return u, np.zeros(0, a.real.dtype), vh.T
    code = a.dtype.char
    # Divide and conquer is the faster, but fails to converge on rare matrices.
    for driver in ("gesdd", "gesvd"):
        u, s, vh, info = routine(driver, code)(a, 1, full, _workspace(driver, code, m, n, full))
        if not info:
            return u, s, vh
    raise np.linalg.LinAlgError('neither of LAPACK\'s SVD drivers converged; try method="qr"')
