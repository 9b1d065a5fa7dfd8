"""The report on real libraries prints what reproductions confirm, and nothing else."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from pinvlab_audit.engine.run import Audit
from pinvlab_audit.engine.settings import settle
from pinvlab_audit.reports.markdown import render_markdown
from pinvlab_audit.results.audit import Script
from pinvlab_audit.results.audit_file import save_results
from pinvlab_audit.results.verdicts import Cause
from pinvlab_audit.runner import open_pool
from pinvlab_audit.targets import PRESETS, resolve
from reports.tools import libraries
from reports.tools.confirming import reproduce
from reports.tools.faults import FAULTS, Fault
from reports.tools.runs import Runs
from tests.audit.engine.support import DEFICIENT

NAME = "numpy.linalg.pinv"
PYTHON = shlex.quote(sys.executable)
KNOWN = Fault("Noise", "It `inverts` it.", {NAME: (Cause.WRONG_RANK,)}, ("a/b/issues/7",))


@pytest.fixture(scope="module")
def results():
    """With a cutoff of 0, rounding noise is inverted."""
    target = replace(resolve(NAME, options={"rcond": 0}), name=NAME, cutoff=PRESETS[NAME].cutoff)
    matrices = {"a": DEFICIENT}
    settings = settle(effort="quick", sweep=False, matrices=matrices)
    with open_pool(jobs=1) as pool:
        return Audit([target], settings, matrices=matrices).run(pool)


@pytest.fixture
def report(results, tmp_path, monkeypatch):
    monkeypatch.setattr(libraries, "PRESETS", [NAME, "skipped.pinv"])
    monkeypatch.setattr(libraries.scorecard, "failure_grid", lambda _: libraries.Paragraph(""))

    def write(faults, script=None, **changes):
        target = replace(results.targets[0], **changes)
        if script:
            (finding,) = target.findings
            example = replace(finding.counterexample, script=Script("python", ".py", script))
            target = replace(target, findings=(replace(finding, counterexample=example),))
        monkeypatch.setattr(libraries, "FAULTS", faults)
        path = tmp_path / f"audit-{NAME}" / "results.json"
        save_results(replace(results, targets=(target,)), path)
        return render_markdown(libraries.document(Runs(tmp_path, reuse=True), ["skipped.*"]))

    return write


def test_a_confirmed_finding_is_shown_with_an_entry_or_without(report):
    unseen = Fault("Unseen", "", {NAME: (Cause.CRASH,)})
    text = report([unseen, replace(KNOWN, title="On inf", ordinary=False), KNOWN])
    assert "### 1. Noise\n\nIt `inverts` it. Seen in 1 case of" in text
    assert "**Already reported:** [b 7](https://github.com/a/b/issues/7)." in text
    assert not any(words in text for words in ("Unseen", "On inf", "not traced", "Not confirmed"))
    assert f"- `{NAME}`, wrong rank, in 1 case" in report([unseen])


def test_a_finding_that_its_script_does_not_show_gets_no_entry(report):
    text = report([KNOWN], "pass")
    assert "Noise" not in text and f"not counted above: `{NAME}`, wrong rank (1)." in text


def test_a_script_is_run_once_for_each_version(report, tmp_path):
    script = f"open({str(tmp_path / 'log')!r}, 'a').write('.'); assert False"
    for version in ("1", "1", "2"):
        assert "1. Noise" in report([KNOWN], script, version=version)
    assert (tmp_path / "log").read_text() == ".."


def test_the_scorecard_gives_the_effort_and_what_was_cut_or_skipped(report):
    text = report([], "pass", planned=41)
    assert "| quick | 1 | 40 |" in text and "not audited: `skipped.*`" in text


HANGS = "import faulthandler as f, time; f.dump_traceback_later(0.01, exit=True); time.sleep(9)"


@pytest.mark.parametrize(
    ("text", "command", "shown"),
    [
        ("assert False", "", [Cause.UNSTABLE]),
        ("import absent_library", "", []),
        (HANGS, "", [Cause.HANG]),
        ("import signal; signal.raise_signal(signal.SIGALRM)", "", [Cause.HANG]),
        ("assert False", f"true && {PYTHON} a.py", [Cause.UNSTABLE]),
        ("assert False", f"false && {PYTHON} a.py", []),
        ("assert False", "absent-interpreter a.py", []),
    ],
)
def test_a_script_must_fail_for_the_fault_and_not_for_itself(text, command, shown):
    ending = reproduce(Script("python", ".py", text, command, "a.py" if command else ""))
    assert [cause for cause in (Cause.UNSTABLE, Cause.HANG) if ending.shows(cause)] == shown


def test_each_entry_names_presets_and_claims_no_finding_of_another():
    claims = [
        (name, cause, fault.ordinary)
        for fault in FAULTS
        for name, causes in fault.evidence.items()
        for cause in set(causes)
    ]
    assert {claim[0] for claim in claims} <= set(PRESETS) and len(claims) == len(set(claims))


def test_the_published_report_is_short():
    text = (Path(__file__).parents[1] / "reports" / "libraries.md").read_text(encoding="utf-8")
    assert text.count("\n") < 300


@pytest.mark.integration
def test_a_library_that_is_missing_is_named(report, monkeypatch):
    monkeypatch.setattr(libraries, "PRESETS", [NAME, "absent_library.pinv"])
    assert "Not installed, and so not audited: `absent_library.pinv`" in report([])
