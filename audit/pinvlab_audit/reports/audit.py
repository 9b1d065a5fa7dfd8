"""The report of an audit."""

from pathlib import Path

from pinvlab_audit.files.output import write_atomically
from pinvlab_audit.reports import scorecard, terminal
from pinvlab_audit.reports.document import (
    Block,
    Bullets,
    Details,
    Document,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    code,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.reports.findings import bug_report, counterexample_blocks, describe_case
from pinvlab_audit.reports.junit import render_junit
from pinvlab_audit.reports.output import announce, write_report
from pinvlab_audit.results.audit import Results, TargetResult, Verdict
from pinvlab_audit.results.wording import count, duration, tenths

READING_GUIDE = Paragraph(
    "Each answer is compared with the true one for the numbers as stored. Its ratio is the "
    "relative error over what a stable method may lose, max(m,n)·κ·eps; for least squares κ also "
    "counts the residual. A pseudoinverse also has a Penrose ratio: the largest relative residual "
    "of the four Penrose conditions, less what the cutoff explains, over the same bound. "
    "A ratio of 30 or more fails (20 for the residuals of a GSVD). A case "
    "has no verdict if that bound promises no digit, if the reference could not decide, or if "
    "the routine refused an optional capability."
)


def publish(results: Results, out: Path | None) -> None:
    """Print the summary and, given a folder, write report.html, report.md and junit.xml."""
    terminal.show(summary_blocks(results))
    if out is not None:
        write_atomically(out / "junit.xml", render_junit(results))
        write_report(audit_document(results), out)
        announce(out)
    elif any(target.findings for target in results.targets):
        terminal.show(
            [Paragraph("Add --out DIR for bug reports, with scripts that reproduce them.")]
        )


def summary_blocks(results: Results) -> list[Block]:
    """Return what the terminal shows. Counterexamples are spelled out for a lone target only."""
    blocks: list[Block] = []
    for target in results.targets:
        blocks += [Heading(_title(target)), *target_notes(target)]
        for finding in target.findings:
            cause = Span(f"{finding.cause} ({count(finding.count, 'case')}):", "bad")
            blocks.append(Paragraph([cause, f" {finding.summary}"]))
            if len(results.targets) == 1:
                blocks += counterexample_blocks(finding.counterexample)
        blocks += _changes(target)
    return [*blocks, scorecard.scorecard(results.targets), _verdict(results)]


def audit_document(results: Results) -> Document:
    """Return the whole report: the scorecard, then each target with its findings."""
    targets, settings = results.targets, results.settings
    blocks: list[Block] = [_verdict(results), scorecard.scorecard(targets)]
    if len(targets) > 1:
        blocks.append(scorecard.cutoffs(targets))
        if any(target.cases for target in targets):
            blocks.append(scorecard.failure_grid(targets))
    blocks.append(READING_GUIDE)
    for target in targets:
        blocks += [
            Heading(_title(target)),
            *target_notes(target),
            *_changes(target),
            *_tables(target),
        ]
        for finding in target.findings:
            blocks += bug_report(target, finding, results.environment)
    run = (
        f"Effort {settings.effort}; {', '.join(settings.dtypes)}; "
        f"{duration(settings.timeout)} allowed for a case; {duration(results.seconds)} in all."
    )
    subject = targets[0].name if len(targets) == 1 else count(len(targets), "routine")
    closing = [*environment_blocks(results.environment), Paragraph(run)]
    return Document(f"Audit of {subject}", blocks + closing)


def _title(target: TargetResult) -> Text:
    return [code(target.name), f" ({target.version})" if target.version else ""]


def _verdict(results: Results) -> Paragraph:
    targets = results.targets
    judged = count(sum(target.judged for target in targets), "judged case")
    findings = sum(len(target.findings) for target in targets)
    failed = sum(target.count(Verdict.FAILED) for target in targets)
    if findings:
        text = f"{count(findings, 'finding')} in {judged}."
    else:
        text = f"{count(failed, 'failure') if failed else 'No finding'} in {judged}."
    if baselined := [target.changes for target in targets if target.changes]:
        worse = any(changes.worse for changes in baselined)
        text += " Worse than the baseline." if worse else " Nothing is worse than in the baseline."
        if any(changes.new_coverage for changes in baselined):
            text += " It predates some rules or cases that fail; renew it to guard them."
    if not results.complete:
        text = f"Interrupted. So far: {text}"
    return Paragraph(Span(text, "bad" if results.failed else "strong"))


def target_notes(target: TargetResult) -> list[Block]:
    """Return how a target was judged, what its manual admits, and the user's own matrices."""
    notes: list[Text] = [f"Judged by the {target.cutoff.source} cutoff, {target.cutoff.rule}."]
    notes += dict.fromkeys(measured.summary for measured in target.cutoff.measured)
    if target.unsupported:
        notes.append(f"Unsupported: {', '.join(target.unsupported)}.")
    if target.caveat:
        notes.append(f"Documented: {target.caveat}")
    if target.stopped:
        ran = f"Only {len(target.cases):,} of {count(target.planned, 'case')} ran:"
        notes.append([Span(ran, "warn"), f" {target.stopped}"])
    own = [case for case in target.cases if case.aspect == "user"]
    if not own:
        return [Bullets(notes)]
    rows = [
        [case.family, describe_case(case), tenths(case.digits), case.cause or case.verdict]
        for case in own
    ]
    return [Bullets(notes), Table(["Your matrix", "Case", "Digits", "Verdict"], rows, [2])]


def _changes(target: TargetResult) -> list[Block]:
    if not target.changes:
        return []
    kinds = (
        (Span("Worse", "bad"), target.changes.worse),
        (Span("Better", "good"), target.changes.better),
        (Span("New coverage", "warn"), target.changes.new_coverage),
    )
    items: list[Text] = [
        [
            kind,
            f" in {count(len(change.cases), 'case')}" if change.cases else "",
            f": {change.summary}",
        ]
        for kind, changes in kinds
        for change in changes
    ]
    return [Bullets(items)] if items else [Paragraph("The same as in the baseline.")]


def _tables(target: TargetResult) -> list[Block]:
    titles = {"aspect": "what they test", "family": "family of matrices", "dtype": "number type"}
    return [
        Details(f"Cases by {title}", [scorecard.breakdown(target.cases, field)])
        for field, title in titles.items()
    ]
