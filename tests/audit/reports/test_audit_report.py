"""The audit's summary, bug reports and JUnit file, from results made up for the purpose."""

import re
from dataclasses import replace
from fnmatch import fnmatch
from xml.etree import ElementTree

import numpy as np
import pytest

from pinvlab_audit.reports.audit import audit_document, publish
from pinvlab_audit.reports.findings import array_text, bug_report
from pinvlab_audit.reports.html import render_html
from pinvlab_audit.reports.junit import render_junit
from pinvlab_audit.reports.markdown import render_blocks, render_markdown
from pinvlab_audit.results.audit import (
    Change,
    Changes,
    Counterexample,
    CutoffReport,
    Finding,
    Results,
    Script,
    Settings,
    TargetResult,
    script_name,
)
from pinvlab_audit.results.calls import StoredArray
from pinvlab_audit.results.environment import describe_environment
from pinvlab_audit.results.verdicts import CaseResult, Cause, Verdict
from pinvlab_audit.tasks.call import Constructed
from pinvlab_reference.families import Blueprint
from tests.support.hostile import HOSTILE


def case(aspect, verdict, cause=None):
    labels = {"family": "exact", "dtype": "float64", "shape": (1, 2), "digest": ""}
    return CaseResult(verdict, cause, "Half is missing.", id=aspect, aspect=aspect, **labels)


def stored(rows):
    return StoredArray.of(np.array(rows))


TRACKER_TEXT = "target2_faulty_not_minimum_norm.md"
FAILURE = case("rank", Verdict.FAILED, Cause.NOT_MINIMUM_NORM)
EXAMPLE = Counterexample(
    FAILURE,
    {"a": stored([[1.0, 1.0]])},
    expected=stored([[0.5], [0.5]]),
    answer=stored([[1.0], [0.0]]),
    script=Script("python", ".py", "assert solve(a)\n"),
    shrunk_from=(9, 9),
)
SOUND = TargetResult(
    "sound",
    "pinv",
    "lib 1.2",
    "",
    {},
    CutoffReport("known", "eps·σ₁"),
    2,
    (case("shape", Verdict.PASSED), case("scale", Verdict.NOT_JUDGED)),
)
FAULTY = replace(
    SOUND,
    name="faulty",
    caveat="It needs full rank.",
    cases=(*SOUND.cases, FAILURE),
    findings=(Finding(Cause.NOT_MINIMUM_NORM, "It is too long.", 1, EXAMPLE),),
)


def results(*targets, complete=True):
    settings = Settings("quick", 41, ("float64",), True, {}, None, None, 5.0)
    return Results(settings, describe_environment(seed=41, threads=1), targets, complete, 1.0)


def junit_counts(audit):
    root = ElementTree.fromstring(render_junit(audit).encode())
    return [int(root.get(name)) for name in ("tests", "failures", "errors", "skipped")]


def test_a_finding_holds_all_that_a_bug_report_needs():
    text = render_markdown(audit_document(results(FAULTY)))
    report = text[text.index("### `faulty`: not minimum norm") : text.index("## What was covered")]
    for part in ("a =\n[[1 1]]", "expected =\n[[0.5]\n [0.5]]", "returned =\n[[1]\n [0]]"):
        assert part in report
    assert "```python\nassert solve(a)\n```" in report
    assert "lib 1.2, Python" in report and f"numpy {np.__version__}" in report
    assert "Documented: It needs full rank." in text and "| Seed | 41 |" in text


def test_several_targets_share_one_scorecard(tmp_path, capsys):
    publish(results(SOUND, FAULTY), tmp_path)
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"sound 1 0 1 none", "faulty 1 1 1 not minimum norm (1); has a documented limit"} <= set(
        rows
    )
    written = {path.name for path in tmp_path.rglob("*.*")}
    assert written == {"report.html", "report.md", "junit.xml", "failures.png", TRACKER_TEXT}
    text = (tmp_path / "findings" / TRACKER_TEXT).read_text("utf-8")
    assert text.startswith("### `faulty`: not minimum norm") and "assert solve(a)" in text
    publish(results(SOUND), tmp_path)
    assert not list((tmp_path / "findings").iterdir())


