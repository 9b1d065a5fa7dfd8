"""Writing a document to disk."""

from collections.abc import Iterable
from pathlib import Path

from pinvlab_audit.files.output import check_destination, write_atomically
from pinvlab_audit.reports import console
from pinvlab_audit.reports.document import Document, figures
from pinvlab_audit.reports.html import render_html
from pinvlab_audit.reports.markdown import figure_path, render_markdown


def check_folder(folder: Path, inputs: Iterable[str] = ()) -> None:
    """Refuse, before a long run, a folder where its results could not be kept."""
    sources = list(inputs)
    for name in ("report.html", "report.md", "results.json"):
        check_destination(folder / name, sources)


def write_report(document: Document, folder: Path) -> None:
    """Write ``report.html``, and ``report.md`` with its figures."""
    write_atomically(folder / "report.html", render_html(document))
    write_markdown(document, folder / "report.md")


def write_markdown(document: Document, path: Path) -> None:
    """Write the text to ``path`` and the figures to the folder ``figures`` beside it."""
    for figure in figures(document.blocks):
        write_atomically(path.parent / figure_path(figure), figure.png)
    write_atomically(path, render_markdown(document))


def announce(folder: Path) -> None:
    """Say where the report is."""
    console.out.print(console.printable(f"Report: {folder / 'report.html'}"), soft_wrap=True)
