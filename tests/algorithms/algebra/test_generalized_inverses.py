from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import pinvlab
from pinvlab import InconsistentError, InputError
from pinvlab.algebra import (
    classify_inverse,
    convert_solution,
    generalized_inverse,
    implied_constraint,
)
from pinvlab_reference import exact_lstsq, exact_pinv, exact_rank
from pinvlab_reference.truth.algebra import product
from tests.algorithms.algebra.support import (
    assert_close,
    cast,
    condition,
    in_floats_and_fractions,
    integers,
    low_rank,
    rounded_low_rank,
    sizes,
)
from tests.support.worked import assert_reproduces, inputs_of

small = st.integers(1, 4)
ONE_WAY = [[1, 1, 0], [1, 0, 1]]


def penrose_conditions(a, g):
    ag, ga = product(a, g), product(g, a)
    pairs = (product(ag, a), a), (product(ga, g), g), (ag, ag.T), (ga, ga.T)
    return tuple(k for k, pair in enumerate(pairs, 1) if np.array_equal(*pair))


@in_floats_and_fractions
@given(st.data(), small, small, st.tuples(*[st.booleans()] * 4))
def test_every_class_is_recognised(kind, data, m, n, switches):
    a = data.draw(low_rank(m, n))
    inverse, z = exact_pinv(a), data.draw(integers(n, m))
    rows, columns = inverse @ a, a @ inverse
    null, left_null = np.eye(n, dtype=int) - rows, np.eye(m, dtype=int) - columns
    blocks = -inverse, rows @ z @ left_null, null @ z @ columns, null @ z @ left_null
    g = inverse + sum(block for block, on in zip(blocks, switches, strict=True) if on)
    assert classify_inverse(cast(a, kind), cast(g, kind)).conditions == penrose_conditions(a, g)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e290])
@pytest.mark.parametrize("kappa", [1, 1e10])
def test_a_computed_pseudoinverse_is_accepted(kappa, scale):
    a = rounded_low_rank(np.random.default_rng(0), 9, 7, 4, kappa)
    found = classify_inverse(a / scale, scipy.linalg.pinv(a) * scale)
    assert found.name == "Moore-Penrose"
    assert "shortest least-squares" in found.meaning


def test_inverted_rounding_errors_are_not_excused_by_their_size():
    a = np.arange(1.0, 10).reshape(3, 3)
    assert classify_inverse(a, scipy.linalg.pinv(a, rtol=0)).name == "not a generalized inverse"
    printed = scipy.linalg.pinv(a).round(4)
    assert classify_inverse(a, printed).name == "not a generalized inverse"
    assert classify_inverse(a, printed, rtol=0.01).name == "Moore-Penrose"


@st.composite
def constrained_designs(draw):
    """A design and a complementary constraint with a redundant row."""
    n = draw(small)
    x = draw(low_rank(draw(sizes), n))
    c = np.zeros((0, n), int)
    for row in [*draw(integers(n, n)), *np.eye(n, dtype=int)]:
        if exact_rank(np.r_[x, c, [row]]) > exact_rank(np.r_[x, c]):
            c = np.r_[c, [row]]
    return x, np.r_[c, [c.sum(axis=0)]]


@in_floats_and_fractions
@given(st.data(), constrained_designs())
def test_a_solution_is_moved_onto_the_constraint(kind, data, design):
    x, c = design
    start, value = data.draw(integers(x.shape[1])), c @ data.draw(integers(x.shape[1]))
    got = convert_solution(*(cast(each, kind) for each in (x, start, c, value)))
    want = exact_lstsq(np.r_[x, c], np.r_[x @ start, value])
    assert_close(got, want, kind, condition(x, np.r_[x, c]), abs(start).sum())


