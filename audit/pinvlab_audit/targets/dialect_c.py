"""How to compile C and C++, and how to write a server or a reproduction in them."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.dialects import (
    PREFIXES,
    Dialect,
    Found,
    folders_in,
    indented,
    sides,
    tried,
)
from pinvlab_audit.targets.protocol import require
from pinvlab_audit.targets.target import PARAMETERS

_BY_ROWS = """\
static Matrix by_rows(int m, int n, const void *entries) {
  Matrix x = NEW(m, n);
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) SET(x, i, j, ((const T *) entries)[(size_t) i * n + j]);
  return x;
}"""

_SERVE_IN_C = """\
static void give(Matrix x) {
  int m = ROWS(x), n = COLUMNS(x);
  T *entries = (T *) pinvlab_answer(call, m, n);
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) entries[(size_t) i * n + j] = AT(x, i, j);
}

static void give_values(Matrix s) {
  Real *values = (Real *) pinvlab_values(call, ROWS(s));
  for (int i = 0; i < (int) ROWS(s); i++) values[i] = (Real) $part(($wide) AT(s, i, 0));
}

static void respond(pinvlab_call *next) {
  call = next;
@respond
}

int main(void) {
  char version[200];
  int length;
  $version
  snprintf(version + length, sizeof version - length, ", %s", COMPILER);
  return pinvlab_serve(version, PINVLAB_$DTYPE, respond);
}
"""

_BEFORE_SERVING = """\
#include "pinvlab.h"

#ifdef __clang__
#define COMPILER __VERSION__
#else
#define COMPILER "GCC " __VERSION__
#endif

static pinvlab_call *call;
"""


class C(Dialect):
    """A routine takes its memory from ``zeros``, and gives up through ``fail``."""

    name = "c"
    suffix = ".c"
    adapter = "pinvlab.h"
    served = "server.c"
    installation = "Install a C compiler, for example with: apt install gcc"
    infinity = "INFINITY"
    not_a_number = "NAN"
    zeros = "zeros({}, sizeof($wide))"
    variables: ClassVar[tuple[str, str, str]] = "CC", "cc", "CFLAGS"
    headers: ClassVar[str] = "complex.h float.h math.h stdbool.h stdio.h stdlib.h"

    def compiler(self) -> list[str]:
        chosen, usual, flags = self.variables
        words = _words(chosen) or [usual]
        require(words[0], self.installation)
        return [*words, "-O1", *_words("CPPFLAGS"), *_words(flags)]

    def find(self, parts: Sequence[str], links: Sequence[str]) -> Found | None:
        after = (*_words("LDFLAGS"), *(f"-l{name}" for name in links), "-lm")
        files = [file for file in map(self._library_file, links) if file.is_absolute()]
        if not parts:
            return Found((), after, tuple(files))
        flagged = [word[2:] for word in self.compiler() if word.startswith("-I")]
        roots = [*flagged, *folders_in("CPATH"), *(f"{prefix}/include" for prefix in PREFIXES)]
        for root in (Path(each, below).absolute() for each in roots for below in ("", "eigen3")):
            if all((root / part).exists() for part in parts):
                before = () if root == Path("/usr/include") else (f"-I{root}",)
                return Found(before, after, (*(root / part for part in parts), *files))
        return None

    def _library_file(self, name: str) -> Path:
        asked = [*self.compiler(), f"-print-file-name=lib{name}.so"]
        said = subprocess.run(asked, capture_output=True, text=True, errors="replace").stdout
        return Path(said.strip())

    def building(self, found: Found) -> tuple[str, ...]:
        return (*self.compiler(), *found.before, self.served, "-o", "server", *found.after)

    def running(self, found: Found, folder: str) -> list[str]:
        return [f"{folder}/server"]

    def reproducing(self, found: Found) -> str:
        words = [*self.compiler(), *found.before, self.file, "-o", "reproduce", *found.after]
        return f"{shlex.join(words)} && ./reproduce"

    def words(self, dtype: str) -> dict[str, str]:
        words = {"wide": "double", "abs": "fabs", "conj": "", "part": "", "scalar": "Real"}
        if dtype.startswith("complex"):
            words = self._complex_words()
        same = {name: name for name in ("printf", "exit", "bool")}
        return words | same | {"array": "Array", "text": "const char*", "infinity": "INFINITY"}

    def _complex_words(self) -> dict[str, str]:
        functions = {"abs": "cabs", "conj": "conj", "part": "creal"}
        return functions | {"wide": "double complex", "scalar": "$real complex"}

    def server(self, imports: str, code: str, task: str) -> str:
        lines = [
            f"Matrix {name} = by_rows(call->{name}.rows, call->{name}.columns, call->{name}.data);"
            for name in PARAMETERS[task]
        ]
        gives = {
            "rank": "pinvlab_rank(call, x);",
            "svd": "give(x[0]), give_values(x[1]), give(x[2]);",
        }
        support, guard = self._serving_support()
        respond = "\n".join([*guard, *lines, self._call(task), gives.get(task, "give(x);")])
        main = _SERVE_IN_C.replace("@respond", indented(respond))
        opening = self._opening(imports, self.headers)
        return "\n\n".join([opening, _BEFORE_SERVING + support, code, _BY_ROWS, main])

    def _serving_support(self) -> tuple[str, list[str]]:
        support = """\
