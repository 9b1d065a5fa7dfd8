"""Error-free matrix products on BLAS (Ozaki, Ogita, Oishi and Rump 2012).

An operand is cut into slices of so few bits that a product of two slices, summed in any order,
has no rounding error. Results are expansions: lists of arrays, largest first, that stand for
their exact sum.
"""

import math
from collections.abc import Callable

import numpy as np

from pinvlab.core.arithmetic import Array
from pinvlab.core.blas import adjoint_multiply, multiply
from pinvlab.core.scaling import binary_exponent

Expansion = list[Array]

PRECISION = 53
# What refinement may leave, relative to the answer; the final rounding adds up to eps/2.
TOLERANCE = 2.0**-56
EPS = 2.0**-52
# Bits beyond those needed, for the growth of errors in long sums.
GUARD = 8
# Products of operands of ordinary scale keep this many bits clear of underflow.
_MOST_BITS = 900


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    error = total - part
    np.subtract(a, error, out=error)
    np.subtract(b, part, out=part)
    error += part
    return total, error


def _halves(a: Array) -> tuple[Array, Array]:
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high


def two_product(a: Array, real: Array) -> Expansion:
    """Return the rounded product with real factors, and its exact error (Dekker 1971)."""
    (a1, a2), (b1, b2), product = _halves(a), _halves(real), a * real
    return [product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2]


def accumulate(terms: list[Array], length: int) -> Expansion:
    """Sum terms as if in ``length``-fold precision, into an expansion of at most that length."""
    leading: Expansion = []
    while len(leading) < length - 1 and len(terms) > 1:
        total, errors = terms[0], []
        for term in terms[1:]:
            total, error = two_sum(total, term)
            errors.append(error)
        leading.append(total)
        terms = errors
    expansion = [*leading, sum(terms[1:], terms[0])]
    # After cancellation the later parts may be the larger. A pass may move them only one place.
    for _ in leading:
        for i in reversed(range(len(leading))):
            expansion[i : i + 2] = two_sum(expansion[i], expansion[i + 1])
    return expansion


def rounded(expansion: Expansion) -> Array:
    """Return the sum of an expansion in working precision."""
    return sum(reversed(expansion[:-1]), expansion[-1])


class Sliced:
    """A matrix or an expansion, cut into slices on one grid as far as products need them.

    ``inner`` is the longest sum that a product with it will form.
    """

    def __init__(self, parts: Expansion, inner: int) -> None:
        self.inner = inner
        terms = inner * (2 if parts[0].dtype.kind == "c" else 1)
        self.width = (PRECISION - math.ceil(math.log2(max(terms, 2)))) // 2
        self._exponent = int(binary_exponent(parts[0]))
        self._slices: list[Array] = []
        self.whole, self._rest = parts[0], list(parts)

    def pieces(self, count: int) -> list[Array]:
        """Return at least ``count`` slices, and then what they leave."""
        while len(self._slices) < count:
            grid = self._exponent - self.width * (len(self._slices) + 1)
            # Adding and subtracting this rounds to the grid, in both parts of a complex number.
            shift = math.ldexp(0.75, grid + PRECISION)
            head = self._rest[0]
            offset = complex(shift, shift) if head.dtype.kind == "c" else shift
            piece = head + offset
            piece -= offset
            if self._slices:
                head -= piece
            else:
                self._rest[0] = head - piece
            for i in range(len(self._rest) - 1):
                self._rest[i : i + 2] = two_sum(self._rest[i], self._rest[i + 1])
            self._slices.append(piece)
        return [*self._slices, self._rest[0]]

    def times(self, b: "Expansion | Sliced", bits: float, adjoint: bool = False) -> list[Array]:
        """Return terms that sum to the product with ``b``, to ``bits`` bits of the largest terms.

        With ``adjoint``, the product is of the conjugate transpose.
        """
        apply: Callable[[Array, Array], Array] = adjoint_multiply if adjoint else multiply
        levels = max(1, math.ceil((bits - PRECISION) / self.width))
        other = b if isinstance(b, Sliced) else Sliced(b, self.inner)
        left, right = self.pieces(levels), other.pieces(levels)
        # tails[j] is b without its first j slices; those products are small enough to round.
        tails = [right[-1]]
        for piece in reversed(right[1:-1]):
            tails.insert(0, piece + tails[0])
        tails.insert(0, other.whole)
        exact: list[Array] = []
        small: list[Array] = []
        for i, piece in enumerate(left):
            operands = [*right[: max(levels - i, 0)], tails[max(levels - i, 0)]]
            if 0 < other.whole.shape[1] <= 8:
                # For a few vectors the cost is in reading the slice, so read it once.
                *products, last = np.hsplit(apply(piece, np.hstack(operands)), len(operands))
            else:
                *products, last = (apply(piece, operand) for operand in operands)
            exact += products
            small = [np.add(small[0], last, out=last)] if small else [last]
        return exact + small


def length_for(bits: float) -> int:
    """Return the length of an expansion that holds this many bits."""
    return max(2, math.ceil(bits / (PRECISION - 3)))


def product(a: Expansion, b: Expansion, bits: float, adjoint: bool = False) -> Expansion:
    """Return ``a @ b`` or ``aᴴ @ b`` in double-double, computed to ``bits`` bits normwise."""
    return accumulate(Sliced(a, len(b[0])).times(b, bits, adjoint), 2)


def _span(a: Array) -> int:
    """Return the number of bits from the first of the largest entry to the last of the least."""
    parts = np.abs([a.real, a.imag])
    return int(binary_exponent(a) - binary_exponent(parts[parts > 0].min())) + PRECISION


def vanishes(a: Sliced, b: Array) -> bool:
    """Tell whether ``aᴴ @ b`` is proved to be exactly zero. Neither operand may be zero."""
    bits = _span(a.whole) + _span(b) + math.log2(a.inner) + GUARD
    if bits > _MOST_BITS:
        return False
    return not accumulate(a.times([b], bits, adjoint=True), length_for(bits))[0].any()
