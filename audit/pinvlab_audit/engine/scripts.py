"""Scripts that reproduce a failure without pinvlab, and exit with an error while it lasts."""

import inspect
import textwrap
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pinvlab_audit.engine.examine import Examiner, Trial, finite, made_finite
from pinvlab_audit.engine.literals import literal
from pinvlab_audit.engine.shrink import LONGEST_LISTING
from pinvlab_audit.engine.subject import Subject
from pinvlab_audit.results.audit import Script
from pinvlab_audit.results.calls import PLAIN
from pinvlab_audit.results.verdicts import Cause
from pinvlab_audit.scoring import THRESHOLD
from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.compiled import narrowed
from pinvlab_audit.targets.layouts import arranged
from pinvlab_audit.targets.options import with_options
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.tasks.call import Call, Inputs
from pinvlab_audit.tasks.matrices.judge import accepted_ranks
from pinvlab_audit.tasks.matrices.subspaces import rounding
from pinvlab_audit.tasks.null_space import dropped_share
from pinvlab_reference.truth.factored import length

# A script in another language holds every number.
_MOST_NATIVE_ENTRIES = 20_000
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

_REPORTED = """\
found = np.ravel(solve({arguments}){place})
expected = {expected}
allowed = {allowed}
assert found.shape == expected.shape, f"the {role}: {{found}}, where {{expected}} is right"
assert np.all(abs(found - expected) <= allowed), f"the {role}: {{found}}, not {{expected}}\""""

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
    answer = solve(*[array.copy("K") for array in [{arguments}]])
    parts = answer if isinstance(answer, tuple) else [answer]
    answers.add(b"".join(np.asarray(part).tobytes() for part in parts))
assert len(answers) == 1, f"{{len(answers)}} different answers in 50 calls\""""

# Enough to import a library, or to build a preset.
_SECONDS_TO_START = 120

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
    # A process that has corrupted its memory can hang as it dies.
    command = [sys.executable, __file__, "--child"]
    child = subprocess.run(command, stdout=subprocess.PIPE, timeout={patience:.0f})
    assert b"survived" in child.stdout, f"it ended early, with status {{child.returncode}}\"""",
}


class Demand(NamedTuple):
    """What a script asks of the answer, or of the member of a stack that `part` indexes.

    It must be within `error` of `expected`, the truth at this `rank`; or else within `penrose` of
    the four conditions.
    """

    expected: np.ndarray | None
    rank: int | None = None
    error: float | None = None
    penrose: tuple[float, ...] = ()
    part: str = ""


def by_recipe(call: Call) -> bool:
    """Say whether a case is given by its recipe, as its numbers would fill pages."""
    return call.origin is not None and call.inputs[0].size > LONGEST_LISTING


def write_script(examiner: Examiner, trial: Trial, demand: Demand) -> Script:
    """Write the script, in the target's own language where that can show the failure."""
    subject, call = examiner.subject, trial.call
    if native := _native(examiner, trial, demand):
        return native

    target = with_options(subject.target, call.manner.options)
    header, names = [target.source(whole=trial.misreport is not None)], subject.task.axes
    lines = [_call(earlier) for earlier in trial.earlier]
    if call.origin and by_recipe(call):
        definitions, building = call.origin.source()
        header.append(definitions)
        lines += building
    else:
        lines += [f"{name} = {literal(m)}" for name, m in zip(names, call.inputs, strict=True)]
    if call.manner.layout:
        header.append(f"from typing import Any\n\n\n{inspect.getsource(arranged)}")
        lines += [f'{name} = arranged({name}, "{call.manner.layout}")' for name in names]
    body = "\n".join([*lines, *_check(subject, trial, demand)])
    warm_up = "" if finite(call.inputs) else _WARM_UP.format(call=_call(made_finite(call.inputs)))
    guarded = _GUARDS.get(trial.outcome.status, "{body}").format(
        body=body,
        warm_up=warm_up,
        indented=textwrap.indent(body, "    "),
        seconds=examiner.time_limit(call.inputs),
        patience=_SECONDS_TO_START + examiner.time_limit(call.inputs) * (1 + len(trial.earlier)),
        memory=subject.limits.memory,
    )
    return python_script(*header, guarded)


