"""Routines that live in another program: a user's command, or a shipped adapter."""

import glob
import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from pinvlab_audit.results.audit import Script
from pinvlab_audit.targets import protocol
from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.target import PARAMETERS, Loaded

_SOLVE = """\
running, heard = [], set()


def solve({parameters}):
    inputs = [{parameters}]
    if not running:
        arguments = COMMANDS.get(inputs[0].dtype.name) or COMMANDS[""]
        try:
            program = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            running.extend([program, int(next_message(program.stdout)[1].split()[0])])
        except (OSError, EOFError, ValueError):
            raise SystemExit(f"cannot start {{' '.join(arguments)}}. " + {advice!r}) from None
    (program, version), kind = running, ""
    try:
        program.stdin.write(request(version, {task!r}, inputs))
        program.stdin.flush()
        while kind not in ("ok", "error"):
            kind, text = next_message(program.stdout)
            heard.add(kind)
        if kind == "error":
            raise RuntimeError(text)
        return answer_from(reply(version, text, program.stdout), {task!r}, inputs)
    except (EOFError, BrokenPipeError):
        raise SystemExit(f"the program ended with status {{program.wait()}}") from None
"""

_UNPACK = """\
folder = tempfile.TemporaryDirectory()


def unpacked(name, text):
    path = os.path.join(folder.name, name)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)
    return path


"""


class Runtime(Protocol):
    """What turns an expression into a program: an interpreter, or a library with its compiler."""

    def commands(self, library: str, expression: str, task: str) -> Mapping[str, Sequence[str]]:
        """Return the program that serves each dtype."""

    def launcher(self, library: str, expression: str, task: str) -> str:
        """Return Python text that binds those to ``COMMANDS``, with the help of ``unpacked``."""

    def script(self, library: str, expression: str, task: str, check: Check) -> Script | None:
        """Write a program that evaluates `expression` and makes the check."""


@dataclass(frozen=True)
class Command:
    """A program that speaks the protocol."""

    arguments: tuple[str, ...]

    def load(self, task: str) -> Loaded:
        protocol.require(self.arguments[0], "Check its name, and that it is executable")
        return _start({protocol.ANY_DTYPE: self.arguments}, task)

    def files(self) -> list[str]:
        """List the files that it names: outright, on a search path, or as a module or a class."""
        entries = [entry for word in self.arguments for entry in word.split(os.pathsep)]
        files = [*self.arguments, *(entry for entry in entries if entry not in self.arguments)]
        for entry in entries:
            if os.path.basename(entry) == "*":
                files += sorted(glob.glob(f"{glob.escape(entry[:-1])}*.jar"))
        names = [word.split(".") for word in self.arguments[1:]]
        for root in dict.fromkeys([".", *filter(os.path.isdir, entries)]):
            for name in (name for name in names if all(map(str.isidentifier, name))):
                stem = os.path.join(root, *name)
                files += [f"{stem}.py", f"{stem}/__main__.py"]
                if os.path.isfile(f"{stem}.class"):
                    files += sorted(glob.glob(f"{glob.escape(os.path.dirname(stem))}/*.class"))
        return list(filter(os.path.isfile, files))

    def source(self, task: str, whole: bool = False) -> str:
        commands = {protocol.ANY_DTYPE: list(self.arguments)}
        advice = f"Run this script in the folder where that command works: it was {os.getcwd()!r}."
        return _client(task, "subprocess", f"# {advice}\nCOMMANDS = {commands!r}", advice)

    def native_script(self, task: str, check: Check) -> None:
        return None


@dataclass(frozen=True)
class Adapter:
    """Code in another language, served by the adapter shipped for that language."""

    language: Runtime
    expression: str
    library: str = ""
    pure: bool = True  # Whether a call leaves no trace in the program.

    def load(self, task: str) -> Loaded:
        return _start(self.language.commands(self.library, self.expression, task), task)

    def source(self, task: str, whole: bool = False) -> str:
        launcher = self.language.launcher(self.library, self.expression, task)
        return _client(task, "os, subprocess, tempfile", _UNPACK + launcher, "Is it installed?")

    def native_script(self, task: str, check: Check) -> Script | None:
        return self.language.script(self.library, self.expression, task, check)


def _start(commands: Mapping[str, Sequence[str]], task: str) -> Loaded:
    conversation = protocol.Conversation(commands, task)
    return Loaded(conversation, conversation.version)


def _client(task: str, modules: str, commands: str, advice: str) -> str:
    header = f"import {modules}\nfrom typing import Any, Sequence\n\nimport numpy as np\n"
    helpers = map(inspect.getsource, protocol.QUOTED)
    solve = _SOLVE.format(parameters=", ".join(PARAMETERS[task]), task=task, advice=advice)
    return "\n\n".join([f"{header}\n{commands}\n", *helpers, solve])
