"""The sizes that are read from a matrix of balls."""

import pytest
from flint import acb, acb_mat, arb

from pinvlab_reference.truth import balls


def test_the_radius_sums_both_parts_of_every_entry():
    matrix = acb_mat(2, 3, [acb(arb(k, k), arb(-1, 0.5)) for k in range(6)])
    assert float(balls.radius(matrix)) == pytest.approx(15 + 3)
