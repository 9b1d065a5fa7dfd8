"""The generalized singular value decomposition of a pair of any shapes and ranks."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, Shape, adjoint, epsilon
from pinvlab.core.blas import (
    adjoint_multiply,
    gram,
    invert_upper,
    multiply,
    routine,
    spectral_norm,
    times_upper,
)
from pinvlab.core.intake import as_float_pair, as_matrix
from pinvlab.core.rank import RankRule
from pinvlab.core.scaling import binary_exponent, times_power_of_two
from pinvlab.core.warning import warn
from pinvlab.decompositions.certificate import proves_rank
from pinvlab.decompositions.cholesky import gram_proves_rank
from pinvlab.decompositions.cs import cosine_sine, laid_out, normalised
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.svd import decided_rank, singular_triples
from pinvlab.errors import AccuracyWarning


@dataclass(frozen=True, eq=False)
class GSVD:
    """``a = u @ c @ x.conj().T`` and ``b = v @ s @ x.conj().T``.

    Attributes
    ----------
    u, v : ndarray
        Matrices with orthonormal columns; square unless the economy form was asked for.
    x : ndarray
        An n×rank matrix of full column rank.
    c, s : ndarray
        Real matrices with one diagonal each, and ``c.T @ c + s.T @ s = I``.
    rank : int
        The rank of the pair: of ``a`` stacked on ``b``.
    values : ndarray
        The generalized singular values, cosine over sine, descending. They are exactly ``inf``
        in the directions that only ``a`` sees, and exactly 0 in those that only ``b`` sees.
    rank_a, rank_b : int
        The rank of each matrix.
    cosines, sines : ndarray
        The entries of ``c`` and of ``s``, one for each column.
    """

    u: Array
    v: Array
    x: Array
    c: Array
    s: Array
    rank: int
    values: Array
    rank_a: int
    rank_b: int
    cosines: Array
    sines: Array


class _Block:
    """One matrix as ``basis @ rows * size * 2**exponent``, with independent rows of unit norm.

    Removing each matrix's own null rows first makes the zero cosines and sines structural. Setting
    small ones to zero afterwards would not be backward stable.
    """

    def __init__(self, a: Array, rule: RankRule) -> None:
        self.exponent = int(binary_exponent(a))
        a, rule = times_power_of_two(a, -self.exponent), rule.scaled(-self.exponent)
        #: The scale at which its rounding errors are those of the arithmetic.
        self.weight = epsilon(a) / max(epsilon(a), rule.data_eps)
        self.basis: Array | None = None
        self.gram: Array | None = None
        tall = a if len(a) >= a.shape[1] else a.T
        if a.size and gram_proves_rank(g := gram(tall), rule, a.shape):
            self.rank, self.size = min(a.shape), spectral_norm(a)
            self.gram = g / self.size**2 if tall is a else None
        else:
            u, values, _ = triples = singular_triples(a)
            self.rank = decided_rank(a, triples, rule)
            self.size = values.item(0) if self.rank else 1.0
            # UᴴA stays in the row space of A whatever the errors in U, and ΣVᴴ does not.
            self.basis = u[:, : self.rank]
            a = adjoint_multiply(self.basis, a)
        a *= 1 / self.size
        self.rows = a

    def expand(self, vectors: Array) -> Array:
        return vectors if self.basis is None else multiply(self.basis, vectors)


def _cholesky_qr(stacked: Array, g: Array) -> tuple[Array, Array]:
    """Return Q and R by two passes of Cholesky QR, given a safely positive Gram matrix."""
    potrf, trsm = (routine(name, g.dtype.char) for name in ("potrf", "trsm"))
    first = potrf(g, overwrite_a=True)[0]
    q = trsm(1, first, stacked, side=1, overwrite_b=True)
    second = potrf(gram(q), overwrite_a=True)[0]
    # The second factor is near the identity, so its inverse is safe, and faster to apply.
    inverse = routine("trtri", g.dtype.char)(second)[0]
    return times_upper(q, inverse, overwrite=True), times_upper(second, first)


def _joint_basis(top: _Block, bottom: _Block, shape: Shape, rule: RankRule) -> tuple[Array, Array]:
    """Return q with orthonormal columns and r of full row rank, whose product is the stack."""
    stacked = np.empty((len(top.rows) + len(bottom.rows), shape[1]), top.rows.dtype, order="F")
    np.concatenate([top.rows, bottom.rows], out=stacked)
    least = max(top.rank, bottom.rank) if rule.rank is None else 0
    if top.gram is not None and bottom.gram is not None and least:
        return _cholesky_qr(stacked, top.gram + bottom.gram)
    if top.weight != bottom.weight and rule.is_default:
        return _joint_basis_of_mixed_precision(top, bottom, stacked, shape, least)
    return _revealing_factors(stacked, shape, rule, least)


def _revealing_factors(
    stacked: Array, shape: Shape, rule: RankRule, least: int
) -> tuple[Array, Array]:
    n = shape[1]
    if 0 < n <= len(stacked):
        qr = Householder(stacked)
        inverse = None if least == n else invert_upper(qr.r)
        if least == n or (inverse is not None and proves_rank(qr.r, inverse, rule, shape)):
            return qr.q(), qr.r
    u, values, vh = triples = singular_triples(stacked)
    rank = max(least, decided_rank(stacked, triples, rule, shape))
    return u[:, :rank], values[:rank, None] * vh[:rank]


def _joint_basis_of_mixed_precision(
    top: _Block, bottom: _Block, stacked: Array, shape: Shape, least: int
) -> tuple[Array, Array]:
    """Decide the rank with the coarser matrix scaled down, so that both carry equal noise."""
    q, r = _revealing_factors(stacked, shape, RankRule(), least)
    weighted = np.vstack([top.rows * top.weight, bottom.rows * bottom.weight])
    triples = singular_triples(weighted)
    rank = max(least, decided_rank(weighted, triples, RankRule(), shape))
    if rank >= len(r):
        return q, r
    rows = triples[2][:rank]
    qr = Householder(multiply(stacked, adjoint(rows)))
    return qr.q(), multiply(qr.r, rows)


def decompose_pair(
    a: Array, b: Array, rules: tuple[RankRule, RankRule, RankRule], economy: bool
) -> GSVD:
    """Return the GSVD of checked matrices, under a rank rule for a, for b and for the pair."""
    top, bottom = _Block(a, rules[0]), _Block(b, rules[1])
    shape, split = (len(a) + len(b), a.shape[1]), len(top.rows)
    q, r = _joint_basis(top, bottom, shape, rules[2])
    u, v, w, cosines, sines = cosine_sine(q[:split].copy("F"), q[split:].copy("F"))
    rank_a, rank_b = int(np.count_nonzero(cosines)), int(np.count_nonzero(sines))

    # Put the scales back. Each column takes the exponent of its larger part, so none overflows.
    cosines, sines = cosines * top.size, sines * bottom.size
    exponents = np.maximum(
        np.where(cosines > 0, top.exponent, bottom.exponent),
        np.where(sines > 0, bottom.exponent, top.exponent),
    )
    cosines, sines, lengths = normalised(
        times_power_of_two(cosines, top.exponent - exponents),
        times_power_of_two(sines, bottom.exponent - exponents),
    )
    x = times_power_of_two(adjoint_multiply(r, w) * lengths, exponents)
    smallest = np.concatenate([cosines[:rank_a], sines[::-1][:rank_b]]).min(initial=1)
    if smallest < np.finfo(cosines.dtype).tiny or not np.isfinite(x).all():
        warn(
            f"the factors of this pair do not fit the range of {a.dtype}. Scale a and b towards 1; "
            "the values change by the ratio of the two factors.",
            AccuracyWarning,
        )
    with np.errstate(divide="ignore", over="ignore"):
        values = cosines / sines
    u, v, c, s = laid_out(top.expand(u), bottom.expand(v), cosines, sines, economy)
    return GSVD(u, v, x, c, s, len(r), values, rank_a, rank_b, cosines, sines)


def gsvd(
    a: ArrayLike,
    b: ArrayLike,
    *,
    economy: bool = False,
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
) -> GSVD:
    """Compute the generalized singular value decomposition (Paige and Saunders 1981).

    There is no condition on the shapes or the ranks. Each matrix is judged at its own scale and
    precision, so a tiny ``b`` is not lost beside a large ``a``, and the rounding errors of a
    float32 ``a`` do not count as rank beside a float64 ``b``.

    Parameters
    ----------
    a, b : array_like
        An m×n and a p×n matrix, real or complex.
    economy : bool
        Keep at most ``rank`` columns of ``u`` and ``v`` rather than making them square.
    atol, rtol : float
        Singular values of ``a``, and of ``b``, at or below ``max(atol, rtol·σ₁)`` count as zero.
        ``rtol`` also decides the rank of the pair, with both matrices scaled to unit norm.
    rank : int, optional
        The rank of the pair, if it is known.

    Returns
    -------
    GSVD

    Examples
    --------
    >>> import pinvlab
    >>> result = pinvlab.gsvd([[3, 0, 0], [0, 1, 0]], [[0, 2, 0], [0, 0, 5]])
    >>> result.rank, result.values
    (3, array([inf, 0.5, 0. ]))
    """
    given = as_matrix(a, "a"), as_matrix(b, "b")
    top, bottom = as_float_pair(*given, "a", "b")
    joint = RankRule(atol, rtol, rank)
    joint.check_fits((len(top) + len(bottom), top.shape[1]))
    of_a, of_b = (replace(joint, rank=None, data_eps=epsilon(matrix)) for matrix in given)
    result = decompose_pair(top, bottom, (of_a, of_b, replace(joint, atol=0.0)), economy)
    if rank is not None and (reason := joint.shortfall(result.rank, np.vstack([top, bottom]))):
        warn(reason, AccuracyWarning)
    return result
