"""``results.json``: plain, versioned JSON. Loading it runs no code."""

import json
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.output import write_atomically
from pinvlab_audit.results import Results

FORMAT = "pinvlab-audit"
VERSION = 1

_SCHEMA = TypeAdapter(Results)


def save_results(results: Results, path: Path) -> None:
    """Write ``results``; an earlier file is replaced whole or not at all."""
    content = {"format": FORMAT, "version": VERSION} | _SCHEMA.dump_python(results)
    write_atomically(path, json.dumps(content, allow_nan=False, separators=(",", ":")) + "\n")


def load_results(path: Path) -> Results:
    """Read a results file, or the one in the folder ``path``."""
    if path.is_dir():
        path = path / "results.json"
    remedy = "give a results.json written by `pinvlab audit --out`"
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}); {remedy}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not JSON; {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise UsageError(f"{path} does not hold the results of an audit; {remedy}")
    if content.get("version") != VERSION:
        raise UsageError(
            f"{path} has format version {content.get('version')!r}, and this pinvlab reads "
            f"version {VERSION}; upgrade pinvlab to read a newer one"
        )
    try:
        return _SCHEMA.validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise UsageError(f"{path} is damaged at {place} ({first['msg']}); {remedy}") from error
