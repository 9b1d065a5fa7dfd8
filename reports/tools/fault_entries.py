"""The confirmed findings of all routines, as one entry for each fault."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pinvlab_audit.reports.document import Block, Bullets, Heading, Paragraph, Span, code, names
from pinvlab_audit.reports.findings import describe_case
from pinvlab_audit.results.audit import Finding
from pinvlab_audit.results.verdicts import Cause
from pinvlab_audit.results.wording import count
from reports.tools.faults import Fault
from reports.tools.field import ORDINARY, Audited

Pieces = list[str | Span]


class Sighting(NamedTuple):
    audited: Audited
    finding: Finding


def entries(audits: Sequence[Audited], faults: Sequence[Fault]) -> list[Block]:
    """Return the faults that have evidence, and then the evidence that has no fault."""
    left = {
        (audited.target.name, finding.cause): Sighting(audited, finding)
        for audited in audits
        for finding in audited.confirmed
    }
    seen = [(fault, list(_take(fault, left))) for fault in faults]
    blocks: list[Block] = []
    for number, (fault, sightings) in enumerate((each for each in seen if each[1]), 1):
        blocks += [Heading(f"{number}. {fault.title}", 3), Paragraph(_entry(fault, sightings))]
    if left:
        others = [
            [code(name), f", {cause}, in {_cases([sighting])}: ", _example(sighting.finding)]
            for (name, cause), sighting in left.items()
        ]
        blocks += [Heading("Confirmed, but not traced to a cause", 3), Bullets(others)]
    return blocks or [Paragraph("None.")]


def _take(fault: Fault, left: dict[tuple[str, Cause], Sighting]) -> Iterator[Sighting]:
    for name, causes in fault.evidence.items():
        for key in ((name, cause) for cause in causes):
            if key in left and (left[key].finding.concern in ORDINARY) == fault.ordinary:
                yield left.pop(key)


def _entry(fault: Fault, sightings: Sequence[Sighting]) -> Pieces:
    routines = list(dict.fromkeys(each.audited.target.name for each in sightings))
    audited, finding = sightings[0]
    return [
        *(code(part) if i % 2 else part for i, part in enumerate(fault.text.split("`"))),
        f" Seen in {_cases(sightings)} of ",
        *names(routines),
        ". ",
        Span("Example", "strong"),
        f" with {audited.target.version.partition(',')[0]}: {_example(finding)} ",
        *_threads(fault),
    ]


def _cases(sightings: Sequence[Sighting]) -> str:
    return count(sum(audited.cases(finding) for audited, finding in sightings), "case")


def _example(finding: Finding) -> str:
    case = finding.counterexample.result
    # The report gives the threshold once, and leaves single entries to the reproduction.
    detail = case.detail.replace(", and 30 fails", "").partition(" Its norm is ")[0]
    return f"{describe_case(case)}. {detail}"


def _threads(fault: Fault) -> Pieces:
    pieces: Pieces = [Span("Already reported:" if fault.reported else "No report found.", "strong")]
    pieces += _links(fault.reported)
    return [*pieces, " Related:", *_links(fault.related)] if fault.related else pieces


def _links(paths: Sequence[str]) -> Pieces:
    pieces: Pieces = []
    for path in paths:
        _, project, _, number = path.split("/")
        pieces += [", ", Span(f"{project} {number}", link=f"https://github.com/{path}")]
    return [" ", *pieces[1:], "."] if pieces else []
