"""Comparisons in mpmath arithmetic and on fractions."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

import pinvlab
from pinvlab_audit.engine import wide, wide_worker
from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports.markdown import render_blocks
from pinvlab_audit.reports.wide import fraction_blocks, needed, precision_blocks
from pinvlab_audit.results.comparison import FORMAT, ComparisonSettings, PrecisionRun
from pinvlab_audit.runner import Limits, Outcome
from pinvlab_audit.tasks import contest_of
from pinvlab_reference import exact_pinv, exact_rank
from tests.support.command_line import pinvlab as command

SINGULAR = np.arange(1.0, 10).reshape(3, 3)


class InThisProcess:
    """Stands in for the worker, so that a test can plant an answer."""

    def __init__(self, target, limits):
        self.solve, self.limits = target.routine.load(target.task).call, limits

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def call(self, request):
        return Outcome("ok", self.solve(request))


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(wide, "Worker", InThisProcess)

    def run(a, b=None, methods=("greville",), **options):
        settings = ComparisonSettings("pinv" if b is None else "lstsq", **options)
        contest = contest_of(settings.task)
        field = contest.contenders(settings, methods)
        problems = wide.wide_problems(settings, field, contest.given(settings, "a", a, b))
        (problem,) = wide.run_wide(settings, field, problems, lambda _: None)
        return problem

    return run


def test_the_truth_has_more_digits_than_any_run(run, monkeypatch):
    def short(a, **options):
        truth = np.frompyfunc(mpmath.mpmathify, 1, 1)(exact_pinv(SINGULAR))
        return truth * (1 + mpmath.mpf(10) ** (4.5 - mpmath.mp.dps))

    monkeypatch.setattr(pinvlab, "pinv", short)
    runs = run(SINGULAR, working_digits=(20, 30, 500)).precisions["greville"]
    assert [each.working - each.digits for each in runs] == pytest.approx(
        [4.5] * len(runs), abs=0.01
    )
    assert (runs[-1].working, needed(runs).text) == (500, "21")


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (SINGULAR * (1 + 2j), None),
        (SINGULAR.astype(np.float32), None),
        (SINGULAR * 2.0**1000, np.array([[1.0, 0], [0, 1], [2, 5]])),
        (SINGULAR, np.array([[1.0], [-2], [1]])),
        (np.zeros((2, 3)), None),
    ],
)
def test_a_stable_method_keeps_nearly_all_of_its_digits(run, a, b):
    problem = run(a, b, ["gram_schmidt_pivoted"], working_digits=(40,))
    *_, result = problem.precisions["gram_schmidt_pivoted"]
    # With a residual the sensitivity is κ², which is 250 here.
    assert problem.rank == exact_rank(a) and 36 < result.digits <= 40


def test_no_cutoff_applies(run):
    problem = run(np.diag([1, 2.0**-70]), working_digits=(60,), fractions=True, rtol=1e-3)
    assert (problem.rank, problem.condition) == (2, pytest.approx(2.0**70))
    assert problem.fractions["greville"].exact


def test_fractions_report_the_length_of_the_numbers(run):
    result = run(np.array([[1000.0]]), methods=["gauss_jordan"], fractions=True).fractions
    (result,) = result.values()
    # The answer is 1/1000, and the normal equations hold 1000².
    assert (result.exact, result.answer_length) == (True, 4) and result.working_length >= 7
    assert Fraction.__add__.__module__ == "fractions"


def test_a_fraction_that_is_nearly_right_is_wrong(run, monkeypatch):
    nearly = exact_pinv(SINGULAR) + Fraction(1, 10**50)
    monkeypatch.setattr(pinvlab, "pinv", lambda a, **options: nearly)
    problem = run(SINGULAR, fractions=True)
    text = render_blocks(fraction_blocks(SimpleNamespace(wide=[problem], entrants=(), rounded=())))
    assert "in 0 of 1 finished runs" in text and "**wrong**" in text


def test_a_method_that_is_too_slow_is_not_tried_at_higher_precisions():
    worker = SimpleNamespace(call=lambda request: Outcome("hang"), limits=Limits(seconds=2))
    runs = wide._WideRuns(worker, (SINGULAR,), (20, 30))
    assert runs.in_mpmath("auto") == [PrecisionRun(20, "too slow", "stopped after 2 s")]
    assert runs.on_fractions("auto").status == "too slow"


@pytest.mark.parametrize(
    ("digits", "text"),
    [
        ((17, 27, 37), "20"),
        ((16.5, 12, 30), "40"),
        ((0, 5, 15), "more than 40"),
        ((6, None), "more than 20"),
        ((None,), "too slow"),
    ],
)
def test_no_need_is_claimed_that_was_not_seen(digits, text):
    runs = [
        PrecisionRun(working, "too slow" if each is None else "answered", digits=each)
        for working, each in zip((20, 30, 40), digits, strict=False)
    ]
    assert needed(runs).text == text


def test_a_matrix_that_would_take_hours_is_refused(run):
    with pytest.raises(UsageError, match=r"400×300, too large for --precision.*--timeout"):
        run(np.ones((400, 300)), working_digits=(30,))


def test_an_answer_keeps_its_digits_on_the_way_from_the_worker():
    worker = InThisProcess(SimpleNamespace(routine=wide_worker.Errands("", ""), task="pinv"), None)
    _, (answer, _) = wide_worker.send(
        worker, wide_worker.in_mpmath, "auto", (np.array([[3.0]]),), 1, 80
    )
    with mpmath.workdps(90):
        assert abs(3 * answer[0, 0] - 1) < 1e-75


@pytest.mark.integration
def test_the_built_in_series_show_the_need_growing_with_the_condition_number(tmp_path):
    options = ("--method", "gauss_jordan", "--precision", 20, "--precision", 60, "--fractions")
    outcome = command("compare", *options, "--out", tmp_path)
    assert outcome.status == 0, outcome.err
    comparison = FORMAT.load(tmp_path)
    easy, *_, hard = (each for each in comparison.wide if each.varies == "condition")
    least, most = (int(needed(each.precisions["gauss_jordan"]).text) for each in (easy, hard))
    # Normal equations lose about two digits for each power of ten in κ.
    assert round((most - least) / np.log10(hard.condition / easy.condition)) == 2
    assert all(each.fractions["gauss_jordan"].exact for each in comparison.wide)
    text = render_blocks(precision_blocks(comparison))
    assert "Against κ" in text and "Against size" in text and "working-digits.png" in text
