"""Collecting the commands, and turning whatever happens into a message and an exit status."""

import importlib
import io
import pkgutil
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from pinvlab_audit.cli import commands
from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports import console

BAD_INPUT = 2
INTERNAL_ERROR = 3


def build_app() -> typer.Typer:
    """Collect the modules of :mod:`pinvlab_audit.cli.commands` into one application."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_common_options)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{commands.__name__}.{module.name}").command
            app.command(module.name)(command)
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            build_app()(arguments, prog_name="pinvlab")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if (message := _explain(error)) is None:
            traceback.print_exc()
            return INTERNAL_ERROR  # Not Python's 1, which here means findings.
        console.note(f"error: {message}", style="red")
        return BAD_INPUT
    return 0


def main() -> None:
    """The entry point."""
    for name in "stdout", "stderr":
        _make_tolerant(name)
    sys.exit(run())


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from pinvlab.kernel import builds

        print("pinvlab", version("pinvlab"))
        print(builds.description())
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Show the version, and whether the compiled kernel is in use.",
            callback=_show_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    """Audit, compare and compute pseudoinverses and least squares.

    Exit status: 0 clean, 1 findings, 2 bad usage or input.
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    console.note(f"warning: {_as_options(str(message))}", style="yellow")


def _as_options(message: str) -> str:
    """Spell the keywords that the library advises as the options that stand for them."""
    message = re.sub(r"\b(equilibrate|exact)=True\b", r"--\1", message)
    return re.sub(r'\b(method|rtol|atol|rank)="?([\w.+-]*\w)"?', r"--\1 \2", message)


def _explain(error: Exception) -> str | None:
    """The message for an error that the user can act on; None for a fault of ours."""
    # Imported late, so that --help does not wait for NumPy.
    from pinvlab.errors import InputError

    if isinstance(error, UsageError):
        return str(error)
    if isinstance(error, InputError):
        return _as_options(str(error))
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller input, or a machine with more"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return None


class _Pipe(io.FileIO):
    """When the reader has gone, as ``head`` does, the run still ends with its true status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def _make_tolerant(name: str) -> None:
    """Let neither a closed pipe nor a character outside the terminal's encoding stop a run."""
    stream = getattr(sys, name)
    if stream is None or stream is not getattr(sys, f"__{name}__"):
        return
    if not stream.isatty():
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        stream = io.TextIOWrapper(pipe, stream.encoding, line_buffering=True)
        setattr(sys, name, stream)
    stream.reconfigure(errors="backslashreplace")
