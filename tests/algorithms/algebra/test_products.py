from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
from pinvlab.algebra import pinv_product, reverse_order_holds
from tests.algorithms.algebra.support import (
    assert_close,
    cast,
    condition,
    in_every_arithmetic,
    low_rank,
    rounded_low_rank,
    true_pinv,
)
from tests.support.worked import assert_reproduces, inputs_of

small = st.integers(1, 4)


def test_albert_4_11():
    a, b = (inputs_of("albert-4.11")[name] for name in "AB")
    reversed_product = pinvlab.pinv(b) @ pinvlab.pinv(a)
    assert_reproduces(
        "albert-4.11", {"pinv_AB": pinv_product(a, b), "pinv_B_times_pinv_A": reversed_product}
    )
    assert not reverse_order_holds(a, b)


@in_every_arithmetic
@given(st.data(), small, small, small, st.booleans())
def test_products_match_the_exact_pseudoinverse(kind, data, m, k, n, mirrored):
    a = data.draw(low_rank(m, k, kind))
    b = a.conj().T if mirrored else data.draw(low_rank(k, n, kind))
    want = true_pinv(a @ b, kind)
    factors = cast(a, kind), cast(b, kind)
    amplification = np.linalg.norm(a) * np.linalg.norm(b) * np.linalg.norm(want.astype(complex))
    assert_close(pinv_product(*factors), want, kind, condition(a, b) + amplification)
    exact_a, exact_b, exact_product = (true_pinv(real_form(x), Fraction) for x in (a, b, a @ b))
    assert reverse_order_holds(*factors) == np.array_equal(exact_product, exact_b @ exact_a)


def real_form(a):
    return np.block([[a.real, -a.imag], [a.imag, a.real]])


def test_a_product_of_rounding_errors_has_rank_zero():
    a = rounded_low_rank(np.random.default_rng(0), 4, 6, 3, 1e5)
    b = np.linalg.svd(a)[2][3:].T
    assert (a @ b).any()
    assert not pinv_product(a, b).any()
    assert reverse_order_holds(a, b)


@pytest.mark.parametrize(("third", "holds"), [(1e-9, True), (2e-9, False)])
def test_the_reverse_order_law_is_checked_in_the_small_directions_too(third, holds):
    assert reverse_order_holds([[0, 1, 1]], np.diag([1, 1e-9, third])) == holds
