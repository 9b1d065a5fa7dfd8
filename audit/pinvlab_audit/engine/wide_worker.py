"""The worker's side of a run in mpmath arithmetic or on fractions."""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

import pinvlab
from pinvlab_audit.runner import Outcome, Worker
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.targets.target import Loaded
from pinvlab_reference.truth.numbers import lasting

_OPERATIONS = [
    f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv") for side in ("", "r")
]


@dataclass(frozen=True)
class Errands(PythonRoutine):
    """Runs the functions of this module under a worker's limits.

    A worker would round an answer to floats, so the results travel as bytes.
    """

    def load(self, task: str) -> Loaded:
        def run(request: np.ndarray) -> np.ndarray:
            function, arguments = pickle.loads(request.tobytes())
            return _packed(function(*arguments))

        return Loaded(run, "")


def send(worker: Worker, function: Callable[..., Any], *arguments: Any) -> tuple[Outcome, Any]:
    """Have a worker that runs `Errands` call a function. Without success the result is None."""
    outcome = worker.call(_packed((function, arguments)))
    return outcome, pickle.loads(outcome.answer.tobytes()) if outcome.status == "ok" else None


def in_mpmath(
    method: str, inputs: tuple[np.ndarray, ...], rank: int, digits: int
) -> tuple[np.ndarray, float]:
    """Return the answer at this rank with so many working digits, and the seconds it took."""
    with mpmath.workdps(digits):
        answer, seconds = _timed(method, _as(mpmath.mpmathify, inputs), rank=rank)
        return _as(lambda entry: lasting(mpmath.mpmathify(entry)), (answer,))[0], seconds


def on_fractions(method: str, inputs: tuple[np.ndarray, ...]) -> tuple[np.ndarray, float]:
    """Return the answer, and the seconds it took. On fractions a method finds the rank itself."""
    return _timed(method, _as(Fraction, inputs))


def longest_on_the_way(method: str, inputs: tuple[np.ndarray, ...]) -> int:
    """Return the largest numerator or denominator that any operation of the method gives."""
    with _watching_fractions() as largest:
        on_fractions(method, inputs)
    return largest[0]


def largest_part(number: Fraction) -> int:
    """Return the numerator's size or the denominator, whichever is larger."""
    return max(abs(number.numerator), number.denominator)


@contextmanager
def _watching_fractions() -> Iterator[list[int]]:
    """Wrap the class's own operations, since those of a subclass would return plain fractions."""
    largest, plain = [0], {name: getattr(Fraction, name) for name in _OPERATIONS}

    def watched(operation: Callable[[Fraction, Any], Any]) -> Callable[[Fraction, Any], Any]:
        def operate(number: Fraction, other: Any) -> Any:
            result = operation(number, other)
            if isinstance(result, Fraction):
                largest[0] = max(largest[0], largest_part(result))
            return result

        return operate

    try:
        for name, operation in plain.items():
            setattr(Fraction, name, watched(operation))
        yield largest
    finally:
        for name, operation in plain.items():
            setattr(Fraction, name, operation)


def _as(number: Callable[[Any], Any], arrays: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [np.frompyfunc(number, 1, 1)(array.astype(object)) for array in arrays]


def _timed(method: str, inputs: list[np.ndarray], **options: Any) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    if len(inputs) == 1:
        answer = pinvlab.pinv(inputs[0], method=method, **options)
    else:
        answer = pinvlab.lstsq(inputs[0], inputs[1], method=method, **options).x
    return answer, time.perf_counter() - start


def _packed(value: Any) -> np.ndarray:
    return np.frombuffer(pickle.dumps(value), np.uint8)
