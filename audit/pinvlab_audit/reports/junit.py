"""An audit as JUnit XML, which CI systems display: a suite a target, a test a case."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pinvlab_audit.reports.changes import compares_nothing, shortfall, told
from pinvlab_audit.reports.findings import bug_report, describe_case
from pinvlab_audit.reports.markdown import render_blocks
from pinvlab_audit.results.audit import Results, TargetResult, recounted
from pinvlab_audit.results.verdicts import Verdict

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_COUNTED = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def render_junit(results: Results) -> str:
    """Return the XML. With a baseline, only what got worse is a failure."""
    root = Element("testsuites", name="pinvlab audit", time=f"{results.seconds:.3f}")
    root.extend([_suite(results, target) for target in recounted(results).targets])
    for element in (root, *root):
        for attribute, tag in _COUNTED.items():
            element.set(attribute, str(len(list(element.iter(tag)))))
    indent(root)
    text = _FORBIDDEN.sub(lambda match: ascii(match[0])[1:-1], tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _suite(results: Results, target: TargetResult) -> Element:
    suite, changes = Element("testsuite", name=target.name), target.changes
    reports = {
        finding.cause: render_blocks(bug_report(target, finding, results.environment))
        for finding in target.findings
    }
    # A drift belongs to no one case.
    faults = (change for change in changes.worse if change.cause) if changes else ()
    worse = {case for change in faults for case in change.cases}

    def test(name: str, group: str = "", seconds: float = 0.0) -> Element:
        classname = f"{target.name}.{group}" if group else target.name
        return SubElement(suite, "testcase", classname=classname, name=name, time=f"{seconds:.3f}")

    for case in target.cases:
        element = test(case.id, case.aspect, case.seconds or 0.0)
        message = f"{case.cause or case.verdict} ({describe_case(case)}). {case.detail}".strip()
        if case.cause and (case.id in worse or not (changes or target.is_baseline)):
            # The first failure of a cause carries its bug report.
            SubElement(element, "failure", message=message).text = reports.pop(case.cause, None)
        elif case.verdict != Verdict.PASSED:
            excuse = " It is judged against the baseline." if case.cause else ""
            SubElement(element, "skipped", message=message + excuse)
    if changes:
        gap = shortfall(target, results.settings)
        for name in changes.not_run:
            SubElement(test(name, "".join(name.split("/")[1:2])), "skipped", message=gap)
        if gap:
            SubElement(test("all of the baseline is compared"), "skipped", message=gap)
        element = test("no worse than the baseline")
        if changes.worse:
            SubElement(element, "failure", message=" ".join(map(told, changes.worse)))
        elif compares_nothing(changes):
            SubElement(element, "skipped", message=gap)
        if uncovered := changes.new_coverage:
            message = " ".join(change.summary for change in uncovered)
            SubElement(test("new coverage"), "skipped", message=message)
    if target.stopped:
        # An error turns a CI run red, so it must agree with the exit status.
        outcome = "skipped" if results.complete else "error"
        SubElement(test("remaining cases"), outcome, message=target.stopped)
    return suite