def test_the_report_opens_with_the_gravest_finding_and_the_scorecard_links_to_each():
    def finding(cause, *traits, digits=None):
        result = replace(FAILURE, cause=cause, traits=traits, digits=digits)
        return Finding(cause, "", 1, replace(EXAMPLE, result=result))

    gravest_first = [
        finding(Cause.WRONG_RANK, digits=0.0),
        finding(Cause.UNSTABLE, digits=9.0),
        finding(Cause.MISREPORTS_RANK, digits=15.0),
        finding(Cause.CRASH),
        finding(Cause.OVERFLOW, "extreme scale"),
        finding(Cause.HANG, "not finite"),
    ]
    targets = [
        replace(FAULTY, findings=part, cases=[each.counterexample.result for each in part])
        for part in (gravest_first[::-2], gravest_first[-2::-2])
    ]
    document = audit_document(results(*targets))
    text, page = render_markdown(document), render_html(document)
    assert re.findall(r"### `faulty`: (.*)", text) == [each.cause for each in gravest_first]
    for links, anchors in (
        (re.findall(r"\]\(#(.*?)\)", text), re.findall('<a id="(.*?)"', text)),
        (re.findall('href="#(.*?)"', page), re.findall('<h3 id="(.*?)"', page)),
    ):
        assert len(anchors) == 6 and sorted(links) == sorted(2 * anchors)


def test_the_terminal_says_what_was_covered_and_leaves_the_cutoff_to_the_report(capsys):
    publish(results(replace(SOUND, left_out=("Large ones.",), outputs=("rank",))), None)
    out = " ".join(capsys.readouterr().out.split())
    assert "Covered: Short sides up to 1 and long ones up to 2 in float64." in out
    assert "the returned rank" in out and "Not covered: Large ones." in out
    assert "float32, complex128, complex64" in out and "eps·σ₁" not in out


def test_a_comparison_counts_its_cases_and_is_drawn():
    changes = Changes((), (), compared=2, ratios=((0.1, 0.4), (1e-9, 1e9)))
    text = render_markdown(audit_document(results(replace(SOUND, changes=changes))))
    assert "2 are in the baseline too" in text and "figures/before-and-after.png" in text


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (replace(SOUND, cases=SOUND.cases[1:]), "nothing was judged"),
        (replace(SOUND, stopped="It hung too often."), "none so far"),
    ],
)
def test_an_audit_that_saw_too_little_is_not_called_clean(target, words, capsys):
    publish(results(target), None)
    assert words in capsys.readouterr().out


def test_junit_has_a_test_for_each_case_and_carries_the_script():
    assert junit_counts(results(SOUND, FAULTY)) == [5, 1, 0, 2]
    assert "assert solve(a)" in render_junit(results(FAULTY))


def test_junit_fails_against_a_baseline_only_for_what_got_worse():
    change = Change("It is new.", Cause.NOT_MINIMUM_NORM, ("rank",))
    assert junit_counts(results(replace(FAULTY, changes=Changes((), (change,)))))[1] == 0
    assert junit_counts(results(replace(FAULTY, changes=Changes((change,), ()))))[1] == 2


def test_junit_shows_an_interruption_as_an_error():
    assert junit_counts(results(replace(SOUND, stopped="Interrupted."), complete=False))[2] == 1


def test_junit_stays_well_formed_whatever_the_name():
    text = render_junit(results(replace(FAULTY, name=HOSTILE + "\x00\udc80")))
    assert ElementTree.fromstring(text.encode())[0].get("name") == HOSTILE + "\\x00\\udc80"


@pytest.mark.parametrize("dtype", ["float64", "float32", "complex128"])
def test_an_input_is_shown_with_every_bit(dtype):
    row = (np.array([1 / 3, -1e-30, 7, np.inf]) + (dtype == "complex128") * 0.1j).astype(complex)
    row = (row if dtype == "complex128" else row.real).astype(dtype)
    words = array_text(StoredArray.of(row[None])).strip("[]").split()
    assert np.array_equal(np.array(words).astype(dtype), row)


def test_large_and_empty_arrays_stay_short():
    assert len(array_text(stored(np.ones((300, 200)))).splitlines()) == 7
    assert array_text(stored(np.ones((0, 3)))) == "[]  (0×3)"


def test_the_tracker_text_of_a_large_case_leaves_its_script_to_be_attached():
    recipe = Constructed(Blueprint((360, 97), 82)).stored()
    script = replace(EXAMPLE.script, text="numbers = 1\n" * 1000)
    large = replace(EXAMPLE, inputs={}, expected=None, answer=None, script=script, recipe=recipe)
    finding, environment = replace(FAULTY.findings[0], counterexample=large), results().environment
    text = render_blocks(bug_report(FAULTY, finding, environment))
    assert len(text) < 1000 and "pinvlab_reference" not in text
    assert fnmatch(f"reproduce/{script_name(2, FAULTY, finding)}", text.split("`")[3])
    assert script.text in render_blocks(bug_report(FAULTY, finding, environment, "place"))
