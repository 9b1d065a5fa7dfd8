"""The script behind ``make reports``, and the reports that it left in the repository."""

import re
from pathlib import Path

import pytest

import pinvlab
from pinvlab_audit.reports.markdown import render_markdown
from reports.tools import limits, methods

REPORTS = Path(__file__).parents[1] / "reports"


def test_every_method_is_explained():
    assert all(map(methods.explanation_of, pinvlab.METHODS))


@pytest.mark.parametrize("limit", [limits.damping, limits.penalty])
def test_each_limit_converges_and_only_its_bare_formula_breaks_down(limit):
    exact, printed, *_, ours = limit([1e-2, 1e-3, 1e-14]).errors.values()
    assert exact[1] == pytest.approx(exact[0] / 100, rel=0.01) and exact[2] < 1e-25
    assert [printed[0], ours[0]] == pytest.approx([exact[0]] * 2, rel=0.01)
    assert printed[2] > 1e-3 and ours[2] < 1e-13


def test_the_figures_are_those_that_the_reports_show():
    text = "".join(path.read_text(encoding="utf-8") for path in REPORTS.glob("*.md"))
    shown = set(re.findall(r"\]\(figures/(.*)\)", text))
    assert shown and shown == {path.name for path in (REPORTS / "figures").iterdir()}
    assert not re.search(r"(?<![\w.])/\w+/\w+", text), "a path of the machine that made them"


@pytest.mark.integration
def test_the_nist_report_measures_against_the_certified_values(data_dir):
    from reports.tools import nist

    rows = render_markdown(nist.document(data_dir / "nist")).splitlines()
    # What an exact solver scores once the data are rounded, as worked out with fractions.
    ceiling = "14.0 | 13.5 | 14.7 | 15.0 | 7.6 | 14.6 | 15.0 | 13.2 | 15.0 | 15.0 | 15.0"
    assert f"| exact on float64 data | {ceiling} |" in rows
    exact_f = next(row for row in rows if row.startswith("| pinvlab anova on fractions"))
    assert min(map(float, exact_f.split("|")[2:-1])) >= 14
