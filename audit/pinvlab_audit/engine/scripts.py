"""Scripts that reproduce a failure without pinvlab, and exit with an error while it lasts."""

import math
import textwrap
from typing import NamedTuple

import numpy as np

from pinvlab_audit.engine.examine import Examiner, Trial, finite, made_finite
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import Cause, Script
from pinvlab_audit.scoring import THRESHOLD, penrose_tolerances
from pinvlab_audit.tasks.matrices.judge import truth_of
from pinvlab_audit.tasks.task import Inputs, Task

_ANY_FINITE_ERROR = 1e100

_CALL = "answer = solve({arguments})\nprint(answer)"

_SHAPE = 'assert np.shape(answer) == expected.shape, f"wrong shape {np.shape(answer)}"'

_FINITE = 'assert np.isfinite(answer).all(), "the answer is not finite"'

_DISTANCE = """\
error = np.hypot.reduce(np.abs(answer - expected){part}.ravel(), initial=0)
assert error <= {allowed:.3g}, f"off by {{error:.3g}}; rounding explains at most {allowed:.3g}\""""

_PENROSE = """\
A, X = (np.asarray(m, np.result_type(a, float)){part} for m in (a, answer))
AX, XA = A @ X, X @ A
broken = []
for name, left, right, allowed in [
    ("AXA = A", A @ XA, A, {0:.3g}),
    ("XAX = X", XA @ X, X, {1:.3g}),
    ("AX is Hermitian", AX.conj().T, AX, {2:.3g}),
    ("XA is Hermitian", XA.conj().T, XA, {3:.3g}),
]:
    error, size = (np.hypot.reduce(np.abs(m).ravel()) for m in (left - right, right))
    if not error <= allowed * size:
        broken.append(f"{{name}}: off by {{error / size:.3g}}, over the limit {{allowed:.3g}}")
assert not broken, "\\n".join(broken)"""

_NOT_FINITE = """\
try:
    answer = solve({arguments})
except Exception as error:
    print("refused, as it should be:", error)
else:
    print(answer)
    parts = answer if isinstance(answer, tuple) else [answer]
    assert not all(np.isfinite(part).all() for part in parts), "a finite answer\""""

_CHANGED = """\
before = [array.copy() for array in [{arguments}]]
solve({arguments})
for old, new in zip(before, [{arguments}]):
    assert old.tobytes() == new.tobytes(), f"the input became {{new}}\""""

_REPEATED = """\
answers = set()
for _ in range(50):
    answer = solve(*[array.copy() for array in [{arguments}]])
    parts = answer if isinstance(answer, tuple) else [answer]
    answers.add(b"".join(np.asarray(part).tobytes() for part in parts))
assert len(answers) == 1, f"{{len(answers)}} different answers in 50 calls\""""

_WARM_UP = """\
faulthandler.dump_traceback_later(60, exit=True)
{call}  # Finite entries first, in case it has to compile.
"""

_GUARDS = {
    "hang": """\
import faulthandler

{warm_up}faulthandler.dump_traceback_later({seconds:.3g}, exit=True)  # Shows where it hangs.
{body}""",
    "memory": """\
import resource

resource.setrlimit(resource.RLIMIT_DATA, ({memory}, {memory}))
{body}""",
    "crash": """\
import subprocess
import sys

if "--child" in sys.argv:
{indented}
    print("survived")
else:
    child = subprocess.run([sys.executable, __file__, "--child"], stdout=subprocess.PIPE)
    assert b"survived" in child.stdout, f"it ended early, with status {{child.returncode}}\"""",
}


class _Allowed(NamedTuple):
    """The error at which the ratio reaches its limit, and the index of the part it is for."""

    error: float
    part: str


def write_script(examiner: Examiner, trial: Trial, expected: np.ndarray | None) -> Script:
    """Write the script, in the target's own language where that can show the failure."""
    subject, status = examiner.subject, trial.outcome.status
    allowed = None if subject.task.check else _allowed_error(subject.task, trial, expected)
    if native := _native(subject, trial, expected, allowed):
        return native

    lines = [_call(call) for call in trial.earlier]
    lines += [
        f"{name} = {literal(m)}" for name, m in zip(subject.task.axes, trial.inputs, strict=True)
    ]
    body = "\n".join([*lines, *_check(examiner, trial, expected, allowed)])
    guarded = _GUARDS.get(status, "{body}").format(
        body=body,
        warm_up=""
        if finite(trial.inputs)
        else _WARM_UP.format(call=_call(made_finite(trial.inputs))),
        indented=textwrap.indent(body, "    "),
        seconds=examiner.time_limit(trial.inputs),
        memory=subject.limits.memory,
    )
    return Script("python", ".py", f"{subject.target.source()}\n\n{guarded}\n")


