"""``pinvlab compare`` as a user runs it."""

import re

import numpy as np
import pytest

import pinvlab as library
from pinvlab_audit.reports.loss import observed_loss, sweeps
from pinvlab_audit.reports.standings import standings
from pinvlab_audit.results.comparison import FORMAT
from tests.support.command_line import pinvlab
from tests.support.suitesparse import PUBLISHED_RANKS

SINGULAR = "[1 2 3; 4 5 6; 7 8 9]"


def compare(folder, *arguments):
    outcome = pinvlab("compare", *arguments, "--out", folder)
    assert outcome.status == 0, outcome.err
    return FORMAT.load(folder), outcome


def stable_trials(comparison, problem):
    return {
        each.name: problem.trials[each.name]
        for each in comparison.entrants
        if each.stable and each.ours
    }


def test_a_matrix_gets_a_table_advice_four_figures_and_results(tmp_path):
    comparison, outcome = compare(
        tmp_path,
        SINGULAR,
        "--method",
        "svd",
        "--method",
        "tikhonov",
        "--seed",
        5,
        "--method",
        "greville",
        "--precision",
        40,
        "--precision",
        20,
        "--fractions",
    )
    assert "3 x 3" in outcome.err and "[1/" in outcome.err
    assert re.search(r"^svd +2 +1\d\.\d .* passed$", outcome.out, re.MULTILINE)
    assert re.search(r"^tikhonov +2 .* failed", outcome.out, re.MULTILINE)
    assert list(comparison.given[0].trials) == [
        "svd",
        "greville",
        "tikhonov",
        "numpy.linalg.pinv",
        "scipy.linalg.pinv",
    ]
    assert {run.working for run in comparison.wide[0].precisions["greville"]} > {20, 40}
    report = (tmp_path / "report.md").read_text()
    for page in (outcome.out, report, (tmp_path / "report.html").read_text()):
        for words in (
            "At true rank",
            "Declared power",
            "one case",
            "Correct of 40",
            "On fractions",
        ):
            assert words in page
    assert "no run in mpmath: `svd`, `tikhonov`, `numpy.linalg.pinv`" in report
    assert report.split("\n\n")[1] == "## Recommendation" and report.split("\n\n")[2].startswith(
        "**Use**"
    )
    figures = [
        "digits-against-condition",
        "time-against-size",
        "digits-against-time",
        "rank-decisions",
    ]
    assert re.findall(r"\(figures/(.*)\.png\)", report) == figures
    for fact in (f"numpy {np.__version__}", "| BLAS |", "| BLAS threads | 1 |", "| Seed | 5 |"):
        assert fact in report
    assert str(tmp_path) not in report + (tmp_path / "results.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["[1 nan; 2 3]"], "nan"),
        (["missing.csv"], "missing.csv"),
        (["--method", "magic"], "no method 'magic'; choose from auto"),
        (["--task", "magic"], "magic"),
        (["--rtol", "-1"], "--rtol"),
        (["--rtol", "nan"], "--rtol"),
        (["--timeout", "0"], "--timeout"),
        ([SINGULAR, "--rhs", "[1; 2]"], "rows"),
        ([SINGULAR, SINGULAR, "--rhs", "[1; 2; 3]"], "one --rhs for each"),
        ([SINGULAR, "--rhs", "[1; 2; 3]", "--task", "pinv"], "no right-hand side"),
        ([SINGULAR, "--rhs", SINGULAR, "--task", "recursive"], "one column"),
        ([SINGULAR, "--max-reference", "8"], "--max-reference"),
        (["[1e300 1]", "--dtype", "float32"], "too large for float32"),
        (["[1i 1]", "--task", "gls"], "real"),
        (["--benchmark-json", "missing.json"], "make benchmark"),
        ([SINGULAR, "--precision", "many"], "--precision"),
        ([SINGULAR, "--precision", "30", "--precision", "-4"], "from 16 to 10,000 digits, not -4"),
        ([SINGULAR, "--precision", "10001"], "not 10001"),
        ([SINGULAR, "--precision", "30", "--task", "gls"], "pinv and lstsq"),
        ([SINGULAR, "--fractions", "--task", "recursive"], "pinv and lstsq"),
        ([SINGULAR, "--precision", "30", "--method", "svd"], "floats only"),
        (["[1i 1]", "--fractions"], "complex"),
    ],
)
def test_bad_input_is_named_before_anything_runs(tmp_path, arguments, words):
    outcome = pinvlab("compare", *arguments, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert words.lower() in outcome.err.lower()
    assert not (tmp_path / "out").exists()


def test_an_input_is_not_overwritten(tmp_path):
    (tmp_path / "report.md").write_text("1 2\n3 4\n")
    assert "is an input" in pinvlab("compare", tmp_path / "report.md", "--out", tmp_path).err


@pytest.mark.integration
@pytest.mark.parametrize("task", ["pinv", "lstsq", "gls", "recursive"])
def test_the_built_in_problems_tell_stable_from_unstable(tmp_path, task):
    comparison, outcome = compare(tmp_path, "--task", task)
    ours = [standing for standing in standings(comparison) if standing.entrant.ours]
    assert all(standing.passed for standing in ours)
    assert not [each.name for each in ours if each.entrant.stable and each.faults]
    assert all(each.failures for each in ours if not each.entrant.stable)
    assert "\nUse " in outcome.out
    if task != "recursive":
        stable, squaring = ("paige", "aitken") if task == "gls" else ("svd", "spectral")
        for problems in sweeps(comparison).values():
            assert round(observed_loss(problems, stable).power) == 1
            assert round(observed_loss(problems, squaring).power) == 2


@pytest.mark.integration
def test_stable_methods_find_the_published_ranks(tmp_path, data_dir):
    files = [data_dir / "matrices" / f"{name}.mtx" for name in PUBLISHED_RANKS]
    comparison, _ = compare(tmp_path, *files)
    assert set(library.METHODS) < {entrant.name for entrant in comparison.entrants}
    for problem, rank in zip(comparison.given, PUBLISHED_RANKS.values(), strict=True):
        assert problem.rank == rank
        for name, trial in stable_trials(comparison, problem).items():
            assert (trial.rank, trial.verdict) == (rank, "passed"), (problem.name, name)


@pytest.mark.integration
def test_stable_methods_solve_illc1033_at_its_published_rank(tmp_path, data_dir):
    folder = data_dir / "matrices"
    comparison, _ = compare(
        tmp_path, folder / "illc1033.mtx", "--rhs", folder / "illc1033_rhs1.mtx"
    )
    (problem,) = comparison.given
    assert problem.condition == pytest.approx(2.144355 / 1.135292e-4, rel=1e-5)
    for name, trial in stable_trials(comparison, problem).items():
        assert (trial.rank, trial.verdict) == (320, "passed"), name
