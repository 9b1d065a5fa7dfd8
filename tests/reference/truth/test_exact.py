"""The rational route, on answers that can be worked by hand."""

from fractions import Fraction

import numpy as np
import pytest

import pinvlab_reference as ref
from pinvlab_reference import ComplexFraction


@pytest.mark.parametrize(
    "value", [1, -6, 0.1, 2.0**53 - 1, 2.0**70, 1.7e308, -5e-324, 3 * 2.0**-60]
)
def test_a_float_is_the_fraction_that_it_stores(value):
    x = ref.exact_pinv(np.diag([value, 0, 12.0]))
    assert np.array_equal(x, np.diag([1 / Fraction(value), 0, Fraction(1, 12)]))
    assert ref.exact_lstsq([[6.0]], [value]).tolist() == [Fraction(value) / 6]


@pytest.mark.parametrize(
    ("a", "b", "real", "imag"),
    [(2j, 3, 0, -1.5), (2, 3j, 0, 1.5), (1 + 1j, 2 + 3j, 2.5, 0.5), (Fraction(2, 3), 1j, 0, 1.5)],
)
def test_either_side_may_be_complex(a, b, real, imag):
    assert ref.exact_lstsq([[a]], [b]).tolist() == [ComplexFraction(real, imag)]


def test_complex_rows_may_be_dependent_over_the_complex_numbers_only():
    assert ref.exact_rank([[1, 1j], [1j, -1]]) == 1
    assert ref.exact_rank([[1, 1j], [1j, 1]]) == 2
    assert ref.exact_pinv([[1, 1j]]).astype(complex).tolist() == [[0.5], [-0.5j]]


@pytest.mark.parametrize("rows", [2, 3])
def test_a_multiple_of_the_prime_hides_no_rank_in_any_shape(rows):
    a = np.array([[1, 0], [0, 2**61 - 1], [0, 0]][:rows])
    assert ref.exact_rank(a) == ref.exact_rank(a.T) == 2


def test_right_sides_keep_their_shape():
    a = [[0, 0, 0], [0, 2, 2]]
    assert ref.exact_lstsq(a, [[1, 5], [4, 8]]).tolist() == [[0, 0], [1, 2], [1, 2]]
    assert ref.exact_lstsq(np.zeros((0, 2)), np.zeros(0)).tolist() == [0, 0]
