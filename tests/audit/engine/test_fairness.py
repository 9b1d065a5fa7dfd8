"""Domains, accuracy, exact answers, hazards and refusals: what is no fault, and what is one."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.linalg

from pinvlab_audit.engine import plan
from pinvlab_audit.engine.probing import probe_returns
from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports.advice import suggestions
from pinvlab_audit.reports.audit import audit_document
from pinvlab_audit.reports.markdown import render_markdown
from pinvlab_audit.results.audit_file import load_results, save_results
from pinvlab_audit.runner import Worker
from pinvlab_audit.targets import resolve
from pinvlab_audit.tasks.matrices import sizes
from pinvlab_audit.testing import assert_lstsq, assert_pinv
from tests.audit.engine.support import audit, findings, run_script

STAMPS = np.array([[4155916000.0, 1], [4155917000, 1]])


@pytest.fixture
def only(monkeypatch):
    """Cut the quick audit down to the fixed cases and what is asked for, at these sides."""

    def cut(sides=(), **effort):
        small = replace(plan.EFFORTS["quick"], **{"sizes": (), "stages": bool(sides)} | effort)
        monkeypatch.setitem(plan.EFFORTS, "quick", small)
        stage = sizes._STAGES[0]._replace(counts=dict.fromkeys(sides, 6), long=(), corner=(9, 9))
        monkeypatch.setattr(sizes, "_STAGES", [stage])

    return cut


def test_an_exact_solver_is_accused_only_under_a_declared_cutoff():
    def lstsq(a, b):
        from fractions import Fraction

        (p, q), (r, s), (y, z) = ([Fraction(x) for x in row] for row in (*a, b))
        return [(s * y - q * z) / (p * s - q * r), (p * z - r * y) / (p * s - q * r)]

    (target,) = (results := audit(lstsq, on=[STAMPS])).targets
    assert (results.failed, target.hazards) == (False, ())
    assert "wrong rank" in findings(audit(lstsq, on=[STAMPS], rtol=1e-12))


def test_hazards_have_an_example_and_leave_the_status_alone(only):
    only(sizes=(7,), calls=0)
    results = audit(np.linalg.pinv, dtypes=["float32"], timeout=0.2)
    (noise,) = (h for h in results.targets[0].hazards if h.hazard == "keeps rounding noise")
    a, useful = noise.example.inputs["a"].to_array(), noise.example.expected.to_array()
    assert useful == pytest.approx(scipy.linalg.pinv(a), rel=1e-2, abs=1e-2 * abs(useful).max())
    assert np.abs(np.linalg.pinv(a)).max() > 100 * np.abs(useful).max()

    line = np.column_stack([4155915305.0 + np.arange(6), np.ones(6)])
    results = audit(
        lambda a: np.linalg.pinv(a, 1e-6),
        task="pinv",
        on=[[[1, 1], [1, 1 + 1e-8]], line],
        rtol=1e-6,
    )
    hazards = [each.hazard for each in results.targets[0].hazards]
    assert hazards == ["drops a well-determined direction", "drops a column for its units"]
    assert not results.failed and "## Hazards" in render_markdown(audit_document(results))
    assert audit("pinvlab.pinv", on=[line]).targets[0].hazards == ()  # It warns.


def test_an_exception_is_a_crash_once_the_capability_is_shown(only):
    def pinv(a):
        if a.dtype == np.complex64 or (a.dtype == np.float32 and a.shape[-1] > 20):
            raise ValueError("no")
        return scipy.linalg.pinv(a, rtol=1e-5)

    only(sides=[30], trials=1)
    results = audit(pinv, dtypes=["complex64", "float32"], rtol=1e-5)
    assert (list(findings(results)), results.targets[0].unsupported) == (["crash"], ("complex64",))


def test_a_cube_that_gets_through_by_accident_is_no_finding(only):
    def pinv(a):
        u, s, vh = np.linalg.svd(np.asarray_chkfinite(a), full_matrices=False)
        kept = s > 1e-13 * s.max(initial=0)
        return vh.conj().T * np.divide(1, s, out=0 * s, where=kept) @ u.conj().T

    only(sizes=(7,), calls=0)
    (target,) = audit(pinv, dtypes=["complex128"]).targets
    assert "stacked: it refuses other shapes" in {case.detail for case in target.cases}
    assert not any(case.cause for case in target.cases if len(case.shape) > 2)


def test_a_count_of_iterations_is_not_taken_for_a_rank():
    def roles(function):
        with Worker(resolve(function, task="lstsq")) as worker:
            return probe_returns(worker, "float64", False).roles

    def lsqr(a, b):
        import scipy.sparse.linalg

        return scipy.sparse.linalg.lsqr(a, b)[:4]

    assert roles(lsqr) == {"[3]": "norms of the residuals"}
    assert roles(lambda a, b: (b, len(a.T))) == {"[1]": "rank"}
    assert len(roles(lambda a, b: (b, b, 0, b))) == 3


def test_a_large_counterexample_is_given_by_a_recipe_that_a_baseline_replays(only, tmp_path):
    def pinv(a):
        return np.linalg.pinv(np.asarray_chkfinite(a), 1e-13) * (1 + (min(a.shape) > 40) / 2**20)

    only(sides=[90])
    results = audit(pinv, dtypes=["complex128"])
    (finding,) = findings(results).values()
    example = finding.counterexample
    assert (example.inputs, example.result.shape) == ({}, (41, 41))
    assert "Blueprint(shape=(41, 41)" in render_markdown(audit_document(results))
    assert "AssertionError: off by" in run_script(example.script, tmp_path).stderr
    mended = ("print(answer)", "answer /= 1 + 2**-20")
    assert run_script(example.script, tmp_path, swap=mended).returncode == 0

    save_results(results, tmp_path / "results.json")
    (again,) = audit(pinv, on=[np.eye(2)], baseline=load_results(tmp_path)).targets
    assert (again.cases[0].digest, again.failed) == (example.result.digest, False)


def test_a_slow_routine_gets_smaller_sizes_and_no_finding(only):
    def pinv(a):
        time.sleep(1e-7 * a.size * min(a.shape))
        return np.linalg.pinv(np.asarray_chkfinite(a), 1e-13)

    only(sides=[12, 20, 33, 300])
    (target,) = (results := audit(pinv, dtypes=["complex128"], budget=3)).targets
    assert (results.failed, target.stopped) == (False, "")
    assert 12 <= max(min(case.shape) for case in target.cases) < 300
    assert "too slow for a budget of 3 s" in render_markdown(audit_document(results))


@pytest.mark.integration
def test_only_a_budget_that_is_asked_for_cuts_the_cases_of_a_baseline(only):
    only(sides=[12])
    run = partial(audit, "pinvlab.pinv", dtypes=["complex128"])
    old = run()
    assert run(baseline=old, budget=0).targets[0].changes.not_run
    only(sides=[12], budget=0)
    assert run(baseline=old).targets[0].changes.not_run == ()


def test_the_search_finds_what_the_sweep_only_comes_near(only):
    def pinv(a):
        """Its error grows smoothly with the size, and fails only beyond the planned ones."""
        x = np.linalg.pinv(np.asarray_chkfinite(a), 1e-13)
        return x * (1 + 2.0**-52 * max(a.shape) * 3.0 ** (min(a.shape) - 10))

    only(sides=[12], trials=1)
    assert not audit(pinv, dtypes=["complex128"]).failed
    only(sides=[12], trials=1, searches=3, steps=100)
    (target,) = audit(pinv, dtypes=["complex128"]).targets
    assert {case.aspect for case in target.cases if case.cause} == {"search"}
    assert target.findings[0].counterexample.result.cause == "unstable"


def test_a_matrix_outside_the_domain_is_refused():
    with pytest.raises(UsageError, match="m0 is not hermitian"):
        audit("scipy.linalg.pinvh", on=[[[1, 2], [3, 4]]])
    with pytest.raises(UsageError, match="not for the task gsvd"):
        audit("pinvlab.gsvd", domain="tall")


@pytest.mark.integration
@pytest.mark.parametrize(
    ("check", "routine", "wish"),
    [
        (
            assert_pinv,
            lambda a: scipy.linalg.pinvh(a / 4) / 4,
            {"domain": "hermitian"},
        ),
        (
            assert_lstsq,
            lambda a, b: scipy.linalg.solve_triangular(
                *(lambda q, r: (r, q.T @ b))(*np.linalg.qr(a))
            ),
            {"domain": ["tall", "full-rank"]},
        ),
        (assert_pinv, lambda a: scipy.linalg.pinv(a / 4) / 4 * (1 + 8e-7), {"accuracy": 1e-7}),
    ],
)
def test_the_option_that_is_suggested_makes_the_audit_fair(check, routine, wish):
    ((name, value),) = wish.items()
    with pytest.raises(AssertionError) as failure:
        check(routine, dtypes=["float64"])
    assert f"{name}={value!r}" in str(failure.value)
    task = check.__name__.removeprefix("assert_")
    (target,) = audit(routine, task=task, dtypes=["float64"], **wish).targets
    assert [finding.cause for finding in target.findings if finding.gravity[0] < 2] == []
    assert (suggestions(target), target.judged > 300) == ([], True)
