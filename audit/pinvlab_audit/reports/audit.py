"""The report of an audit."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from pinvlab_audit.files.output import write_atomically
from pinvlab_audit.reports import scorecard, terminal
from pinvlab_audit.reports.advice import suggestions
from pinvlab_audit.reports.changes import change_blocks, compares_nothing, shortfall
from pinvlab_audit.reports.coverage import coverage_blocks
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
from pinvlab_audit.reports.findings import (
    anchor,
    bug_report,
    counterexample_blocks,
    describe_case,
    hazard_report,
)
from pinvlab_audit.reports.junit import render_junit
from pinvlab_audit.reports.markdown import render_blocks
from pinvlab_audit.reports.output import announce, write_report
from pinvlab_audit.results.audit import (
    Finding,
    Results,
    TargetResult,
    is_script_name,
    recounted,
    script_name,
)
from pinvlab_audit.results.verdicts import Verdict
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
_HAZARD_GUIDE = Paragraph(
    "Here the routine follows its own cutoff, without a warning, and the answer is still of no "
    "use. That is no fault, and does not change the exit status."
)


def publish(results: Results, out: Path | None) -> None:
    """Print the summary and, given a folder, write the reports, junit.xml and findings/."""
    terminal.show(summary_blocks(results))
    if out is not None:
        write_atomically(out / "junit.xml", render_junit(results))
        write_report(audit_document(results), out)
        _write_tracker_texts(results, out / "findings")
        announce(out)
    elif any(target.findings for target in results.targets):
        terminal.show(
            [Paragraph("Add --out DIR for bug reports, with scripts that reproduce them.")]
        )


def summary_blocks(results: Results) -> list[Block]:
    """Return what the terminal shows. A lone target's gravest counterexample is spelled out."""
    blocks: list[Block] = []
    results = recounted(results)
    for target in results.targets:
        if target.is_baseline:
            continue
        blocks += [Heading(_title(target)), *_warnings(target), *_own_matrices(target)]
        for finding in target.findings:
            cause = Span(f"{finding.cause} ({count(finding.count, 'case')}):", "bad")
            blocks.append(Paragraph([cause, f" {finding.summary}"]))
            if len(results.targets) == 1 and finding is target.findings[0]:
                blocks += counterexample_blocks(finding.counterexample)
        if target.hazards:
            listed = (f"{each.hazard} ({count(each.count, 'case')})" for each in target.hazards)
            label = Span("Hazards of its cutoff, which are no faults:", "warn")
            blocks.append(Paragraph([label, f" {'; '.join(listed)}."]))
        blocks += change_blocks(target, results.settings)
        blocks += coverage_blocks(target, results.settings)
    return [*blocks, scorecard.scorecard(results.targets), _verdict(results)]


def audit_document(results: Results) -> Document:
    """Return the whole report: the findings, the gravest first, then how each target was judged."""
    targets, settings = recounted(results).targets, results.settings
    findings = sorted(
        (
            (finding, target, anchor(position, finding.cause))
            for position, target in enumerate(targets, 1)
            for finding in target.findings
        ),
        key=lambda entry: entry[0].gravity,
    )
    blocks: list[Block] = [_verdict(results), *_overview(findings)]
    blocks.append(scorecard.scorecard(targets, linked=True))
    for target in targets:
        blocks += _warnings(target, named=len(targets) > 1)
    blocks += _comparison(results)
    for concern, entries in groupby(findings, key=lambda entry: entry[0].concern):
        blocks.append(Heading(concern))
        for finding, target, place in entries:
            blocks += bug_report(target, finding, results.environment, place)
    if any(target.hazards for target in targets):
        blocks += [Heading("Hazards"), _HAZARD_GUIDE]
    for position, target in enumerate(targets, 1):
        for caution in target.hazards:
            blocks += hazard_report(target, caution, anchor(position, caution.hazard))
    blocks += [Heading("What was covered, and how it was judged"), READING_GUIDE]
    if len(targets) > 1:
        blocks.append(scorecard.cutoffs(targets))
        if any(target.cases for target in targets):
            blocks.append(scorecard.failure_grid(targets))
    for target in targets:
        blocks += [
            Heading(_title(target), 3),
            *coverage_blocks(target, settings),
            *target_notes(target),
            *_own_matrices(target),
            *_tables(target),
        ]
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
    gaps = [
        f" {target.name}: {gap}" if len(targets) > 1 else f" {gap}"
        for target in targets
        if (gap := shortfall(target, results.settings))
    ]
    if baselined := [target.changes for target in targets if target.changes]:
        if any(changes.worse for changes in baselined):
            text += " Worse than the baseline."
        elif all(map(compares_nothing, baselined)):
            text += " Warning: the baseline does not guard this audit."
        elif gaps:
            text += " Warning: only part of the baseline was checked, and that part is no worse."
        else:
            text += " Nothing is worse than in the baseline."
        text += "".join(gaps)
        if any(changes.new_coverage for changes in baselined):
            text += " The baseline lacks some rules or cases that fail; renew it to guard them."
    if not results.complete:
        text = f"Interrupted. So far: {text}"
    return Paragraph(Span(text, "bad" if results.failed else "warn" if gaps else "strong"))


