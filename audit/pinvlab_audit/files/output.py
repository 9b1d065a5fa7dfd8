"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.source import Source, is_same_file


def check_destination(path: Source, inputs: Iterable[Source] = ()) -> None:
    """Refuse a path that is one of ``inputs``, or where no file can be written."""
    path = Path(path)
    if path.is_dir():
        raise UsageError(f"{path} is a folder; give the name of a file to write")
    if any(is_same_file(source, path) for source in inputs):
        raise UsageError(f"{path} is an input and would be overwritten; choose another --out")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise UsageError(f"{path} cannot be written; choose a place where you may write")


def write_atomically(path: Source, data: str | bytes, *, inputs: Iterable[Source] = ()) -> None:
    """Write ``data`` so that ``path`` holds either its old content or all of the new."""
    check_destination(path, inputs)
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # A pipe or a device must not be replaced.
        else:
            _replace(Path(path).resolve(), content)
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}") from error


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".pinvlab-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