#include <setjmp.h>
static jmp_buf refused;
static void *zeros(size_t count, size_t size) { return pinvlab_scratch(call, count, size); }
static void fail(const char *text) { pinvlab_error(call, text), longjmp(refused, 1); }"""
        return support, ["if (setjmp(refused)) return;"]

    def _support(self, refuses: bool) -> list[str]:
        return [
            "static void *zeros(size_t count, size_t size) { return calloc(count + 1, size); }\n"
            'static void fail(const char *text) { printf("refused: %s\\n", text), '
            f"exit({int(not refuses)}); }}"
        ]

    def _opening(self, imports: str, headers: str) -> str:
        standard = "".join(f"#include <{name}>\n" for name in headers.split())
        return f"{standard}{imports}\n\ntypedef $real Real;\ntypedef $scalar T;"

    def _program(self, imports: str, functions: str, main: str, check: Check, refuses: bool) -> str:
        opening = self._opening(imports, self.headers + " unistd.h" * bool(check.seconds))
        opening += "\ntypedef $wide *Array;" * ("$array" in functions)
        parts = [opening, *self._support(refuses), functions, _BY_ROWS]
        return "\n\n".join([*parts, f"int main(void) {{\n{main}\n}}"])

    def _numbers(self, name: str, array: np.ndarray) -> str:
        lines = [line.removesuffix(",") for line in self._lines(array, ", ")] or ["0"]
        entries = "{\n" + indented(",\n".join(lines)) + "};"
        if name == "expected":
            return (
                f"static const double truth[] = {entries}\n"
                "const $wide *expected = (const $wide *) truth;"
            )
        return (
            f"static const Real {name}_entries[] = {entries}\n"
            f"Matrix {name} = by_rows({sides(array)}, {name}_entries);"
        )


class Cpp(C):
    """A routine gives up through an exception."""

    name = "cpp"
    suffix = ".cpp"
    served = "server.cpp"
    installation = "Install a C++ compiler, for example with: apt install g++"
    zeros = "new $wide[{}]()"
    variables = "CXX", "c++", "CXXFLAGS"
    headers = "complex math.h stdexcept stdio.h stdlib.h"

    def _complex_words(self) -> dict[str, str]:
        functions = {"abs": "std::abs", "conj": "std::conj", "part": "std::real"}
        return functions | {"wide": "std::complex<double>", "scalar": "std::complex<Real>"}

    def _serving_support(self) -> tuple[str, list[str]]:
        return "", []

    def _support(self, refuses: bool) -> list[str]:
        return []

    def _refusable(self, statements: str) -> str:
        handler = 'printf("refused, as it should be: %s\\n", error.what());'
        return tried(statements, "const std::exception &error", handler)


def _words(variable: str) -> list[str]:
    return os.environ.get(variable, "").split()