def _overview(findings: Sequence[tuple[Finding, TargetResult, str]]) -> list[Block]:
    rows: list[list[Text]] = [
        [
            finding.concern,
            code(target.name),
            Span(finding.cause, "bad", place),
            f"{finding.count:,}",
            describe_case(finding.counterexample.result),
        ]
        for finding, target, place in findings
    ]
    return [Table(["Kind", "Routine", "Finding", "Cases", "Example"], rows, [3])] if rows else []


def _warnings(target: TargetResult, named: bool = False) -> list[Block]:
    """What a reader must know before the findings: that the run was cut short, or was unfair."""
    notes: list[list[str | Span]] = [[sentence] for sentence in suggestions(target)]
    if target.stopped:
        ran = f"Only {len(target.cases):,} of {count(target.planned, 'case')} ran:"
        notes.append([Span(ran, "warn"), f" {target.stopped}"])
    name: list[str | Span] = [code(target.name), ": "] if named else []
    return [Paragraph([*name, *note]) for note in notes]


def target_notes(target: TargetResult) -> list[Block]:
    """Return how a target was judged, and what its manual admits."""
    notes: list[Text] = [f"Judged by the {target.cutoff.source} cutoff, {target.cutoff.rule}."]
    notes += dict.fromkeys(measured.summary for measured in target.cutoff.measured)
    refused = (case.detail for case in target.cases if case.verdict == Verdict.UNSUPPORTED)
    reasons = {detail.partition(":")[0]: detail for detail in refused}
    notes += [f"Refuses {reason}" for reason in reasons.values()]
    if target.accuracy:
        notes.append(f"Judged by an accuracy of {target.accuracy:g}, in place of max(m,n)·eps.")
    if target.caveat:
        notes.append(f"Documented: {target.caveat}")
    return [Bullets(notes)]


def _own_matrices(target: TargetResult) -> list[Block]:
    rows = [
        [
            case.family,
            describe_case(case),
            tenths(case.digits),
            f"{case.verdict}, but {case.hazard}" if case.hazard else case.cause or case.verdict,
        ]
        for case in target.cases
        if case.aspect == "user"
    ]
    return [Table(["Your matrix", "Case", "Digits", "Verdict"], rows, [2])] if rows else []


def _comparison(results: Results) -> list[Block]:
    """Return the section on the baseline, if there is one."""
    blocks: list[Block] = []
    targets = results.targets
    for target in targets:
        if target.changes:
            blocks += [Heading(_title(target), 3), *change_blocks(target, results.settings)]
    if ratios := {t.name: t.changes.ratios for t in targets if t.changes and t.changes.ratios}:
        from pinvlab_audit.reports import charts  # Matplotlib is slow to load.

        blocks.append(charts.before_and_after(ratios))
    return [Heading("Against the baseline"), *blocks] if blocks else []


def _write_tracker_texts(results: Results, folder: Path) -> None:
    """Write each bug report by itself, and remove those of an earlier audit."""
    paths = set()
    for position, target in enumerate(recounted(results).targets, 1):
        for finding in target.findings:
            paths.add(path := (folder / script_name(position, target, finding)).with_suffix(".md"))
            write_atomically(path, render_blocks(bug_report(target, finding, results.environment)))
    for path in set(folder.glob("target*.md")) - paths:
        if is_script_name(path.name):
            path.unlink()


def _tables(target: TargetResult) -> list[Block]:
    titles = {"aspect": "what they test", "family": "family of matrices", "dtype": "number type"}
    return [
        Details(f"Cases by {title}", [scorecard.breakdown(target.cases, field)])
        for field, title in titles.items()
    ]
