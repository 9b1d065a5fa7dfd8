"""Error-free transformations, against fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from pinvlab.core import extended
from pinvlab.core.extended import Sliced, length_for, product, two_product, two_sum, vanishes
from tests.algorithms.methods.spying import calls_to

exact = np.vectorize(Fraction, otypes=[object])


def test_sums_and_products_lose_nothing():
    generator = np.random.default_rng(0)
    a, b = generator.standard_normal((2, 500)) * 2.0 ** generator.integers(-40, 40, (2, 500))
    assert (sum(map(exact, two_sum(a, b))) == exact(a) + exact(b)).all()
    assert (sum(map(exact, two_product(a, b))) == exact(a) * exact(b)).all()


@pytest.mark.parametrize("inner", [1, 2, 3, 8, 9, 32, 33, 1000])
@pytest.mark.parametrize(("unit", "real_terms"), [(1, 1), (1 + 1j, 2)])
def test_slices_are_as_wide_as_exact_sums_allow(inner, unit, real_terms):
    width = Sliced([np.full((1, inner), unit * 1.0)], inner).width
    assert 2**51 < max(inner * real_terms, 2) * 4**width <= 2**53


def test_slices_lie_on_their_grids_and_add_up():
    a = np.random.default_rng(0).uniform(-1, 1, (20, 5))
    sliced = Sliced([a.copy()], 5)
    *slices, rest = sliced.pieces(2)
    assert (sum(map(exact, [*slices, rest])) == exact(a)).all()
    assert np.array_equal(sliced.whole, a)
    for level, piece in enumerate(slices, 1):
        units = piece * 2.0 ** (level * sliced.width)
        assert np.array_equal(units, units.round()) and abs(units).max() <= 2**sliced.width


@pytest.mark.parametrize(("bits", "slices"), [(30, 2), (70, 2), (100, 3), (150, 5)])
@pytest.mark.parametrize("columns", [1, 40])
def test_a_product_reads_each_slice_once_for_a_vector(bits, slices, columns, monkeypatch):
    """Many columns are multiplied slice by slice, which spares a copy of them all."""
    a, b = np.full((3, 4), 1 / 3), np.full((4, columns), 1 / 7)
    products = calls_to(monkeypatch, extended, "multiply")
    high, low = product([a], [b], bits)
    assert len(products) == (slices if columns == 1 else math.comb(slices + 1, 2))
    assert abs(exact(high) + exact(low) - exact(a) @ exact(b)).max() < 2.0 ** -min(bits, 104)


@pytest.mark.parametrize("bits", [1, 60, 104, 107, 300, 900])
def test_an_expansion_is_long_enough_and_hardly_longer(bits):
    assert bits <= 53 * length_for(bits) <= max(106, 1.1 * bits + 53)


def test_a_product_that_would_underflow_is_not_proved_zero():
    column = np.array([[1], [0], [2.0**-600]])
    assert not vanishes(Sliced([column], 3), column[[1, 0, 2]])
