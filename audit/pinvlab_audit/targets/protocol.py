"""The protocol spoken with programs in other languages. docs/targets.md defines it.

Reproduction scripts quote the functions in `QUOTED`, so those use nothing but NumPy, and no more
than Python 3.8 has.
"""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.targets.answers import MalformedAnswer

VERSIONS = (1, 2)
ANY_DTYPE = ""
_GREETING = "'@pinvlab ready 1' or '@pinvlab ready 2'"


class ProgramError(Exception):
    """The program reported an error for this case."""


class ProgramEnded(Exception):
    """The program ended when it should have answered."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


def encode(array: Any) -> str:
    """Write a matrix, or a vector as a column, as the bits of its doubles in row order."""
    rows, columns = array.shape if array.ndim != 1 else (len(array), 1)
    wide = array.astype(">c16" if array.dtype.kind == "c" else ">f8")
    return f"{array.dtype.name} {rows} {columns} {wide.tobytes().hex(' ', 8)}".strip()


def decode(text: str) -> list[Any]:
    """Read the matrices of one line."""
    words, matrices = text.split(), []
    while words:
        dtype, rows, columns = words[0], int(words[1]), int(words[2])
        width = {"float32": 1, "float64": 1, "complex64": 2, "complex128": 2}[dtype]
        end = 3 + width * rows * columns
        wide = np.frombuffer(bytes.fromhex("".join(words[3:end])), ">c16" if width == 2 else ">f8")
        if min(rows, columns) < 0 or wide.size != rows * columns:
            raise ValueError(f"{wide.size} numbers for a {rows}×{columns} matrix")
        matrices.append(wide.reshape(rows, columns).astype(dtype))
        words = words[end:]
    return matrices


def request(version: int, task: str, arrays: Sequence[Any]) -> bytes:
    """Write a request. In version 2 the entries follow the line, as little-endian bytes."""
    if version == 1:
        return " ".join([task, *map(encode, arrays)]).encode() + b"\n"
    matrices = [array[:, None] if array.ndim == 1 else array for array in arrays]
    line = " ".join([task, *(f"{m.dtype.name} {len(m)} {len(m.T)}" for m in matrices)])
    entries = (m.astype(m.dtype.newbyteorder("<"), copy=False).tobytes() for m in matrices)
    return b"".join([line.encode(), b"\n", *entries])


def reply(version: int, text: str, stream: Any) -> list[Any]:
    """Read the matrices that a line "ok" holds or announces."""
    if version == 1:
        return decode(text)
    words, matrices = text.split(), []
    for start in range(0, len(words), 3):
        name, rows, columns = words[start : start + 3]
        codes = {"float32": "<f4", "float64": "<f8", "complex64": "<c8", "complex128": "<c16"}
        matrix = np.empty((int(rows), int(columns)), codes[name])
        if stream.readinto(matrix.reshape(-1).view(np.uint8)) < matrix.nbytes:
            raise EOFError
        matrices.append(matrix.astype(name, copy=False))
    return matrices


def next_message(stream: Any) -> tuple[str, str]:
    """Return the kind and the text of the next line that has the marker."""
    for line in stream:
        # A stray print without a newline may stand in front of the marker.
        _, marker, message = line.decode(errors="replace").partition("@pinvlab ")
        if marker:
            kind, _, text = message.strip().partition(" ")
            return kind, text
    raise EOFError


def answer_from(matrices: list[Any], task: str, inputs: Sequence[Any]) -> Any:
    """Give the matrices of a reply the form that a Python routine would return."""
    if task == "gsvd":
        return tuple(matrices)
    if task == "svd":
        u, s, vh = matrices
        return u, s.ravel(), vh
    (x,) = matrices
    if task == "rank":
        return x.reshape(())
    return x[:, 0] if x.shape[1] == 1 and any(each.ndim == 1 for each in inputs) else x


QUOTED: tuple[Any, ...] = encode, decode, request, reply, next_message, answer_from


class Conversation:
    """A running program, or one for each dtype, called like a function.

    After a call, `seconds`, `warnings` and `changed_input` hold what the program said of it.
    """

    def __init__(self, commands: Mapping[str, Sequence[str]], task: str) -> None:
        self._task = task
        pipe = subprocess.PIPE
        self._processes = {
            dtype: subprocess.Popen(arguments, stdin=pipe, stdout=pipe)
            for dtype, arguments in commands.items()
        }
        self._forget()
        greetings = [_greeting(process) for process in self._processes.values()]
        self._protocol, self.version = greetings[0]

    def __call__(self, *arrays: np.ndarray) -> Any:
        self._forget()
        if any(array.ndim > 2 for array in arrays):
            raise ProgramError("the protocol carries no stacks of matrices")
        dtype = arrays[0].dtype.name
        if not (process := self._processes.get(dtype) or self._processes.get(ANY_DTYPE)):
            raise ProgramError(f"it has no {dtype} matrices")
        try:
            return self._exchange(process, arrays)
        except (EOFError, BrokenPipeError):
            raise ProgramEnded(process.wait()) from None

    def _forget(self) -> None:
        self.seconds: float | None = None
        self.warnings: list[str] = []
        self.changed_input = False

    def _exchange(self, process: subprocess.Popen[bytes], arrays: Sequence[np.ndarray]) -> Any:
        assert process.stdin
        process.stdin.write(request(self._protocol, self._task, arrays))
        process.stdin.flush()
        kind, text = next_message(process.stdout)
        while kind not in ("ok", "error"):
            if kind == "warning":
                self.warnings.append(text)
            elif kind == "changed":
                self.changed_input = True
            elif kind == "seconds":
                self.seconds = _duration(text)
            kind, text = next_message(process.stdout)
        if kind == "error":
            raise ProgramError(text)
        try:
            return answer_from(reply(self._protocol, text, process.stdout), self._task, arrays)
        except (ValueError, KeyError, IndexError) as error:
            raise MalformedAnswer(f"breaks the protocol with {text[:60]!r}") from error


def require(program: str, advice: str) -> str:
    """Return the path of a program, or say how to get it."""
    if path := shutil.which(program):
        return path
    if os.path.isfile(program) and os.access(program, os.X_OK):
        raise UsageError(f"the program {program!r} is not on the PATH. Write ./{program}")
    if os.path.isfile(program):
        raise UsageError(
            f"the file {program!r} is not executable. If it is source code, build it and name the "
            "program, or put its interpreter first; otherwise use chmod +x"
        )
    if os.path.isdir(program) and os.path.dirname(program):
        raise UsageError(f"{program!r} is a folder. Name the program in it")
    raise UsageError(f"the program {program!r} was not found. {advice}")


def _greeting(process: subprocess.Popen[bytes]) -> tuple[int, str]:
    """Return the version of the protocol, and that of the library."""
    try:
        kind, text = next_message(process.stdout)
    except EOFError:
        status = process.wait()
        raise UsageError(f"it ended with status {status} before printing {_GREETING}") from None
    if kind == "error":
        raise UsageError(text)
    number, _, version = text.partition(" ")
    if kind != "ready" or not number.isdecimal():
        raise UsageError(f"its first message must be {_GREETING}")
    if int(number) not in VERSIONS:
        raise UsageError(
            f"it speaks version {number} of the protocol and this pinvlab speaks up to "
            f"{VERSIONS[-1]}; upgrade pinvlab or change the program"
        )
    return int(number), version


def _duration(text: str) -> float | None:
    try:
        return float(text) if 0 <= float(text) < np.inf else None
    except ValueError:
        return None
