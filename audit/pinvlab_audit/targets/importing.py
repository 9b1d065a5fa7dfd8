"""Write the lines that bind the name ``function`` to a user's routine in a fresh process."""

import base64
import keyword
import os
import pickle
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from pinvlab_audit.errors import UsageError


def is_dotted(name: str) -> bool:
    """Say whether `name` is one or more identifiers joined by dots."""
    return all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split("."))


def from_module(module: str, attribute: str, folder: Path | None = None) -> str:
    """Import from a module, which may lie in `folder` or the working directory."""
    top = module.partition(".")[0]
    if folder is None and (os.path.isdir(top) or os.path.isfile(f"{top}.py")):
        folder = Path.cwd()
    first, dot, rest = attribute.partition(".")
    lines = f"from {module} import {first} as function"
    return _search(folder) + (f"{lines}\n\nfunction = function.{rest}" if dot else lines)


def from_file(path: Path, attribute: str) -> str:
    """Run a file as a module, with its neighbours importable."""
    return (
        "import importlib.util\nimport sys\n\n"
        f"sys.path.insert(0, {str(path.parent)!r})\n"
        f"spec = importlib.util.spec_from_file_location('audited', {str(path)!r})\n"
        "audited = sys.modules['audited'] = importlib.util.module_from_spec(spec)\n"
        "spec.loader.exec_module(audited)\n"
        f"function = audited.{attribute}"
    )


def from_callable(function: Callable[..., Any]) -> str:
    """Import a callable by name if it has one, and otherwise carry it as a pickle."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    name = getattr(function, "__qualname__", "")
    root = _root_of(module)
    installed = root in {Path(sysconfig.get_path(kind)) for kind in ("purelib", "platlib")}
    folder = None if installed else root
    if module and root and getattr(module, name, None) is function:
        return from_module(module.__name__, name, folder)
    payload = base64.b64encode(_pickled(function, None if root else module)).decode()
    return (
        f"{_search(folder)}import base64\nimport pickle\n\n"
        "# The routine has no importable name. Loading it needs cloudpickle.\n"
        f"function = pickle.loads(base64.b64decode({payload!r}))"
    )


def _search(folder: Path | None) -> str:
    # Last on the path, so that a library's source tree does not hide its installed build.
    return f"import sys\n\nsys.path.append({str(folder)!r})\n" if folder else ""


def _root_of(module: ModuleType | None) -> Path | None:
    """Find the folder from which the module can be imported under its present name."""
    file = getattr(module, "__file__", None)
    if not module or not file or not is_dotted(module.__name__):
        return None
    path = Path(file).absolute()
    path = path.parent if path.stem == "__init__" else path.with_name(path.name.split(".")[0])
    parts = tuple(module.__name__.split("."))
    if parts == ("__main__",) or path.parts[-len(parts) :] != parts:
        return None
    return path.parents[len(parts) - 1]


def _pickled(function: Callable[..., Any], unimportable: ModuleType | None) -> bytes:
    copied = unimportable if getattr(unimportable, "__file__", None) else None
    if copied:
        cloudpickle.register_pickle_by_value(copied)
    try:
        return cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise UsageError(
            f"the routine cannot be sent to a worker process ({error}). "
            "Define it at the top level of a module, or create that object inside it."
        ) from error
    finally:
        if copied:
            cloudpickle.unregister_pickle_by_value(copied)
