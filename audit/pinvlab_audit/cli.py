"""The ``pinvlab`` command. Exit status: 0 clean, 1 findings, 2 bad usage or input."""

import importlib
import pkgutil
import sys

import typer

from pinvlab_audit import commands
from pinvlab_audit.errors import UsageError


def build_app() -> typer.Typer:
    """Collect the modules of :mod:`pinvlab_audit.commands` into one application."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Audit, compare and compute pseudoinverses and least squares.")(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{commands.__name__}.{module.name}").command
            app.command(module.name)(command)
    return app


def main() -> None:
    """Run the command line."""
    try:
        build_app()()
    except ValueError as error:
        # Imported late, so that --help does not wait for NumPy.
        from pinvlab import InputError

        if not isinstance(error, UsageError | InputError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
