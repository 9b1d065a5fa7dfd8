"""Routines of compiled libraries, each built into one small program for each dtype."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from string import Template
from typing import NamedTuple

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import Script
from pinvlab_audit.targets.cache import Build, cache_folder
from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.dialects import Dialect, Found
from pinvlab_audit.targets.languages import ADAPTERS, legible
from pinvlab_audit.targets.program import Adapter
from pinvlab_audit.targets.target import Target

# The real type, and LAPACK's letter.
_TYPES = {
    "float64": ("double", "d"),
    "float32": ("float", "s"),
    "complex128": ("double", "z"),
    "complex64": ("float", "c"),
}
# An argument may hold two levels of parentheses.
_ACCESS = re.compile(r"\b(NEW|ROWS|COLUMNS|AT|SET|ZEROS)\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)")
_BY_KIND = re.compile(r"«([^«»|]*)\|([^«»|]*)»")

_LAUNCH = """\
SOURCES = {files}
COMMANDS = {{}}
for dtype, files in SOURCES.items():
    place = os.path.join(folder.name, dtype)
    os.mkdir(place)
    for name, text in files.items():
        unpacked(os.path.join(dtype, name), text)
    subprocess.run({building!r}, cwd=place, check=True)
    COMMANDS[dtype] = [word.replace("FOLDER", place) for word in {running!r}]"""


class Access(NamedTuple):
    """How a library makes a matrix and reaches into one, as format strings."""

    new: str
    rows: str
    columns: str
    at: str
    set: str
    type: str = "Matrix"


@dataclass(frozen=True)
class Library:
    """A compiled library. The expression of its `Adapter` is the text of a function ``solve``.

    That text may hold `$real`, `$letter` and `$LETTER`, and «for real|for complex» dtypes.

    Attributes
    ----------
    package
        Its name in Debian.
    parts, links
        Its headers or the names of its archives, and what to link with.
    imports, definitions
        What comes before ``solve``.
    version
        Code that gives its name and version. `$release` is the version in an archive's name.
    """

    title: str
    package: str
    dialect: Dialect
    parts: tuple[str, ...]
    links: tuple[str, ...]
    imports: str
    definitions: str
    access: Access
    version: str
    dtypes: tuple[str, ...] = tuple(_TYPES)

    def commands(self, library: str, expression: str, task: str) -> dict[str, list[str]]:
        """Return the program for each dtype, and build those that the cache lacks."""
        found = self._find()
        builds = self._builds(found, expression, task)
        if not all(build.folder.is_dir() for build in builds.values()):
            print(f"Compiling against {self.title}, once, into {cache_folder()}", file=sys.stderr)
        try:
            with ThreadPoolExecutor(os.cpu_count()) as threads:
                folders = dict(zip(builds, threads.map(Build.run, builds.values()), strict=True))
        except UsageError as error:
            # A library without headers is missed only by the linker.
            said = str(error).partition("\n")[2]
            if any(re.search(rf"-l{name}\b|library '{name}'", said) for name in self.links):
                raise UsageError(f"{self._missing}\n{said}") from None
            raise
        return {dtype: self.dialect.running(found, str(path)) for dtype, path in folders.items()}

    def launcher(self, library: str, expression: str, task: str) -> str:
        """Return Python text that builds the programs anew."""
        found = self._find()
        builds = self._builds(found, expression, task)
        return _LAUNCH.format(
            files=legible({dtype: build.files for dtype, build in builds.items()}),
            building=self.dialect.building(found),
            running=self.dialect.running(found, "FOLDER"),
        )

    def script(self, library: str, expression: str, task: str, check: Check) -> Script | None:
        """Write a program that needs nothing but the library."""
        dialect, dtype = self.dialect, check.inputs[0].dtype.name
        if dtype not in self.dtypes:
            return None
        terms = check.terms(task, dialect.real) | {"accepted": str(len(check.ranks))}
        if check.expected is not None:
            terms["compared"] = str(check.wanted.shape[1])
            terms["column"] = "j" if check.column is None else str(check.column)
        text = dialect.reproduction(self.imports, self._code(expression), task, check)
        command = dialect.reproducing(self._find())
        return dialect.finished(self._completed(text, dtype, terms), check.version, command)

    @property
    def _missing(self) -> str:
        return (
            f"{self.title} was not found. Install it, for example with: apt install {self.package}"
        )

    def _find(self) -> Found:
        try:
            self.dialect.compiler()
        except UsageError as error:
            raise UsageError(f"{error} {self.package}") from None
        if not (found := self.dialect.find(self.parts, self.links)):
            raise UsageError(self._missing)
        return found

    def _code(self, expression: str) -> str:
        return f"{self.definitions}\n\n{expression}".strip()

    def _builds(self, found: Found, expression: str, task: str) -> dict[str, Build]:
        dialect = self.dialect
        text = dialect.server(self.imports, self._code(expression), task)
        release = re.search(r"-(\d[\w.]*)\.jar", "".join(file.name for file in found.files[:1]))
        terms = {"version": self.version, "release": release[1] if release else ""}
        adapter = {dialect.adapter: (ADAPTERS / dialect.adapter).read_text(encoding="utf-8")}
        command = dialect.building(found)
        rests_on = (Path(shutil.which(command[0]) or ""), *found.files)
        sources = {dtype: self._completed(text, dtype, terms) for dtype in self.dtypes}
        return {
            dtype: Build({dialect.served: source} | adapter, command, rests_on)
            for dtype, source in sources.items()
        }

    def _completed(self, text: str, dtype: str, terms: Mapping[str, str]) -> str:
        ways = self.access._asdict() | {"zeros": self.dialect.zeros}

        def spelled(use: re.Match[str]) -> str:
            return str(ways[use[1].lower()]).format(*use[2].split(", ", 3))

        text = re.sub(r"\bMatrix\b", self.access.type, _ACCESS.sub(spelled, text))
        text = _BY_KIND.sub(r"\2" if dtype.startswith("complex") else r"\1", text)
        real, letter = _TYPES[dtype]
        words = {"real": real, "letter": letter, "LETTER": real[0].upper()}
        words |= {"dtype": dtype, "DTYPE": dtype.upper(), **self.dialect.words(dtype), **terms}
        # Twice, as a word may hold another.
        return Template(Template(text).substitute(words)).substitute(words)


def narrowed(target: Target, dtypes: Collection[str]) -> Target:
    """Return a compiled preset that serves only these of its dtypes; any other target as it is."""
    routine = target.routine
    if not isinstance(routine, Adapter) or not isinstance(library := routine.language, Library):
        return target
    kept = tuple(dtype for dtype in library.dtypes if dtype in dtypes) or library.dtypes[:1]
    return replace(target, routine=replace(routine, language=replace(library, dtypes=kept)))


def built(target: Target, dtypes: Collection[str] = ()) -> Target:
    """Build a compiled preset on this machine, for these dtypes or else for all that it serves."""
    target = narrowed(target, dtypes or _TYPES)
    if isinstance(routine := target.routine, Adapter) and isinstance(routine.language, Library):
        try:
            routine.language.commands(routine.library, routine.expression, target.task)
        except UsageError as error:
            raise UsageError(f"cannot build {target.name}: {error}") from None
    return target
