"""Updating a pseudoinverse against every way of recomputing it."""

import numpy as np
import pytest
import scipy.linalg

import pinvlab
from pinvlab.algebra import add_column

SHAPE = (1000, 500)


@pytest.mark.parametrize(("case", "target"), [("new direction", 20), ("dependent column", 20)])
def test_column_update(race, case, target):
    rng = np.random.default_rng(0)
    a = rng.standard_normal((SHAPE[0], SHAPE[1] - 1))
    column = rng.standard_normal(len(a)) if case == "new direction" else a.mean(axis=1)
    a_pinv, grown = pinvlab.pinv(a), np.column_stack([a, column])
    np.testing.assert_allclose(add_column(a, a_pinv, column), scipy.linalg.pinv(grown), atol=1e-13)
    race(
        "column update",
        case,
        ours={"add_column": lambda: add_column(a, a_pinv, column)},
        peers={
            "pinvlab.pinv": lambda: pinvlab.pinv(grown),
            "numpy.linalg.pinv": lambda: np.linalg.pinv(grown),
            "scipy.linalg.pinv": lambda: scipy.linalg.pinv(grown),
        },
        target=target,
        shape=SHAPE,
    )