@in_floats_and_fractions
@given(st.data(), constrained_designs())
def test_each_inverse_has_its_published_form_and_implies_its_constraint(kind, data, design):
    x, c = design
    p, s = x.shape[1], x.T @ x
    free = data.draw(integers(p, p))
    c0 = np.eye(p, dtype=int) - exact_pinv(x) @ x
    k, k0 = exact_pinv(s + c.T @ c), exact_pinv(s + c0)
    start = k + c0 @ data.draw(integers(p, p))
    family = {"start": cast(start, kind), "free": free}
    # G is the Gram matrix of X⁺, projected at an angle that the condition of (X; C) measures.
    amplification = condition(x, np.r_[x, c]) ** 2
    for name, constraint, options, want, conditions in [
        ("g1", c, {}, k, {1}),
        ("g1", c, family, product(k, s, start) + product(free, c0), {1}),
        ("g12", c, family, product(k, s, start + product(free, c0)), {1, 2}),
        ("symmetric g12", c, {}, product(k, s, k), {1, 2}),
        ("g123", c, {}, product(k, s, k0), {1, 2, 3}),
        ("g124", None, family, product(k0, s, start + product(free, c0)), {1, 2, 4}),
    ]:
        got = generalized_inverse(cast(x, kind), constraint, kind=name, **options)
        scale = np.linalg.norm((start + free).astype(float)) if options else 0
        assert_close(got, want, kind, amplification, scale)
        assert conditions <= set(penrose_conditions(s, want))
        rows = c0 if constraint is None else c
        implied = implied_constraint(cast(x, kind), cast(want, kind))
        assert len(implied) == exact_rank(rows)
        projector = product(exact_pinv(implied), implied)
        want_projector = product(exact_pinv(rows), rows)
        # The rows are those of C₀(I − G S), in which terms of this size cancel.
        size = np.linalg.norm(want.astype(float)) * np.linalg.norm(s) + 1
        assert_close(cast(projector, kind), want_projector, kind, condition(x) * size)


def test_haines_rayner_4_1():
    given = inputs_of("haines-rayner-4.1")
    x, c, c0, b_star, g_star = (given[name] for name in ("X", "C", "C0", "b_star", "G_star"))

    def fourth_from_the_others(kind, constraint):
        members = [
            generalized_inverse(x, constraint, kind=kind, start=g_star, free=np.outer(z, c0))
            for z in np.eye(5, 4, dtype=int)
        ]
        columns = np.array([(member - members[-1])[:, -1] for member in members[:-1]])
        return exact_lstsq(columns[:, :3], columns[:, 3])

    assert_reproduces(
        "haines-rayner-4.1",
        {
            "rank": pinvlab.factor(x).rank,
            "Xty": x.T @ x @ b_star,
            "C_b_star_minus_c": c @ b_star - given["c"],
            "b": convert_solution(x, b_star, c, given["c"]),
            "b_minimum_norm": convert_solution(x, b_star, c0),
            "g1_base": generalized_inverse(x, c, kind="g1", start=g_star),
            "g12_base": generalized_inverse(x, c, kind="g12", start=g_star),
            "g12_z4_from_z1_z2_z3": fourth_from_the_others("g12", c),
            "g12_symmetric": generalized_inverse(x, c),
            "g123": generalized_inverse(x, c, kind="g123"),
            "g124_base": generalized_inverse(x, c0, kind="g124", start=g_star),
            "g124_z4_from_z1_z2_z3": fourth_from_the_others("g124", None),
            "moore_penrose": generalized_inverse(x),
        },
    )
    assert implied_constraint(x, g_star).tolist() == [[1, 0, 0, 0]]


@pytest.mark.parametrize("name", ["haines-rayner-4.2a", "haines-rayner-4.2b"])
def test_the_cheese_experiment(name):
    given = inputs_of(name)
    x, y = given["X"], given["y"]
    zeroed = np.eye(x.shape[1], dtype=int)[given["zero_in_b_star"].astype(int)]
    g = generalized_inverse(x, zeroed)
    b_star, rank = g @ x.T @ y, pinvlab.factor(x).rank
    figures = {
        "rank": rank,
        "b_star": b_star,
        "b": convert_solution(x, b_star, given["C"], given["c"]),
        "rss": sum((y - x @ b_star) ** 2),
        "residual_df": len(y) - rank,
    }
    if name.endswith("b"):
        figures["C_C0t"] = given["C"] @ given["C0"].T
    assert_reproduces(name, figures)
    assert np.array_equal(implied_constraint(x, g), zeroed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: convert_solution(ONE_WAY, [0, 1, 1], [0, 1, -1]), "fixes 0 of them"),
        (lambda: convert_solution(ONE_WAY, [0, 1, 1], np.eye(3)), "change the fitted values"),
        (lambda: generalized_inverse(ONE_WAY, [0, 1, 1], kind="g124"), "shortest solution"),
        (lambda: generalized_inverse(ONE_WAY, kind="g123", free=np.eye(3)), "is unique"),
        (lambda: generalized_inverse(ONE_WAY, kind="g2"), "kind must be one of"),
        (lambda: implied_constraint(ONE_WAY, np.eye(3)), "not a generalized inverse"),
        (lambda: classify_inverse(ONE_WAY, ONE_WAY), r"has shape \(3, 2\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_redundant_rows_must_agree():
    with pytest.raises(InconsistentError):
        convert_solution(ONE_WAY, [0, 1, 1], [[0, 1, 1], [0, 2, 2]], [Fraction(1), 3])
