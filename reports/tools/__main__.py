"""Remake the published reports: ``python -m reports.tools [methods] [libraries] [nist]``."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pinvlab_audit.reports import console
from pinvlab_audit.reports.output import write_markdown
from reports.tools import libraries, methods, nist
from reports.tools.runs import Runs


class Report(StrEnum):
    methods = "methods"
    libraries = "libraries"
    nist = "nist"


def main(
    reports: Annotated[list[Report] | None, typer.Argument(show_default="all")] = None,
    out: Annotated[Path, typer.Option(help="Folder for the reports.")] = Path("reports"),
    work: Annotated[Path, typer.Option(help="Folder for the runs behind them.")] = Path("out/runs"),
    benchmarks: Annotated[Path, typer.Option(help="From make benchmark.")] = Path(
        "out/benchmarks.json"
    ),
    reuse: Annotated[bool, typer.Option("--reuse", help="Keep the runs already made.")] = False,
    skip: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Presets to leave out, as 'jax.*'.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(min=1, help="Seconds that each audit waits on large cases.")
    ] = None,
) -> None:
    """Run the comparisons and audits, and write the reports as Markdown with figures."""
    runs, data = Runs(work, reuse, budget), os.environ.get("PINVLAB_DATA")
    for report in reports or Report:
        if report is Report.methods:
            document = methods.document(runs, benchmarks if benchmarks.exists() else None)
        elif report is Report.libraries:
            document = libraries.document(runs, skip or ())
        elif data:
            document = nist.document(Path(data) / "nist")
        else:
            console.note(
                "nist.md is left as it is: set PINVLAB_DATA to the folder that holds nist/"
            )
            continue
        write_markdown(document, out / f"{report}.md")
        console.note(f"wrote {out / f'{report}.md'}")


if __name__ == "__main__":
    typer.run(main)
