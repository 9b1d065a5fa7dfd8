"""How to start Octave, R and Node.js, and how to write one case in each of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True)
class Language(ABC):
    """A language with a shipped adapter."""

    name: ClassVar[str]
    suffix: ClassVar[str]
    interpreter: ClassVar[tuple[str, ...]]
    installation: ClassVar[str]
    dtypes: ClassVar[tuple[str, ...]]
    infinity: ClassVar[str] = "Inf"
    # Templates for the lines of a script.
    imports: ClassVar[str] = ""
    assignment: ClassVar[str]
    display: ClassVar[str]
    check: ClassVar[str]
    penrose_check: ClassVar[str]

    def can_write(self, array: np.ndarray) -> bool:
        """Say whether a script can hold this input."""
        return array.ndim <= 2 and array.dtype.name in self.dtypes

    def script(
        self,
        library: str,
        inputs: Mapping[str, np.ndarray],
        expression: str,
        expected: np.ndarray | None,
        tolerance: float,
        penrose: Sequence[float] = (),
    ) -> str:
        """Write a program that evaluates `expression` and compares it with `expected`."""
        lines = [self.imports.format(library)] if self.imports else []
        lines += [self._assign(name, array) for name, array in inputs.items()]
        lines += [self.assignment.format("answer", expression), self.display]
        if expected is not None:
            expected = expected.astype(complex if np.iscomplexobj(expected) else float)
            # Dividing first keeps the norms from overflowing or vanishing.
            scale = float(np.abs(expected).max(initial=0.0)) or 1.0
            allowed = tolerance * (float(np.linalg.norm(expected / scale)) or 1.0)
            lines.append(self._assign("expected", expected))
            lines.append(self.check.format(scale=self.real(scale), allowed=self.real(allowed)))
        if penrose:
            lines.append(self.penrose_check.format(", ".join(f"{each:.3g}" for each in penrose)))
        return "\n".join(lines) + "\n"

    def real(self, value: float) -> str:
        """Write a number that reads back bit for bit."""
        if not math.isfinite(value):
            return "NaN" if math.isnan(value) else "-" * (value < 0) + self.infinity
        return repr(value).removesuffix(".0")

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


class Octave(Language):
    name = "octave"
    suffix = ".m"
    interpreter = ("octave-cli", "--quiet", "--norc", "--no-history", "--no-line-editing")
    installation = (
        "Install GNU Octave, for example with: apt install octave, or brew install octave"
    )
    dtypes = ("float32", "float64", "complex64", "complex128")
    assignment = "{} = {};"
    display = "format long; answer"
    check = (
        "assert(isequal(size(answer), size(expected)));\n"
        "assert(norm((double(answer) - expected) / {scale}, 'fro') <= {allowed});"
    )
    penrose_check = (
        "A = double(a); X = double(answer); AX = A * X; XA = X * A;\n"
        "off = @(left, right) norm(left - right, 'fro') / norm(right, 'fro');\n"
        "penrose_residuals = [off(A * XA, A), off(XA * X, X), off(AX', AX), off(XA', XA)]\n"
        "assert(all(penrose_residuals <= [{}]));"
    )

    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        entries = ";\n  ".join(", ".join(row) for row in rows)
        text = f"[{entries}]" if array.size else f"zeros{array.shape}"
        return f"single({text})" if array.dtype.name in ("float32", "complex64") else text

    def complex_number(self, real: str, imaginary: str) -> str:
        return f"complex({real}, {imaginary})"


class R(Language):
    name = "r"
    suffix = ".R"
    interpreter = ("Rscript", "--no-init-file")
    installation = "Install R, for example with: apt install r-recommended, or brew install r"
    dtypes = ("float64", "complex128")
    assignment = "{} <- {}"
    display = "print(answer, digits = 17)"
    check = "stopifnot(sqrt(sum(Mod((answer - expected) / {scale})^2)) <= {allowed})"
    penrose_check = (
        "AX <- a %*% answer; XA <- answer %*% a\n"
        'off <- function(left, right) norm(Mod(left - right), "F") / norm(Mod(right), "F")\n'
        "penrose_residuals <- c(off(a %*% XA, a), off(XA %*% answer, answer),\n"
        "  off(Conj(t(AX)), AX), off(Conj(t(XA)), XA))\n"
        "print(penrose_residuals)\n"
        "stopifnot(penrose_residuals <= c({}))"
    )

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


class JavaScript(Language):
    name = "javascript"
    suffix = ".cjs"
    interpreter = ("node",)
    installation = "Install Node.js, for example with: apt install nodejs, or brew install node"
    dtypes = ("float64", "complex128")
    infinity = "Infinity"
    imports = 'const lib = require("{}");'
    assignment = "const {} = {};"
    display = "console.log(answer);"
    check = (
        "const parts = (matrix) => matrix.flat().flatMap((z) => [z.re ?? z, z.im ?? 0]);\n"
        "const found = parts(answer);\n"
        "const errors = parts(expected).map((value, i) => (found[i] - value) / {scale});\n"
        "process.exit(errors.reduce((sum, e) => Math.hypot(sum, e), 0) <= {allowed} ? 0 : 1);"
    )
    penrose_check = (
        "// As real matrices [re -im; im re], whose transposes are the adjoints.\n"
        "const re = (row) => row.map((z) => z.re ?? z);\n"
        "const im = (row, sign) => row.map((z) => sign * (z.im ?? 0));\n"
        "const real = (m) => [...m.map((r) => [...re(r), ...im(r, -1)]),\n"
        "  ...m.map((r) => [...im(r, 1), ...re(r)])];\n"
        "const t = (m) => m[0].map((_, j) => m.map((row) => row[j]));\n"
        "const times = (p, q) =>\n"
        "  p.map((row) => q[0].map((_, j) => row.reduce((sum, v, k) => sum + v * q[k][j], 0)));\n"
        "const norm = (m) => m.flat().reduce((sum, v) => Math.hypot(sum, v), 0);\n"
        "const off = (p, q) => norm(p.map((row, i) => row.map((v, j) => v - q[i][j]))) / norm(q);\n"
        "const A = real(a), X = real(answer), AX = times(A, X), XA = times(X, A);\n"
        "const residuals =\n"
        "  [off(times(A, XA), A), off(times(XA, X), X), off(t(AX), AX), off(t(XA), XA)];\n"
        'console.log("Penrose residuals:", residuals);\n'
        "process.exit([{}].every((allowed, i) => residuals[i] <= allowed) ? 0 : 1);"
    )

    def can_write(self, array: np.ndarray) -> bool:
        return super().can_write(array) and array.size > 0

    def matrix(self, rows: list[list[str]], array: np.ndarray) -> str:
        return "[" + ",\n  ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    def complex_number(self, real: str, imaginary: str) -> str:
        return f"lib.complex({real}, {imaginary})"