def python_script(*parts: str) -> Script:
    """Join the parts. Python 3.8 must not evaluate the annotations of the code that they quote."""
    text = "\n\n".join(parts) + "\n"
    opening = "from __future__ import annotations\n\n" if " -> " in text else ""
    return Script("python", ".py", opening + text)


def _native(examiner: Examiner, trial: Trial, demand: Demand) -> Script | None:
    """A script in another language can make one plain call, and judge its answer."""
    subject, inputs, status = examiner.subject, trial.call.inputs, trial.outcome.status
    target, task = subject.target, subject.task
    if isinstance(target.routine, PythonRoutine) or trial.earlier or trial.call.manner != PLAIN:
        return None
    if (target := narrowed(target, [inputs[0].dtype.name])) != subject.target:
        # Should it come to a Python script, that builds a compiled preset for one dtype only.
        narrow = replace(examiner, subject=replace(subject, target=target))
        return write_script(narrow, trial, demand)
    if trial.symptom == Cause.CHANGED_INPUT:
        # The program was given a copy, so only its own word can tell.
        asked = 'assert "changed" not in heard, "the program says that its input was changed"'
        return python_script(target.source(), f"{_call(inputs)}\n{asked}")
    too_long = trial.call.entries > _MOST_NATIVE_ENTRIES
    if too_long or inputs[0].ndim > 2 or status == "memory":
        return None
    if trial.symptom == Cause.NOT_REPEATABLE:
        return None
    seconds = examiner.time_limit(inputs) if status == "hang" else None
    check = Check(inputs, seconds=seconds, version=subject.version)
    if status in ("error", "hang", "crash") or not finite(inputs):
        return target.native_script(check)
    if demand.penrose:
        return target.native_script(check._replace(penrose=demand.penrose))
    if task.name in ("svd", "rank", "null_space"):
        (a,), rule = subject.terms(trial.call, trial.outcome.answer)
        ranks = [] if task.name == "svd" else accepted_ranks(a, rule)
        dropped = {rank: dropped_share(a, rule, rank) for rank in ranks}
        limit = THRESHOLD * rounding(a, rule)
        return target.native_script(check._replace(limit=limit, ranks=dropped))
    if demand.expected is None or task.check or not finite((demand.expected,)):
        return None
    column = int(demand.part.strip("[:, ]")) if demand.part else None
    check = check._replace(expected=demand.expected, column=column)
    size = float(length(check.wanted)) or 1.0
    tolerance = _ANY_FINITE_ERROR if demand.error is None else demand.error / size
    return target.native_script(check._replace(tolerance=tolerance))


def _call(inputs: Inputs) -> str:
    return f"solve({', '.join(map(literal, inputs))})"


def _check(subject: Subject, trial: Trial, demand: Demand) -> list[str]:
    task = subject.task
    arguments = ", ".join(task.axes)
    special = {Cause.CHANGED_INPUT: _CHANGED, Cause.NOT_REPEATABLE: _REPEATED}
    if trial.symptom in special:
        return [special[trial.symptom].format(arguments=arguments)]
    if not finite(trial.call.inputs):
        return [_NOT_FINITE.format(arguments=arguments)]
    if report := trial.misreport:
        numbers = {"expected": literal(report.expected), "allowed": literal(report.allowed)}
        return [_REPORTED.format(**report._asdict() | numbers, arguments=arguments)]
    call = _CALL.format(arguments=arguments)
    if demand.penrose:
        return [call, "", _PENROSE.format(*demand.penrose, part=demand.part)]
    if task.check:
        return [call, "", task.check(*subject.terms(trial.call, trial.outcome.answer))]
    if demand.expected is None:
        return [call]
    if by_recipe(trial.call):
        kept = f"u, values, v = (factor[..., :{demand.rank}] for factor in (u, values, v))"
        truth = [kept, f"expected = {task.formula}"]
    else:
        truth = [f"expected = {literal(demand.expected)}"]
    if demand.error is None:
        return [*truth, call, _SHAPE, _FINITE]
    return [*truth, call, _SHAPE, _DISTANCE.format(allowed=demand.error, part=demand.part)]
