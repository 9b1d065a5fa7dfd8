"""The plain route: mpmath's SVD, with the precision raised until two runs agree.

It is slow, and short enough to check by eye. Only the count of true zeros comes from elsewhere,
since no finite precision can tell a zero from a tiny number.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from pinvlab_reference.truth.cutoff import Truncation
from pinvlab_reference.truth.errors import UndecidedError
from pinvlab_reference.truth.exact import exact_rank
from pinvlab_reference.truth.numbers import lasting
from pinvlab_reference.truth.stored import Array, as_columns, bits_for, is_complex

Context = Any  # A private mpmath context, so that the global precision is never touched.

_MOST_EXTRA_BITS = 20_000
_exactly = np.frompyfunc(lasting, 1, 1)


class _TooCoarse(Exception):
    """This precision has lost a value that is known not to be zero."""


def _convert(array: Array, context: Context) -> Array:
    def number(entry: Any) -> Any:
        real, imag = context.convert(entry.real), context.convert(entry.imag)
        return context.mpc(real, imag) if is_complex(array) else real

    return np.frompyfunc(number, 1, 1)(array)


def _svd(a: Array, rank: int, context: Context) -> tuple[Array, Array, Array]:
    """U, σ and Vᴴ for the first `rank` singular values, which are known to be nonzero."""
    if rank == 0:
        return a[:, :0], np.empty(0, dtype=object), a[:0]
    try:
        u, values, vh = (np.array(m.tolist()) for m in context.svd(context.matrix(a.tolist())))
    except RuntimeError:  # mpmath's iteration did not converge.
        raise _TooCoarse from None
    if values[rank - 1, 0] <= context.ldexp(values[0, 0], 16 - context.prec):
        raise _TooCoarse
    return u[:, :rank], values[:rank, 0], vh[:rank]


def _largest(array: Array, axis: int | None) -> Any:
    return np.max(np.abs(array), axis=axis, initial=0)


def _settle(run: Callable[[Context], Array], digits: int, axis: int | None) -> Array:
    """The first result that agrees with the one before, in the largest entries along `axis`."""
    bits, extra, previous = bits_for(digits), 32, None
    while extra <= _MOST_EXTRA_BITS:
        context = mpmath.MPContext()
        context.prec = bits + extra
        extra *= 2
        try:
            current = run(context)
        except _TooCoarse:
            continue
        if previous is not None and previous.shape == current.shape:
            allowed = _largest(current, axis) * context.ldexp(1, -bits)
            if np.all(_largest(current - previous, axis) <= allowed):
                context.prec = bits
                return _exactly(+current)
        previous = current
    raise UndecidedError(f"undecided: no two runs agreed to {digits} digits")


def _tie(digits: int, context: Context) -> Any:
    return context.mpf(10) ** -digits


def singular_values(a: Array, digits: int) -> Array:
    """The singular values of a `stored` matrix, each to so many digits."""
    rank = exact_rank(a)
    values = _settle(lambda c: _svd(_convert(a, c), rank, c)[1][None, :], digits, axis=0)
    return np.array([*values[0], *[mpmath.mpf(0)] * (min(a.shape) - rank)], dtype=object)


def solve(a: Array, b: Array | None, cutoff: Truncation, digits: int) -> Array:
    """The pseudoinverse of a `stored` matrix, or its product with `b`."""
    nonzero = exact_rank(a)

    def run(context: Context) -> Array:
        u, values, vh = _svd(_convert(a, context), nonzero, context)
        rank = cutoff.decide(list(values), _tie(digits, context))
        right = u[:, :rank].conj().T
        if b is not None:
            sides = _convert(as_columns(b), context)
            right = right @ sides
            # What is left of a right side that is orthogonal to the range is rounding alone.
            noise = _largest(sides, axis=0) * context.ldexp(1, 24 - context.prec)
            lost = _largest(right, axis=0) <= noise
            if lost.any() and context.prec < bits_for(digits) + 2200:
                raise _TooCoarse
            right[:, lost] = 0
        return (vh[:rank].conj().T / values[:rank]) @ right + context.zero

    return _settle(run, digits, axis=None if b is None else 0)


def _coarseness(own: Truncation, joint: Truncation) -> float:
    """By how much a matrix is scaled down, to carry no more noise than the joint cutoff allows."""
    is_default = joint.rtol is None and joint.rank is None and not joint.atol
    return own.eps / joint.eps if is_default and own.eps else 1.0


def generalized_singular_values(
    a: Array, b: Array, cutoffs: tuple[Truncation, Truncation, Truncation], digits: int
) -> Array:
    """The ratios c/s of a `stored` pair, given the cutoffs of A, of B and of the two stacked."""
    nonzero = [exact_rank(matrix) for matrix in (a, b, np.vstack([a, b], dtype=object))]
    counts = [0, 0]  # Of infinite values and of zeros.

    def run(context: Context) -> Array:
        tie = _tie(digits, context)
        blocks, norms, ranks = [], [], []
        for matrix, most, cutoff in zip((a, b), nonzero, cutoffs, strict=False):
            block = _convert(matrix, context)
            values = _svd(block, most, context)[1]
            ranks.append(cutoff.decide(list(values), tie))
            norms.append(values[0] * _coarseness(cutoff, cutoffs[2]) if ranks[-1] else context.one)
            blocks.append(block / norms[-1] if ranks[-1] else block * 0)
        most = nonzero[2] if all(ranks) else nonzero[0] if ranks[0] else nonzero[1] * bool(ranks[1])
        u, values, _ = _svd(np.vstack(blocks), most, context)
        # Each block has its norm removed here, so an absolute cutoff has already done its work.
        joint = min(replace(cutoffs[2], atol=0.0).decide(list(values), tie), sum(ranks))
        rank_a, rank_b = (min(rank, joint) for rank in ranks)
        cosines = _svd(u[: len(a), :joint], rank_a, context)[1]
        sines = _svd(u[len(a) :, :joint], rank_b, context)[1][::-1]
        counts[:] = joint - rank_b, joint - rank_a
        ratios = cosines[counts[0] :] / sines[: rank_b - counts[1]]
        return (ratios * (norms[0] / norms[1]))[None, :]

    finite = _settle(run, digits, axis=0)[0]
    return np.array([*[mpmath.inf] * counts[0], *finite, *[mpmath.mpf(0)] * counts[1]], object)
