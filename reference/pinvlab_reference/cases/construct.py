"""Building matrices of known rank and conditioning, for the strategies and the families alike."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from pinvlab_reference.cases.case import Pair
from pinvlab_reference.truth.matrix import BAND, Truth
from pinvlab_reference.truth.stored import Array, fractions

Integers = Callable[[int, int], Array]
"""A source of small integers (Gaussian integers for a complex dtype), given a shape."""

LARGEST_ENTRY = 4
FLOAT_DTYPES = tuple(map(np.dtype, (np.float32, np.float64, np.complex64, np.complex128)))
# Past this many entries the cutoff is so far above rounding noise that double precision can judge.
FEW_ENTRIES = 2500

_DIAGONAL_WEIGHTS = (0, 1, 2, 4, 8, 16, 32, 64, 256, 1024)


def float_dtype(dtype: Any) -> np.dtype:
    """The dtype in which matrices of `dtype` are built: itself, or float64 for fractions."""
    return np.dtype(np.float64 if dtype is Fraction else dtype)


def cast(array: Array, dtype: Any) -> Array:
    """Convert to a NumPy dtype, or to an object array of `Fraction`."""
    if dtype is Fraction:
        return fractions(array)
    return np.ascontiguousarray(array + 0.0, dtype=dtype)  # Adding zero removes negative zeros.


def exponent(array: Array) -> int:
    """The least e such that every real and imaginary part is below 2^e in size; 0 for zeros."""
    return int(np.frexp(np.max(np.abs([array.real, array.imag]), initial=0))[1])


def times_power_of_two(array: Array, power: int) -> Array:
    """Scale in two steps, since 2^power itself may be out of range."""
    return array * 2.0 ** (power // 2) * 2.0 ** (power - power // 2)


def safe_condition(shape: tuple[int, ...], dtype: Any) -> float:
    """The largest condition number that keeps clear of the band around the default cutoff."""
    return max(1.0, 1 / (4 * BAND * max(*shape, 1) * float(np.finfo(float_dtype(dtype)).eps)))


def random_integers(rng: np.random.Generator, dtype: Any) -> Integers:
    """A source of `Integers` that draws from `rng`."""

    def integers(rows: int, columns: int) -> Array:
        real, imag = rng.integers(-LARGEST_ENTRY, LARGEST_ENTRY + 1, (2, rows, columns)) * 1.0
        return real + 1j * imag if float_dtype(dtype).kind == "c" else real

    return integers


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], dtype: Any) -> Array:
    """Normal entries in double precision, complex if `dtype` is."""
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if float_dtype(dtype).kind == "c" else real


def orthonormal(rng: np.random.Generator, rows: int, columns: int, dtype: Any) -> Array:
    """Random orthonormal columns."""
    return np.linalg.qr(gaussian(rng, (rows, columns), dtype))[0]


def with_spectrum(
    rng: np.random.Generator, shape: tuple[int, int], values: Array, dtype: Any
) -> Array:
    """A matrix with these singular values and random singular vectors, rounded to `dtype`."""
    left, right = (orthonormal(rng, size, len(values), dtype) for size in shape)
    return cast((left * values) @ right.conj().T, dtype)


def condition_at(matrix: Array, rank: int) -> float:
    """σ₁/σᵣ in double precision."""
    if rank == 0:
        return 1.0
    values = np.linalg.svd(matrix, compute_uv=False)
    return float(values[0] / values[rank - 1]) if values[rank - 1] > 0 else math.inf


def _ever_better_conditioned(*factors: Array) -> Iterator[list[Array]]:
    """The factors with more and more added to their diagonals, and at last the diagonals alone."""
    for weight in _DIAGONAL_WEIGHTS:
        yield [factor + weight * np.eye(*factor.shape) for factor in factors]
    yield [np.eye(*factor.shape, dtype=factor.dtype) for factor in factors]


def _spare_bits(left: Array, right: Array, dtype: Any) -> int:
    """By how many bits the product can grow and stay exact, even times a small integer vector."""
    largest = np.max(np.abs(left) @ np.abs(right).sum(axis=1), initial=1) * 2 * LARGEST_ENTRY
    return int(np.finfo(float_dtype(dtype)).nmant - math.ceil(math.log2(largest)))


def exact_product(
    left: Array, right: Array, conditions: tuple[float, float, float], dtype: Any
) -> Array:
    """An integer matrix L·D·R of exactly the factors' inner rank, D being powers of two.

    `conditions` gives the least, the wanted and the most σ₁/σᵣ. They are met whenever a power of
    two lies between the least and the most.
    """
    rank = len(right)
    least, wanted, most = conditions if rank > 1 else (1, 1, 2)
    for weighted_left, weighted_right in _ever_better_conditioned(left, right):
        spare = _spare_bits(weighted_left, weighted_right, dtype)
        spread, tried = max(0, min(int(math.log2(wanted)), spare)), set()
        while spread not in tried and 0 <= spread <= spare:
            tried.add(spread)
            scales = 2.0 ** np.round(np.linspace(spread, 0, rank))
            product = (weighted_left * scales) @ weighted_right
            condition = condition_at(product, rank)
            if least <= condition <= most:
                return product
            if condition > 1e15:
                break
            step = math.log2(wanted / condition)
            spread = max(0, spread + (math.ceil(step) if step > 0 else math.floor(step)))
    spread = max(math.ceil(math.log2(least)), int(math.log2(wanted)))
    return (weighted_left * 2.0 ** np.round(np.linspace(spread, 0, rank))) @ weighted_right


def _first_unambiguous(build: Callable[[], list[Array]]) -> list[Array]:
    """Build until rounding stays below the band around the cutoff, as it may not in small sizes."""
    while True:
        matrices = build()
        stack = [np.vstack(matrices)] if len(matrices) > 1 else []
        if all(m.size > FEW_ENTRIES or Truth(m).kind != "ambiguous" for m in matrices + stack):
            return matrices


def gapped_matrix(
    rng: np.random.Generator, shape: tuple[int, int], values: Array, dtype: Any
) -> Array:
    """`with_spectrum` for values within `safe_condition`, with a clear gap below them."""
    return _first_unambiguous(lambda: [with_spectrum(rng, shape, values, dtype)])[0]


def _rotated(rng: np.random.Generator, matrices: list[Array], dtype: Any) -> list[Array]:
    """Rotate the matrices, all alike on the right, and round them."""
    columns = matrices[0].shape[1]
    right = orthonormal(rng, columns, columns, dtype)
    return [cast(orthonormal(rng, len(m), len(m), dtype) @ m @ right, dtype) for m in matrices]


def joint_ranks(rank_a: int, rank_b: int, columns: int) -> range:
    """The ranks that two matrices of these ranks can have when stacked."""
    return range(max(rank_a, rank_b), min(columns, rank_a + rank_b) + 1)


def build_pair(
    integers: Integers,
    rng: np.random.Generator | None,
    shape: tuple[int, int, int],
    ranks: tuple[int, int, int],
    most_condition: float,
    dtype: Any,
) -> Pair:
    """A pair that shares rank_a + rank_b − rank directions: gapped if given `rng`, else exact."""
    (m, p, n), (rank_a, rank_b, rank) = shape, ranks
    most_condition = min(most_condition, safe_condition((m + p, n), dtype))
    factors = integers(m, rank_a), integers(p, rank_b), integers(rank, n)
    for left_a, left_b, rows in _ever_better_conditioned(*factors):
        a, b = left_a @ rows[:rank_a], left_b @ rows[rank - rank_b :]
        if max(map(condition_at, (a, b, np.vstack([a, b])), ranks)) <= most_condition:
            break
    if rng is None:
        return Pair(cast(a, dtype), cast(b, dtype), rank_a, rank_b, rank, "exact")
    top, bottom = _first_unambiguous(lambda: _rotated(rng, [a, b], dtype))
    return Pair(top, bottom, rank_a, rank_b, rank, "gapped")


def right_sides(
    matrix: Array, rank: int, integers: Integers, count: int, consistent: bool
) -> Array:
    """Integer combinations of the columns, in double precision, plus a residual if asked for."""
    sides = matrix @ integers(matrix.shape[1], count)
    if consistent or rank == len(matrix):
        return sides
    basis = np.linalg.svd(matrix.astype(sides.dtype), full_matrices=False)[0][:, :rank]
    noise = integers(len(matrix), count)
    inside = np.linalg.norm(noise - basis @ (basis.conj().T @ noise), axis=0) < 1e-3
    # The row of least leverage has a unit vector well outside the range.
    noise[np.argmin(np.linalg.norm(basis, axis=1)), inside] += 1
    return sides + noise * 2.0 ** max(0, exponent(matrix) - 1)
