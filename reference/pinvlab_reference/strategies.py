"""Hypothesis strategies for matrices, systems and pairs of known rank and conditioning.

Examples are constructed, never filtered, and shrink to small matrices of small integers.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from . import _construct as construct
from .case import Array, Case, Pair

__all__ = ["matrices", "pairs", "systems"]

_Kind = Literal["exact", "gapped"] | None
# Larger blocks are filled from a seed: Hypothesis has a limit on the data that one example draws.
_MOST_DRAWN = 100
_ENTRIES = st.integers(-construct.LARGEST_ENTRY, construct.LARGEST_ENTRY)
_GENERATORS = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise InvalidArgument(message)


def _sizes(name: str, least: int, most: int | None) -> range:
    most = max(8, least) if most is None else most
    _require(
        isinstance(least, int) and isinstance(most, int) and 0 <= least <= most,
        f"min_{name}={least!r} and max_{name}={most!r} must be integers with 0 <= min <= max",
    )
    return range(least, most + 1)


def _kinds(dtype: Any, kind: _Kind) -> list[str]:
    _require(
        dtype is Fraction or dtype in construct.FLOAT_DTYPES,
        f"dtype={dtype!r} must be float32, float64, complex64, complex128 or Fraction",
    )
    possible = ["exact"] if dtype is Fraction else ["exact", "gapped"]
    _require(kind in (None, *possible), f"kind={kind!r} must be None or one of {possible}")
    return possible if kind is None else [kind]


def _most_condition(dtype: Any, least: float, most: float | None) -> float:
    if most is None:
        double = np.finfo(construct.float_dtype(dtype)).bits == 64
        most = max(1e6 if double else 1e2, 100 * least)
    _require(
        least >= 1 and 2 * least <= most,
        f"need min_condition={least!r} >= 1, and max_condition={most!r} at least twice that",
    )
    return most


def _integers(draw: st.DrawFn, dtype: Any) -> construct.Integers:
    is_complex = construct.float_dtype(dtype).kind == "c"

    def integers(rows: int, columns: int) -> Array:
        count = rows * columns * (1 + is_complex)
        if count > _MOST_DRAWN:
            return construct.random_integers(draw(_GENERATORS), dtype)(rows, columns)
        entries = np.array([draw(_ENTRIES) for _ in range(count)], dtype=float)
        return (entries.view(complex) if is_complex else entries).reshape(rows, columns)

    return integers


def _order(draw: st.DrawFn, size: int) -> Any:
    if size > _MOST_DRAWN:
        return draw(_GENERATORS).permutation(size)
    return draw(st.permutations(range(size)))


@dataclass(frozen=True)
class _Bounds:
    """What a drawn matrix must satisfy."""

    dtype: Any
    kinds: list[str]
    rows: range
    columns: range
    min_rank: int
    max_rank: int | None
    full_rank: bool | None
    min_condition: float
    max_condition: float
    needs_residual: bool = False

    def ranks(self, m: int, n: int) -> range:
        full = min(m, n)
        least = max(self.min_rank, full * bool(self.full_rank), 2 * (self.min_condition > 1))
        most = min(full - (self.full_rank is False), m - self.needs_residual)
        return range(least, (most if self.max_rank is None else min(most, self.max_rank)) + 1)

    def cases(self) -> st.SearchStrategy[Case]:
        rows = [m for m in self.rows if any(self.ranks(m, n) for n in self.columns[::-1])]
        _require(rows, "no shape and rank satisfy these bounds together")
        safe = construct.safe_condition((rows[-1], self.columns[-1]), self.dtype)
        _require(
            2 * self.min_condition <= safe,
            f"at these sizes a condition number above {safe:.3g} makes the rank ambiguous; "
            "lower min_condition or the sizes",
        )
        return _cases(replace(self, max_condition=min(self.max_condition, safe)), rows)


@st.composite
def _cases(draw: st.DrawFn, bounds: _Bounds, rows: list[int]) -> Case:
    dtype, least, most = bounds.dtype, bounds.min_condition, bounds.max_condition
    m = draw(st.sampled_from(rows))
    n = draw(st.sampled_from([n for n in bounds.columns if bounds.ranks(m, n)]))
    ranks = bounds.ranks(m, n)
    # Hypothesis favours the first choice, and a zero matrix tests little.
    rank = draw(st.sampled_from(sorted(ranks, key=lambda rank: rank == 0)))
    wanted = least * (most / least) ** (draw(st.integers(0, 16)) / 16)
    integers = _integers(draw, dtype)
    product = construct.exact_product(
        integers(m, rank), integers(rank, n), (least, wanted, most), dtype
    )
    matrix = construct.cast(product[_order(draw, m)][:, _order(draw, n)], dtype)
    # Drawn last, so that a gapped case takes more choices and shrinks to the exact one.
    if draw(st.sampled_from(bounds.kinds)) == "gapped":
        values = np.linalg.svd(product, compute_uv=False)[:rank]
        matrix = construct.gapped_matrix(draw(_GENERATORS), (m, n), values, dtype)
        return Case(matrix, family="gapped", kind="gapped", rank=rank)
    if dtype is Fraction:
        matrix = matrix / draw(st.integers(1, 12))
    return Case(matrix, family="exact", kind="exact", rank=rank)


def _bounds(
    *,
    dtype: Any = np.float64,
    kind: _Kind = None,
    min_rows: int = 1,
    max_rows: int | None = None,
    min_columns: int = 1,
    max_columns: int | None = None,
    min_rank: int = 0,
    max_rank: int | None = None,
    full_rank: bool | None = None,
    min_condition: float = 1.0,
    max_condition: float | None = None,
) -> _Bounds:
    _require(min_rank >= 0, f"min_rank={min_rank!r} must not be negative")
    return _Bounds(
        dtype,
        _kinds(dtype, kind),
        _sizes("rows", min_rows, max_rows),
        _sizes("columns", min_columns, max_columns),
        min_rank,
        max_rank,
        full_rank,
        min_condition,
        _most_condition(dtype, min_condition, max_condition),
    )


def matrices(**bounds: Any) -> st.SearchStrategy[Case]:
    """Return a strategy for a `Case` whose rank at the default cutoff is known beyond doubt.

    Parameters
    ----------
    dtype : float32, float64, complex64, complex128 or Fraction, default float64
    kind : {"exact", "gapped"}, optional
        An integer product of exactly that rank, or a rounded one. Either by default.
    min_rows, max_rows, min_columns, max_columns : int, default 1 to 8
    min_rank, max_rank : int, optional
    full_rank : bool, optional
        Whether the rank is min(m, n). Either by default.
    min_condition, max_condition : float
        Bounds on σ₁/σᵣ, a factor 2 or more apart: 1 to 1e6 by default, or to 100 in single
        precision. The gapped kind meets them before it is rounded.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(matrices(min_rank=1, full_rank=False), lambda case: True).matrix
    array([[1., 0.],
           [0., 0.]])
    """
    return _bounds(**bounds).cases()


def systems(
    *, consistent: bool | None = None, right_sides: int | None = None, **bounds: Any
) -> st.SearchStrategy[Case]:
    """Return a strategy for a `Case` with a right-hand side.

    Parameters
    ----------
    consistent : bool, optional
        Whether the right side is in the range: exactly for the exact kind, and to rounding for
        the gapped one. Either by default.
    right_sides : int, optional
        The number of columns of the right side, which is a vector by default.
    **bounds
        As for `matrices`.

    Examples
    --------
    >>> from hypothesis import find
    >>> case = find(systems(consistent=False, min_rank=1), lambda case: True)
    >>> case.matrix.tolist(), case.rhs.tolist()
    ([[1.0], [0.0]], [0.0, 1.0])
    """
    _require(
        right_sides is None or (isinstance(right_sides, int) and right_sides >= 0),
        f"right_sides={right_sides!r} must be None or an integer that is not negative",
    )
    checked = replace(_bounds(**bounds), needs_residual=consistent is False)
    choices = st.sampled_from([True, False] if consistent is None else [consistent])
    return _systems(checked.cases(), choices, right_sides, checked.dtype)


@st.composite
def _systems(
    draw: st.DrawFn,
    cases: st.SearchStrategy[Case],
    choices: st.SearchStrategy[bool],
    count: int | None,
    dtype: Any,
) -> Case:
    case = draw(cases)
    matrix = case.matrix
    if dtype is Fraction:
        matrix = (matrix * math.lcm(*(entry.denominator for entry in matrix.flat))).astype(float)
    sides = construct.right_sides(
        matrix, case.rank or 0, _integers(draw, dtype), 1 if count is None else count, draw(choices)
    )
    return replace(case, rhs=construct.cast(sides[:, 0] if count is None else sides, dtype))


def pairs(
    *,
    dtype: Any = np.float64,
    kind: _Kind = None,
    min_rows: int = 1,
    max_rows: int | None = None,
    min_columns: int = 1,
    max_columns: int | None = None,
    max_condition: float | None = None,
) -> st.SearchStrategy[Pair]:
    """Return a strategy for a `Pair`, with every possible pattern of its three ranks.

    The parameters are those of `matrices`. The bounds on rows hold for each matrix, and the bound
    on the condition number for each and for the two stacked.

    Examples
    --------
    >>> from hypothesis import find
    >>> pair = find(pairs(), lambda pair: pair.rank > max(pair.rank_a, pair.rank_b))
    >>> pair.rank_a, pair.rank_b, pair.rank
    (1, 1, 2)
    """
    kinds = _kinds(dtype, kind)
    rows, columns = _sizes("rows", min_rows, max_rows), _sizes("columns", min_columns, max_columns)
    return _pairs(dtype, kinds, rows, columns, _most_condition(dtype, 1.0, max_condition))


@st.composite
def _pairs(
    draw: st.DrawFn, dtype: Any, kinds: list[str], rows: range, columns: range, most: float
) -> Pair:
    rng = draw(_GENERATORS) if draw(st.sampled_from(kinds)) == "gapped" else None
    m, p, n = (draw(st.sampled_from(sizes)) for sizes in (rows, rows, columns))
    rank_a, rank_b = (draw(st.sampled_from([*range(1, min(size, n) + 1), 0])) for size in (m, p))
    rank = draw(st.sampled_from(construct.joint_ranks(rank_a, rank_b, n)))
    ranks = rank_a, rank_b, rank
    return construct.build_pair(_integers(draw, dtype), rng, (m, p, n), ranks, most, dtype)
