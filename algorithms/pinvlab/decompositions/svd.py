"""LAPACK's singular value decomposition, with a second driver in reserve."""

from functools import lru_cache

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, adjoint, epsilon
from pinvlab.core.blas import adjoint_multiply, multiply, routine
from pinvlab.core.extended import PRECISION, product
from pinvlab.core.rank import RankRule
from pinvlab.errors import InputError

Triples = tuple[Array, Array, Array]

_LARGEST_WORKSPACE = 2**31 - 1


@lru_cache(maxsize=256)
def _workspace(driver: str, code: str, m: int, n: int, full: bool) -> int:
    # LAPACK adds up its workspace in 32 bits, so past that its answer means nothing.
    short, long = sorted((m, n))
    squares = 5 if code in "FD" else 4 if 6 * long >= 11 * short else 3
    if squares * short**2 + 7 * short + long > _LARGEST_WORKSPACE:
        raise InputError(
            f"the SVD of a {m}×{n} matrix needs more workspace than LAPACK's 32-bit integers can "
            'count. Use method="qr", or reduce the matrix.'
        )
    size = routine(f"{driver}_lwork", code)(m, n, 1, full)[0].real
    # Single precision can round a large size down.
    return min(int(size * (1 + 2**-22)) + 1, _LARGEST_WORKSPACE)


def singular_triples(a: Array, full: bool = False) -> Triples:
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


def decided_rank(a: Array, triples: Triples, rule: RankRule, shape: Shape | None = None) -> int:
    """Return the rank of ``a`` under the rule, which may be that for a matrix of another shape.

    Values that may be the SVD's own rounding errors are measured again without rounding, so that
    a true zero is never kept by default.
    """
    (u, values, vh), shape, eps = triples, shape or a.shape, epsilon(a)
    rank = rule.count(values, shape, eps)
    if not rank or values.item(rank - 1) > rule.noise_floor(shape, eps) * values.item(0):
        return rank
    clear = int(np.count_nonzero(values > rule.noise_floor(shape, eps) * values.item(0)))
    if len(a) < a.shape[1]:
        a, u, vh = adjoint(a), adjoint(vh), adjoint(u)
    a, u, v = (m.astype(np.promote_types(m.dtype, float)) for m in (a, u, adjoint(vh)))
    image = product([a], [v[:, clear:]], 2 * PRECISION)[0]
    image -= multiply(u[:, :clear], adjoint_multiply(u[:, :clear], image))
    again = np.concatenate([values[:clear], np.linalg.svdvals(image)])
    return min(rank, rule.count(again, shape, eps))
