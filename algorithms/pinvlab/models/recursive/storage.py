"""The saved state: one JSON document, described in docs/streaming.md."""

import json
import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import arithmetic_of, zeros
from pinvlab.core.atomic import replace_file
from pinvlab.errors import InputError
from pinvlab.models.recursive.form import Setting
from pinvlab.models.recursive.rows import SAMPLES
from pinvlab.models.recursive.state import METHODS, State

FORMAT = "pinvlab-recursive-least-squares"
VERSION = 1


def write_state(path: Path, state: State) -> None:
    arithmetic = None if state.like is None else arithmetic_of(state.like)
    if arithmetic == "mpf":
        raise InputError("a state in mpmath numbers cannot be saved; use Fraction or float")
    form, setting = state.form, state.setting
    document = {
        "format": FORMAT,
        "version": VERSION,
        "method": state.method,
        "n_params": state.n_params,
        "arithmetic": arithmetic,
        "rtol": setting.rtol,
        "n_obs": setting.n_obs,
        "constraints": _encoded(setting.constraints),
        "state": {name: _encoded(value) for name, value in vars(form).items()},
    }
    replace_file(path, (json.dumps(document, allow_nan=False) + "\n").encode())


def read_state(path: Path) -> State:
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a complete file from RecursiveLeastSquares.save")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this pinvlab reads up to {VERSION}; "
            "upgrade pinvlab"
        )
    try:
        return _state(document)
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({reason}); restore it or fit again") from error


def _state(document: dict[str, Any]) -> State:
    method, arithmetic, rtol = document["method"], document["arithmetic"], document["rtol"]
    n_params, fields = _count(document["n_params"]), document["state"]
    if document["version"] != VERSION or method not in METHODS:
        raise ValueError("the version or the method is unknown")
    # Checked before anything of that size is allocated.
    longest = max(len(value) for value in dict(fields).values() if type(value) is list)
    if not 0 < n_params <= longest:
        raise ValueError("n_params does not fit the state")
    like = None if arithmetic is None else SAMPLES[arithmetic]
    empty = State.empty(method, n_params, like, rtol)
    values = {name: _decoded(fields[name], blank) for name, blank in vars(empty.form).items()}
    blank_row = zeros(n_params + 1, empty.setting.constraints)
    rows = [_decoded(row, blank_row) for row in document["constraints"]]
    if len(rows) > n_params or values.get("rank", 0) > n_params:
        raise ValueError("the rank exceeds n_params")
    if rtol is not None and not _number(rtol, 0.0) >= 0:
        raise ValueError("rtol is negative")
    constraints = np.vstack([empty.setting.constraints, *rows])
    setting = Setting(constraints, _count(document["n_obs"]), rtol)
    return State(type(empty.form)(**values), setting, method, like)


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [_encoded(entry) for entry in value]
    if isinstance(value, Fraction):
        # Python refuses to convert very long integers to and from decimal digits.
        return f"{value.numerator:#x}/{value.denominator:#x}"
    return [value.real, value.imag] if isinstance(value, complex) else value


def _decoded(value: Any, blank: Any) -> Any:
    """Read `value` as something of the type and shape of `blank`."""
    if not isinstance(blank, np.ndarray):
        return _count(value) if isinstance(blank, int) else _number(value, blank)
    if not isinstance(value, list) or len(value) != len(blank):
        raise ValueError("an array has the wrong shape")
    array = np.empty_like(blank)
    array[:] = [_decoded(entry, part) for entry, part in zip(value, blank, strict=True)]
    return array


def _number(value: Any, blank: Any) -> Any:
    if isinstance(blank, Fraction):
        numerator, denominator = str(value).split("/")
        return Fraction(int(numerator, 16), int(denominator, 16))
    if isinstance(blank, complex):
        real, imaginary = value
        return complex(_number(real, 0.0), _number(imaginary, 0.0))
    if not math.isfinite(value):
        raise ValueError("a number is not finite")
    return float(value)


def _count(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise ValueError("a count is not a whole number from 0 up")
    return value
