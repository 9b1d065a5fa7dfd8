"""How to compile Java, and how to write a server or a reproduction in it."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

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

_SERVE_IN_JAVA = """\
static Matrix matrix($real[][] rows, int n) {
  Matrix x = NEW(rows.length, n);
  for (int i = 0; i < rows.length; i++)
    for (int j = 0; j < n; j++) SET(x, i, j, rows[i][j]);
  return x;
}

static void give(Pinvlab.Call call, Matrix x) {
  int m = ROWS(x), n = COLUMNS(x);
  $real[][] rows = call.answer(m, n).${real}s;
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) rows[i][j] = AT(x, i, j);
}

public static void main(String[] arguments) throws Exception {
  Pinvlab.serve($version + ", Java " + System.getProperty("java.version"), call -> {
@respond
  }, "$dtype");
}"""

_READ_IN_JAVA = """\
// As text, since a method cannot hold many thousands of literals.
static double[] numbers(String... lines) {
  var words = new java.util.StringTokenizer(String.join(" ", lines));
  double[] numbers = new double[words.countTokens()];
  for (int i = 0; i < numbers.length; i++) numbers[i] = Double.parseDouble(words.nextToken());
  return numbers;
}

static Matrix by_rows(int m, int n, double[] entries) {
  Matrix x = NEW(m, n);
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) SET(x, i, j, ($real) entries[i * n + j]);
  return x;
}"""


class Java(Dialect):
    """A routine gives up through an exception. There are no complex numbers."""

    name = "java"
    suffix = ".java"
    adapter = "Pinvlab.java"
    served = "Server.java"
    installation = "Install a JDK, for example with: apt install default-jdk-headless"
    infinity = "Infinity"
    zeros = "new double[{}]"
    triple = "Matrix[] x = new Matrix[3];"

    def compiler(self) -> list[str]:
        require("javac", self.installation)
        require("java", self.installation)
        return ["javac", "-proc:none"]

    def find(self, parts: Sequence[str], links: Sequence[str]) -> Found | None:
        listed = [Path(each).absolute() for each in folders_in("CLASSPATH")]
        listed += [jar for each in PREFIXES for jar in sorted(Path(each).glob("share/java/*.jar"))]
        jars = []
        for part in parts:
            named = (jar for jar in listed if re.fullmatch(rf"{part}(-\d.*)?\.jar", jar.name))
            if not (jar := next(filter(Path.is_file, named), None)):
                return None
            jars.append(jar)
        return Found(("-cp", os.pathsep.join(map(str, jars))), (), tuple(jars))

    def building(self, found: Found) -> tuple[str, ...]:
        return (*self.compiler(), *found.before, self.served, self.adapter)

    def running(self, found: Found, folder: str) -> list[str]:
        # The usual collector has threads of its own, and takes more memory than it needs.
        path = os.pathsep.join([folder, *map(str, found.files)])
        return ["java", "-XX:+UseSerialGC", "-Xms32m", "-cp", path, "Server"]

    def reproducing(self, found: Found) -> str:
        return shlex.join(["java", *found.before, self.file])

    def words(self, dtype: str) -> dict[str, str]:
        return {
            **{"wide": "double", "array": "double[]", "text": "String", "bool": "boolean"},
            **{"abs": "abs", "conj": "", "part": "", "infinity": "Double.POSITIVE_INFINITY"},
            **{"printf": "System.out.printf", "exit": "System.exit"},
        }

    def server(self, imports: str, code: str, task: str) -> str:
        lines = [
            f"Matrix {name} = matrix(call.{name}.${{real}}s, call.{name}.columns);"
            for name in PARAMETERS[task]
        ]
        gives = {"rank": "call.rank(x);", "svd": "for (Matrix factor : x) give(call, factor);"}
        respond = "\n".join([*lines, self._call(task), gives.get(task, "give(call, x);")])
        main = _SERVE_IN_JAVA.replace("@respond", indented(indented(respond)))
        return self._class("Server", imports, code, main)

    def _program(self, imports: str, functions: str, main: str, check: Check, refuses: bool) -> str:
        imports = f"import static java.lang.Math.*;\n\n{imports}"
        main = f"public static void main(String[] arguments) {{\n{main}\n}}"
        return self._class("Reproduce", imports, functions, _READ_IN_JAVA, main)

    def _class(self, name: str, imports: str, *members: str) -> str:
        body = indented("\n\n".join(members))
        return f"{imports}\n\nclass {name} {{\n{body}\n}}\n"

    def _numbers(self, name: str, array: np.ndarray) -> str:
        lines = ",\n".join(f'"{line}"' for line in self._lines(array, " "))
        numbers = f"numbers(\n{indented(lines)})"
        if name == "expected":
            return f"double[] expected = {numbers};"
        return f"Matrix {name} = by_rows({sides(array)}, {numbers});"

    def _alarm(self, seconds: int) -> str:
        return (
            "new java.util.Timer(true).schedule(new java.util.TimerTask() {\n"
            f'  public void run() {{ require(false, "no answer in {seconds} s"); }}\n'
            f"}}, {seconds}000L);"
        )

    def _refusable(self, statements: str) -> str:
        handler = 'System.out.println("refused, as it should be: " + error);'
        return tried(statements, "RuntimeException error", handler)
