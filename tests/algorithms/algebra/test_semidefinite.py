from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InconsistentError, InputError
from pinvlab.algebra import (
    add_border,
    add_outer,
    block_definiteness,
    penalty_expansion,
    subtract_outer,
)
from pinvlab_reference import exact_pinv
from pinvlab_reference.truth import algebra as reference
from tests.algorithms.algebra.support import (
    assert_close,
    cast,
    condition,
    in_every_arithmetic,
    in_floats_and_fractions,
    integers,
    low_rank,
    rounded_low_rank,
    sizes,
    true_pinv,
)
from tests.algorithms.algebra.test_updates import check

# The Gram matrices of larger integer factors can lose more than half the digits, and then warn.
small = st.integers(1, 4)


def gram(root):
    return root @ root.conj().T


@in_every_arithmetic
@given(st.data(), small, sizes)
def test_sums_and_differences_match_the_exact_pseudoinverse(kind, data, n, k):
    root, width = data.draw(low_rank(n, k, kind)), data.draw(st.integers(0, k))
    last = cast(root[:, -1], kind)
    check(add_outer, gram(root[:, :width]), gram(root), kind, cast(root[:, width:], kind))
    check(add_outer, gram(root[:, :-1]), gram(root), kind, last)
    check(subtract_outer, gram(root), gram(root[:, :-1]), kind, last)


@in_every_arithmetic
@given(st.data(), small, sizes)
def test_a_border_matches_the_exact_pseudoinverse(kind, data, n, k):
    s = gram(data.draw(low_rank(n, k, kind)))
    check(add_border, s[:-1, :-1], s, kind, cast(s[:, -1], kind))


@pytest.mark.parametrize("outside", [0, 1e-13, 1e-9])
@pytest.mark.parametrize("kappa", [1, 1e3])
def test_an_eigenvalue_below_the_cutoff_is_dropped_without_losing_digits(kappa, outside):
    rng = np.random.default_rng(0)
    for n, rank in [(2, 1), (3, 2), (20, 8)] * 5:
        root = rounded_low_rank(rng, n, n, rank, kappa)
        v = root @ rng.standard_normal(n) + outside * rng.standard_normal(n) / n
        s, total = gram(root), gram(np.c_[root, v])
        s_pinv, total_pinv = (scipy.linalg.pinv(m, rtol=1e-12) for m in (s, total))
        amplification = kappa**2 * np.linalg.norm(total, 2)
        assert_close(add_outer(s, s_pinv, v), total_pinv, float, amplification)
        assert_close(subtract_outer(total, total_pinv, v), s_pinv, float, amplification)
        both = np.c_[v, rng.standard_normal(n)]
        grown = s + gram(both)
        want = scipy.linalg.pinv(grown, rtol=1e-12)
        amplification += np.linalg.norm(grown, 2) * np.linalg.norm(want, 2)
        assert_close(add_outer(s, s_pinv, both), want, float, amplification)


@pytest.mark.parametrize("scale", [2.0**-450, 2.0**450])
def test_extreme_scales(scale):
    root = np.array([[1, 2, 1], [0, 1, 0], [1, 3, 0]])
    part, whole, square = gram(root[:, :1]), gram(root), scale**2
    want = true_pinv(whole, float)
    got = add_outer(part * square, true_pinv(part, float) / square, root[:, 1:] * scale)
    assert_close(got * square, want, float, condition(whole))
    corner = whole[:2, :2]
    got = add_border(corner * square, true_pinv(corner, float) / square, whole[2] * square)
    assert_close(got * square, want, float, condition(whole))


def test_a_sum_that_improves_the_conditioning():
    root = np.array([[2, 4, 6, 9, 2], [-1, -2, 5, 6, 5], [-1, -2, -8, -11, -5]])
    check(add_outer, gram(root[:, :-1]), gram(root), float, root[:, -1])


def test_a_rounded_singular_matrix_grows_border_by_border():
    root = rounded_low_rank(np.random.default_rng(3), 12, 4, 4, 3)
    s, inverse = gram(root), np.zeros((0, 0))
    for k in range(12):
        inverse = add_border(s[:k, :k], inverse, s[: k + 1, k])
    assert_close(inverse, scipy.linalg.pinv(s), float, np.linalg.cond(s[:4, :4]))


@in_floats_and_fractions
@given(st.data(), small, sizes)
def test_an_update_is_refused_exactly_when_it_is_indefinite(kind, data, n, k):
    s, v = gram(data.draw(low_rank(n, k))), data.draw(integers(n + 1))
    bordered = np.c_[np.r_[s, [v[:-1]]], v]
    for update, vector, result in [
        (subtract_outer, v[:-1], s - np.outer(v[:-1], v[:-1])),
        (add_border, v, bordered),
    ]:
        if reference.definiteness(result)[0]:
            check(update, s, result, kind, cast(vector, kind))
        else:
            with pytest.raises(InconsistentError, match="not nonnegative definite"):
                update(cast(s, kind), true_pinv(s, kind), cast(vector, kind))


@in_floats_and_fractions
@given(st.data(), small, sizes, st.booleans())
def test_definiteness_matches_the_principal_minors(kind, data, n, k, disturbed):
    s = gram(data.draw(low_rank(n, k))) - disturbed * gram(data.draw(integers(n, 1)))
    size = data.draw(st.integers(0, n))
    found = block_definiteness(cast(s, kind), size)
    assert (found.nonnegative, found.positive) == reference.definiteness(s)
    leading, border = s[:size, :size], s[:size, size:]
    complement = s[size:, size:] - border.T @ exact_pinv(leading) @ border
    conditions = {
        "leading block": reference.definiteness(leading)[0],
        "range": not size or reference.is_solvable(leading, border),
        "complement": reference.definiteness(complement)[0],
    }
    assert found.failed == next((name for name, holds in conditions.items() if not holds), None)
    assert_close(found.complement, complement, kind, condition(leading), np.linalg.norm(s))


def test_rounding_does_not_make_a_singular_matrix_definite_or_indefinite():
    rng = np.random.default_rng(4)
    for size in range(9):
        found = block_definiteness(gram(rounded_low_rank(rng, 8, 8, 5, 1e7)), size)
        assert (found.nonnegative, found.positive) == (True, False)


def test_an_asymmetric_matrix_is_refused():
    with pytest.raises(InputError, match=r"conjugate transpose by up to 0\.5"):
        block_definiteness([[1, 0.5], [0, 1]], 1)


@in_floats_and_fractions
@given(st.data(), small, small, small, st.sampled_from([Fraction(1, 2**40), Fraction(1, 2), 3]))
def test_the_penalised_inverse_is_right_for_any_lambda(kind, data, m, k, n, lam):
    h, g = data.draw(low_rank(m, n)), data.draw(low_rank(k, n))
    want = exact_pinv(reference.fractions(h.T @ h) + reference.fractions(g.T @ g) / lam**2)
    got = penalty_expansion(cast(h, kind), cast(g, kind)).at(lam)
    assert_close(got, want, kind, condition(g, np.r_[h, g]) ** 2)


@given(st.data(), small, small, small)
def test_the_series_leaves_a_remainder_of_the_next_order(data, m, k, n):
    h, g = (reference.fractions(data.draw(low_rank(rows, n))) for rows in (m, k))
    lam = Fraction(1, 10**40)
    expansion = penalty_expansion(h, g)
    remainder = exact_pinv(h.T @ h + g.T @ g / lam**2)
    for order in range(4):
        remainder = remainder - expansion.term(order) * lam ** (2 * order)
        assert abs(remainder).max() <= lam ** (2 * order + 1)
