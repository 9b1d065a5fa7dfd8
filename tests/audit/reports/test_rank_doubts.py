"""A comparison says where the rank is in doubt, and which numbers its figures are about."""

from dataclasses import replace

import numpy as np
import pytest

from pinvlab_audit.engine.comparing import run_comparison
from pinvlab_audit.files.matrix.rounding import rounding_notice
from pinvlab_audit.files.options import DEFAULTS
from pinvlab_audit.reports.comparison import _tables
from pinvlab_audit.reports.markdown import render_blocks
from pinvlab_audit.reports.recommendation import recommendation
from pinvlab_audit.reports.standings import choice, standings
from pinvlab_audit.results.comparison import (
    FORMAT,
    Comparison,
    ComparisonSettings,
    Entrant,
    EntrantResult,
    ProblemResult,
    Speed,
)
from pinvlab_audit.tasks import contest_of
from tests.support.command_line import pinvlab

NO_TIMINGS = Speed("measured", 1, ())
PASSED = EntrantResult(
    "answered", seconds=1.0, verdict="passed", digits=14.0, rank=2, rank_is_right=True
)
QUICK = replace(PASSED, seconds=0.1)
WARNED = replace(PASSED, warnings=("RankWarning: Pass equilibrate=True.",))
UNJUDGED = replace(PASSED, verdict="not judged", digits=2.0)
FAILED = replace(PASSED, verdict="failed", digits=3.0)


def problem(name, role="given", clear=True, dtype="float64", **trials):
    return ProblemResult(name, name, role, (3, 3), dtype, 2, clear, 1e6, trials)


def comparison_of(*problems):
    entrants = tuple(Entrant(x, x != "peer", x != "greville") for x in problems[0].trials)
    return Comparison(ComparisonSettings(), {}, entrants, problems, NO_TIMINGS, True)


def advice(comparison):
    return render_blocks(recommendation(comparison))


def tables(comparison):
    return render_blocks(_tables(comparison, in_full=True))


def test_real_runs_lead_with_the_dropped_direction_and_the_unclear_rank():
    settings, lstsq = ComparisonSettings("lstsq"), contest_of("lstsq")
    line = np.column_stack([np.ones(4), 1.7e9 + np.arange(4)])
    given = lstsq.given(settings, "line", line, np.arange(1.0, 5)[:, None])
    given += lstsq.given(settings, "near", np.diag([1, 1, 1e-15]), np.ones((3, 1)))
    both = run_comparison(
        settings, lstsq.contenders(settings, ["spectral", "auto"]), given, NO_TIMINGS
    )
    dropped, near = (replace(both, problems=(each,)) for each in both.problems)
    lead = advice(dropped).split("\n\n")[0]
    assert "dropped a direction" in lead and "`pinvlab.lstsq(a, b, equilibrate=True)`" in lead
    assert "RankWarning: the default cutoff gives rank 1" in tables(dropped)
    assert advice(near).startswith("`near` has no clear rank") and choice(near) is None
    assert near.problems[0].trials["spectral"].rank_scored == 2
    assert "rank 3 (unclear)" in tables(near) and " at rank 2 |" in tables(near)


def test_silence_about_a_dropped_direction_wins_nothing():
    comparison = comparison_of(problem("a", auto=WARNED, peer=QUICK))
    assert choice(comparison).name == "auto"
    assert "Dropped that direction with no warning: `peer`." in advice(comparison)
    alone = comparison_of(problem("a", auto=replace(WARNED, verdict="failed"), peer=QUICK))
    assert "did best" not in advice(alone)


def test_a_warning_that_comes_with_a_wrong_rank_casts_no_doubt_on_the_matrix():
    wrong = replace(WARNED, verdict="failed", rank=1, rank_is_right=False)
    assert advice(comparison_of(problem("a", auto=PASSED, greville=wrong))).startswith("**Use**")


def test_a_direction_kept_on_even_columns_leads_the_advice():
    kept = replace(UNJUDGED, rank=3, rank_is_right=None, rank_scored=3)
    lead = advice(comparison_of(problem("a", auto=kept, peer=UNJUDGED))).split("\n\n")[0]
    assert "gives rank 2, but `auto` found rank 3" in lead


@pytest.mark.parametrize("stored", [1, None])
def test_a_pass_at_a_lower_rank_is_marked_and_feeds_no_total(stored):
    lower = replace(PASSED, digits=16.0, rank=1, rank_scored=stored)
    comparison = comparison_of(
        problem("a", "family", auto=PASSED, qr=PASSED),
        problem("b", "family", clear=False, auto=UNJUDGED, qr=lower),
    )
    assert {(x.passed, x.mean_digits, x.unranked) for x in standings(comparison)} == {(1, 14, 1)}
    assert "| 2.0 | 16.0 at rank 1 |" in tables(comparison)


def test_each_figure_in_the_advice_says_what_it_covers():
    best = replace(PASSED, digits=16.0, seconds=5.0)
    text = advice(
        comparison_of(
            problem("a", auto=PASSED, accurate=best, greville=PASSED),
            problem("b", auto=UNJUDGED, accurate=best, greville=PASSED),
            problem("c", "sweep", auto=PASSED, accurate=best, greville=FAILED),
        )
    )
    assert "16.0 against 14.0 at worst on the 1 problem that both passed" in text
    assert "did fail (`greville` only on built-in problems)" in text


def test_the_cap_of_single_precision_is_named():
    capped = replace(PASSED, digits=7.0)
    assert "stops at 7" in tables(comparison_of(problem("a", dtype="float32", auto=capped)))
    assert "stops at 7" not in tables(comparison_of(problem("a", auto=capped)))


@pytest.mark.parametrize(
    ("source", "dtype", "words"),
    [
        ("[9007199254740993 9007199254740992; 1 1]", None, "1 of 4 entries"),
        ("[0.1 2/3 3/4]", None, "2 of 3 entries"),
        ("[16777217 1]", "float32", "rounded to float32"),
        ("[0.1i 1]", None, "rounds any entry"),
        ("-", None, "rounds any entry"),
    ],
)
def test_rounding_is_noticed(source, dtype, words):
    assert words in rounding_notice(source, DEFAULTS, dtype)


def test_numbers_that_floats_hold_get_no_notice():
    assert rounding_notice("[16777217 0.5; 3/4 9007199254740992]", DEFAULTS) is None


@pytest.mark.integration
def test_rounding_is_told_in_the_run_and_on_every_page(tmp_path):
    options = ("--rhs", "[1/3; 1]", "--method", "greville", "--fractions", "--out", tmp_path)
    outcome = pinvlab("compare", "[1 2; 3 4]", *options)
    pages = [(tmp_path / name).read_text() for name in ("report.md", "report.html")]
    assert all("1 of 2 entries rounded" in page for page in (outcome.err, outcome.out, *pages))
    assert len(FORMAT.load(tmp_path).rounded) == 1
