"""What the reports say of a baseline, above all of the part that was not compared."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from pinvlab_audit import testing
from pinvlab_audit.engine.baseline import compare, counterpart, saved_cases
from pinvlab_audit.reports.audit import audit_document, summary_blocks
from pinvlab_audit.reports.junit import render_junit
from pinvlab_audit.reports.markdown import render_blocks, render_markdown
from pinvlab_audit.results.audit import Change, Changes
from pinvlab_audit.results.audit_file import load_results, save_results
from tests.audit.reports.test_audit_report import FAILURE, FAULTY, SOUND, results

SIZED = [
    replace(SOUND.cases[0], id=f"float64/size/0.{n}", aspect="size", digest=str(n))
    for n in range(3)
]
OLD = results(replace(FAULTY, cases=(FAILURE, *SIZED), planned=4))
REPLAY = replace(FAILURE, id="float64/saved/0", aspect="saved")


def later(cases, planned=5, stopped="", **settings):
    old = counterpart(OLD, FAULTY, alone=True)
    target = replace(
        FAULTY,
        cases=(REPLAY, *cases),
        planned=planned,
        stopped=stopped,
        saved=saved_cases(old),
        changes=compare(old, (REPLAY, *cases)),
        findings=(replace(FAULTY.findings[0], count=1 + (FAILURE in cases)),),
    )
    return replace(OLD, targets=(target,), settings=replace(OLD.settings, **settings))


def texts(audit):
    return render_blocks(summary_blocks(audit)), render_markdown(audit_document(audit))


@pytest.mark.parametrize(
    ("audit", "words"),
    [
        (
            later([FAILURE, SIZED[0]]),
            "2 of the baseline's 4 cases were not run: the routine was too",
        ),
        (
            later([FAILURE, *SIZED[:2]], stopped="stopped after 10 hangs"),
            "1 of the baseline's 4 cases was not run: the audit was stopped after 10 hangs",
        ),
        (
            later([], planned=1, dtypes=("float32",)),
            "None of the baseline's 4 cases was compared: the settings differ (dtypes: float32 "
            "here, float64 in the baseline)",
        ),
        (
            later([FAILURE, *(replace(case, digest="other") for case in SIZED)], seed=1),
            "3 of the baseline's 4 cases were not compared: the settings differ (seed: 1 here, 41",
        ),
    ],
)
def test_what_was_not_compared_is_said_with_its_reason(audit, words, tmp_path):
    assert not audit.failed
    for text in texts(audit):
        assert text.count(words) == 2 and "Warning" in text
        assert "Nothing is worse" not in text and "none is better or worse" not in text
    assert words in render_junit(audit)
    save_results(audit, tmp_path / "results.json")
    assert load_results(tmp_path).targets[0].changes == audit.targets[0].changes


def test_junit_keeps_the_cases_that_were_not_run():
    root = ElementTree.fromstring(render_junit(later([FAILURE])))
    skipped = [test.get("name") for test in root.findall(".//*[@classname='faulty.size'][skipped]")]
    assert skipped == [case.id for case in SIZED]


def test_an_assertion_warns_of_what_was_not_compared(monkeypatch):
    monkeypatch.setattr(testing.Audit, "run", lambda *_: later([FAILURE]))
    monkeypatch.setattr(testing, "load_results", lambda path: OLD)
    with pytest.warns(UserWarning, match="3 of the baseline's 4 cases were not run"):
        testing.assert_pinv("pinvlab.pinv", baseline="known", dtypes=["float64"])


def test_other_bits_under_the_same_settings_are_no_shortfall():
    for text in texts(later([FAILURE, *(replace(case, digest="other") for case in SIZED)])):
        assert "Nothing is worse than in the baseline." in text


@pytest.mark.parametrize("cases", [[FAILURE, *SIZED], SIZED])
def test_a_replay_counts_only_where_nothing_else_shows_its_fault(cases):
    summary, report = texts(later(cases))
    assert "not minimum norm (1 case)" in summary and "not minimum norm (1)" in summary
    assert "Seen in 1 case." in report and "in 4 judged cases" in report


def test_the_worst_cases_of_a_drift_are_shown_everywhere():
    drift = Change("Errors grew.", None, ("shape",), ("It went from 14 to 12.",))
    audit = results(replace(SOUND, changes=Changes((drift,), ())))
    for text in (*texts(audit), render_junit(audit)):
        assert "Errors grew. At the worst: It went from 14 to 12." in text
