"""The nearest matrix of lower rank, as Eckart and Young describe it."""

from fractions import Fraction

import numpy as np
import pytest

import pinvlab
from pinvlab.decompositions import low_rank
from tests.support.dense import with_values

VALUES = np.array([8, 4, 0.5, 0.25])


@pytest.mark.parametrize("shape", [(6, 4), (4, 6)])
@pytest.mark.parametrize(
    ("options", "rank"),
    [({}, 4), ({"rank": 3}, 3), ({"atol": 1}, 2), ({"rtol": 0.6}, 1), ({"rank": 0}, 0)],
)
def test_it_drops_the_smallest_singular_values(shape, options, rank):
    a = with_values(0, shape, VALUES, complex)
    near = low_rank(a, **options)
    assert near.rank == rank and not np.shares_memory(near.matrix, a)
    assert np.allclose(near.singular_values, VALUES)
    assert np.allclose(near.matrix, with_values(0, shape, VALUES * (np.arange(4) < rank), complex))
    assert near.error == pytest.approx(np.linalg.norm(a - near.matrix, 2), rel=1e-9, abs=0)


def test_zero_rows_and_columns_stay_zero_and_other_zeros_need_not():
    a = np.array([[0, 0, 0, 0], [0, 1, 2, 0], [0, 3, 4, 5], [0, 6, 7, 9.0]])
    assert (low_rank(a, rank=1).matrix != 0).tolist() == [[0] * 4] + [[0, 1, 1, 1]] * 3


def test_what_is_refused():
    with pytest.raises(pinvlab.InputError, match="irrational"):
        low_rank([[Fraction(1, 3)]], rank=1)
    with pytest.raises(pinvlab.InputError, match="a 2×3 matrix has rank at most 2"):
        low_rank(np.ones((2, 3)), rank=3)
