"""What differs from task to task: its cases, its judge and its right answer.

A task is a package. It defines ``TASK`` to be audited, and has a module ``contest`` to be compared.
"""

from importlib import import_module

from pinvlab_audit import targets
from pinvlab_audit.tasks.contest import Contest
from pinvlab_audit.tasks.task import Task

TASKS: dict[str, Task] = {name: import_module(f"{__name__}.{name}").TASK for name in targets.TASKS}


def contest_of(name: str) -> Contest:
    """Return how a task's methods are compared."""
    return import_module(f"{__name__}.{name}.contest").CONTEST
