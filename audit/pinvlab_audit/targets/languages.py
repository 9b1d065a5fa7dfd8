"""How to start Octave, R and Node.js, and how to write one case in each of them."""

import math
import re
import shlex
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any, ClassVar

import numpy as np

from pinvlab_audit.results.audit import Script
from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.protocol import ANY_DTYPE, require
from pinvlab_audit.targets.target import PARAMETERS

ADAPTERS = Path(__file__).parent / "adapters"


@dataclass(frozen=True)
class Language:
    """A language with a shipped adapter."""

    name: ClassVar[str]
    suffix: ClassVar[str]
    installation: ClassVar[str]
    comment: ClassVar[str] = "//"
    infinity: ClassVar[str] = "Inf"
    not_a_number: ClassVar[str] = "NaN"

    @property
    def file(self) -> str:
        """The name under which the command of a script expects it."""
        return f"reproduce{self.suffix}"

    def real(self, value: float) -> str:
        """Write a number that reads back bit for bit."""
        if not math.isfinite(value):
            return self.not_a_number if math.isnan(value) else "-" * (value < 0) + self.infinity
        return repr(value).removesuffix(".0")

    def finished(self, body: str, version: str, command: str) -> Script:
        """Open a script with what a maintainer needs to run it."""
        lines = [f"Seen with {version}."] if version else []
        lines += [f"Saved as {self.file}, this fails for as long as the fault is there:", command]
        opening = "".join(f"{self.comment} {line}\n" for line in lines)
        return Script(self.name, self.suffix, f"{opening}{body.strip()}\n", command, self.file)


class Interpreted(Language, ABC):
    """A language whose adapter evaluates an expression."""

    interpreter: ClassVar[tuple[str, ...]]
    dtypes: ClassVar[tuple[str, ...]]
    # Templates for the lines of a script, and for each kind of `Check` that it can make.
    imports: ClassVar[str] = ""
    assignment: ClassVar[str]
    display: ClassVar[str]
    column: ClassVar[str]
    checks: ClassVar[dict[str, str]]

    @property
    def adapter(self) -> Path:
        """The program that speaks the protocol."""
        return ADAPTERS / f"{self.name}{self.suffix}"

    def commands(self, library: str, expression: str, task: str) -> dict[str, list[str]]:
        """Return the one program that serves every dtype."""
        require(self.interpreter[0], self.installation)
        return {ANY_DTYPE: [*self.interpreter, str(self.adapter), expression, library]}

    def launcher(self, library: str, expression: str, task: str) -> str:
        """Return Python text that carries the adapter."""
        text = self.adapter.read_text(encoding="utf-8")
        return (
            f"adapter = unpacked({self.adapter.name!r}, {legible(text)})\n"
            f'COMMANDS = {{"": [*{self.interpreter!r}, adapter, {expression!r}, {library!r}]}}'
        )

    def can_write(self, array: np.ndarray) -> bool:
        """Say whether a script can hold this input."""
        return array.ndim <= 2 and array.dtype.name in self.dtypes

    def script(self, library: str, expression: str, task: str, check: Check) -> Script | None:
        """Write a program that evaluates `expression` and makes the check."""
        kind = check.kind(task)
        if task == "gsvd" or kind not in self.checks or not all(map(self.can_write, check.inputs)):
            return None
        lines = [self.imports.format(library)] if self.imports else []
        lines += map(self._assign, PARAMETERS[task], check.inputs)
        call = self.call(task, expression)
        if kind != "refusal":
            lines += [call, self.display]
        if kind == "distance":
            lines.append(self._assign("expected", check.wanted))
        part = "answer" if check.column is None else self.column.format(check.column + 1)
        terms = check.terms(task, self.real) | {"call": call, "part": part}
        lines.append(Template(self.checks[kind]).substitute(terms))
        # Octave puts off SIGTERM until the call returns.
        seconds = str(math.ceil(check.seconds or 0) + 1)
        limit = ["timeout", "-s", "KILL", seconds] if check.seconds else []
        command = shlex.join([*limit, *self.interpreter, self.file])
        return self.finished(self.helpers(expression) + "\n".join(lines), check.version, command)

    def call(self, task: str, expression: str) -> str:
        """Write the line that binds ``answer``."""
        return self.assignment.format("answer", expression)

    def helpers(self, expression: str) -> str:
        """Return the functions of the adapter that the expression calls."""
        return ""

    @abstractmethod
    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        """Write a matrix whose entries are already text."""

    @abstractmethod
    def complex_number(self, real: str, imaginary: str) -> str:
        """Write a complex number whose parts are already text."""

    def _assign(self, name: str, array: np.ndarray) -> str:
        array = array[:, None] if array.ndim == 1 else array
        rows = [[self._entry(entry) for entry in row] for row in array.tolist()]
        return self.assignment.format(name, self.matrix(rows, array))

    def _entry(self, value: Any) -> str:
        if isinstance(value, complex):
            return self.complex_number(self.real(value.real), self.real(value.imag))
        return self.real(value)


