"""The pseudoinverse at a given rank, in ball arithmetic.

Aₖ⁺ = M·Aᴴ, where M inverts G = AᴴA on the k directions that are kept and is zero on the others.
The singular values choose the route to M. Each route measures its leak, the angle by which it
missed those directions, and the balls bound the rounding.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb, arb_mat

from pinvlab_reference.truth import balls
from pinvlab_reference.truth.errors import UndecidedError
from pinvlab_reference.truth.stored import Array

_ATTEMPTS = 4
_DOUBLE_BITS = 50
_WIDE_GAP_BITS = 12


@dataclass(frozen=True)
class _Route:
    """From A and G to M and its leak, and the bits that are lost on the way."""

    invert: Callable[[balls.Balls, balls.Balls], tuple[balls.Balls, arb]]
    lost_bits: int


def _inverse(tall: balls.Balls, gram: balls.Balls) -> tuple[balls.Balls, arb]:
    return gram.inv(), arb(0)


def _by_subspace_iteration(
    tall: balls.Balls, gram: balls.Balls, *, values: list[arb], rank: int, steps: int
) -> tuple[balls.Balls, arb]:
    """M = (WᴴG)⁺Wᴴ, where W is a power of G times singular vectors in double precision.

    MAᴴ is then the exact pseudoinverse of A projected on the range of AW.
    """
    vectors = np.linalg.svd(balls.to_floats(tall / values[0]), full_matrices=False)[2]
    basis = balls.from_array(vectors[:rank].conj().T)
    if steps:
        basis = (gram**steps * basis).mid()
        # The powers tilt every column towards the first, which would cost precision below.
        triangle = np.linalg.qr(balls.to_floats(basis / values[0] ** (2 * steps)), mode="r")
        basis = (basis * balls.from_array(np.linalg.inv(triangle))).mid()
    image = gram * basis
    inverse = image * (balls.adjoint(image) * image).solve(balls.adjoint(basis), algorithm="lu")
    if rank == len(values):
        return inverse, arb(0)
    # Holding a dropped direction would make the trace far larger.
    if not balls.trace(inverse) * values[rank - 1] ** 2 < 2 * rank:
        return inverse, arb(math.inf)
    # M is Hermitian but for the part of W along the dropped directions, which Aᴴ scales by σₖ₊₁.
    skew = inverse - balls.adjoint(inverse)
    return inverse, (balls.norm(skew) + balls.radius(skew)) * values[rank] * values[rank - 1]


def _by_purification(
    tall: balls.Balls,
    gram: balls.Balls,
    *,
    least: arb,
    ratio: arb,
    rank: int,
    stretches: list[float],
) -> tuple[balls.Balls, arb]:
    """M = (G + σₖ²Q)⁻¹(I − Q), where Q projects on the dropped directions.

    With μ between σₖ² and σₖ₊₁², the eigenvalues of μ(G + μI)⁻¹ are above 1/2 on those directions
    and below it on the others. McWeeny's step Q ← 3Q² − 2Q³ drives them to 1 and 0, and sooner
    when they are first stretched away from 1/2.
    """
    shift = (least * ratio).mid()
    dropped = (gram + shift).inv() * shift
    for stretch in stretches:
        dropped = (dropped - 0.5) * stretch + 0.5
        dropped = dropped * dropped * (3 - 2 * dropped)
    # Each eigenvalue q is within 2q(1 − q) of 0 or 1, and the trace counts those near 1.
    leak = 2 * abs(balls.trace(dropped) - balls.inner(dropped, dropped))
    if not abs(balls.trace(dropped) - (gram.nrows() - rank)) + leak < 0.5:
        return dropped, arb(math.inf)
    return (gram + dropped * least).solve(1 - dropped), leak


def _subspace_route(values: list[arb], rank: int, purity: int) -> _Route | None:
    condition, steps = balls.log2(values[0] / values[rank - 1]), 0
    if rank < len(values):
        gap = -balls.log2(values[rank] / values[rank - 1])
        if gap < _WIDE_GAP_BITS:
            return None
        steps = max(0, math.ceil((purity + condition - _DOUBLE_BITS - gap) / (2 * gap)))
    if max(steps, 1) * condition >= _DOUBLE_BITS - 5:
        return None  # Double precision could not undo the tilt.
    tilt = max(0, 2 * steps * condition - _DOUBLE_BITS) + 2 * condition - _DOUBLE_BITS
    invert = partial(_by_subspace_iteration, values=values, rank=rank, steps=steps)
    return _Route(invert, 4 * max(0, tilt))


def _purification_route(values: list[arb], rank: int, purity: int, size: int) -> _Route:
    smallest = arb(2) ** -(purity // 2 + 4)
    ratio = (values[rank] / values[rank - 1]).mid() if rank < len(values) else smallest
    ratio = ratio if ratio > smallest else smallest
    distance, stretches = ratio / (1 + ratio), []
    while balls.log2(distance) > -purity:
        # This stretch makes the step take both ends of the spectrum to the same value.
        margin = float(1 - 2 * distance)
        stretch = math.sqrt(3 / (1 + margin + margin**2)) if margin < 0.9999 else 1.0
        # Past 1.6, the step would bring the best eigenvalues back too near to 1/2.
        stretches.append(min(stretch, 1.6))
        distance = distance * stretches[-1] + (1 - stretches[-1]) / 2
        distance = (distance**2 * (3 - 2 * distance)).mid()
    least = (values[rank - 1] ** 2).mid()
    invert = partial(_by_purification, least=least, ratio=ratio, rank=rank, stretches=stretches)
    return _Route(invert, len(stretches) * (size + 2) - balls.log2(ratio))


def _attempts(values: list[arb], rank: int, order: int, bits: int) -> Iterator[tuple[_Route, int]]:
    """Routes with their working precisions, the cheapest first."""
    size = order.bit_length()
    condition = balls.log2(values[0]) - balls.log2(values[rank - 1]) + 1
    for attempt in range(_ATTEMPTS):
        purity = bits + condition + size + 4 + 32 * attempt
        with balls.precision(64):
            route = _Route(_inverse, 0) if rank == order else None
            if route is None and attempt == 0:
                route = _subspace_route(values, rank, purity)
            route = route or _purification_route(values, rank, purity, size)
        working = bits + 4 * condition + 5 * size + 24 + route.lost_bits
        yield route, working << attempt


def truncated_pinv(a: Array, values: list[arb], rank: int, bits: int) -> balls.Balls:
    """The pseudoinverse at this rank, with an error below 2^−bits/σ₁ in the Frobenius norm."""
    if rank == 0:
        return arb_mat(a.shape[1], a.shape[0])
    wide = a.shape[0] < a.shape[1]
    for route, working in _attempts(values, rank, min(a.shape), bits):
        with balls.precision(working):
            tall = balls.adjoint(balls.from_array(a)) if wide else balls.from_array(a)
            flat = balls.adjoint(tall)
            try:
                inverse, leak = route.invert(tall, flat * tall)
            except ZeroDivisionError:
                continue  # FLINT could not prove a matrix invertible at this precision.
            result = inverse * flat
            error = balls.radius(result) + 4 * leak / values[rank - 1]
            if error * values[0] < arb(2) ** -bits:
                return (balls.adjoint(result) if wide else result).mid()
    raise UndecidedError(f"undecided: the pseudoinverse at rank {rank} did not settle")
