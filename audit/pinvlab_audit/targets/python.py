"""Routines written in Python."""

import importlib.metadata
import sys
from dataclasses import dataclass
from typing import Any

from pinvlab_audit.errors import UsageError
from pinvlab_audit.targets.answers import unwrapping
from pinvlab_audit.targets.target import PARAMETERS, Loaded, Routine

_DISTRIBUTIONS = {"sklearn": "scikit-learn", "jaxlib": "jax"}


@dataclass(frozen=True)
class PythonRoutine:
    """Source text that calls a routine.

    Workers and reproduction scripts run the same text, so they cannot drift apart.
    """

    setup: str
    expression: str  # In terms of the task's parameters; {} stands for the keyword arguments.
    package: str = ""  # Whose version is reported.
    keywords: tuple[str, ...] = ()  # Each of the form name=literal.
    bare: bool = True  # Whether the expression is known to give the answer and nothing else.

    def load(self, task: str) -> Loaded:
        namespace: dict[str, Any] = {"__name__": "pinvlab_target"}
        try:
            exec(self._definition(task, "", "{}"), namespace)
        except ModuleNotFoundError as error:
            missing = error.name or ""
            if "." in missing or not missing:
                raise
            advice = f"python -m pip install {_DISTRIBUTIONS.get(missing, missing)}"
            raise UsageError(
                f"{missing} is not installed. If the name is right, install it with: {advice}"
            ) from None
        if not callable(namespace.get("function", callable)):
            raise UsageError("it is not a function; name something that can be called")
        version = _version(self.package)
        return Loaded(namespace["solve"], f"{self.package} {version}" if version else "")

    def source(self, task: str) -> str:
        if self.bare:
            return self._definition(task, "", "{}")
        helper, unwrap = unwrapping(task)
        return "from typing import Any\n" + self._definition(task, f"{helper}\n\n", unwrap)

    def native_script(self, *case: Any) -> None:
        return None

    def _definition(self, task: str, helper: str, unwrap: str) -> str:
        template = self.expression if self.keywords else self.expression.replace(", {}", "")
        call = template.format(", ".join(self.keywords))
        header = f"import numpy as np\n{self.setup}".strip()
        return (
            f"{header}\n\n\n{helper}"
            f"def solve({', '.join(PARAMETERS[task])}):\n    return {unwrap.format(call)}\n"
        )


@dataclass(frozen=True)
class Switchboard(PythonRoutine):
    """Several routines in one worker. The first argument says which of them gets the others."""

    routines: tuple[Routine, ...] = ()

    def load(self, task: str) -> Loaded:
        calls = [routine.load(task).call for routine in self.routines]
        return Loaded(lambda seat, *arrays: calls[int(seat)](*arrays), "")


def _version(package: str) -> str:
    if version := getattr(sys.modules.get(package), "__version__", None):
        return str(version)
    try:
        return importlib.metadata.version(package)
    except (importlib.metadata.PackageNotFoundError, ValueError):
        return ""