class Octave(Interpreted):
    name = "octave"
    suffix = ".m"
    interpreter = ("octave-cli", "--quiet", "--norc", "--no-history", "--no-line-editing")
    installation = (
        "Install GNU Octave, for example with: apt install octave, or brew install octave"
    )
    dtypes = ("float32", "float64", "complex64", "complex128")
    assignment = "{} = {};"
    display = "format long; answer"
    comment = "%"
    column = "answer(:, {})"
    checks: ClassVar = {
        "returns": "",
        "refusal": """\
try
  $call
catch failure
  disp(["refused, as it should be: " failure.message]);
  exit(0);
end
parts = merge(iscell(answer), answer, {answer})
assert(!all(cellfun(@(part) all(isfinite(part(:))), parts)), "a finite answer");""",
        "distance": """\
assert(isequal(size(answer), [$rows, $columns]));
assert(norm((double($part) - expected) / $scale, 'fro') <= $allowed);""",
        "penrose": """\
A = double(a); X = double(answer); AX = A * X; XA = X * A;
off = @(left, right) norm(left - right, 'fro') / norm(right, 'fro');
penrose_residuals = [off(A * XA, A), off(XA * X, X), off(AX', AX), off(XA', XA)]
assert(all(penrose_residuals <= [$penrose]));""",
        "rank": "assert(any(answer == [$ranks]));",
        "null_space": """\
N = double(answer); k = columns(N); allowed = [$images]([$widths] == k);
assert(rows(N) == $n && !isempty(allowed), "wrong shape");
assert(norm(double(a) / $scale * N, 'fro') <= allowed, "AN is not 0");
assert(norm(N' * N - eye(k), 'fro') <= $limit * sqrt(k), "not orthonormal");""",
        "svd": """\
[u, s, vh] = deal(double(answer{1}), double(answer{2}), double(answer{3}));
assert(all(diff([s; 0]) <= 0), "the values are out of order");
misfit = norm(double(a) / $scale - u * diag(s / $scale) * vh, 'fro')
assert(misfit <= $allowed, "the product is not a");
skewness = [norm(u' * u - eye($k), 'fro'), norm(vh * vh' - eye($k), 'fro')]
assert(all(skewness <= $limit * sqrt($k)), "not orthonormal");""",
    }

    def call(self, task: str, expression: str) -> str:
        several = f"answer = cell(1, 3); [answer{{:}}] = {expression};"
        return several if task == "svd" else super().call(task, expression)

    def helpers(self, expression: str) -> str:
        text = self.adapter.read_text(encoding="utf-8")
        functions = re.finditer(r"(?ms)^function [^\n]*?(\w+)\(.*?^end\n", text)
        called = re.findall(r"\w+", expression)
        # A file that starts with a function is not run as a script.
        return "".join(f"1;\n{each[0]}" for each in functions if each[1] in called)

    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        entries = ";\n  ".join(", ".join(row) for row in rows)
        text = f"[{entries}]" if array.size else f"zeros{array.shape}"
        return f"single({text})" if array.dtype.name in ("float32", "complex64") else text

    def complex_number(self, real: str, imaginary: str) -> str:
        return f"complex({real}, {imaginary})"


