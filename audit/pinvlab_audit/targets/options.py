"""Keyword arguments for a target, and what they do to its known cutoff."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.targets.cutoff import Cutoff
from pinvlab_audit.targets.importing import is_dotted
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.targets.target import Target

_RELATIVE = ("rtol", "rcond", "cond", "tol")
_NO_BEARING_ON_RANK = ("check_finite", "overwrite_a", "overwrite_b", "lapack_driver", "return_rank")


def parse_options(texts: Iterable[str]) -> dict[str, Any]:
    """Read ``name=value`` pairs. A value is a Python literal, or else plain text.

    Examples
    --------
    >>> parse_options(["rcond=1e-9", "driver=gelsy"])
    {'rcond': 1e-09, 'driver': 'gelsy'}
    """
    options = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise UsageError(f"write a keyword argument as name=value, not {text!r}")
        try:
            options[name] = ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError):
            # As plain text, "false" would be true.
            options[name] = {"true": True, "false": False}.get(value, value)
    return options


def with_options(target: Target, options: Mapping[str, Any]) -> Target:
    """Return the target that passes these keyword arguments on every call."""
    if not options:
        return target
    if not isinstance(target.routine, PythonRoutine):
        raise UsageError(f"{target.name} takes no keyword arguments: only Python targets do")
    options = {k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()}
    keywords = tuple(_keyword(name, value) for name, value in sorted(options.items()))
    return replace(
        target,
        name=f"{target.name}({', '.join(keywords)})",
        # An option such as return_rank may wrap the answer.
        routine=replace(target.routine, keywords=keywords, bare=False),
        cutoff=_cutoff_under(target, options),
    )


def _keyword(name: str, value: Any) -> str:
    """Write one argument as source text that can be nothing but data."""
    if "." in name or not is_dotted(name):
        raise UsageError(f"{name!r} cannot be the name of a keyword argument")
    try:
        return f"{name}={ast.literal_eval(repr(value))!r}"
    except (ValueError, SyntaxError):
        raise UsageError(
            f"the value of {name} must be a finite number, text or another literal; "
            "to pass anything else, wrap the routine in a function"
        ) from None


def _cutoff_under(target: Target, options: Mapping[str, Any]) -> Cutoff | None:
    """Follow the options whose meaning is plain. After any other, the cutoff must be measured."""
    cutoff = target.cutoff
    given = {name: value for name, value in options.items() if name not in _NO_BEARING_ON_RANK}
    understood = all(
        name in (*_RELATIVE, "atol") and isinstance(value, int | float) and value >= 0
        for name, value in given.items()
    )
    if cutoff is None or not understood:
        return None
    if given.get("atol"):
        # PyTorch drops its default relative cutoff when it is given an absolute one.
        cutoff = Cutoff() if target.name.startswith("torch.") else cutoff
        cutoff = replace(cutoff, atol=float(given["atol"]))
    for name in given.keys() & _RELATIVE:
        cutoff = replace(cutoff, rtol=float(given[name]), epsilons=0.0, grows=False)
    return cutoff
