"""BLAS on blocks: the right entries change, no others do, and bad operands never reach it."""

import numpy as np
import pytest

from pinvlab.core import strided
from tests.support.dense import gaussian

dtypes = pytest.mark.parametrize("dtype", "fdFD")
orders = pytest.mark.parametrize("orders", ["FFF", "CFF", "FCF", "FFC", "CCC"])


def block(seed, shape, dtype="d", order="F"):
    """Return a block in a border of NaN, which spoils a result if read and shows if written."""
    whole = np.full(np.add(shape, 3), np.nan, dtype, order)
    part = whole[1:-2, 2:-1]
    part[:] = gaussian(np.random.default_rng(seed), shape, dtype)
    return part


def assert_holds(found, expected):
    assert np.isnan(found.base).sum() == found.base.size - found.size
    allowed = 4 * sum(found.shape) * np.finfo(found.dtype).eps
    assert np.linalg.norm(found - expected) <= allowed * np.linalg.norm(expected)


@dtypes
@orders
@pytest.mark.parametrize(("m", "k", "n"), [(7, 5, 9), (1, 5, 9), (7, 1, 9), (7, 5, 1), (7, 0, 9)])
def test_a_product_is_added_in_place(m, k, n, orders, dtype):
    out, a, b = map(block, range(3), [(m, n), (m, k), (k, n)], dtype * 3, orders)
    expected = out - a @ b
    strided.add_product(out, a, b, -1)
    assert_holds(out, expected)


@dtypes
@pytest.mark.parametrize("orders", ["FF", "FC", "CF", "CC"])
@pytest.mark.parametrize("shape", [(1, 4), (6, 1), (140, 130)])
def test_a_triangle_multiplies_and_divides_in_place(shape, orders, dtype):
    t, b = map(block, range(2), [shape[:1] * 2, shape], dtype * 2, orders)
    t /= len(t)
    np.fill_diagonal(t, 2)
    given, lower = b.copy(), np.tril(t)
    strided.multiply_by_lower(t, b)
    assert_holds(b, lower @ given)
    strided.divide_by_triangle(t, b)
    assert_holds(b, given)
    strided.multiply_by_lower(t, b, unit=True)
    assert_holds(b, lower @ given - given)
    b[:] = np.triu(t, 1) @ given + given
    strided.divide_by_triangle(t, b, upper=True, unit=True)
    assert_holds(b, given)


@dtypes
@pytest.mark.parametrize("order", "FC")
def test_the_norms_of_a_large_block(order, dtype):
    a = block(0, (200, 170), dtype, order)
    a += 3 * a[:, :1] * a[:1]
    assert strided.frobenius(a) == pytest.approx(np.linalg.norm(a), rel=1e-4)
    assert strided.spectral_norm(a) == pytest.approx(np.linalg.norm(a, 2), rel=1e-4)


SQUARE = np.ones((4, 4))


@pytest.mark.parametrize(
    ("out", "a", "cause"),
    [
        (np.ones((4, 3)), SQUARE, "do not fit"),
        (np.ones((4, 4)), SQUARE.astype("f"), "one dtype"),
        (np.ones((4, 4)), SQUARE.astype(SQUARE.dtype.newbyteorder()), "one dtype"),
        (np.broadcast_to(SQUARE, (4, 4)), SQUARE, "read-only"),
        (np.ones((8, 8))[::2, ::2], SQUARE, "contiguous"),
        (np.ones((4, 4)), SQUARE[::-1], "contiguous"),
        (np.ones((4, 4)), np.broadcast_to(SQUARE[0], (4, 4)), "contiguous"),
    ],
)
def test_an_operand_that_blas_would_misread_is_refused(out, a, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        strided.add_product(out, a, SQUARE)


def test_a_size_never_wraps_around():
    with pytest.raises(OverflowError, match="too long"):
        strided._routine("gemm", SQUARE.dtype)[1](2**63)