def literal(array: np.ndarray) -> str:
    """Write an expression that gives the array back bit for bit.

    >>> literal(np.array([[1, 0.1, -np.inf]], "float32"))
    'np.array([[1, 0.1, -np.inf]], "float32")'
    """
    dtype = f'"{array.dtype.name}"'
    if array.size == 0:
        return f"np.zeros({array.shape}, {dtype})"
    return f"np.array({_nested(array)}, {dtype})"


def _native(
    subject: Subject, trial: Trial, expected: np.ndarray | None, allowed: _Allowed | None
) -> Script | None:
    """A script in Octave, R or JavaScript can make one call, and compare one whole answer."""
    if trial.earlier:
        return None
    target, task, inputs = subject.target, subject.task, trial.inputs
    if trial.outcome.status in ("error", "hang"):
        return target.native_script(inputs)
    if trial.symptom == Cause.PENROSE:
        return target.native_script(inputs, penrose=_penrose(subject, trial)[0])
    if expected is None or task.check or task.is_stacked(inputs):
        return None
    if allowed:
        return target.native_script(inputs, expected, allowed.error / (_norm(expected) or 1.0))
    if trial.symptom in (Cause.OVERFLOW, Cause.WRONG_SHAPE):
        return target.native_script(inputs, expected, _ANY_FINITE_ERROR)
    return None


def _call(inputs: Inputs) -> str:
    return f"solve({', '.join(map(literal, inputs))})"


def _nested(values: np.ndarray) -> str:
    if values.ndim == 0:
        return (
            f"complex({_real(values.real)}, {_real(values.imag)})"
            if np.iscomplexobj(values)
            else _real(values)
        )
    parts = [_nested(part) for part in values]
    if values.ndim == 1 or sum(map(len, parts)) < 60:
        return f"[{', '.join(parts)}]"
    return "[\n" + textwrap.indent(",\n".join(parts), "    ") + ",\n]"


def _real(value: np.ndarray) -> str:
    if not math.isfinite(value):
        return repr(float(value)).replace("inf", "np.inf").replace("nan", "np.nan")
    # The short form of a float32 is first read as a double, which might round the other way.
    text = str(value) if value.dtype.type(float(str(value))) == value else repr(float(value))
    return text if text == "-0.0" else text.removesuffix(".0")


def _check(
    examiner: Examiner, trial: Trial, expected: np.ndarray | None, allowed: _Allowed | None
) -> list[str]:
    subject = examiner.subject
    arguments = ", ".join(subject.task.axes)
    special = {Cause.CHANGED_INPUT: _CHANGED, Cause.NOT_REPEATABLE: _REPEATED}
    if trial.symptom in special:
        return [special[trial.symptom].format(arguments=arguments)]
    if not finite(trial.inputs):
        return [_NOT_FINITE.format(arguments=arguments)]
    call = _CALL.format(arguments=arguments)
    if trial.symptom == Cause.PENROSE:
        tolerances, part = _penrose(subject, trial)
        return [call, "", _PENROSE.format(*tolerances, part=part)]
    if subject.task.check:
        return [call, "", subject.task.check(trial.inputs, subject.rule(trial.inputs[0]))]
    if expected is None:
        return [call]
    last = (
        _FINITE if allowed is None else _DISTANCE.format(allowed=allowed.error, part=allowed.part)
    )
    return [f"expected = {literal(expected)}", call, _SHAPE, last]


def _penrose(subject: Subject, trial: Trial) -> tuple[tuple[float, ...], str]:
    """The Penrose residuals that fail, and of a stack the index of the member they are for."""
    (a,), part = trial.inputs, ""
    if a.ndim == 3:
        members = zip(a, trial.outcome.answer, strict=True)
        ratios = [subject.task.judge((m,), x, subject.rule(a)).penrose_ratio for m, x in members]
        worst = ratios.index(trial.judgement.penrose_ratio)
        a, part = a[worst], f"[{worst}]"
    return penrose_tolerances(truth_of(a), trial.judgement.rank or 0) or (), part


def _allowed_error(task: Task, trial: Trial, expected: np.ndarray | None) -> _Allowed | None:
    if not trial.judgement.ratio or expected is None:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        difference, part = trial.outcome.answer - expected, ""
    # The ratio of a stack is that of its worst member. The others may be of quite another size.
    if (axis := task.letters_of(trial.inputs)[-1].find("K")) >= 0:
        errors, rights = np.moveaxis(difference, axis, 0), np.moveaxis(expected, axis, 0)
        worst = np.argmax([_norm(e) / (_norm(r) or 1) for e, r in zip(errors, rights, strict=True)])
        difference, part = errors[worst], f"[{':, ' * axis}{worst}]"
    error = THRESHOLD * (_norm(difference) / trial.judgement.ratio)
    return _Allowed(error, part) if math.isfinite(error) else None


def _norm(array: np.ndarray) -> float:
    return math.hypot(*np.abs(array).flat)
