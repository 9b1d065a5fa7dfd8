import os
import time
from dataclasses import replace

import numpy as np
import pytest

from pinvlab_audit.engine import plan
from pinvlab_audit.engine.run import Audit
from pinvlab_audit.engine.settings import settle
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit_file import load_results, save_results
from pinvlab_audit.runner import open_pool
from pinvlab_audit.targets import resolve
from pinvlab_audit.tasks import TASKS
from pinvlab_audit.tasks.arrays import digest
from tests.audit.engine import planted
from tests.audit.engine.planted import models
from tests.audit.engine.support import DEFICIENT, audit, findings, spec, without_times

MATRICES = [DEFICIENT * k for k in range(1, 7)]


def planned(task, **wishes):
    return [r for unit in plan.plan_units(TASKS[task], settle(**wishes), {}, ()) for r in unit]


@pytest.mark.parametrize("task", TASKS)
def test_the_seed_alone_decides_the_cases(task):
    def digests(seed):
        recipes = planned(task, effort="quick", seed=seed)
        return [digest(recipe.draft.make()) for recipe in recipes[:: -1 - len(recipes) // 30]]

    assert digests(1) == digests(1) != digests(2)


@pytest.mark.parametrize("task", ["lstsq", "gsvd", "gls"])
def test_more_effort_adds_cases(task):
    quick, standard, deep = ([r.id for r in planned(task, effort=e)] for e in plan.EFFORTS)
    assert len(set(deep)) == len(deep)
    assert set(quick) < set(standard) < set(deep)


@pytest.mark.integration
def test_results_do_not_depend_on_the_number_of_jobs():
    one, two = (audit(spec("no_cutoff_pinv"), on=MATRICES, jobs=jobs) for jobs in (1, 2))
    assert one.failed
    assert without_times(one) == without_times(two)


def test_an_interrupted_audit_goes_on_where_it_stopped():
    target, matrices = resolve(spec("no_cutoff_pinv")), dict(zip("abcdef", MATRICES, strict=True))
    settings = settle(sweep=False, matrices=matrices)
    steps = []

    def step(description):
        steps.append(description)
        if len(steps) == 4:
            raise KeyboardInterrupt

    with open_pool() as pool:
        whole = Audit([target], settings, matrices=matrices).run(pool)
        first = Audit([target], settings, matrices=matrices)
        with pytest.raises(KeyboardInterrupt):
            first.run(pool, step)
        part = first.results()
        resumed = Audit([target], settings, matrices=matrices, previous=part).run(pool)
    assert (part.complete, len(part.targets[0].cases)) == (False, 3)
    # Even the times are equal, so these cases were not run again.
    assert resumed.targets[0].cases[:3] == part.targets[0].cases
    assert without_times(resumed) == without_times(whole)

    with pytest.raises(UsageError, match="differs in: seed"):
        Audit([target], replace(settings, seed=5), matrices=matrices, previous=part)
    upgraded = replace(part, targets=(replace(part.targets[0], version="0.9"),))
    with open_pool() as pool, pytest.raises(UsageError, match="has changed"):
        Audit([target], settings, matrices=matrices, previous=upgraded).run(pool)


def test_a_crash_costs_one_case_and_a_print_none():
    def pinv(a):
        print("inverting")
        return os._exit(0) if a[0, 0] == 3 else np.linalg.pinv(a)

    causes = [case.cause for case in audit(pinv, on=MATRICES).targets[0].cases]
    assert causes == [None, None, "crash", None, None, None]


def test_the_wait_for_a_routine_that_always_hangs_is_bounded(monkeypatch):
    monkeypatch.setitem(plan.EFFORTS, "quick", replace(plan.EFFORTS["quick"], hangs=3))
    results = audit(lambda a: time.sleep(60), task="pinv", timeout=0.05)
    (target,) = results.targets
    assert [case.cause for case in target.cases] == ["hang"] * 3
    assert (results.complete, target.stopped) == (True, "stopped after 3 hangs")


@pytest.mark.integration
def test_a_routine_that_remembers_is_shown_with_the_earlier_call():
    found = findings(audit(spec("caches_by_shape_pinv"), dtypes=["complex64"]))
    example = found.pop("not repeatable").counterexample
    assert [call["a"].shape for call in example.earlier] == [example.inputs["a"].shape]
    assert found == {}


@pytest.mark.integration
@pytest.mark.parametrize("task", TASKS)
def test_no_answer_ends_the_audit(task, tmp_path):
    forms = [
        lambda x: x.astype(np.longdouble) * np.longdouble(10) ** 400,
        lambda x: x.astype(np.float16),
        lambda x: x.astype(int),
        lambda x: x + 1j,
        lambda x: np.sign(x) * 1.7e308,
        lambda x: x * 5e-324,
        lambda x: x.sum(),
        lambda x: "text",
    ]
    sound = (vars(planted) | vars(models))[f"sound_{task}"]

    def garbled(*inputs):
        answer, form = sound(*inputs), forms[int(inputs[0][0, 0]) % len(forms)]
        return [*map(form, answer)] if task == "gsvd" else form(answer)

    results = audit(garbled, task=task, on=[DEFICIENT * k for k in range(1, 1 + len(forms))])
    assert {case.verdict for case in results.targets[0].cases} == {"failed"}
    save_results(results, tmp_path / "results.json")
    assert load_results(tmp_path) == results


def test_a_refused_capability_is_no_finding():
    def pinv(a):
        if np.iscomplexobj(a):
            raise TypeError("real only")
        return np.linalg.pinv(a)

    results = audit(pinv, dtypes=["complex128"])
    assert (results.failed, results.targets[0].unsupported) == (False, ("complex128",))
