from fractions import Fraction

import numpy as np
import pytest

from pinvlab import RecursiveLeastSquares
from tests.support.worked import assert_reproduces, inputs_of

pytestmark = pytest.mark.parametrize("method", ["qr", "albert"])


def figures(method, h, variances, step, **options):
    """Return Albert's K, A, B and the estimator after `step` rows, from fits to unit data."""
    models = [
        RecursiveLeastSquares(h.shape[1], method=method, dtype=Fraction, **options)
        for _ in range(step)
    ]
    for model, data in zip(models, np.eye(step, dtype=int), strict=True):
        for row in zip(h[:step], data, variances[:step], strict=True):
            model.update(*row)
    return {
        f"K_{step}": models[-1].coef,
        f"A_{step}": models[-1].null_projector,
        f"B_{step}": models[-1].cov_unscaled,
        f"estimator_{step}": np.column_stack([model.coef for model in models]),
    }


def three_steps(method, h, **options):
    return {
        name: value
        for step in (1, 2, 3)
        for name, value in figures(method, h, [1, 1, 1], step, **options).items()
    }


def test_a_line_from_its_first_point(method):
    assert_reproduces("albert-8.5.8", three_steps(method, inputs_of("albert-8.5.8")["H"]))


def test_a_constraint_after_the_data(method):
    given = inputs_of("albert-8.5.9")
    computed = figures(method, given["H"], given["variances"], 4)
    del computed["A_4"]
    # The fourth datum is the constraint's value, 0.
    computed["estimator_4"] = computed["estimator_4"][:, :3]
    assert_reproduces("albert-8.5.9", computed)


def test_a_constraint_before_the_data(method):
    given = inputs_of("albert-8.5.10")
    restrictions = (given["G"], given["u"])
    free = RecursiveLeastSquares(2, method=method, restrictions=restrictions).null_projector
    computed = three_steps(method, given["H"], restrictions=restrictions)
    for step in (1, 2, 3):
        # The book's A belongs to the projected rows alone, so it includes the rows of G.
        computed[f"A_{step}"] += np.eye(2, dtype=int) - free
    projected = given["H"] @ free
    assert_reproduces("albert-8.5.10", computed | {"H_bar": projected})
    assert_reproduces("albert-8.5.10", three_steps(method, projected) | {"H_bar": projected})


def test_a_missing_observation(method):
    given = inputs_of("albert-8.8.3")
    h, z, row = given["H"], given["z"], given["deleted_row"]
    model = RecursiveLeastSquares(1, method=method).update(h, z)
    b = model.cov_unscaled
    computed = {"B": b.item(), "x_full": model.coef.item(), "rss_full": model.rss}
    computed["M"] = -1 / (1 - h[row] @ b @ h[row])
    model.delete(h[row], z[row])
    computed |= {
        "B_deleted": model.cov_unscaled.item(),
        "x_deleted": model.coef.item(),
        "rss_deleted": model.rss,
    }
    assert_reproduces("albert-8.8.3", computed)
