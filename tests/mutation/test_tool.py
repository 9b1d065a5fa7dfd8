"""The tool changes what it says, and counts as killed only what a test noticed."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.mutation.__main__ import SOURCES, TESTS
from tests.mutation.mutants import mutants_of

ROOT = Path(__file__).parents[2]
# A trial forks pytest, which must not be running already.
TRY_ALL = f"""
import sys
from pathlib import Path
sys.path.append({str(ROOT)!r})
from tests.mutation.mutants import mutants_of
from tests.mutation.survey import surveyed
from tests.mutation.trials import Trial

survey = surveyed([Path("toy.py")], [Path("test_toy.py")], Path("survey"))
for mutant in mutants_of(Path("toy.py")):
    print(mutant.change, repr(Trial(mutant, survey.tests_for(mutant, 5), 5).killer()))
print("unmutated", Trial(None, list(survey.seconds), 5).killer())
Trial(next(mutants_of(Path("unused.py"))), list(survey.seconds), 5).killer()
"""
TOY = {
    "toy.py": "NAME = 'a'[0]\ndef add(a, b, unused=True):\n    return a + b\n",
    "unused.py": "ONE = 1\n",
    "conftest.py": "import toy\n",
    "test_toy.py": "import toy\ndef test_add():\n    assert toy.add(1, 2) == 3\n",
}


def test_every_listed_path_exists():
    assert [path for path in SOURCES + TESTS if not (ROOT / path).exists()] == []


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("a[2]", ["2  →  3"]),
        ("a / 2", ["a / 2  →  a * 2", "2  →  2000"]),
        ("a ** 2", ["a ** 2  →  a * 2", "2  →  3"]),
        ("f(a, copy=False, overwrite_b=True, initial=0)", []),
        ("f(a, lower=False, initial=1)", ["False  →  True", "1  →  2"]),
    ],
)
def test_the_changes_that_are_made(source, changes, tmp_path):
    (path := tmp_path / "source.py").write_text(source)
    assert [mutant.change for mutant in mutants_of(path)] == changes


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and resource limits")
def test_each_outcome_of_a_trial(tmp_path):
    for name, text in TOY.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-X", "utf8", "-c", TRY_ALL]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.stdout.splitlines()[-4:] == [
        "0  →  1 ''",
        "True  →  False None",
        "a + b  →  a - b 'test_toy.py::test_add'",
        "unmutated None",
    ]
    assert "no test ran with this mutant loaded" in run.stderr
