"""Errors that grow, and faults that move, between a baseline and a later audit."""

from dataclasses import replace

import numpy as np
import pytest

from pinvlab_audit.engine.baseline import compare
from pinvlab_audit.results.audit import CutoffReport, Finding, TargetResult
from pinvlab_audit.results.calls import DTYPES
from pinvlab_audit.results.verdicts import CaseResult, Cause, Verdict
from tests.audit.engine import variations
from tests.audit.engine.support import EXHAUSTIVE, audit
from tests.audit.reports.test_audit_report import EXAMPLE

SIDES = (5, 12, 20, 40, 100)


def cases(seed, loss=lambda case: 1, count=1000):
    """Errors at their most erratic: each is the size of one normal number."""
    ratios = np.abs(np.random.default_rng(seed).standard_normal(count)) / 10
    made = [
        CaseResult(
            Verdict.PASSED,
            ratio=ratio,
            rank=3,
            id=str(i),
            aspect="rank",
            family=f"f{i % 7}",
            dtype=DTYPES[i % 4],
            shape=(200, SIDES[i % 5]),
            digest=str(i),
        )
        for i, ratio in enumerate(ratios)
    ]
    return [replace(case, ratio=case.ratio * loss(case)) for case in made]


def against(old, new):
    findings = tuple(Finding(cause, "", 1, EXAMPLE) for cause in {c.cause for c in old} - {None})
    cutoff = CutoffReport("standard", "")
    return compare(TargetResult("", "pinv", "", "", {}, cutoff, 0, tuple(old), findings), new)


def summaries(changes):
    return [change.summary for change in changes]


def test_other_rounding_alone_is_no_drift():
    drawn = [cases(seed, count=300) for seed in range(41)]
    assert [summaries(against(drawn[0], other).worse) for other in drawn[1:]] == [[]] * 40


@pytest.mark.parametrize(
    ("group", "holds"),
    [
        ("overall", lambda case: True),
        ("in complex64", lambda case: case.dtype == "complex64"),
        ("for short sides over 64", lambda case: case.shape[1] == 100),
        ("for short sides over 16", lambda case: case.shape[1] > 16),
        ("for short sides from 8 to 32", lambda case: case.shape[1] in (12, 20)),
        ("in the family f3", lambda case: case.family == "f3"),
    ],
)
def test_a_fourfold_loss_is_named_with_its_group_and_a_gain_is_listed(group, holds):
    old, new = cases(0), cases(1, lambda case: 4 if holds(case) else 1)
    (summary,) = summaries(against(old, new).worse)
    assert f"times as large {group}," in summary
    back = against(new, old)
    assert back.worse == () and f"times as small {group}," in back.better[0].summary


def test_where_nothing_else_changes_a_few_cases_are_enough():
    old, new = cases(0), cases(0, lambda case: 4 if int(case.id) % 80 == 0 else 1)
    assert summaries(against(old, new).worse) == [
        "Errors are 4 times as large for short sides up to 7, in float64, where they changed."
    ]


def test_a_loss_on_wide_matrices_is_named_with_its_worst_cases():
    old = [replace(c, shape=c.shape[::-1]) if int(c.id) % 3 else c for c in cases(0, count=200)]
    old = [replace(case, ratio=0.1, digits=14) for case in old]
    losses = {"7": 100, "8": 50}
    new = [
        replace(c, ratio=0.1 * losses.get(c.id, 10), digits=12) if int(c.id) % 3 else c for c in old
    ]
    (change,) = against(old, new).worse
    assert change.summary == "Errors are 10 times as large for wide matrices, where they changed."
    assert change.examples == (
        "7 (f0, 20×200) went from 14.0 to 12.0 correct digits, and from a ratio of 0.1 to 10.",
        "8 (f1, 40×200) went from 14.0 to 12.0 correct digits, and from a ratio of 0.1 to 5.",
    )


def failing(made, ids, cause=Cause.WRONG_RANK, **more):
    fails = {"verdict": Verdict.FAILED, "cause": cause} | more
    return [replace(case, **fails) if int(case.id) in ids else case for case in made]


def test_a_known_fault_may_move_with_the_rounding_but_not_spread():
    old = failing(cases(0), range(20))
    moved = against(old, failing(cases(1), range(10, 35), Cause.NOT_MINIMUM_NORM))
    assert (moved.worse, moved.better, len(moved.moved[0].cases)) == ((), (), 35)
    assert against(old, failing(cases(1), range(10, 90))).worse
    # At full rank it is another fault, and without other rounding nothing moves by chance.
    assert against(old, failing(cases(1), [100], Cause.UNSTABLE, rank=5)).worse
    assert against(old, failing(cases(0), range(1, 21))).worse


@pytest.mark.integration
@pytest.mark.parametrize("seed", range(20 if EXHAUSTIVE else 1))
def test_real_routines_turn_red_for_a_loss_and_not_for_their_rounding(seed):
    def run(name, baseline=None):
        return audit(f"{variations.__file__}:{name}_lstsq", baseline=baseline, seed=seed)

    sound = run("svd")
    assert not run("permuted_svd", sound).failed
    lossy = run("fourfold", sound)
    assert lossy.failed and "times as large overall" in lossy.targets[0].changes.worse[-1].summary
    changes = run("permuted_gelsy", run("gelsy")).targets[0].changes
    assert (changes.worse, bool(changes.moved)) == ((), True)
