import numpy as np
import pytest

from pinvlab_audit.engine.capabilities import needed_by
from pinvlab_audit.tasks import TASKS
from pinvlab_audit.tasks.call import Call


@pytest.mark.parametrize(
    ("shape", "dtype", "refuses", "blamed"),
    [
        ((0, 3), "float32", lambda a: a.dtype != float, "float32"),
        ((0, 0), "complex128", lambda a: a.dtype != float, "complex128"),
        ((3, 0), "int64", lambda a: a.dtype != float, "int64"),
        ((0, 3, 2), "float64", lambda a: a.ndim > 2, "stacked"),
        ((0, 3), "float32", lambda a: not a.size, "empty"),
        ((3, 0), "int64", lambda a: not a.size, "empty"),
        ((2, 0, 3), "float64", lambda a: not a.size, "empty"),
    ],
)
def test_the_refusal_of_an_empty_matrix_counts_for_what_explains_it(shape, dtype, refuses, blamed):
    needs = needed_by(Call((np.zeros(shape, dtype),)), TASKS["pinv"])
    assert next(name for name, plainest in needs if refuses(plainest.inputs[0])) == blamed
