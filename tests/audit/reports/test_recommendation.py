"""The advice follows from the results, whoever wins."""

from dataclasses import replace

import pytest

from pinvlab_audit.reports.markdown import render_blocks
from pinvlab_audit.reports.recommendation import recommendation
from pinvlab_audit.results.comparison import (
    Comparison,
    ComparisonSettings,
    Entrant,
    EntrantResult,
    ProblemResult,
    Speed,
)

PASSED = EntrantResult(
    "answered", seconds=1.0, verdict="passed", digits=14.0, rank=2, rank_is_right=True
)
QUICK = replace(PASSED, seconds=0.1)
UNJUDGED = replace(QUICK, verdict="not judged", digits=0.0)
FAILED = replace(QUICK, verdict="failed", digits=3.0)


def advice(*, clear=True, condition=1e6, own=None, **trials):
    entrants = tuple(Entrant(name, name != "peer", name != "greville") for name in trials)
    columns = zip(
        *(each if isinstance(each, list) else [each] for each in trials.values()), strict=True
    )
    problems = tuple(
        ProblemResult(
            f"m{i}",
            f"m{i}",
            "given" if own is None or i < own else "sweep",
            (3, 3),
            "float64",
            2,
            clear,
            condition,
            dict(zip(trials, column, strict=True)),
        )
        for i, column in enumerate(columns)
    )
    comparison = Comparison(
        ComparisonSettings(), {}, entrants, problems, Speed("measured", 1, ()), True
    )
    return render_blocks(recommendation(comparison))


@pytest.mark.parametrize(
    ("others", "chosen"),
    [
        ({"qr": QUICK}, 'pinvlab.pinv(a, method="qr")'),
        ({"peer": QUICK}, "peer"),
        ({"qr": FAILED}, "pinvlab.pinv(a)"),
        ({"qr": UNJUDGED}, "pinvlab.pinv(a)"),
        ({"greville": FAILED}, "pinvlab.pinv(a)"),
    ],
)
def test_the_fastest_stable_method_without_a_failure_is_chosen(others, chosen):
    assert advice(auto=PASSED, **others).startswith(f"**Use** `{chosen}`.")


def test_the_default_wins_a_near_tie_without_being_called_the_fastest():
    text = advice(auto=PASSED, qr=replace(PASSED, seconds=0.9))
    assert text.startswith("**Use** `pinvlab.pinv(a)`.") and "faster" not in text
    assert "faster" in advice(auto=QUICK, qr=PASSED)


def test_missing_a_clear_rank_rules_a_routine_out_even_where_it_is_not_judged():
    text = advice(auto=[PASSED, PASSED], peer=[QUICK, replace(UNJUDGED, rank=3)])
    assert text.startswith("**Use** `pinvlab.pinv(a)`.")
    assert "own cutoff allows: `peer`" in text


def test_more_digits_are_offered_with_their_price():
    text = advice(auto=PASSED, accurate=replace(PASSED, digits=16.0, seconds=5.0))
    assert "gives 16.0 against 14.0, and takes 5 times as long" in text


def test_silent_failures_are_told_from_those_with_a_warning():
    text = advice(auto=PASSED, qr=FAILED, greville=replace(FAILED, warnings=("careful",)))
    assert "with no warning: `qr`." in text and "never without a warning: `greville`." in text


@pytest.mark.parametrize(
    ("trials", "words"),
    [
        ({"auto": UNJUDGED}, "larger --rtol"),
        ({"auto": EntrantResult("too slow")}, "raise --timeout"),
        ({"auto": [PASSED, FAILED]}, "1 of 2 answers wrong or missing"),
    ],
)
def test_nothing_is_recommended_that_was_not_seen_to_be_right(trials, words):
    text = advice(**trials)
    assert text.startswith("**No method can be recommended") and words in text


def test_a_rank_in_doubt_is_pointed_out():
    assert "`m0` has no clear rank" in advice(auto=PASSED, clear=False)
    assert "clear rank" not in advice(auto=PASSED)


def test_problems_that_miss_a_known_fault_vouch_for_nothing():
    text = advice(auto=PASSED, qr=QUICK, greville=QUICK)
    assert text.startswith("**No method can be recommended")
    assert "`greville`, known to be unstable, did not fail either" in text


def test_easy_problems_vouch_for_nothing_unless_another_routine_failed_on_them():
    assert "too easy" in advice(auto=PASSED, qr=QUICK, condition=10.0)
    assert advice(auto=PASSED, qr=FAILED, condition=10.0).startswith("**Use**")


def test_one_matrix_is_called_one_case_and_the_built_in_problems_count_too():
    text = advice(
        own=1, auto=[PASSED] * 3, qr=[QUICK, QUICK, FAILED], greville=[QUICK, FAILED, FAILED]
    )
    assert text.startswith("**Use** `pinvlab.pinv(a)`.")
    assert "one case of your own" in text and "2 built-in cases" in text
    assert "1 routine known to be unstable did fail" in text
    assert "failed on a built-in problem: `qr`." in text


def test_the_cases_are_counted_without_those_that_allow_no_verdict():
    text = advice(own=0, condition=10.0, auto=[PASSED, PASSED, UNJUDGED], qr=[QUICK, FAILED, QUICK])
    assert "rests on 2 cases. In all, 1 problem could have shown a failure" in text
    assert "Declared stable, yet failed: `qr`." in text
