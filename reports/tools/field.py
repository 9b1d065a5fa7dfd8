"""The evidence behind the report on libraries: an audit of each preset, and what is confirmed."""

from dataclasses import dataclass, replace

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.audit import Finding, Results, TargetResult
from pinvlab_audit.results.audit_file import load_results
from pinvlab_audit.results.verdicts import Cause, Concern
from reports.tools.confirming import is_confirmed
from reports.tools.runs import Runs

ORDINARY = (Concern.WRONG, Concern.STOPS)


@dataclass(frozen=True)
class Audited:
    """One routine. Its findings are `confirmed`, `refuted`, or not worth a reproduction."""

    results: Results
    confirmed: tuple[Finding, ...]
    refuted: tuple[Finding, ...]

    @property
    def target(self) -> TargetResult:
        return self.results.targets[0]

    def cases(self, finding: Finding) -> int:
        """Count the failures of a finding, less those on more unusual input than its example."""
        concerns = ORDINARY if finding.concern in ORDINARY else tuple(Concern)
        cases = sum(c.cause == finding.cause and c.concern in concerns for c in self.target.cases)
        return cases or 1  # Shrinking may have made the example ordinary.


def audit(runs: Runs, name: str) -> Audited | None:
    """Audit a routine, if it is installed, and reproduce what it does on ordinary input."""
    try:
        results = _results(runs, name)
    except UsageError as error:
        said = " ".join(str(error).lower().split())
        if ("cannot load" in said or "cannot build" in said) and "install" in said:
            return None
        raise
    target = results.targets[0]
    # A busy machine can feign a hang, whatever the input.
    tried = [f for f in target.findings if f.concern in ORDINARY or f.cause == Cause.HANG]
    confirmed = tuple(finding for finding in tried if is_confirmed(runs, target, finding))
    return Audited(results, confirmed, tuple(each for each in tried if each not in confirmed))


def _results(runs: Runs, name: str) -> Results:
    options = ["--effort", "standard", *(["--budget", f"{runs.budget}"] if runs.budget else [])]
    results = load_results(runs.results(f"audit-{name}", "audit", name, *options))
    # An audit that was interrupted leaves a file too.
    return results if results.complete else _results(replace(runs, reuse=False), name)
