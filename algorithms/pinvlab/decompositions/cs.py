"""The CS decomposition of two blocks with orthonormal columns (Van Loan 1985)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pinvlab._arithmetic import Array, adjoint, epsilon, identity
from pinvlab._blas import adjoint_multiply, multiply
from pinvlab._inputs import as_float_pair
from pinvlab.decompositions._householder import Householder
from pinvlab.decompositions._svd import singular_triples
from pinvlab.errors import InputError


@dataclass(frozen=True, eq=False)
class CSDecomposition:
    """``q1 = u @ c @ w.conj().T`` and ``q2 = v @ s @ w.conj().T``.

    Attributes
    ----------
    u, v, w : ndarray
        Matrices with orthonormal columns.
    c, s : ndarray
        Real matrices with one diagonal each, and ``c.T @ c + s.T @ s = I``.
    cosines, sines : ndarray
        The entries of ``c``, descending, and of ``s``, ascending, one for each column.
    """

    u: Array
    v: Array
    w: Array
    c: Array
    s: Array
    cosines: Array
    sines: Array


def _positive_qr(a: Array) -> tuple[Householder, Array]:
    """Return a QR factorization and the phases that make its diagonal nonnegative."""
    qr = Householder(a)
    return qr, np.where(qr.r.diagonal().real < 0, -1, 1).astype(a.dtype)


def cosine_sine(q1: Array, q2: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return u, v, w, cosines and sines: u pairs with the first columns of w, v with the last."""
    (m, k), p = q1.shape, len(q2)
    u, values, wh = singular_triples(q1, full=m < k)
    w, cosines, sines = adjoint(wh), np.zeros(k, values.dtype), np.zeros(k, values.dtype)
    cosines[: len(values)] = values
    # Where the sine is large, the columns of q2 w are orthogonal already, so QR is diagonal.
    near = int(np.count_nonzero(cosines > 0.5**0.5))
    far = k - near
    qr, signs = _positive_qr(multiply(q2, w[:, ::-1]))
    v = qr.q()
    v[:, :far] *= signs[:far]
    sines[:far] = abs(qr.r.diagonal()[:far])
    if near:
        # The small sines need an SVD of their own, after which u is mended by a second QR.
        left, small, right = singular_triples(qr.r[far:, far:], full=p < k)
        sines[far : far + len(small)] = small
        v[:, far:] = multiply(v[:, far:], left)
        rotation = adjoint(right)[::-1, ::-1].copy()
        w[:, :near] = multiply(w[:, :near], rotation)
        qr, signs = _positive_qr(cosines[:near, None] * rotation)
        u[:, :near] = multiply(u[:, :near], qr.q() * signs)
        cosines[:near] = abs(qr.r.diagonal())
    return u, v[:, ::-1], w, cosines, sines[::-1]


def normalised(cosines: Array, sines: Array) -> tuple[Array, Array, Array]:
    """Return the pairs on the unit circle, and their former lengths."""
    lengths = np.hypot(cosines, sines)
    # Rounding may put equal neighbours out of order by a unit in the last place.
    return np.minimum.accumulate(cosines / lengths), np.maximum.accumulate(sines / lengths), lengths


def laid_out(
    u: Array, v: Array, cosines: Array, sines: Array, economy: bool
) -> tuple[Array, Array, Array, Array]:
    """Complete u and v to their final width, and return them with the matrices c and s."""
    k = len(cosines)
    short_u, short_v = min(len(u), k), min(len(v), k)
    u, given = _completed(u, short_u if economy else len(u)), v.shape[1]
    v = _completed(v, short_v if economy else len(v))
    # The vectors of v that belong to zero sines come first.
    v[:, :short_v] = np.roll(v[:, :short_v], short_v - given, axis=1)
    c = np.eye(u.shape[1], k, dtype=cosines.dtype) * cosines
    s = np.eye(v.shape[1], k, k - short_v, dtype=sines.dtype) * sines
    return u, v, c, s


def _completed(q: Array, width: int) -> Array:
    given = q.shape[1]
    if given == width:
        return q
    return np.hstack([q, Householder(q).times(np.eye(width, width - given, -given))])


def cs_decomposition(q1: ArrayLike, q2: ArrayLike, *, economy: bool = False) -> CSDecomposition:
    """Diagonalise both blocks of a matrix with orthonormal columns at once.

    Parameters
    ----------
    q1, q2 : array_like
        The upper m×k and the lower p×k block, of any heights.
    economy : bool
        Keep at most k columns of ``u`` and ``v`` rather than making them square.

    Returns
    -------
    CSDecomposition

    Examples
    --------
    >>> from pinvlab.decompositions import cs_decomposition
    >>> cs_decomposition([[0.6, 0], [0, 1]], [[0.8, 0]]).cosines
    array([1. , 0.6])
    """
    top, bottom = as_float_pair(q1, q2, "q1", "q2")
    stacked = np.vstack([top, bottom])
    defect = abs(adjoint_multiply(stacked, stacked) - identity(top.shape[1], top)).max(initial=0)
    if not defect <= epsilon(top) ** 0.5:
        raise InputError(
            f"the columns of [q1; q2] are not orthonormal: their inner products are off by "
            f"{defect:.1e}. Orthonormalise them, or use gsvd, which takes any pair."
        )
    u, v, w, cosines, sines = cosine_sine(top, bottom)
    cosines, sines, _ = normalised(cosines, sines)
    u, v, c, s = laid_out(u, v, cosines, sines, economy)
    return CSDecomposition(u, v, w, c, s, cosines, sines)
