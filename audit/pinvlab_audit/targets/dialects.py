"""What the compiled languages have in common: the outline of a reproduction, and its numbers."""

import math
import os
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.dialect_checks import CHECKS, FINITE, HELPERS
from pinvlab_audit.targets.languages import Language
from pinvlab_audit.targets.target import PARAMETERS

PREFIXES = ("/usr/local", "/opt/homebrew", "/usr")


class Found(NamedTuple):
    """An installed library: its flags before and after the source, and its files."""

    before: tuple[str, ...]
    after: tuple[str, ...]
    files: tuple[Path, ...]


class Dialect(Language, ABC):
    """A compiled language. Its `code` is a library's imports and the function ``solve``."""

    adapter: ClassVar[str]
    served: ClassVar[str]
    zeros: ClassVar[str]
    triple: ClassVar[str] = "Matrix x[3];"

    @abstractmethod
    def compiler(self) -> list[str]:
        """Return the compiler with its flags, or say how to install it."""

    @abstractmethod
    def find(self, parts: Sequence[str], links: Sequence[str]) -> Found | None:
        """Look for a library's headers or archives."""

    @abstractmethod
    def building(self, found: Found) -> tuple[str, ...]:
        """Return the command that compiles the server."""

    @abstractmethod
    def running(self, found: Found, folder: str) -> list[str]:
        """Return the command that starts the server in this folder."""

    @abstractmethod
    def reproducing(self, found: Found) -> str:
        """Return the line for a shell that builds and runs a reproduction."""

    @abstractmethod
    def words(self, dtype: str) -> dict[str, str]:
        """Return this language's words for the `$names` of the shared text."""

    @abstractmethod
    def server(self, imports: str, code: str, task: str) -> str:
        """Write the program that speaks the protocol."""

    @abstractmethod
    def _program(self, imports: str, functions: str, main: str, check: Check, refuses: bool) -> str:
        """Put the parts of a reproduction together."""

    @abstractmethod
    def _numbers(self, name: str, array: np.ndarray) -> str:
        """Write the statements that bind an input, or ``expected``."""

    def reproduction(self, imports: str, code: str, task: str, check: Check) -> str:
        """Write a program that calls ``solve`` and makes the check."""
        kind = check.kind(task)
        lines = list(map(self._numbers, PARAMETERS[task], check.inputs))
        if kind == "distance":
            lines.append(self._numbers("expected", check.wanted))
        if check.seconds:
            lines.append(self._alarm(math.ceil(check.seconds)))
        if kind == "refusal":
            is_finite = FINITE.get(task, "is_finite(x)")
            demand = f'require(!({is_finite}), "a finite answer, for an input that is not");'
            lines.append(self._refusable(f"{self._call(task)}\n{demand}"))
        else:
            lines += [self._call(task), CHECKS[kind]]
        main, helpers = "\n".join(lines), list[str]()
        for name, helper in HELPERS.items():
            if re.search(rf"\b{name}\(", "".join([main, *helpers])):
                helpers.insert(0, helper)
        functions = "\n\n".join([code, *helpers])
        return self._program(imports, functions, indented(main), check, kind == "refusal")

    def _call(self, task: str) -> str:
        if task == "svd":
            return f"{self.triple}\nsolve(a, x);"
        return f"{'int' if task == 'rank' else 'Matrix'} x = solve({', '.join(PARAMETERS[task])});"

    def _alarm(self, seconds: int) -> str:
        return f"alarm({seconds});  // Ends the program if it hangs."

    def _refusable(self, statements: str) -> str:
        return statements

    def _lines(self, array: np.ndarray, separator: str) -> list[str]:
        """Write the real and imaginary parts, starting a line with each row of a matrix."""
        wide = np.ascontiguousarray(array, complex if np.iscomplexobj(array) else float)
        rows = wide.reshape(1, -1) if wide.shape[1:] in ((), (1,)) else wide
        texts = (separator.join(map(self._entry, row)) for row in rows.view(float).tolist())
        return [line for text in texts for line in textwrap.wrap(text, 90, break_on_hyphens=False)]

    def _entry(self, value: float) -> str:
        # As an integer, -0 would lose its sign.
        return "-0.0" if (text := super().real(value)) == "-0" else text

    def real(self, value: float) -> str:
        """Keep the decimal point, as C++ does not divide a complex number by an integer."""
        return repr(value) if math.isfinite(value) else super().real(value)


def indented(text: str) -> str:
    """Move the lines in by one level."""
    return textwrap.indent(text, "  ")


def sides(array: np.ndarray) -> str:
    """Write the rows and columns as two arguments. A vector is a column."""
    return "{}, {}".format(*array.shape, 1)


def tried(statements: str, caught: str, handler: str) -> str:
    """Write statements whose exception, if it is `caught`, goes to the `handler`."""
    return f"try {{\n{indented(statements)}\n}} catch ({caught}) {{\n  {handler}\n}}"


def folders_in(variable: str) -> list[str]:
    """List the entries of a search path in the environment."""
    return [each for each in os.environ.get(variable, "").split(os.pathsep) if each]
