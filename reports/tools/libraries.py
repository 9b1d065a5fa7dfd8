"""The scorecard of real libraries, with each fault's smallest counterexample."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports import scorecard
from pinvlab_audit.reports.audit import READING_GUIDE, target_notes
from pinvlab_audit.reports.document import (
    Block,
    Bullets,
    Details,
    Document,
    Heading,
    Paragraph,
    code,
    names,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.reports.findings import counterexample_blocks
from pinvlab_audit.results.audit import Results, TargetResult
from pinvlab_audit.results.audit_file import load_results
from pinvlab_audit.results.wording import count
from reports.tools.runs import Runs

TARGETS = (
    *("numpy.linalg.pinv", "numpy.linalg.lstsq"),
    *("scipy.linalg.pinv", "scipy.linalg.lstsq", "scipy.gelss", "scipy.gelsy"),
    *("statsmodels.OLS", "statsmodels.GLS", "sklearn.LinearRegression"),
    *("torch.linalg.pinv", "torch.linalg.lstsq", "jax.numpy.linalg.pinv", "jax.numpy.linalg.lstsq"),
    *(
        "octave.pinv",
        "octave.mldivide",
        "r.ginv",
        "mathjs.pinv",
        "ml-matrix.pinv",
        "ml-matrix.solve",
    ),
    "gsvd4py.gsvd",
    *("pinvlab.pinv", "pinvlab.lstsq", "pinvlab.gsvd", "pinvlab.fit"),
    *("pinvlab.pinv.spectral", "pinvlab.pinv.greville"),
)

_FAIRNESS = (
    "The cases are chosen to be hard. A count of failures says how often this audit provoked a "
    "fault, not how often you will meet it.",
    "Each routine is called with its defaults and judged by its own cutoff. A large cutoff that "
    "the library documents, as R and scikit-learn do, is no finding.",
    "A refusal that the library documents, such as that of a singular covariance by statsmodels' "
    "GLS, is listed as unsupported. Any other exception on valid input counts as a crash. Where a "
    "routine warned about an answer, the example says so.",
    "A wrong rank under a known cutoff mostly means that the cutoff is below rounding noise, so "
    "that a true zero is inverted. The routine then follows its rule, and the answer is still "
    "useless. Passing a cutoff of max(m,n)·eps is the remedy.",
    "Findings of overflow, and of NaN or inf in the input, concern data that few users have.",
    "pinvlab was developed against this audit and the others were not, so its clean rows are "
    "weaker evidence than theirs. Two of its unstable methods are listed as well.",
)
_OUR_WEAK_SPOTS = (
    "With their default cutoff, pinv and lstsq drop a column that is tiny only because of its "
    "units, as the peers do. They warn, but the answer is still the truncated one; nist.md shows "
    "what that costs.",
    "The classical methods are unstable, and warn only once about two thirds of the digits are "
    "gone. methods.md counts their silent failures.",
    "The methods qr and gram_schmidt_pivoted judge the rank by pivots, and overstate it on a large "
    "Kahan matrix. The default does not.",
    "On small problems, checking the input and the rank can cost more than the arithmetic. "
    "methods.md has the times.",
)


def document(runs: Runs) -> Document:
    """Audit every library that is installed."""
    with ThreadPoolExecutor(2) as pool:
        audits = dict(zip(TARGETS, pool.map(partial(_audit, runs), TARGETS), strict=True))
    finished = [results for results in audits.values() if results]
    targets = [results.targets[0] for results in finished]
    command = code("pinvlab audit NAME --effort quick --out DIR")
    blocks: list[Block] = [
        Paragraph(
            [
                "Each row is what ",
                command,
                " finds. It also writes a script that reproduces each finding without pinvlab.",
            ]
        ),
        scorecard.scorecard(targets),
    ]
    if missing := [name for name, results in audits.items() if not results]:
        blocks.append(Paragraph(["Not installed, and so not audited: ", *names(missing), "."]))
    blocks += [scorecard.failure_grid(targets), READING_GUIDE]
    blocks += [Heading("Reading it fairly"), Bullets(_FAIRNESS)]
    blocks += [Heading("Our own weak spots"), Bullets(_OUR_WEAK_SPOTS)]
    blocks += [Heading("Versions and cutoffs"), scorecard.cutoffs(targets), Heading("Findings")]
    for target in targets:
        blocks += _findings(target) if target.findings else []
    return Document(
        "A scorecard of real libraries", blocks + environment_blocks(finished[0].environment)
    )


def _audit(runs: Runs, name: str) -> Results | None:
    try:
        return load_results(runs.results(f"audit-{name}", "audit", name, "--effort", "quick"))
    except UsageError as error:
        if "cannot load" in str(error) and "install" in str(error).lower():
            return None
        raise


def _findings(target: TargetResult) -> list[Block]:
    blocks: list[Block] = [Heading(code(target.name), 3), *target_notes(target)]
    for finding in target.findings:
        title = f"{finding.cause} ({count(finding.count, 'case')}): {finding.summary}"
        blocks.append(Details(title, counterexample_blocks(finding.counterexample)))
    return blocks
