from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

import pinvlab_reference as ref
from pinvlab_reference import strategies
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.families import FAMILIES, random_pair
from pinvlab_reference.truth import balls
from tests.support.dense import with_values

SMALL = {"max_rows": 5, "max_columns": 5}
FEWER = settings(max_examples=settings().max_examples // 4)


def exact_eigenvalues(matrix):
    """The real eigenvalues of a matrix of fractions, descending, from its exact polynomial."""
    entries = [fmpq(entry.numerator, entry.denominator) for entry in map(Fraction, matrix.flat)]
    with balls.precision(250), mpmath.workprec(250):
        roots = fmpq_mat(*matrix.shape, entries).charpoly().numer().complex_roots()
        values = [mpmath.mpf(root.real.mid()) for root, times in roots for _ in range(times)]
    return sorted(values, reverse=True)


@given(strategies.matrices(dtype=Fraction, **SMALL))
def test_squares_are_the_exact_eigenvalues_of_the_gram_matrix(case):
    values = ref.singular_values(case.matrix, digits=40)
    squares = exact_eigenvalues(case.matrix.T @ case.matrix)
    assert len(values) == min(case.matrix.shape)
    with mpmath.workdps(60):
        for value, square in zip(values, squares, strict=False):
            assert abs(value**2 - square) <= 2e-40 * square


def assert_fast_values_are_right(a):
    slow, fast = ref.singular_values(a, digits=12), ref.Truth(a).singular_values
    assert np.all(np.abs(fast - slow) <= 1e-7 * slow)


@pytest.mark.parametrize("name", FAMILIES)
def test_fast_values_on_every_family(name):
    assert_fast_values_are_right(FAMILIES[name].generate(2, (7, 6), condition=1e25).matrix)


@FEWER
@given(st.integers(0, 999), st.sampled_from([2, 12, 150]), st.booleans())
def test_fast_values_on_wildly_scaled_entries(seed, decades, is_complex):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(4, 5, 2)) @ [1, 1j if is_complex else 0]
    rows, columns = (10 ** rng.uniform(-decades, decades, n) for n in a.shape)
    assert_fast_values_are_right(rows[:, None] * a * columns)


@pytest.mark.parametrize("step", [1e-3, 2e-7, 5e-8, 1e-11])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_fast_values_on_each_side_of_what_one_pass_resolves(step, scale):
    rotation = with_values(0, (5, 5), np.ones(5), np.complex128)
    graded = rotation * step ** np.arange(5) * scale
    assert_fast_values_are_right(np.hstack([graded, graded[:, :1]]))
    assert_fast_values_are_right(with_values(1, (5, 4), scale * step ** np.arange(4)))


def test_fast_values_raise_their_precision_until_they_are_resolved():
    for power in range(90, 300, 13):
        third = Fraction(1, 3)
        assert_fast_values_are_right(np.array([[third, 1], [1, 3 + Fraction(1, 2**power)]]))


def test_hammarlings_triangle_has_its_known_values():
    example = worked_examples()["hammarling-4"]
    values = ref.Truth(FAMILIES["triangular"].generate(0, (32, 32)).matrix).singular_values
    expected = example.expected["sv_more_digits"]["value"].astype(float)
    assert values[[0, 1, 30, 31]].astype(float) == pytest.approx(expected, rel=1e-6, abs=0)


@given(strategies.pairs(dtype=Fraction, **SMALL))
def test_generalized_values_against_exact_eigenvalues(pair):
    values = ref.generalized_singular_values(pair.a, pair.b, digits=40)
    gram = pair.a.T @ pair.a
    cosines_squared = exact_eigenvalues(ref.exact_pinv(gram + pair.b.T @ pair.b) @ gram)
    assert len(values) == pair.rank
    with mpmath.workdps(70):
        for value, square in zip(values, cosines_squared, strict=False):
            if square == 1:
                assert value == mpmath.inf
            else:
                assert abs(value**2 * (1 - square) - square) <= 2e-40 * square


@FEWER
@given(st.sampled_from([np.float32, np.float64, np.complex128]), st.data())
def test_generalized_values_of_rounded_pairs_follow_their_ranks_and_scales(dtype, data):
    pair = data.draw(strategies.pairs(dtype=dtype, kind="gapped", **SMALL))
    values = ref.generalized_singular_values(pair.a, pair.b, digits=20)
    assert len(values) == pair.rank
    assert sum(value == mpmath.inf for value in values) == pair.rank - pair.rank_b
    assert sum(value == 0 for value in values) == pair.rank - pair.rank_a
    scaled = ref.generalized_singular_values(pair.a * 2.0**40, pair.b / 2.0**40, digits=20)
    assert scaled.astype(float) / 2.0**80 == pytest.approx(values.astype(float), rel=1e-15, abs=0)


def test_a_rounded_pair_in_one_plane_has_joint_rank_two():
    for seed in range(10):
        pair = random_pair(seed, (2, 2, 3), kind="gapped", ranks=(1, 2, 2))
        assert len(ref.generalized_singular_values(pair.a, pair.b, digits=10)) == 2


def test_a_pair_with_no_direction_in_common():
    values = ref.generalized_singular_values(np.eye(6)[:3], np.eye(6)[3:])
    assert values.tolist() == [mpmath.inf] * 3 + [0] * 3


def test_each_matrix_of_a_pair_is_judged_at_its_own_precision():
    graded, eye = np.diag([1, 2.0**-30]), np.eye(2)

    def values(a, b):
        return ref.generalized_singular_values(a, b).astype(float).tolist()

    assert values(graded, np.float32(eye)) == [1, 2.0**-30]
    assert values(np.float32(eye), graded) == [2.0**30, 1]
    assert values(np.float32(graded), eye) == [1, 0]
    assert values(eye, np.float32(graded)) == [np.inf, 1]


@pytest.mark.parametrize(
    ("type_a", "type_b", "rank"), [("d", "d", 2), ("f", "d", 1), ("d", "f", 1), ("f", "f", 1)]
)
def test_the_joint_rank_is_judged_at_the_coarser_precision(type_a, type_b, rank):
    a, b = np.array([[1, 0]], type_a), np.array([[1, 2.0**-30]], type_b)
    assert len(ref.generalized_singular_values(a, b)) == rank


def test_a_pair_needs_equal_columns():
    with pytest.raises(ValueError, match="columns"):
        ref.generalized_singular_values(np.eye(2), np.eye(3))
