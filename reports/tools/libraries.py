"""The field report: the confirmed faults of real libraries, and a scorecard of every preset."""

from collections.abc import Sequence
from fnmatch import fnmatch

from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports import scorecard
from pinvlab_audit.reports.document import (
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    Table,
    Text,
    code,
    names,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.results.audit import Finding
from pinvlab_audit.targets import PRESETS
from reports.tools.fault_entries import entries
from reports.tools.faults import FAULTS
from reports.tools.field import ORDINARY, Audited, audit
from reports.tools.runs import Runs

_OPENING: Text = [
    "Each fault below was found by ",
    code("pinvlab audit NAME --out DIR"),
    ", and then confirmed by building and running the reproduction that it writes, which needs no "
    "pinvlab. The worst come first. An error fails from 30 times what rounding explains, and the "
    "residual of a GSVD from 20. The search for earlier reports covered threads on GitHub only, so "
    "not the trackers of Eigen, Armadillo, GSL, Commons Math or Octave. We have filed nothing, and "
    "a later release may have mended a fault.",
]
_SCORECARD = (
    "Judged counts the cases that passed or failed. Cut counts the planned cases, mostly large "
    "ones, that were not run for lack of time; faults at size may hide there. A time beside the "
    "effort is the budget for large cases, in place of the default. The figures in brackets count "
    "failed cases. The last column has the findings at extreme scales and on NaN or inf, of which "
    "only the hangs were reproduced."
)
_FAIRNESS = (
    "The cases are chosen to be hard. A count of failures says how often this audit provoked a "
    "fault, not how often you will meet it. Rows of unequal effort cannot be compared.",
    "Each routine is called with its defaults and judged by its own cutoff. A large cutoff that "
    "the library documents, as R does, is no finding.",
    "A refusal that the library documents is no finding. Any other exception on valid input "
    "counts as a crash. Where a routine warned about an answer, the example says so.",
    "A cause is read from the answer, and the findings of one routine and cause share one "
    "reproduction. So the count in an entry may take in cases of another fault.",
    "Ordinary input is finite, with a scale between about 1e-84 and 1e84, or 3e-10 and 3e10 in "
    "single precision.",
    "pinvlab was developed against this audit and the others were not, so a clean row of ours is "
    "weaker evidence than one of theirs.",
)
_OUR_WEAK_SPOTS = (
    "With their default cutoff, pinv and lstsq drop a column that is tiny only because of its "
    "units, as the peers do. They warn, but the answer is still the truncated one; nist.md shows "
    "what that costs.",
    "The classical methods are unstable, and warn only of a large error. methods.md counts their "
    "silent failures.",
    "The methods qr and gram_schmidt_pivoted judge the rank by pivots, and overstate it on a large "
    "Kahan matrix. The default does not.",
)


def document(runs: Runs, skip: Sequence[str] = ()) -> Document:
    """Audit every preset that is installed, but for those that match a pattern in `skip`."""
    wanted = [name for name in PRESETS if not any(fnmatch(name, each) for each in skip)]
    found = {name: audit(runs, name) for name in wanted}
    if not (audits := [audited for audited in found.values() if audited]):
        raise UsageError("no preset is left to audit; skip fewer")
    blocks: list[Block] = [Paragraph(_OPENING), Heading("Confirmed faults")]
    blocks += [*entries(audits, FAULTS), Heading("Scorecard"), Paragraph(_SCORECARD)]
    blocks += [_scorecard(audits), *_refuted(audits)]
    absent = {"Not installed": [name for name in wanted if not found[name]], "Left out": skip}
    blocks += [
        Paragraph([f"{reason}, and so not audited: ", *names(routines), "."])
        for reason, routines in absent.items()
        if routines
    ]
    if faulty := [a.target for a in audits if _ordinary(a) and not a.target.caveat]:
        blocks += [
            Paragraph("Where the routines with a confirmed fault and no documented limit fail:"),
            scorecard.failure_grid(faulty),
        ]
    blocks += [Heading("Reading it fairly"), Bullets(_FAIRNESS)]
    blocks += [Heading("Our own weak spots"), Bullets(_OUR_WEAK_SPOTS)]
    environment = environment_blocks(audits[0].results.environment)
    return Document("Faults of real libraries", blocks + environment)


def _ordinary(audited: Audited) -> list[Finding]:
    return [finding for finding in audited.confirmed if finding.concern in ORDINARY]


def _scorecard(audits: Sequence[Audited]) -> Table:
    rows: list[list[Text]] = []
    for audited in audits:
        target, settings = audited.target, audited.results.settings
        unusual = [f for f in target.findings if f.concern not in ORDINARY]
        cut = target.planned - len(target.cases)
        rows.append(
            [
                code(target.name),
                target.version.partition(",")[0].partition(" (")[0],
                settings.effort + (f", {settings.budget:g} s" if settings.budget else ""),
                f"{target.judged:,}",
                f"{cut:,}{f', {target.stopped}' * bool(target.stopped)}" if cut else "–",
                _causes(audited, _ordinary(audited)),
                _causes(audited, [each for each in unusual if each not in audited.refuted]),
            ]
        )
    columns = ["Routine", "Version", "Effort", "Judged", "Cut"]
    return Table([*columns, "Confirmed on ordinary input", "On other input"], rows, (3, 4))


def _causes(audited: Audited, findings: Sequence[Finding]) -> str:
    return ", ".join(f"{each.cause} ({audited.cases(each):,})" for each in findings) or "–"


def _refuted(audits: Sequence[Audited]) -> list[Block]:
    pieces = [
        piece
        for audited in audits
        if audited.refuted
        for piece in ("; ", code(audited.target.name), f", {_causes(audited, audited.refuted)}")
    ]
    opening = "Not confirmed by their reproductions, and so not counted above: "
    return [Paragraph([opening, *pieces[1:], "."])] if pieces else []
