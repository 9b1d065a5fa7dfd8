"""A report as data. Every string in it is plain text, which each renderer escapes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

Style = Literal["plain", "strong", "code", "good", "warn", "bad", "muted"]


@dataclass(frozen=True)
class Span:
    """A piece of text in one style. Colour never carries a meaning that the words lack.

    ``link`` is the anchor of a heading in the same document, or an address with ``https://``.
    """

    text: str
    style: Style = "plain"
    link: str = ""

    @property
    def href(self) -> str:
        """Where the link leads."""
        return self.link if self.link.startswith("https://") else f"#{self.link}"


Text = str | Span | Sequence[str | Span]


@dataclass(frozen=True)
class Heading:
    """The title of a section (level 2) or of a part of one. An ``anchor`` is a plain word."""

    text: Text
    level: int = 2
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: Text


@dataclass(frozen=True)
class Bullets:
    """A list."""

    items: Sequence[Text]


@dataclass(frozen=True)
class Table:
    """A table. The columns whose indices are in ``numeric`` are set flush right."""

    columns: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    numeric: Sequence[int] = ()


@dataclass(frozen=True)
class Code:
    """Text whose lines and spaces matter."""

    text: str
    language: str = "text"


@dataclass(frozen=True)
class Figure:
    """A picture. Beside a Markdown report it is stored as ``figures/NAME.png``."""

    name: str
    png: bytes
    caption: str


@dataclass(frozen=True)
class Details:
    """Blocks that stay folded until the reader opens them."""

    summary: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | Bullets | Table | Code | Figure | Details


@dataclass(frozen=True)
class Document:
    """A whole report."""

    title: str
    blocks: Sequence[Block]


def spans(text: Text) -> list[Span]:
    """Return any form of text as a list of spans."""
    pieces = [text] if isinstance(text, str | Span) else text
    return [piece if isinstance(piece, Span) else Span(piece) for piece in pieces]


def code(text: str) -> Span:
    """Mark a name or an expression."""
    return Span(text, "code")


def names(items: Iterable[str]) -> list[str | Span]:
    """Return names as code, joined by commas and a last "and"."""
    pieces: list[str | Span] = []
    for item in items:
        pieces += [", ", code(item)]
    if len(pieces) > 2:
        pieces[-2] = " and "
    return pieces[1:]


def figures(blocks: Sequence[Block]) -> Iterator[Figure]:
    """Yield every figure, folded ones too."""
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Details):
            yield from figures(block.blocks)
