"""Every example in README.md and docs/ runs, in a scratch copy of examples/.

``pycon`` blocks are doctests and ``python`` blocks are executed, in one namespace for each page.
``sh`` blocks are run by bash; a command that must fail ends with a comment like ``# exits 1``.
``bash`` blocks hold setup commands, which the install checks under .ci/ cover.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
PYTHON = {"pycon", "python"}
NOT_RUN = {"bash", "text", "json", "yaml", "toml", "csv", "octave", "r", "js", "mermaid", "math"}


class Block(NamedTuple):
    language: str
    line: int
    code: str


def blocks_of(text):
    return [
        Block(
            fence[2],
            text.count("\n", 0, fence.start(3)),
            re.sub(f"(?m)^{fence[1]}", "", fence[3]),
        )
        for fence in FENCE.finditer(text)
    ]


def pages_with(languages):
    return [
        pytest.param(page, id=page.stem)
        for page in PAGES
        if any(block.language in languages for block in blocks_of(page.read_text("utf-8")))
    ]


def run_python(text, name):
    namespace = {"__name__": "example"}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for block in blocks_of(text):
        if block.language == "python":
            exec(compile("\n" * block.line + block.code, name, "exec"), namespace)
        elif block.language == "pycon":
            test = doctest.DocTestParser().get_doctest(block.code, {}, name, name, block.line)
            test.globs = namespace
            report = []
            result = runner.run(test, out=report.append, clear_globs=False)
            assert result.attempted, f"{name}, line {block.line}: a pycon block without >>>"
            assert not result.failed, "".join(report)


def run_shell(text):
    script = "".join(block.code for block in blocks_of(text) if block.language == "sh")
    script = re.sub(
        r"(?m)\s+# exits (\d)\b.*$", r' && status=0 || status=$?; test "$status" = \1', script
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euxo", "pipefail", "-c", script],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=900,
    )
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))


@pytest.mark.parametrize("page", pages_with(PYTHON))
def test_python_examples(page, scratch):
    run_python(page.read_text("utf-8"), page.name)


@pytest.mark.integration
@pytest.mark.parametrize("page", pages_with({"sh"}))
def test_shell_examples(page, scratch):
    run_shell(page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_example_escapes_by_its_fence(page):
    for block in blocks_of(page.read_text("utf-8")):
        where = f"{page.name}, line {block.line}"
        assert block.language in PYTHON | NOT_RUN | {"sh"}, f"{where}: unknown kind of block"
        assert block.language == "pycon" or not block.code.startswith(">>>"), where


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text("utf-8")))
    for target in re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose):
        assert (page.parent / target).exists(), f"{page.name} links to {target}"


@pytest.mark.parametrize("script", ["false\ntrue", "true  # exits 1", "(exit 2)  # exits 1"])
def test_a_wrong_exit_status_is_caught(script):
    with pytest.raises(AssertionError):
        run_shell(f"```sh\n{script}\n```")


def test_a_wrong_output_is_caught():
    with pytest.raises(AssertionError, match="Expected"):
        run_python("```python\nx = 1\n```\n```pycon\n>>> x\n2\n```", "page")
