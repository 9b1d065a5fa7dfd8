"""A document as one HTML file, which runs no script and loads nothing."""

import base64
from functools import cache

import jinja2

from pinvlab_audit.reports.console import printable
from pinvlab_audit.reports.document import Document, spans


def render_html(document: Document) -> str:
    """Return the page, with its figures inside."""
    return printable(_template().render(document=document)) + "\n"


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pinvlab_audit.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        spans=spans,
        kind=lambda block: type(block).__name__,
        base64=lambda data: base64.b64encode(data).decode(),
    )
    return templates.get_template("report.html")
