from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from hypothesis.strategies import sampled_from

from pinvlab_audit.engine import shrink
from pinvlab_audit.engine.examine import Trial
from pinvlab_audit.engine.literals import literal
from pinvlab_audit.engine.minimise import OutOfBudget, minimise
from pinvlab_audit.results.calls import DTYPES, WHOLE_DTYPES, StoredArray
from pinvlab_audit.results.verdicts import Cause, Judgement, Verdict
from pinvlab_audit.runner import Outcome
from pinvlab_audit.tasks import TASKS
from pinvlab_audit.tasks.call import Call, Constructed
from pinvlab_reference.families import Blueprint
from tests.audit.engine.support import audit, findings, run_script, spec

DENSE = np.random.default_rng(0).standard_normal((20, 9))
ANY_ARRAY = arrays(sampled_from(DTYPES + WHOLE_DTYPES), array_shapes(min_side=0, max_side=3))


def same_numbers(first, second):
    """Equal bit for bit, except that NaNs are all alike."""
    return (first.dtype, first.shape) == (second.dtype, second.shape) and all(
        repr(x) == repr(y)
        for x, y in zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)
    )


@given(ANY_ARRAY)
def test_stored_arrays_and_literals_keep_every_bit(array):
    assert same_numbers(StoredArray.of(array).to_array(), array)
    assert same_numbers(eval(literal(array), {"np": np}), array)


def test_shrinking_that_runs_out_keeps_the_best_so_far():
    failing = []

    def fails(choices):
        if len(failing) == 2:
            raise OutOfBudget
        failing.extend([choices] * (sum(choices) > 40))
        return sum(choices) > 40

    assert minimise([50, 50, 50], fails) == min(failing)


def test_a_dense_case_shrinks_to_the_entries_that_matter():
    def pinv(a):
        return np.linalg.pinv(a) * (1 + 1e-7 if min(a.shape) > 1 and (a < -2).any() else 1)

    (finding,) = findings(audit(pinv, on=[DENSE], effort="standard")).values()
    a = finding.counterexample.inputs["a"].to_array()
    assert (a.shape, np.count_nonzero(a), finding.counterexample.shrunk_from) == (
        (2, 2),
        1,
        (20, 9),
    )
    assert a.min() == round(a.min(), 1)


@pytest.mark.integration
def test_the_example_is_the_case_that_does_the_damage_and_not_one_that_follows():
    damaged = []

    def pinv(a):
        if damaged:
            raise ValueError(f"a bystander of {len(a)} rows")
        if min(a.shape) > 5:
            damaged.append(True)
            raise ValueError("the culprit")
        return scipy.linalg.pinv(a)

    finding = findings(audit(pinv, dtypes=["float64"]))["crash"]
    assert "the culprit" in finding.counterexample.result.detail
    assert "did not happen again" not in finding.summary


def test_the_script_fails_for_the_fault_and_passes_once_it_is_mended(tmp_path):
    found = findings(audit(spec("weights_the_first_row_pinv"), on=[DENSE]))
    example = found["not least squares"].counterexample
    right = np.linalg.pinv(example.inputs["a"].to_array())
    assert example.expected.to_array() == pytest.approx(right)
    assert "AssertionError: off by" in run_script(example.script, tmp_path).stderr
    swap = ("weights_the_first_row_pinv", "sound_pinv")
    assert run_script(example.script, tmp_path, swap=swap).returncode == 0


@pytest.mark.integration
def test_the_script_for_a_greedy_routine_stops_it(tmp_path):
    def pinv(a):
        return np.ones(2**29) if len(a) == 20 else np.linalg.pinv(a)

    (finding,) = findings(audit(pinv, on=[DENSE[:, :1]], memory=2**29)).values()
    assert "MemoryError" in run_script(finding.counterexample.script, tmp_path).stderr


class SlowExaminer:
    """Every case fails, and takes 25 seconds of a clock that only it moves."""

    subject = SimpleNamespace(task=TASKS["pinv"], domain=())
    now = 0.0

    def time_limit(self, inputs):
        return 1000.0

    def examine(self, call, patience=1.0):
        allowed = patience * self.time_limit(call.inputs)
        self.now += min(25, allowed)
        status, cause = ("memory", Cause.CRASH) if allowed >= 25 else ("hang", Cause.HANG)
        return Trial(call, (), Outcome(status), Judgement(Verdict.FAILED, cause), cause)

    afresh = examine


def test_shrinking_ends_when_its_time_is_up_and_keeps_what_it_has(monkeypatch):
    examiner, recipe = SlowExaminer(), Constructed(Blueprint((2000, 9), 9))
    monkeypatch.setattr(shrink, "time", SimpleNamespace(monotonic=lambda: examiner.now))
    start = examiner.examine(Call(recipe(), origin=recipe))
    best = shrink.Shrinker(examiner, start, 150).run()
    # The first call, the minute for shrinking, and the call that confirms the result.
    assert examiner.now == pytest.approx(25 + 60 + 25)
    assert best.judgement.cause == Cause.CRASH and best.call.entries < start.call.entries
