"""A document as GitHub-flavoured Markdown, with its figures in a folder beside it."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from pinvlab_audit.reports.console import printable
from pinvlab_audit.reports.document import (
    Block,
    Bullets,
    Code,
    Details,
    Document,
    Figure,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    spans,
)

# An underscore inside a word has no meaning, and names read better without a backslash.
_SPECIAL = re.compile(r"[\\`*\[\]<>&~$#|]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d*)([-+]|(?<=\d)[.)](?= |$))")


def render_markdown(document: Document) -> str:
    """Return the text. Its figures are expected at :func:`figure_path`."""
    return render_blocks([Heading(document.title, 1), *document.blocks])


def render_blocks(blocks: Sequence[Block]) -> str:
    """Return a part of a document, such as one bug report."""
    return printable("\n\n".join(map(_block, blocks))) + "\n"


def figure_path(figure: Figure) -> str:
    """Return where a figure is stored, relative to the text."""
    return f"figures/{figure.name}.png"


def _block(block: Block) -> str:
    match block:
        case Heading(text, level, anchor):
            mark = f'<a id="{anchor}"></a>\n\n' if anchor else ""
            return f"{mark}{'#' * level} {_inline(text)}"
        case Paragraph(text):
            return _line(text)
        case Bullets(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case Table(columns, rows, numeric):
            rule = "".join("| --: " if i in numeric else "| --- " for i in range(len(columns)))
            return "\n".join([_row(columns), rule + "|", *map(_row, rows)])
        case Code(text, language):
            fence = _backticks(text, 3)
            return f"{fence}{language}\n{text.rstrip()}\n{fence}"
        case Figure():
            caption = _line(block.caption)
            return f"![{block.name.replace('-', ' ')}]({figure_path(block)})\n\n{caption}"
        case Details(summary, blocks):
            title = html.escape(" ".join(summary.split()))
            return f"<details><summary>{title}</summary>\n\n{render_blocks(blocks)}\n</details>"
        case _:
            assert_never(block)


def _row(cells: Sequence[Text]) -> str:
    return "| " + " | ".join(_inline(cell, in_table=True) for cell in cells) + " |"


def _line(text: Text) -> str:
    return _LIST_MARK.sub(r"\1\\\2", _inline(text).lstrip())


def _inline(text: Text, *, in_table: bool = False) -> str:
    return "".join(_span(span, in_table) for span in spans(text))


def _span(span: Span, in_table: bool) -> str:
    text = re.sub(r"\s+", " ", span.text)
    if not text.strip():
        return text
    if span.link:
        return f"[{_span(replace(span, link=''), in_table)}]({span.href})"
    if span.style == "code":
        fence = _backticks(text, 1)
        padding = " " if "`" in text else ""
        return fence + padding + (text.replace("|", r"\|") if in_table else text) + padding + fence
    text = _SPECIAL.sub(r"\\\g<0>", text)
    if span.style in ("strong", "bad"):
        # Emphasis may neither begin nor end with a space.
        return re.sub(r"\S(.*\S)?", r"**\g<0>**", text)
    return text


def _backticks(text: str, at_least: int) -> str:
    longest = max(map(len, re.findall("`+", text)), default=0)
    return "`" * max(at_least, longest + 1)
