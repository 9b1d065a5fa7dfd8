"""What holds for every Python script, whatever code it quotes."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import pinvlab_audit
from pinvlab_audit.engine import scripts
from pinvlab_audit.engine.scripts import python_script
from pinvlab_audit.errors import UsageError
from pinvlab_audit.targets import resolve_command
from pinvlab_audit.targets.answers import unwrapping
from pinvlab_audit.tasks import TASKS
from pinvlab_audit.tasks.call import Constructed
from pinvlab_audit.tasks.task import Rule
from pinvlab_reference.families import Blueprint
from tests.audit.engine.support import DEFICIENT, audit, findings, run_script

# Names that came after Python 3.8, or after the last NumPy for it.
LATER = {"strict", "slots", "kw_only", "removeprefix", "removesuffix", "bit_count", "pairwise"}
LATER |= {"cache", "Self", "StrEnum", "mT", "vecdot", "matrix_transpose", "matrix_norm", "concat"}
GENERIC = {"tuple", "list", "dict", "set", "type", "Callable", "Iterator", "Sequence", "Mapping"}


def quoted_code():
    """Return the quoted code, by the file that quotes it."""
    a, rule = np.array([[2.0, 1], [1, 3]]), Rule()
    return {
        "targets/answers.py": "\n".join(unwrapping(task)[0] for task in TASKS),
        "targets/program.py": resolve_command("serve", task="lstsq").source(),
        "engine/scripts.py": scripts.inspect.getsource(scripts.arranged),
        "tasks/call.py": Constructed(Blueprint((4, 3), 2)).source()[0],
        "tasks/gsvd/judge.py": TASKS["gsvd"].check((a, a), rule),
        "tasks/svd/__init__.py": TASKS["svd"].check((a,), rule),
        "tasks/null_space/__init__.py": TASKS["null_space"].check((a,), rule),
    }


def too_new(text):
    tree = ast.parse(text, feature_version=(3, 8))
    if text.startswith("from __future__ import annotations"):
        for node in ast.walk(tree):
            node.annotation = node.returns = None
    names = (
        getattr(node, field, None) for node in ast.walk(tree) for field in ("attr", "arg", "name")
    )
    subscripts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Subscript))
    return LATER & set(names) | GENERIC & {getattr(node, "id", None) for node in subscripts}


def test_all_quoted_code_suits_python_3_8():
    assert too_new("def f(x: tuple[int]): return zip(x, strict=True)") == {"tuple", "strict"}
    root, quoted = Path(pinvlab_audit.__file__).parent, quoted_code()
    quoting = (path for path in root.rglob("*.py") if "getsource" in path.read_text("utf-8"))
    # What runner/ quotes goes to the other environment, and into no script.
    assert {path.relative_to(root).as_posix() for path in quoting} == {*quoted, "runner/foreign.py"}
    faults = {file: too_new(python_script(text).text) for file, text in quoted.items()}
    assert not any(faults.values()), faults


def test_the_script_of_a_command_says_where_to_run_it(tmp_path):
    source = resolve_command("./my_pinv").source()
    done = run_script(python_script(source, "solve(np.eye(2))"), tmp_path)
    assert done.returncode and "Traceback" not in done.stderr
    assert re.search(rf"my_pinv. Run this script in .*{re.escape(str(Path.cwd()))}", done.stderr)


@pytest.mark.parametrize(
    ("command", "mode", "message"),
    [
        ("./pinv.c", 0o644, "not executable"),
        ("pinv.c", 0o644, "not executable"),
        ("pinv.c", 0o755, r"Write \./pinv\.c"),
        ("./", 0o644, "is a folder"),
    ],
)
def test_a_file_that_cannot_be_run_is_not_missing(command, mode, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pinv.c").touch(mode)
    with pytest.raises(UsageError, match=message):
        resolve_command(command, task="pinv").routine.load("pinv")


@pytest.mark.integration
def test_the_script_for_a_crash_ends_though_the_dying_process_hangs(tmp_path, monkeypatch):
    (tmp_path / "dying.py").write_text(
        "import os, time\n"
        "def pinv(a):\n"
        "    time.sleep(float(os.environ.get('AGONY', 0)))\n"
        "    os._exit(3)\n"
    )
    monkeypatch.setattr(scripts, "_SECONDS_TO_START", 0)
    found = findings(audit(f"{tmp_path / 'dying.py'}:pinv", on=[DEFICIENT]))
    monkeypatch.setenv("AGONY", "100")
    assert "TimeoutExpired" in run_script(found["crash"].counterexample.script, tmp_path).stderr
