"""One-line tests for another project's suite."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pinvlab_audit.engine.literals import literal
from pinvlab_audit.engine.run import Audit, require_verdicts
from pinvlab_audit.engine.settings import settle
from pinvlab_audit.reports.advice import suggestions
from pinvlab_audit.reports.changes import shortfall, told
from pinvlab_audit.reports.findings import circumstances, recipe_text
from pinvlab_audit.results.audit import Finding, TargetResult, recounted
from pinvlab_audit.results.audit_file import load_results
from pinvlab_audit.runner import open_pool
from pinvlab_audit.targets import resolve

__all__ = ["assert_lstsq", "assert_pinv"]

_MOST_ENTRIES_SHOWN = 400


def assert_pinv(
    func: Callable[..., Any] | str,
    *,
    effort: str | None = None,
    seed: int | None = None,
    dtypes: Sequence[str] | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    timeout: float | None = None,
    baseline: str | os.PathLike[str] | None = None,
    domain: str | Sequence[str] | None = None,
    accuracy: float | None = None,
    budget: float | None = None,
) -> None:
    """Audit ``func(a)`` as a pseudoinverse, in a process of its own.

    Parameters
    ----------
    func : callable or str
        The routine, or any target name that ``pinvlab audit`` takes.
    effort : {"quick", "standard", "deep"}, default "quick"
    seed : int, default 0
    dtypes : sequence of str, optional
        Some of "float64", "float32", "complex128" and "complex64"; by default all.
    rtol, atol : float, optional
        The routine's cutoff. It is measured unless it is declared here or known.
    timeout : float, default 5
        Seconds for one small case.
    baseline : path, optional
        A ``results.json``. Only what is worse than there fails, and its settings become the
        defaults. A warning says if some of its cases were not compared.
    domain : str or sequence of str, optional
        What the routine asks of its matrix: some of "hermitian", "semidefinite", "square", "tall"
        and "full-rank". The cases are made to fit.
    accuracy : float, optional
        The relative tolerance at which an iterative routine stops. It is judged by that.
    budget : float, default 30 for a quick audit
        Seconds for the large cases, whose sizes are cut to fit.

    Raises
    ------
    AssertionError
        With the cause, the counterexample and the right answer of each finding.

    Examples
    --------
    >>> import pinvlab
    >>> assert_pinv(pinvlab.pinv, dtypes=["float32"])
    """
    __tracebackhide__ = True
    wishes = {"seed": seed, "dtypes": dtypes, "rtol": rtol, "atol": atol, "timeout": timeout}
    _assert(
        "pinv", func, effort, baseline, **wishes, domain=domain, accuracy=accuracy, budget=budget
    )


def assert_lstsq(
    func: Callable[..., Any] | str,
    *,
    effort: str | None = None,
    seed: int | None = None,
    dtypes: Sequence[str] | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    timeout: float | None = None,
    baseline: str | os.PathLike[str] | None = None,
    domain: str | Sequence[str] | None = None,
    accuracy: float | None = None,
    budget: float | None = None,
) -> None:
    """Audit ``func(a, b)`` as the shortest least-squares solution.

    It may return the solution, a tuple that begins with it, or an object that has it as ``x``.
    The options are those of `assert_pinv`.

    Examples
    --------
    >>> assert_lstsq("pinvlab.lstsq.qr", dtypes=["float32"])
    """
    __tracebackhide__ = True
    wishes = {"seed": seed, "dtypes": dtypes, "rtol": rtol, "atol": atol, "timeout": timeout}
    _assert(
        "lstsq", func, effort, baseline, **wishes, domain=domain, accuracy=accuracy, budget=budget
    )


def _assert(
    task: str,
    func: Callable[..., Any] | str,
    effort: str | None,
    baseline: str | os.PathLike[str] | None,
    **wishes: Any,
) -> None:
    __tracebackhide__ = True
    old = None if baseline is None else load_results(Path(baseline))
    settings = settle(old, effort=effort or (None if old else "quick"), **wishes)
    with open_pool() as pool:
        results = Audit(
            [resolve(func, task=task, dtypes=settings.dtypes)], settings, baseline=old
        ).run(pool)
    require_verdicts(results)
    (target,) = recounted(results).targets
    gap = shortfall(target, settings)
    if results.failed:
        raise AssertionError(f"{_message(target)}\n\n{gap}".rstrip())
    if gap:
        warnings.warn(f"{target.name}: {gap}", stacklevel=3)


def _message(target: TargetResult) -> str:
    parts, findings = [f"{target.name} fails the audit"], target.findings
    if target.changes:
        parts += [f"Worse than the baseline. {told(change)}" for change in target.changes.worse]
        causes = {change.cause for change in target.changes.worse}
        findings = tuple(finding for finding in findings if finding.cause in causes)
    parts += [] if target.changes else suggestions(target, keywords=True)
    return "\n\n".join([*parts, *(_describe(finding, target) for finding in findings)])


def _describe(finding: Finding, target: TargetResult) -> str:
    example = finding.counterexample
    arrays = [(f"earlier_{name}", each) for call in example.earlier for name, each in call.items()]
    lines = [
        f"{finding.cause} ({finding.count} of {target.judged} cases): {finding.summary}",
        example.result.detail + circumstances(example),
    ]
    if not example.inputs:
        lines.append(recipe_text(example))
    for name, stored in [
        *arrays,
        *example.inputs.items(),
        ("expected", example.expected),
        ("answer", example.answer),
    ]:
        if stored is not None:
            array = stored.to_array()
            lines.append(
                f"{name} = {literal(array) if array.size <= _MOST_ENTRIES_SHOWN else repr(array)}"
            )
    return "\n".join(lines)
