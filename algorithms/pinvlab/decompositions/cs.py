"""The CS decomposition of two blocks with orthonormal columns, after Van Loan (1985)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from pinvlab.core.arithmetic import Array, adjoint, epsilon, identity, squared_norm
from pinvlab.core.blas import adjoint_multiply, gram, multiply, sum_of_squares
from pinvlab.core.intake import as_float_pair
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.svd import singular_triples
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


class _Side:
    """One block times w: columns that are orthogonal to within eps, with the short ones last."""

    def __init__(self, z: Array, long: int) -> None:
        self.z, self.long = z, long
        self._scale_long()
        # Short columns are not orthogonal relative to their length; they need their own SVD.
        basis, short = self.vectors, z[:, long:]
        short -= multiply(basis, adjoint_multiply(basis, short))
        left, values, right = singular_triples(short, full=len(z) < short.shape[1])
        room = len(z) - long
        self._left, self._values, self.rotation = left[:, :room], values[:room], adjoint(right)

    def _scale_long(self) -> None:
        self.lengths = np.sqrt(squared_norm(self.z[:, : self.long], 0))
        self.vectors = self.z[:, : self.long] / self.lengths

    def finish(self, rotation: Array) -> tuple[Array, Array]:
        """Follow the other side's rotation of its short columns; return vectors and lengths."""
        count = len(rotation)
        self.z[:, :count] = multiply(self.z[:, :count], rotation[::-1, ::-1].copy())
        self._scale_long()
        left = self._left[:, : len(self._values)]
        overlap = adjoint_multiply(self.vectors, left)
        if sum_of_squares(overlap) < epsilon(left):
            left -= multiply(self.vectors, overlap)
        else:
            # Vectors of lengths near zero are arbitrary, and may lie anywhere.
            qr = Householder(np.hstack([self.vectors, left]))
            left = (qr.q() * np.where(qr.r.diagonal().real < 0, -1, 1).astype(left.dtype))[
                :, self.long :
            ]
        lengths = np.zeros(self.z.shape[1], self.lengths.dtype)
        width = self.long + len(self._values)
        lengths[:width] = np.concatenate([self.lengths, self._values])
        self.z[:, : self.long], self.z[:, self.long : width] = self.vectors, left
        return self.z[:, :width], lengths


def cosine_sine(q1: Array, q2: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Return u, v, w, cosines and sines: u pairs with the first columns of w, v with the last."""
    k = q1.shape[1]
    if q1.size:
        squares, w = eigh(gram(q1), lower=False, driver="evd", check_finite=False, overwrite_a=True)
    else:
        squares, w = np.zeros(k), np.eye(k, dtype=q1.dtype)
    # A column of length t is orthogonal to eps/t², which only a large matrix can afford.
    shortest = 0.6 if k < 100 else 0.2
    near, far = (int(np.count_nonzero(part < shortest**2)) for part in (1 - squares, squares))
    bottom = _Side(multiply(q2, w), k - near)
    w = w[:, ::-1].copy("F")
    top = _Side(multiply(q1, w), k - far)
    (u, cosines), (v, sines) = top.finish(bottom.rotation), bottom.finish(top.rotation)
    w[:, :near] = multiply(w[:, :near], bottom.rotation[::-1, ::-1].copy())
    w[:, k - far :] = multiply(w[:, k - far :], top.rotation)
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