class R(Interpreted):
    name = "r"
    suffix = ".R"
    interpreter = ("Rscript", "--no-init-file")
    installation = "Install R, for example with: apt install r-recommended, or brew install r"
    dtypes = ("float64", "complex128")
    assignment = "{} <- {}"
    display = "print(answer, digits = 17)"
    comment = "#"
    column = "answer[, {}]"
    checks: ClassVar = {
        "returns": "",
        "refusal": """\
tryCatch($call, error = function(e) {
  message("refused, as it should be: ", conditionMessage(e))
  quit(status = 0)
})
print(answer)
stopifnot(!all(is.finite(unlist(answer))))""",
        "distance": """\
stopifnot(NROW(answer) == $rows, NCOL(answer) == $columns)
stopifnot(sqrt(sum(Mod(($part - expected) / $scale)^2)) <= $allowed)""",
        "penrose": """\
AX <- a %*% answer; XA <- answer %*% a
off <- function(left, right) norm(Mod(left - right), "F") / norm(Mod(right), "F")
penrose_residuals <- c(off(a %*% XA, a), off(XA %*% answer, answer),
  off(Conj(t(AX)), AX), off(Conj(t(XA)), XA))
print(penrose_residuals)
stopifnot(penrose_residuals <= c($penrose))""",
        "svd": """\
u <- answer[[1]]; s <- answer[[2]]; vh <- answer[[3]]
size <- function(m) norm(Mod(m), "F")
skewness <- function(q) size(Conj(t(q)) %*% q - diag($k)) / sqrt($k)
stopifnot(diff(c(s, 0)) <= 0, size(a / $scale - u %*% (s / $scale * vh)) <= $allowed)
stopifnot(skewness(u) <= $limit, skewness(t(vh)) <= $limit)""",
    }

    def real(self, value: float) -> str:
        # R reads long decimals with an error in the last bit, and subnormal hexadecimals wrongly.
        if not math.isfinite(value) or (value.is_integer() and abs(value) < 1e15):
            return super().real(value)
        if abs(value) < np.finfo(float).tiny:
            return f"({int(math.ldexp(value, 1074))} * 2^-1074)"
        return value.hex()

    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        entries = ",\n  ".join(", ".join(row) for row in rows) if array.size else "numeric()"
        return f"matrix(c({entries}), {array.shape[0]}, {array.shape[1]}, byrow = TRUE)"

    def complex_number(self, real: str, imaginary: str) -> str:
        return f"complex(real = {real}, imaginary = {imaginary})"


class JavaScript(Interpreted):
    name = "javascript"
    suffix = ".cjs"
    interpreter = ("node",)
    installation = "Install Node.js, for example with: apt install nodejs, or brew install node"
    dtypes = ("float64", "complex128")
    infinity = "Infinity"
    imports = 'const lib = require("{}");'
    assignment = "const {} = {};"
    display = "console.log(answer);"
    column = "answer.map((row) => row[{} - 1])"
    checks: ClassVar = {
        "returns": "",
        "refusal": """\
try {
  $call
  console.log(answer);
  const isFinite = (z) => Number.isFinite(z.re ?? z) && Number.isFinite(z.im ?? 0);
  process.exit([answer].flat(3).every(isFinite) ? 1 : 0);
} catch (error) {
  console.log("refused, as it should be:", error.message);
}""",
        "distance": """\
if (answer.length !== $rows || answer[0].length !== $columns) throw new Error("wrong shape");
const parts = (matrix) => matrix.flat().flatMap((z) => [z.re ?? z, z.im ?? 0]);
const found = parts($part);
const errors = parts(expected).map((value, i) => (found[i] - value) / $scale);
process.exit(errors.reduce((sum, e) => Math.hypot(sum, e), 0) <= $allowed ? 0 : 1);""",
        "penrose": """\
// As real matrices [re -im; im re], whose transposes are the adjoints.
const re = (row) => row.map((z) => z.re ?? z);
const im = (row, sign) => row.map((z) => sign * (z.im ?? 0));
const real = (m) => [...m.map((r) => [...re(r), ...im(r, -1)]),
  ...m.map((r) => [...im(r, 1), ...re(r)])];
const t = (m) => m[0].map((_, j) => m.map((row) => row[j]));
const times = (p, q) =>
  p.map((row) => q[0].map((_, j) => row.reduce((sum, v, k) => sum + v * q[k][j], 0)));
const norm = (m) => m.flat().reduce((sum, v) => Math.hypot(sum, v), 0);
const off = (p, q) => norm(p.map((row, i) => row.map((v, j) => v - q[i][j]))) / norm(q);
const A = real(a), X = real(answer), AX = times(A, X), XA = times(X, A);
const residuals =
  [off(times(A, XA), A), off(times(XA, X), X), off(t(AX), AX), off(t(XA), XA)];
console.log("Penrose residuals:", residuals);
process.exit([$penrose].every((allowed, i) => residuals[i] <= allowed) ? 0 : 1);""",
    }

    def can_write(self, array: np.ndarray) -> bool:
        return super().can_write(array) and array.size > 0

    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        return "[" + ",\n  ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    def complex_number(self, real: str, imaginary: str) -> str:
        return f"lib.complex({real}, {imaginary})"


def legible(value: str | Mapping[str, Any]) -> str:
    """Write texts in dictionaries as a Python expression in which they keep their lines."""
    if not isinstance(value, str):
        return "{" + ", ".join(f"{key!r}: {legible(each)}" for key, each in value.items()) + "}"
    is_plain = value.endswith("\n") and "'''" not in value and "\r" not in value
    return f"r'''{value}'''" if is_plain else repr(value)
