import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InconsistentError
from pinvlab.algebra import (
    constrained_lstsq,
    general_solution,
    seminorm_lstsq,
    solve_matrix_equation,
)
from pinvlab_reference import exact_lstsq, exact_pinv, exact_rank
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
)

small = st.integers(1, 4)


def reach(a, b):
    """The length that x could have for a right-hand side as long as b."""
    return np.linalg.norm(exact_pinv(a).astype(complex)) * np.linalg.norm(b)


def assert_spans_null_space(basis, a, kind, amplification):
    assert basis.shape == (a.shape[1], a.shape[1] - exact_rank(a))
    assert np.linalg.matrix_rank(np.c_[basis.astype(complex), np.zeros(len(basis))]) == len(basis.T)
    scale = np.linalg.norm(a) * np.linalg.norm(basis.astype(complex))
    assert_close(a @ basis, np.zeros((len(a), len(basis.T))), kind, amplification, scale)


@in_every_arithmetic
@given(st.data(), sizes, sizes, st.booleans())
def test_the_general_solution(kind, data, m, n, solvable):
    a = data.draw(low_rank(m, n, kind))
    b = a @ data.draw(integers(n)) if solvable else data.draw(integers(m))
    found = general_solution(cast(a, kind), cast(b, kind))
    assert found.consistent == (exact_rank(np.c_[a, b]) == exact_rank(a))
    assert_close(found.x, exact_lstsq(a, b), kind, condition(a), reach(a, b))
    assert_spans_null_space(found.null_basis, a, kind, 1)


@pytest.mark.parametrize("kappa", [1, 1e6, 1e12])
def test_consistency_allows_for_rounding_and_no_more(kappa):
    rng = np.random.default_rng(0)
    for _ in range(10):
        a = rounded_low_rank(rng, 8, 6, 4, kappa)
        b = a @ rng.standard_normal(6)
        stray = 1e-11 * np.linalg.svd(a)[0][:, -1]
        assert general_solution(a, b, rtol=1e-14).consistent
        assert not general_solution(a, np.c_[1e6 * b, b + stray], rtol=1e-14).consistent


@in_floats_and_fractions
@given(st.data(), small, small, small, small, st.booleans())
def test_the_matrix_equation_matches_its_kronecker_form(kind, data, m, n, p, q, solvable):
    a, b, guess = data.draw(low_rank(m, n)), data.draw(low_rank(p, q)), data.draw(integers(n, p))
    c = a @ data.draw(integers(n, p)) @ b if solvable else data.draw(integers(m, q))
    found = solve_matrix_equation(cast(a, kind), cast(b, kind), cast(c, kind))
    x, consistent = reference.matrix_equation(a, b, c)
    system = np.kron(a, b.T)
    assert (found.consistent, found.unique) == (consistent, exact_rank(system) == n * p)
    scale = reach(system, c)
    assert_close(found.x, x, kind, condition(a, b), scale)
    nearest = guess + reference.matrix_equation(a, b, c - a @ guess @ b)[0]
    assert_close(found.nearest(guess), nearest, kind, condition(a, b), scale + abs(guess).sum())


def check_in_turn(found, g, u, h, z, kind):
    both = np.r_[g, h]
    # Rounding turns the null space of G by eps·κ(G), and the second solve magnifies that.
    scale = reach(g, u) + reach(both, np.r_[u, z])
    assert_close(found.x, reference.ordered_lstsq(g, u, h, z), kind, condition(g, both), scale)
    assert_spans_null_space(found.null_basis, both, kind, condition(g, both))


@in_floats_and_fractions
@given(st.data(), sizes, small, sizes, st.booleans())
def test_constrained_least_squares_matches_lagrange(kind, data, m, k, n, feasible):
    # Drawn together, the rows of a and of the constraints often overlap.
    both = data.draw(st.one_of(low_rank(m + k, n), integers(m + k, n)))
    a, g, b = both[:m], both[m:], data.draw(integers(m))
    u = g @ data.draw(integers(n)) if feasible else data.draw(integers(k))
    arguments = [cast(each, kind) for each in (a, b, g, u)]
    check_in_turn(constrained_lstsq(*arguments, allow_conflict=True), g, u, a, b, kind)
    if reference.is_solvable(g, u):
        check_in_turn(constrained_lstsq(*arguments), g, u, a, b, kind)
    else:
        with pytest.raises(InconsistentError, match="contradict each other by"):
            constrained_lstsq(*arguments)


def test_a_design_that_the_constraints_swallow_adds_nothing():
    rng = np.random.default_rng(1)
    g = rounded_low_rank(rng, 3, 6, 3, 1e6)
    a = rng.standard_normal((5, 3)) @ np.linalg.svd(g)[2][:3]
    found = constrained_lstsq(a, rng.standard_normal(5), g, 0)
    assert not found.x.any()
    assert found.null_basis.shape == (6, 3)


def test_the_units_of_a_constraint_do_not_matter():
    found = constrained_lstsq(np.eye(3), [0, 0, 3], [[1e-30, 0, 0], [0, 1e30, 0]], [1e-30, 2e30])
    assert found.x == pytest.approx([1, 2, 3])


@in_floats_and_fractions
@given(st.data(), small, small, st.booleans())
def test_two_seminorms_match_lagrange(kind, data, m, n, diagonal):
    a, b = data.draw(low_rank(m, n)), data.draw(integers(m))
    v, w = (data.draw(integers(k) if diagonal else low_rank(data.draw(small), k)) for k in (m, n))
    found = seminorm_lstsq(*(cast(each, kind) for each in (a, b, v, w)))
    v, w = (np.diag(v), np.diag(w)) if diagonal else (v, w)
    check_in_turn(found, v @ a, v @ b, w, np.zeros(len(w)), kind)
