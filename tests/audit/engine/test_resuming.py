from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pinvlab_audit.engine import resuming
from pinvlab_audit.engine.run import Audit
from pinvlab_audit.engine.settings import settle
from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit_file import load_results, save_results
from pinvlab_audit.results.verdicts import CaseResult, Judgement, Verdict
from pinvlab_audit.runner import open_pool
from pinvlab_audit.targets import resolve_command
from pinvlab_audit.tasks.call import Call

# Answers [[3]] with the bits that a file holds, which the command does not name.
SERVER = """sh -c 'echo @pinvlab ready 1
while read task dtype m n entry; do
  if [ "$entry" = 4008000000000000 ]; then . "$0/reply"; else echo @pinvlab error no; fi
done' {}"""
THIRD = "echo @pinvlab ok float64 1 1 3fd555555555555"


@pytest.mark.parametrize(
    ("ratios", "changed"), [([1.5], None), ([2.5] * 3, "case"), ([2.5, 2.5, 0.5], None)]
)
def test_only_an_answer_that_is_repeated_counts_as_changed(ratios, changed, monkeypatch):
    trials = (SimpleNamespace(judgement=Judgement(Verdict.PASSED, ratio=each)) for each in ratios)
    examiner = SimpleNamespace(examine=lambda _: next(trials), afresh=lambda _: next(trials))
    monkeypatch.setattr(resuming, "examining", lambda subject: nullcontext(examiner))
    call = Call((np.eye(2),))
    old = CaseResult(
        Verdict.PASSED,
        ratio=1.5,
        id="case",
        aspect="",
        family="",
        dtype="float64",
        shape=(2, 2),
        digest=call.digest,
    )
    recipe = SimpleNamespace(draft=SimpleNamespace(call=lambda: call))
    assert resuming.changed_case(None, [(recipe, old)]) == changed


@pytest.mark.integration
def test_an_edit_that_no_named_file_shows_is_told_by_the_answers(tmp_path):
    target, matrices = resolve_command(SERVER.format(tmp_path), task="pinv"), {"m": np.eye(1) * 3}
    settings = settle(effort="quick", sweep=False, matrices=matrices)

    with open_pool() as pool:

        def run(reply, previous=None):
            (tmp_path / "reply").write_text(reply)
            return Audit([target], settings, matrices=matrices, previous=previous).run(pool)

        save_results(replace(run(f"{THIRD}5"), complete=False), tmp_path / "results.json")
        first = load_results(tmp_path / "results.json")
        assert run(f"{THIRD}5", first).targets[0].cases == first.targets[0].cases
        for edited in (f"{THIRD}7", "echo @pinvlab error gone"):
            with pytest.raises(UsageError, match=r"answers the case .* otherwise"):
                run(edited, first)
        unrepeatable = f"k=$((k + 1)); {THIRD}$((k / 2 % 4 + 6))"
        assert run(unrepeatable, first).complete


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("java -cp . Main", {"Main.class", "Helper.class"}),
        ("java -cp lib/a.jar:out my.Main", {"lib/a.jar", "out/my/Main.class"}),
        ("java -cp lib/* Other", {"lib/a.jar", "lib/b.jar"}),
        ("python -m tool.serve", {"tool/serve.py"}),
        ("python -m tool", {"tool/__main__.py"}),
        ("cargo run", set()),
    ],
)
def test_a_command_names_files_through_paths_and_modules(command, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    classes = ("Main.class", "Helper.class", "out/my/Main.class", "lib/a.jar", "lib/b.jar")
    for name in (*classes, "tool/serve.py", "tool/__main__.py", "results.json"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    files = resolve_command(command, task="pinv").routine.files()
    assert {file.removeprefix("./") for file in files} == named
