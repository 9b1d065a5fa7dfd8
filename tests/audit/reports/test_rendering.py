"""What a document says is what a reader gets, in every format."""

import re
from html.parser import HTMLParser

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from pinvlab_audit.reports import charts, terminal
from pinvlab_audit.reports.document import (
    Bullets,
    Code,
    Details,
    Document,
    Figure,
    Heading,
    Paragraph,
    Span,
    Table,
    code,
)
from pinvlab_audit.reports.html import render_html
from pinvlab_audit.reports.markdown import render_markdown
from pinvlab_audit.reports.output import write_report
from tests.support.hostile import HOSTILE

MARKUP = st.lists(
    st.sampled_from([*"\\`*_[]()<>&~$#|!-+=.:1aé \n", "```", "&lt;", "<b>", "    ", "1. "])
).map(lambda pieces: "".join(pieces) + "z")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def everywhere(text):
    blocks = [
        Heading(text),
        Paragraph(text),
        Paragraph(["a ", code(text), " b ", Span(text, "bad")]),
        Bullets([text]),
        Table([text, "b"], [[code(text), text]]),
        Details(text, [Code(text)]),
        Figure("figure", b"", text),
    ]
    return Document(text, blocks)


def through_markdown(document):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    return parser.render(render_markdown(document))


@pytest.mark.parametrize("render", [render_html, through_markdown])
@given(text=MARKUP)
@example(text=HOSTILE)
@example(text="- a")
@example(text="1) a")
def test_text_adds_no_element_and_loses_no_character(render, text):
    page, plain = Page(render(everywhere(text))), Page(render(everywhere("☃")))
    assert page.tags == plain.tags
    assert page.text.split() == plain.text.replace("☃", text).split()


def test_the_terminal_obeys_neither_markup_nor_control_characters(capsys):
    text = HOSTILE + "\x1b[2J"
    terminal.show(
        [Heading(text), Paragraph(text), Bullets([text]), Table(["a"], [[text]]), Code(text)]
    )
    assert capsys.readouterr().out.count(HOSTILE + "\\x1b[2J") == 5


def test_a_pipe_gets_whole_rows_and_a_few_lines_of_progress(capsys):
    terminal.show([Table(["name", "n"], [["word " * 40, "7"]], [1])])
    with terminal.progress(1000) as step:
        for number in range(1000):
            step(f"step {number}")
    out, err = capsys.readouterr()
    assert out.splitlines()[2].split() == ["word"] * 40 + ["7"]
    assert err.splitlines() == [f"[{n + 1}/1000] step {n}" for n in range(0, 1000, 100)]


def test_figures_are_inside_the_page_and_beside_the_markdown(tmp_path):
    rows = [("$\\nonsense$ 行列", [charts.failure_cell(1, 4)])]
    figure = charts.grid("cells", "Title", "Caption", [HOSTILE], rows)
    write_report(Document("Title", [Details("Folded", [figure])]), tmp_path)
    (link,) = re.findall(r"!\[.*\]\((.*)\)", (tmp_path / "report.md").read_text())
    assert (tmp_path / link).read_bytes().startswith(b"\x89PNG")
    sources = re.findall(r'(?:src|href)="(.{5})', (tmp_path / "report.html").read_text())
    assert sources == ["data:", "data:"]
