from functools import partial

import numpy as np
import pytest

from pinvlab_audit.engine.cutoffs import measure_cutoff, relative_cutoff
from pinvlab_audit.runner import Worker
from pinvlab_audit.targets import resolve
from tests.audit.engine.support import audit, findings


def measured(function, dtype="float64", task="pinv"):
    with Worker(resolve(function, task=task)) as worker:
        return measure_cutoff(worker, dtype)


def near(value):
    return pytest.approx(value, rel=0.2, abs=0)


@pytest.mark.parametrize(
    ("rtol", "dtype"),
    [
        (lambda m, n: 1e-9, "float64"),
        (lambda m, n: 3e-7 * max(m, n), "complex64"),
        (lambda m, n: 2e-16 * min(m, n), "float64"),
    ],
)
def test_a_relative_cutoff_is_carried_over_to_other_shapes(rtol, dtype):
    cutoff = measured(lambda a: np.linalg.pinv(a, rtol(*a.shape)), dtype)
    assert relative_cutoff(cutoff, (30, 500)) == near(rtol(30, 500))
    assert (cutoff.absolute, cutoff.depends_on_scale, cutoff.depends_on_units) == (0, False, True)


def test_the_cutoff_of_a_solver_is_measured():
    cutoff = measured(partial(np.linalg.lstsq, rcond=1e-7), task="lstsq")
    assert cutoff.relative == near(1e-7)


def test_an_absolute_cutoff_is_told_from_a_relative_one():
    cutoff = measured(lambda a: np.linalg.pinv(a, max(1e-13, 1e-8 / np.linalg.norm(a, 2))))
    assert (cutoff.absolute, cutoff.relative) == (near(1e-8), near(1e-13))
    assert cutoff.depends_on_scale


def test_a_cutoff_that_grows_with_the_square_of_the_norm_depends_on_scale():
    assert measured(lambda a: np.linalg.pinv(a, 1e-14 * np.linalg.norm(a, 2))).depends_on_scale


def test_a_cutoff_on_unit_columns_does_not_depend_on_units():
    def pinv(a):
        lengths = np.linalg.norm(a, axis=0)
        return np.linalg.pinv(a / lengths, 1e-11) / lengths[:, None]

    cutoff = measured(pinv)
    assert (cutoff.relative, cutoff.depends_on_units) == (near(1e-11), False)


def test_nothing_is_measured_on_a_routine_that_does_not_invert():
    assert measured(lambda a: a.T) is None


def test_a_large_cutoff_is_a_finding_unless_it_is_declared():
    case = {"task": "pinv", "on": [np.diag([1, 1e-9])]}
    coarse = partial(np.linalg.pinv, rcond=1e-6)
    assert list(findings(audit(coarse, **case))) == ["cutoff too large"]
    declared = audit(coarse, **case, rtol=1e-6)
    assert not declared.failed
    assert declared.targets[0].cutoff.source == "declared"
    assert list(findings(audit(coarse, **case, rtol=1e-15))) == ["wrong rank"]


def test_a_moderate_cutoff_is_the_routines_own_affair():
    results = audit(partial(np.linalg.pinv, rcond=3e-13), task="pinv", on=[np.diag([1, 2e-14])])
    assert [(case.verdict, case.rank) for case in results.targets[0].cases] == [("passed", 1)]
