"""One finding of an audit, written so that it can be filed as a bug report as it stands."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from pinvlab_audit.reports.document import Block, Code, Details, Heading, Paragraph, Span, code
from pinvlab_audit.results.audit import Caution, Counterexample, Finding, TargetResult, script_name
from pinvlab_audit.results.calls import StoredArray
from pinvlab_audit.results.verdicts import CaseResult
from pinvlab_audit.results.wording import count, magnitude, size
from pinvlab_audit.tasks.call import Constructed

_MOST_ENTRIES = 120
_LONGEST_VECTOR = 30
_LONGEST_OPEN_SCRIPT = 60
_LONGEST_PASTED_SCRIPT = 8000  # Characters.


def anchor(position: int, kind: str) -> str:
    """Name the place of a finding or a hazard; ``position`` counts the targets from 1."""
    return f"target{position}-{kind.lower().replace(' ', '-')}"


def bug_report(
    target: TargetResult, finding: Finding, environment: Mapping[str, Any], place: str = ""
) -> list[Block]:
    """Return what went wrong, on which input, what was expected, and a script that shows it.

    With no `place` in a report the text stands alone, and a long script is left to be attached.
    """
    example, script = finding.counterexample, finding.counterexample.script
    described = counterexample_blocks(example)
    if not (place or example.inputs):
        described[1:] = [Paragraph("The script builds the matrix exactly, from its own SVD.")]
    blocks: list[Block] = [
        Heading([code(target.name), f": {finding.cause}"], 3, place),
        Paragraph(f"{finding.summary} Seen in {count(finding.count, 'case')}."),
        *described,
        *_reproduction(target, finding, stands_alone=not place),
    ]
    versions = [
        target.version,
        f"Python {environment['python']}",
        f"numpy {environment['packages']['numpy']}",
        *environment["blas"],
    ]
    # Another language, or another environment, has libraries of its own.
    is_ours = script.suffix == ".py" and "Python" not in target.version
    shown = dict.fromkeys(filter(None, versions if is_ours else versions[:1]))
    seen_with = ", ".join([*shown, environment["system"]])
    return [*blocks, Paragraph([Span("Seen with", "strong"), f" {seen_with}."])]


def _reproduction(target: TargetResult, finding: Finding, stands_alone: bool) -> list[Block]:
    script, title = finding.counterexample.script, Span("To reproduce.", "strong")
    promise = "needs no pinvlab, and ends with an error while the fault is there."
    if stands_alone and len(script.text) > _LONGEST_PASTED_SCRIPT:
        file = code(f"reproduce/*_{script_name(1, target, finding).partition('_')[2]}")
        return [Paragraph([title, " The script is a file to attach, ", file, f". It {promise}"])]
    listing = Code(script.text, script.language.lower())
    is_short = script.text.count("\n") <= _LONGEST_OPEN_SCRIPT
    return [
        Paragraph([title, f" This script {promise}"]),
        listing if is_short else Details("The script", [listing]),
    ]


def hazard_report(target: TargetResult, caution: Caution, place: str = "") -> list[Block]:
    """Return what the hazard is, and a case with the answer that would be of use."""
    return [
        Heading([code(target.name), f": {caution.hazard}"], 3, place),
        Paragraph(f"{caution.summary} Seen in {count(caution.count, 'case')}."),
        *counterexample_blocks(caution.example, "of use"),
    ]


def counterexample_blocks(example: Counterexample, wanted: str = "expected") -> list[Block]:
    """Return the input, the answer that is wanted and the answer given."""
    listings = [f"{name} =\n{array_text(array)}" for name, array in example.inputs.items()]
    if example.expected:
        listings.append(f"{wanted} =\n{array_text(example.expected, rounded=True)}")
    if example.answer:
        listings.append(f"returned =\n{array_text(example.answer, rounded=True)}")
    return [
        Paragraph(
            [
                Span("Example", "strong"),
                f" ({describe_case(example.result)}). ",
                example.result.detail,
                circumstances(example),
            ]
        ),
        Code("\n\n".join(listings) or recipe_text(example)),
    ]


def circumstances(example: Counterexample) -> str:
    """Return sentences on what the numbers alone do not show, each after a space."""
    sentences = [f" The layout in memory is: {example.manner}."] if example.manner.layout else []
    dtypes = {name: array.dtype for name, array in example.inputs.items()}
    if set(dtypes.values()) - {example.result.dtype}:
        sentences.append(f" Here {' and '.join(map(' is '.join, dtypes.items()))}.")
    if example.earlier:
        calls = count(len(example.earlier), "earlier call")
        sentences.append(f" It fails only after {calls}, which the script makes.")
    return "".join(sentences)


def recipe_text(example: Counterexample) -> str:
    """Return the lines that build a case whose numbers would fill pages."""
    building = Constructed.from_stored(example.recipe or {}).source()[1]
    return "\n".join(["from pinvlab_reference.families import Blueprint", *building])


def describe_case(case: CaseResult) -> str:
    """Return the shape, type, rank and condition number, as far as they are known."""
    facts = [f"{size(case.shape)} {case.dtype}"]
    if case.rank is not None:
        facts.append(f"rank {case.rank}")
    if case.condition is not None:
        facts.append(f"κ = {magnitude(case.condition)}")
    return ", ".join(facts)


def array_text(stored: StoredArray, *, rounded: bool = False) -> str:
    """Lay out an array, with every bit unless ``rounded``. A large one loses its middle."""
    array = stored.to_array()
    if array.size == 0:
        return f"[]  ({size(array.shape)})"

    def number(value: Any) -> str:
        return f"{value:.10g}" if rounded else str(value).strip("()").removesuffix(".0")

    most = _MOST_ENTRIES if array.ndim > 1 else _LONGEST_VECTOR
    shortened = array.size > most
    corners = np.ix_(*(np.r_[:3, -3:0] if shortened and n > 6 else range(n) for n in array.shape))
    width = max(len(number(value)) for value in np.ravel(array[corners]))
    return np.array2string(
        array,
        max_line_width=sys.maxsize if array.ndim > 1 else 100,
        threshold=most,
        edgeitems=3,
        formatter={"all": lambda value: number(value).rjust(width)},
    )
