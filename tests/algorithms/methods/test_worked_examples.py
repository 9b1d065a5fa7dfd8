"""The computational examples of Albert (1972) and Hammarling (1985), figure by figure."""

from fractions import Fraction

import numpy as np
import pytest

import pinvlab
from pinvlab.methods import cayley_hamilton, gauss_jordan, gradient_projection
from pinvlab.methods.gram_schmidt import echelon_pinv, gammas, omegas, orthogonalise
from pinvlab_reference.cases.worked_examples import worked_examples
from tests.algorithms.methods.contract import EVERY_ARITHMETIC
from tests.support.worked import assert_reproduces, inputs_of


def padded(vectors, count):
    """Return the vectors as rows, followed by the zero vectors that the book lists too."""
    return np.vstack([vectors.T, np.zeros((count - vectors.shape[1], len(vectors)), int)])


@pytest.mark.parametrize("name", EVERY_ARITHMETIC)
@pytest.mark.parametrize("example", ["5.1.19", "5.2.8", "5.3.16", "5.4-diag", "5.4.4"])
def test_every_method_solves_every_example_exactly(name, example):
    worked = worked_examples()[f"albert-{example}"]
    a = worked.inputs.get("A", worked.inputs.get("H"))
    assert np.array_equal(pinvlab.pinv(a, method=name), worked.expected["pinv"]["value"])


def test_the_pseudoinverse_is_discontinuous():
    given = inputs_of("albert-3.7")
    assert_reproduces("albert-3.7", {f"pinv_{key}": pinvlab.pinv(d) for key, d in given.items()})


def test_gram_schmidt_steps():
    a = inputs_of("albert-5.1.19")["A"]
    c, dual, kept = orthogonalise(a)
    gamma = gammas(a[:, :2], dual)
    u, lengths = omegas(a[:, 2:], dual, gamma), np.linalg.norm(c.astype(float), axis=0)
    inverse = echelon_pinv(u, a)[:2]
    computed = {
        "rank": len(kept),
        "orthogonalised_columns": padded(c, 4),
        "gamma": gamma,
        "U": u,
        "B": gamma / lengths,
        "Q": c / lengths,
        "inv_I_plus_UUt": inverse,
        "inv_I_plus_UUt_times_BQt": inverse @ gamma @ dual,
        "pinv": pinvlab.pinv(a, method="gram_schmidt"),
    }
    assert_reproduces("albert-5.1.19", computed)


def test_gauss_jordan_steps():
    given = inputs_of("albert-5.2.8")
    a, order = given["A"], np.argmax(given["P"], 0).tolist()
    tableau = np.hstack([a.T @ a, a.T])
    for pivot in order[:2]:
        gauss_jordan.eliminate(tableau, pivot)
    l, reduced = gauss_jordan.echelon_form(tableau, order[:2], order[2:])
    inverse = echelon_pinv(l, a)
    computed = {
        "rank": pinvlab.factor(a, method="gauss_jordan").rank,
        "AtA": a.T @ a,
        "EAt": padded(reduced.T, 4),
        "L": l,
        "inv_I_plus_LLt": inverse[:2],
        "pinv_I_L": inverse,
        "pinv": pinvlab.pinv(a, method="gauss_jordan"),
    }
    assert_reproduces("albert-5.2.8", computed)


def test_gradient_projection_steps():
    a = inputs_of("albert-5.3.16")["A"]
    columns, rows = orthogonalise(a), orthogonalise(a.T)
    projector = columns.c @ columns.dual
    (first, x1), (second, x2) = gradient_projection.sweep(a, rows, projector)
    h, alpha = rows.c, np.column_stack([first, second])
    computed = {
        "projector": projector,
        "b": projector.T,
        "h": padded(h, 3),
        "alpha": alpha,
        "alpha_unit_h": alpha * np.linalg.norm(h.astype(float), axis=0),
        "x_1": x1.T,
        "x_2": x2.T,
        "pinv": pinvlab.pinv(a, method="gradient_projection"),
    }
    assert_reproduces("albert-5.3.16", computed)


def test_faddeev_on_a_diagonal_matrix():
    a = inputs_of("albert-5.4-diag")["A"]
    (_, first, b), (_, second, _), *_ = cayley_hamilton.faddeev(a)
    computed = {
        "gamma": [first, second],
        "phi_coefficients_ascending": [-first / second, 1 / second],
        "phi_of_A": b / second,
        "pinv": pinvlab.pinv(a, method="cayley_hamilton"),
    }
    assert_reproduces("albert-5.4-diag", computed)


def test_faddeev_steps():
    h = inputs_of("albert-5.4.4")["H"]
    (a1, first, b1), (a2, second, b2), (a3, _, _) = cayley_hamilton.faddeev(h.T @ h)
    computed = {
        "rank": pinvlab.factor(h, method="cayley_hamilton").rank,
        "gamma": [first, second],
        **{"A_1": a1, "B_1": b1, "A_2": a2, "B_2": b2, "A_3": a3},
        "pinv": pinvlab.pinv(h, method="cayley_hamilton"),
    }
    assert_reproduces("albert-5.4.4", computed)


def test_the_normal_equations_lose_a_rank():
    x = inputs_of("hammarling-3")["X"]
    gram, rounded = x.T @ x, x.astype(float)
    computed = {
        "XtX": gram,
        "rank_X": pinvlab.factor(rounded).rank,
        # (1, 1) and (1, −1) are the eigenvectors, so the pseudoinverse scales them by 1/σ².
        "sv_squared": [1 / (pinvlab.pinv(gram) @ v)[0] for v in ([1, 1], [1, -1])],
        "rank_XtX_rounded_to_double": pinvlab.factor(rounded.T @ rounded).rank,
    }
    assert_reproduces("hammarling-3", computed)
    with pytest.warns(pinvlab.AccuracyWarning, match="misses a direction"):
        pinvlab.pinv(rounded, method="gauss_jordan")


def test_a_triangular_matrix_hides_its_smallest_singular_value():
    given = inputs_of("hammarling-4")
    u = np.eye(given["p"]) - np.triu(np.ones((given["p"],) * 2), 1)
    values = pinvlab.gsvd(u, np.eye(len(u))).values[given["sv_positions"].astype(int)]
    # The last value is quoted to eleven digits, beyond any backward stable method.
    values[-1] = 1 / np.linalg.norm(pinvlab.pinv(u, method="accurate"), 2)
    perturbed = u.copy()
    perturbed[tuple(given["perturbed_entry"].astype(int))] = given["perturbation"]
    computed = {
        "sv": values,
        "sv_more_digits": values,
        "rank": pinvlab.factor(u).rank,
        "rank_perturbed": pinvlab.factor(perturbed).rank,
        "smallest_sv_upper_bound": Fraction(np.linalg.norm(perturbed - u, 2)),
    }
    assert_reproduces("hammarling-4", computed)
    assert values[-1] <= computed["smallest_sv_upper_bound"]
