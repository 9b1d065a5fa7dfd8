from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from pinvlab_reference import Truth, exact_rank, strategies

FLOATS = [np.float32, np.float64, np.complex64, np.complex128]
DTYPES = [*FLOATS, Fraction]


def assert_has_rank(matrix, kind, rank):
    truth = Truth(matrix)
    assert truth.ranks() == range(rank, rank + 1)
    if kind == "exact":
        assert exact_rank(matrix) == rank
    return truth


@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data())
def test_matrices_have_the_rank_and_dtype_they_declare(dtype, data):
    case = data.draw(strategies.matrices(dtype=dtype, min_rows=0, min_columns=0))
    assert_has_rank(case.matrix, case.kind, case.rank)
    if dtype is Fraction:
        assert all(type(entry) is Fraction for entry in case.matrix.flat)
    else:
        assert case.matrix.dtype == dtype


@pytest.mark.parametrize(
    ("dtype", "least", "most"),
    [(np.float64, 1, 2), (np.float64, 1e9, 1e12), (np.complex64, 1e3, 2e3), (Fraction, 50, 100)],
)
@given(data=st.data())
def test_the_condition_number_is_within_its_bounds(dtype, least, most, data):
    case = data.draw(strategies.matrices(dtype=dtype, min_condition=least, max_condition=most))
    condition = assert_has_rank(case.matrix, case.kind, case.rank).condition()
    slack = 1e-6 + 4 * most * Truth(case.matrix).eps  # Rounding moves each value by about eps·σ₁.
    assert least * (1 - slack) <= condition <= most * (1 + slack)


@given(st.booleans(), st.data())
def test_shape_and_rank_are_within_their_bounds(full, data):
    case = data.draw(
        strategies.matrices(min_rows=3, max_rows=9, max_columns=5, max_rank=4, full_rank=full)
    )
    m, n = case.matrix.shape
    assert 3 <= m <= 9 and n <= 5 and case.rank <= 4
    assert (case.rank == min(m, n)) == full


@settings(max_examples=6)
@given(strategies.matrices(min_rows=110, max_rows=130, min_columns=30, max_columns=40, min_rank=9))
def test_large_matrices_keep_their_promises(case):
    assert assert_has_rank(case.matrix, case.kind, case.rank).condition() <= 1e6 * (1 + 1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.complex128, Fraction])
@given(consistent=st.booleans(), data=st.data())
def test_exact_systems_are_exactly_as_consistent_as_asked(dtype, consistent, data):
    case = data.draw(
        strategies.systems(dtype=dtype, kind="exact", consistent=consistent, right_sides=2)
    )
    for side in case.rhs.T:
        assert exact_rank(np.column_stack([case.matrix, side])) == case.rank + (not consistent)


@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data())
def test_pairs_have_the_three_ranks_they_declare(dtype, data):
    pair = data.draw(strategies.pairs(dtype=dtype, min_rows=0, max_condition=50))
    matrices = pair.a, pair.b, np.vstack([pair.a, pair.b])
    for matrix, rank in zip(matrices, (pair.rank_a, pair.rank_b, pair.rank), strict=True):
        assert assert_has_rank(matrix, pair.kind, rank).condition() <= 50 * (1 + 1e-4)


def test_pairs_reach_every_rank_pattern():
    seen = set()

    @settings(max_examples=400, derandomize=True)
    @given(strategies.pairs(kind="exact", min_rows=2, max_rows=2, min_columns=2, max_columns=2))
    def collect(pair):
        seen.add((pair.rank_a, pair.rank_b, pair.rank))

    collect()
    assert seen == {(a, b, min(a + b, 2)) for a in range(3) for b in range(3)} | {(1, 1, 1)}


@pytest.mark.parametrize("dtype", FLOATS)
@given(data=st.data())
def test_applications_have_exactly_the_rank_they_declare(dtype, data):
    case = data.draw(strategies.applications(dtype=dtype, min_rows=0, max_rows=12))
    assert_has_rank(case.matrix, "exact", case.rank)
    assert case.matrix.dtype == case.rhs.dtype == dtype
    assert len(case.rhs) == len(case.matrix) <= 12 and case.matrix.shape[1] <= 8


@pytest.mark.parametrize(
    "options", [{"families": []}, {"families": "kernel"}, {"kind": "exact"}, {"dtype": Fraction}]
)
def test_impossible_applications_are_refused(options):
    with pytest.raises(InvalidArgument, match=next(iter(options))):
        strategies.applications(**options)


def test_unbounded_matrices_spread_over_rank_shape_and_condition():
    cases = []

    @settings(max_examples=400, derandomize=True)
    @given(strategies.matrices(kind="exact"))
    def collect(case):
        cases.append(case)

    collect()
    deficient = [case.matrix for case in cases if 2 <= case.rank < min(case.matrix.shape)]
    # The weights give two thirds, and Hypothesis leans towards the simplest choices.
    assert len(deficient) > 0.4 * len(cases)
    assert {np.sign(len(a) - a.shape[1]) for a in deficient} == {-1, 0, 1}
    assert {int(np.log10(Truth(a).condition())) for a in deficient} >= set(range(6))
    assert {case.rank for case in cases} >= set(range(6))


def test_failures_shrink_to_small_integers():
    # The profile in force may have shrinking switched off.
    case = find(
        strategies.matrices(),
        lambda case: 2 <= case.rank < min(case.matrix.shape),
        settings=settings(max_examples=2000, phases=[Phase.generate, Phase.shrink]),
    )
    assert case.matrix.shape == (3, 3)
    assert set(np.abs(case.matrix).flat) <= {0, 1}


@pytest.mark.parametrize(
    "bounds",
    [
        {"dtype": np.int64},
        {"dtype": Fraction, "kind": "gapped"},
        {"min_rows": 3, "max_rows": 2},
        {"min_rank": 9},
        {"min_rank": -1},
        {"min_condition": 0.5},
        {"dtype": np.float32, "min_condition": 1e6},
        {"consistent": False, "full_rank": True, "max_rows": 2, "min_columns": 2},
        {"right_sides": -1},
    ],
)
def test_impossible_bounds_are_refused(bounds):
    with pytest.raises(InvalidArgument):
        strategies.systems(**bounds)
