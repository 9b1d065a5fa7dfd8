"""The public surface as plain data: names, their parameters, and the command line.

``python -m tests.released.surface`` prints it. At a release, its output replaces ``surface.json``.
"""

import dataclasses
import importlib
import inspect
import json
from enum import Enum
from typing import get_args, get_type_hints

import typer.main

import pinvlab
from pinvlab_audit.cli import build_app
from pinvlab_audit.targets import PRESETS
from pinvlab_reference.families import FAMILIES

PACKAGES = [
    "pinvlab",
    "pinvlab.algebra",
    "pinvlab.decompositions",
    "pinvlab.models",
    "pinvlab_reference",
    "pinvlab_reference.families",
    "pinvlab_reference.strategies",
    "pinvlab_audit.testing",
]
# The other names that the manual uses.
MENTIONED = [
    "pinvlab.errors:InputError",
    "pinvlab.errors:InconsistentError",
    "pinvlab.errors:RankWarning",
    "pinvlab.errors:AccuracyWarning",
    "pinvlab_reference.gls:gls",
    "pinvlab_reference.gls_strategies:linear_models",
    "pinvlab_reference.named_cases:named_cases",
]


def _parameters(function):
    """Each parameter as its name, its kind and, if it has one, its default."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(function).parameters.values()
    ]


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("pinvlab")


def _returned_classes(function):
    annotation = inspect.signature(function).return_annotation
    if isinstance(annotation, str):
        annotation = function.__globals__.get(annotation)
    found = getattr(annotation, "__args__", [annotation])
    return [each for each in found if inspect.isclass(each) and _is_ours(each)]


def _describe(name, value, surface, path=()):
    """Record a name, and what can be reached from it. Results go by the call that returns them."""
    surface[name] = None
    if inspect.isfunction(value):
        surface[name] = _parameters(value)
        for result in _returned_classes(value):
            _describe_members(f"{name}()", result, surface, path)
    elif inspect.isclass(value):
        if inspect.isfunction(value.__init__) and not dataclasses.is_dataclass(value):
            public = not any(_is_ours(t) for t in value.__init__.__annotations__.values())
            surface[name] = _parameters(value) if public else None
        elif dataclasses.is_dataclass(value) and value.__module__.startswith("pinvlab_reference"):
            surface[name] = _parameters(value)
        _describe_members(name, value, surface, path)


def _describe_members(name, cls, surface, path):
    if cls in path or (name.endswith("()") and cls in _exported().values()):
        return
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    own = [member for base in cls.__mro__ if _is_ours(base) for member in vars(base)]
    for member in {*own, *(field.name for field in fields)}:
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            _describe(f"{name}.{member}", getattr(value, "__func__", value), surface, (*path, cls))


def _exported():
    names = [f"{p}:{name}" for p in PACKAGES for name in importlib.import_module(p).__all__]
    pairs = (name.split(":") for name in names + MENTIONED)
    return {f"{p}.{name}": getattr(importlib.import_module(p), name) for p, name in pairs}


def _choices(hint):
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [member.value for member in hint]
    return [choice for part in get_args(hint) for choice in _choices(part)]


def _command_line():
    app = build_app()
    group = typer.main.get_command(app)
    callbacks = {command.name: command.callback for command in app.registered_commands}
    for name, command in {"": group, **group.commands}.items():
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        hints = get_type_hints(callbacks[name]) if name else {}
        for index, _ in enumerate(arguments):
            yield f"pinvlab {name} argument {index + 1}"
        for option in command.params:
            for flag in [] if option in arguments else option.opts + option.secondary_opts:
                hint = hints.get(option.name, bool)
                takes = "" if bool in (hint, *get_args(hint)) else "VALUE"
                yield " ".join(f"pinvlab {name} {flag} {takes}".split())
                for choice in _choices(hint):
                    yield f"pinvlab {name} {flag} {choice}"


def current():
    """Return every public name, with its parameters if it can be called."""
    surface = dict.fromkeys(_command_line())
    for name, value in _exported().items():
        _describe(name, value, surface)
    tables = {
        "method": pinvlab.METHODS,
        "estimator": pinvlab.models.FIT_METHODS,
        "family": FAMILIES,
        "preset": PRESETS,
    }
    for kind, table in tables.items():
        surface |= dict.fromkeys(f"{kind} {name}" for name in table)
        if kind != "preset":
            _describe_members(kind, type(next(iter(table.values()))), surface, ())
    return dict(sorted(surface.items()))


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in current().items())
    print("{\n" + ",\n".join(lines) + "\n}")
