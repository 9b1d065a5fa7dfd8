"""The report of correct digits on NIST's Statistical Reference Datasets."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
from statsmodels.regression.linear_model import OLS

import pinvlab
import pinvlab_reference
from pinvlab.models.formula import anova
from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports import charts
from pinvlab_audit.reports.document import (
    Block,
    Bullets,
    Details,
    Document,
    Heading,
    Paragraph,
    Table,
    names,
)
from pinvlab_audit.reports.environment import environment_blocks
from pinvlab_audit.results.environment import describe_environment
from pinvlab_audit.results.wording import tenths
from pinvlab_audit.runner import Worker
from pinvlab_audit.targets import Target, resolve
from pinvlab_audit.targets.languages import R
from pinvlab_audit.targets.program import Adapter
from reports.tools.nist_files import ANOVAS, REGRESSIONS, Dataset, correct_digits, read_dataset

Digits = dict[str, list[float | None]]
Routine = Callable[[Dataset], Any]

_CEILING = "exact on float64 data"
_EXACT = "pinvlab.fit on fractions"
_ON_FLOATS = (
    resolve("pinvlab.lstsq"),
    *map(resolve, ("numpy.linalg.lstsq", "scipy.linalg.lstsq", "scipy.gelsy", "statsmodels.OLS")),
    resolve("statsmodels.OLS", options={"method": "qr"}),
    *map(resolve, ("sklearn.LinearRegression", "octave.mldivide")),
    Target("R lm.fit", "lstsq", Adapter(R(), "lm.fit(a, b)$coefficients", "stats")),
)
_KEY = {
    charts.NOTHING: "within 2 digits of the exact solver",
    charts.SOME: "2 to 6 fewer",
    charts.MOST: "over 6 fewer",
    charts.ABSENT: "no answer",
}
_NOTES = (
    "The first row solves exactly, but from data rounded to float64. It is what a perfect solver "
    "would score; a routine beats it only by luck. On fractions nothing is rounded, and the 15 "
    "printed digits of the certified values are the limit.",
    "Filip has full rank, but its columns differ so much in size that a cutoff relative to σ₁ can "
    "drop one. Routines that score 0 there have solved a truncated problem, as their rules say "
    "they will; R marks the dropped coefficient as NA. Our own lstsq is among them, with a "
    "warning. fit decides the rank on columns of unit length.",
    "Pontius has columns of very different sizes too. The SVD is accurate relative to the whole "
    "matrix, and so loses digits in the small columns that QR keeps.",
    "Wampler4 and Wampler5 have large residuals, which make the error of any solver in working "
    "precision grow with κ².",
    "Every routine gets the same design, with its column of ones, and its default options. So "
    "scikit-learn is called without the centring that its own intercept would bring. Its zeros "
    "come from its documented cutoff, tol=1e-6 from release 1.9 on, and not from instability.",
)


def document(folder: Path) -> Document:
    """Fit every file in `folder` with pinvlab and with the peers."""
    regressions = [read_dataset(folder / f"{name}.dat") for name in REGRESSIONS]
    anovas = [read_dataset(folder / f"{name}.dat") for name in ANOVAS]
    peers, versions, missing = _in_workers(regressions)
    coefficients = _digits(_COEFFICIENTS, regressions, "coef") | peers
    blocks: list[Block] = [
        Paragraph(
            "Digits that agree with the certified values of the Statistical Reference Datasets of "
            "the National Institute of Standards and Technology: −log₁₀ of the relative error of "
            "the worst entry, at most 15."
        ),
        Heading("Regression coefficients"),
        _figure(coefficients),
        Bullets(_NOTES),
        Details("The same as a table", [_table(coefficients, REGRESSIONS)]),
        Heading("Standard errors"),
        _table(_digits(_STANDARD_ERRORS, regressions, "stderr"), REGRESSIONS),
        Heading("The F statistic of a one-way analysis of variance"),
        Paragraph(
            "The responses share many leading digits, 13 in SmLs07, so rounding them to float64 "
            "already costs most of what is lost."
        ),
        _table(_digits(_F_STATISTICS, anovas, "f_statistic"), ANOVAS),
        *environment_blocks(describe_environment(seed=None, threads=1)),
        Paragraph(f"Routines from {'; '.join(dict.fromkeys(versions))}."),
    ]
    if missing:
        blocks.append(Paragraph(["Not installed: ", *names(missing), "."]))
    return Document("Correct digits on the NIST data sets", blocks)


def _floats(data: Dataset) -> tuple[np.ndarray, np.ndarray]:
    return data.x.astype(float), data.y.astype(float)


def _f_statistic(data: Dataset, exact: bool) -> Any:
    y = data.y if exact else data.y.astype(float)
    frame = pd.DataFrame({"y": y, "group": data.columns["group"].astype(int)})
    return anova(data.formula, frame, exact=exact)["C(group)"].statistic


def _scipy_f(data: Dataset) -> Any:
    group, y = data.columns["group"], data.y.astype(float)
    return scipy.stats.f_oneway(*(y[group == level] for level in sorted(set(group)))).statistic


_COEFFICIENTS: dict[str, Routine] = {
    _CEILING: lambda data: pinvlab_reference.exact_lstsq(*_floats(data)),
    _EXACT: lambda data: pinvlab.fit(data.x, data.y).coef,
    "pinvlab.fit, accurate": lambda data: pinvlab.fit(*_floats(data), method="accurate").coef,
    "pinvlab.fit": lambda data: pinvlab.fit(*_floats(data)).coef,
}
_STANDARD_ERRORS: dict[str, Routine] = {
    _EXACT: lambda data: pinvlab.fit(data.x, data.y).stderr,
    "pinvlab.fit, accurate": lambda data: pinvlab.fit(*_floats(data), method="accurate").stderr,
    "pinvlab.fit": lambda data: pinvlab.fit(*_floats(data)).stderr,
    "statsmodels.OLS": lambda data: OLS(*_floats(data)[::-1]).fit().bse,
    "statsmodels.OLS(method='qr')": lambda data: OLS(*_floats(data)[::-1]).fit(method="qr").bse,
}
_F_STATISTICS: dict[str, Routine] = {
    "pinvlab anova on fractions": lambda data: _f_statistic(data, exact=True),
    "pinvlab anova": lambda data: _f_statistic(data, exact=False),
    "scipy.stats.f_oneway": _scipy_f,
    "statsmodels.OLS": lambda data: OLS(*_floats(data)[::-1]).fit().fvalue,
}


def _digits(routines: Mapping[str, Routine], sets: list[Dataset], certified: str) -> Digits:
    with warnings.catch_warnings(action="ignore"):
        return {
            name: [correct_digits(routine(data), getattr(data, certified)) for data in sets]
            for name, routine in routines.items()
        }


def _in_workers(sets: list[Dataset]) -> tuple[Digits, list[str], list[str]]:
    """Return the digits of the targets that load, their versions, and the names of the others."""
    digits: Digits = {}
    versions, missing = [], []
    for target in _ON_FLOATS:
        try:
            with Worker(target) as worker:
                answers = [worker.call(*_floats(data)).answer for data in sets]
                versions.append(worker.version)
        except UsageError:
            missing.append(target.name)
            continue
        digits[target.name] = [
            None if answer is None else correct_digits(answer, data.coef)
            for answer, data in zip(answers, sets, strict=True)
        ]
    return digits, versions, missing


def _table(digits: Digits, files: tuple[str, ...]) -> Table:
    rows = [[name, *map(tenths, row)] for name, row in digits.items()]
    return Table(["Routine", *files], rows, range(1, len(files) + 1))


def _figure(digits: Digits) -> Block:
    def cell(found: float | None, possible: float | None) -> charts.Cell:
        if found is None or possible is None:
            return charts.Cell("–", charts.ABSENT)
        lost = possible - found
        shade = charts.NOTHING if lost <= 2 else charts.SOME if lost <= 6 else charts.MOST
        return charts.Cell(tenths(found), shade)

    rows = [(name, list(map(cell, row, digits[_CEILING]))) for name, row in digits.items()]
    caption = "The colour shows how many digits a routine loses that the rounded data still hold."
    title = "Correct digits of the coefficients on NIST's regressions"
    return charts.grid("nist-digits", title, caption, REGRESSIONS, rows, _KEY)
