"""The ``pinvlab`` command."""

from pinvlab_audit.cli.app import build_app, main, run

__all__ = ["build_app", "main", "run"]
