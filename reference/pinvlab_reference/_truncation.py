"""The pseudoinverse at a given rank, in ball arithmetic and with no singular vectors.

With G = AᴴA and μ between σₖ² and σₖ₊₁², the matrix μ(G + μI)⁻¹ has eigenvalues below 1/2 on the
k directions that are kept and above 1/2 on the others. The step Q ← 3Q² − 2Q³ (McWeeny, 1960)
drives them to 0 and 1, so Q tends to the projector on the dropped directions, and
Aₖ⁺ = (G + σₖ²Q)⁻¹(I − Q)Aᴴ. The singular values only steer: the traces of Q and Q − Q² prove the
rank and the convergence, and the balls bound the rounding.
"""

import math

from flint import arb, arb_mat

from . import balls
from .case import Array
from .errors import UndecidedError

_ATTEMPTS = 4


def _plan(values: list[arb], rank: int, bits: int) -> tuple[arb, int]:
    """The ratio μ/σₖ², and the steps that then bring Q within 2^−bits of the projector."""
    smallest = arb(2) ** -(bits // 2 + 4)
    ratio = (values[rank] / values[rank - 1]).mid() if rank < len(values) else smallest
    ratio = ratio if ratio > smallest else smallest
    distance, steps = ratio / (1 + ratio), 0
    while balls.log2(distance) > -bits:
        distance, steps = (distance**2 * (3 - 2 * distance)).mid(), steps + 1
    return ratio, steps


def _dropped_projector(gram: balls.Balls, shift: arb, steps: int) -> balls.Balls:
    projector = (gram + shift).inv() * shift
    for _ in range(steps):
        square = projector * projector
        projector = square * (3 - 2 * projector)
    return projector


def _enclose(a: Array, values: list[arb], rank: int, bits: int) -> tuple[balls.Balls, arb]:
    """Aₖ⁺ and a bound on its error, leaving about 2^−bits of each dropped direction."""
    wide = a.shape[0] < a.shape[1]
    matrix = balls.from_array(a)
    tall, flat = (balls.adjoint(matrix), matrix) if wide else (matrix, balls.adjoint(matrix))
    gram, leak = flat * tall, arb(0)
    if rank == min(a.shape):
        inverse = gram.inv()
    else:
        least = (values[rank - 1] ** 2).mid()
        ratio, steps = _plan(values, rank, bits)
        dropped = _dropped_projector(gram, (least * ratio).mid(), steps)
        # Each eigenvalue q of Q is within 2q(1 − q) of 0 or 1.
        leak = 2 * abs(balls.trace(dropped) - balls.inner(dropped, dropped))
        if not abs(balls.trace(dropped) - (min(a.shape) - rank)) + leak < 0.5:
            return arb_mat(0, 0), arb(math.inf)
        inverse = (gram + dropped * least).solve(1 - dropped)
    result = tall * inverse if wide else inverse * flat
    return result.mid(), (balls.radius(result) + 4 * leak / values[rank - 1]).upper()


def truncated_pinv(a: Array, values: list[arb], rank: int, bits: int) -> balls.Balls:
    """The pseudoinverse at this rank, with an error below 2^−bits/σ₁ in the Frobenius norm."""
    if rank == 0:
        return arb_mat(a.shape[1], a.shape[0])
    with balls.precision(64):
        size = min(a.shape).bit_length()
        condition = balls.log2(values[0] / values[rank - 1])
        purity = bits + condition + size + 4
        working = bits + 4 * condition + 4 * size + 16
        if rank < min(a.shape):
            ratio, steps = _plan(values, rank, purity)
            working += steps * (size + 2) - balls.log2(ratio)
    for _ in range(_ATTEMPTS):
        with balls.precision(working):
            try:
                result, error = _enclose(a, values, rank, purity)
                if error * values[0] < arb(2) ** -bits:
                    return result
            except ZeroDivisionError:
                pass  # FLINT could not prove a matrix invertible at this precision.
        working, purity = 2 * working, purity + 32
    raise UndecidedError(f"undecided: the pseudoinverse at rank {rank} did not settle")
