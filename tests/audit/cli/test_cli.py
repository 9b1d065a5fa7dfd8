"""The command as a process: its imports, pipes and terminals."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest
import typer

from pinvlab_audit.cli import build_app
from tests.support.command_line import pinvlab

MAIN = "from pinvlab_audit.cli import main; main()"


def python(code, *arguments, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    plain = {k: v for k, v in os.environ.items() if "COLOR" not in k and k != "GITHUB_ACTIONS"}
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], env=plain | (env or {}), **options
    )


def packages_loaded_by(code):
    report = "import sys; print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    done = python(f"{code}\n{report}", check=True)
    return set(done.stderr.decode().split()) - sys.stdlib_module_names


def test_the_library_loads_only_numpy_and_scipy():
    theirs = packages_loaded_by("import numpy, scipy.linalg, scipy.special")
    extra = packages_loaded_by("import pinvlab") - theirs
    assert {name for name in extra if not name.startswith("_")} == {"pinvlab"}


def test_help_loads_nothing_heavy():
    loaded = packages_loaded_by("from pinvlab_audit.cli import run; assert run(['--help']) == 0")
    assert not loaded & {"numpy", "scipy", "mpmath", "pandas", "pydantic", "hypothesis", "jinja2"}


def test_version():
    status, printed, complaints = pinvlab("--version")
    first, second = printed.splitlines()
    assert (status, first, complaints) == (0, f"pinvlab {version('pinvlab')}", "")
    assert second.startswith("compiled kernel: ")


def test_every_command_has_help_and_the_reading_options():
    for name, command in typer.main.get_command(build_app()).commands.items():
        reads = {"decimal", "max_elements"} <= {each.name for each in command.params}
        assert reads == (name != "adapter"), name
        assert pinvlab(name, "--help").status == 0


def test_a_fault_of_ours_is_not_reported_as_a_finding(monkeypatch):
    monkeypatch.setattr("pinvlab.factor", None)
    status, _, err = pinvlab("pinv", "[1]")
    assert (status, "Traceback" in err) == (3, True)


def test_a_users_text_cannot_steer_the_terminal(tmp_path):
    (tmp_path / "[red]a.csv").write_text("\x1b[2Jx,y\n1,2.5\n")
    _, out, err = pinvlab("pinv", tmp_path / "[red]a.csv")
    assert "[red]a.csv" in err
    assert "\x1b" not in out + err


@pytest.mark.parametrize(("answer", "status"), [("[0.5]", 0), ("[1]", 1)])
def test_a_closed_pipe_changes_neither_status_nor_messages(answer, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = python(MAIN, "check", "[2]", answer, stdout=writer)
    os.close(writer)
    assert done.returncode == status
    assert b"pipe" not in done.stderr.lower()


def test_an_ascii_pipe_takes_any_label_and_no_colour():
    table = "größe,表\n1,0\n0,1e-17\n".encode()
    done = python(MAIN, "pinv", "-", input=table, env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert b"warning:" in done.stderr
    assert b"\x1b" not in done.stdout + done.stderr


@pytest.mark.integration
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_colour_unless_no_color_is_set(no_color):
    screen, terminal = os.openpty()
    env = {"TERM": "xterm"} | ({"NO_COLOR": no_color} if no_color else {})
    python(MAIN, "pinv", "[x]", stderr=terminal, env=env)
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"error:" in shown
    assert (b"\x1b" in shown) != bool(no_color)
