"""The section that says what a report was made with."""

from collections.abc import Mapping
from typing import Any

from pinvlab_audit.reports.document import Block, Heading, Table


def environment_blocks(environment: Mapping[str, Any]) -> list[Block]:
    """Return the closing section of a report."""
    packages = ", ".join(" ".join(item) for item in environment["packages"].items())
    machine = f"{environment['system']}, {environment['processor']}, {environment['cores']} cores"
    rows = [
        ["Versions", f"Python {environment['python']}, {packages}"],
        ["BLAS", ", ".join(environment["blas"]) or "not identified"],
        ["BLAS threads", str(environment["threads"])],
        ["Machine", machine],
    ]
    if environment["seed"] is not None:
        rows.append(["Seed", str(environment["seed"])])
    return [Heading("Environment"), Table(["Item", "Value"], rows)]
