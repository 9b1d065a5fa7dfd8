"""Results as plain, versioned JSON. Loading it runs no code."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.output import write_atomically

Content = TypeVar("Content")


@dataclass(frozen=True)
class ResultsFormat(Generic[Content]):
    """The ``results.json`` of one command, which mirrors the dataclass ``content``.

    ``migrations`` holds a step for each earlier version, from what it held to what the next would.
    """

    command: str
    version: int
    content: type[Content]
    file_name: str = "results.json"
    written_by: str | None = None
    migrations: tuple[Callable[[Content], Content], ...] = ()

    def save(self, results: Content, path: Path) -> None:
        """Write ``results``; an earlier file is replaced whole or not at all."""
        header = {"format": f"pinvlab-{self.command}", "version": self.version}
        content = header | TypeAdapter(self.content).dump_python(results)
        write_atomically(path, json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n")

    def load(self, path: Path) -> Content:
        """Read a results file, or the one in the folder ``path``."""
        if path.is_dir():
            path = path / self.file_name
        written_by = self.written_by or f"{self.command} --out"
        remedy = f"give a {self.file_name} written by `pinvlab {written_by}`"
        content = read_json(path, remedy)
        if not isinstance(content, dict) or content.get("format") != f"pinvlab-{self.command}":
            raise UsageError(f"{path} does not hold the results of `{self.command}`; {remedy}")
        version = content.get("version")
        if version not in range(1, self.version + 1):
            raise UsageError(
                f"{path} has format version {version!r}, and this pinvlab reads "
                f"up to version {self.version}; upgrade pinvlab to read a newer one"
            )
        loaded = validate(self.content, content, path, remedy)
        for migrate in self.migrations[int(content["version"]) - 1 :]:
            loaded = migrate(loaded)
        return loaded


def read_json(path: Path, remedy: str) -> Any:
    """Parse a file, or refuse it with a message that ends in ``remedy``."""
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}); {remedy}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not JSON; {remedy}") from error


def validate(kind: type[Content], content: Any, path: Path, remedy: str) -> Content:
    """Build a ``kind`` from what was read from ``path``, or name the place that is wrong."""
    try:
        return TypeAdapter(kind).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "its top level"
        raise UsageError(f"{path} is damaged at {place} ({first['msg']}); {remedy}") from error
