"""Whatever a contender does becomes a row, and the others go on."""

import os
import signal
import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from pinvlab_audit.engine.comparing import run_comparison
from pinvlab_audit.reports.comparison import comparison_document
from pinvlab_audit.reports.markdown import render_blocks, render_markdown
from pinvlab_audit.reports.standings import standings
from pinvlab_audit.reports.two_questions import rank_blocks
from pinvlab_audit.results.comparison import ComparisonSettings, Entrant, Speed
from pinvlab_audit.targets import resolve
from pinvlab_audit.tasks import contest, contest_of
from pinvlab_audit.tasks.contest import Contender
from tests.audit.engine.planted import noise_within_the_bound_pinv, sound_pinv

NO_TIMINGS = Speed("measured", 1, ())
RANK_ONE = np.array([[1.0, 2], [2, 4], [3, 6]])


def sleeps(a):
    time.sleep(60)


def raises(a):
    raise ValueError("not today")


def dies(a):
    os.kill(os.getpid(), signal.SIGKILL)


def overflows(a):
    return np.full(a.T.shape, np.inf)


def six_digits(a):
    return a.T / 70 * (1 + 1e-6)


def exact(a):
    return a.T / 70


def hasty(a, rank=1):
    return np.diag([1 / value if k < rank else 0 for k, value in enumerate(a.diagonal())])


def hasty_and_rough(a, rank=1):
    return hasty(a, rank) * (1 + 1e-6)


def field(*functions):
    return [
        Contender(Entrant(each.__name__, True, True), resolve(each, task="pinv"))
        for each in functions
    ]


def run(task, a, b=None, methods=(), **options):
    settings = ComparisonSettings(task, **options)
    everyone = contest_of(task).contenders(settings, methods)
    return run_comparison(
        settings, everyone, contest_of(task).given(settings, "a", a, b), NO_TIMINGS
    )


def test_failing_and_slow_methods_are_rows():
    settings = ComparisonSettings(timeout=0.3)
    everyone = field(sleeps, raises, dies, overflows, six_digits, exact)
    given = contest_of("pinv").given(settings, "a", RANK_ONE, None)
    comparison = run_comparison(settings, everyone, given, NO_TIMINGS)
    assert comparison.problems[0].trials["six_digits"].digits == pytest.approx(6, abs=1e-6)
    rows = render_markdown(comparison_document(comparison)).splitlines()
    for name, words in {
        "sleeps": "too slow: stopped after 300 ms",
        "raises": "refused: ValueError: not today",
        "dies": "crashed: killed by SIGKILL",
        "overflows": "failed: overflow",
        "six_digits": "failed: unstable",
        "exact": "passed",
    }.items():
        assert any(row.startswith(f"| `{name}` |") and words in row for row in rows), name


def test_an_interruption_keeps_the_finished_problems():
    class Interrupting(list):
        def __iter__(self):
            yield self[0]
            raise KeyboardInterrupt

    given = Interrupting(contest_of("pinv").given(ComparisonSettings(), "a", RANK_ONE, None) * 2)
    comparison = run_comparison(ComparisonSettings(), field(exact), given)
    assert (len(comparison.problems), comparison.complete) == (1, False)


def test_one_cutoff_reaches_every_contender_and_the_truth():
    a = np.diag([1, 1e-2, 1e-9])
    (problem,) = run("lstsq", a, np.ones((3, 1)), ["auto"], rtol=1e-5).problems
    assert (problem.rank, problem.condition) == (2, pytest.approx(100))
    assert {(trial.rank, trial.verdict) for trial in problem.trials.values()} == {(2, "passed")}


def test_a_recursion_is_judged_from_its_first_row():
    x = np.array([[1.0, t] for t in (1, 1, 2, 3, 4, 5)])
    comparison = run("recursive", x, np.array([[1.0], [2], [1], [4], [6], [1]]))
    assert [(p.shape[0], p.rank) for p in comparison.problems] == [(1, 1), (2, 1), (5, 2), (6, 2)]
    for problem in comparison.problems:
        assert {(t.rank, t.verdict) for t in problem.trials.values()} == {(problem.rank, "passed")}
    assert "error-against-rows" in render_markdown(comparison_document(comparison))


def test_only_methods_that_allow_it_fit_a_singular_covariance():
    x, y = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]]), np.array([1.0, 2, 2, 5])
    model = contest.problem("a", "a", "given", (x, y, np.diag([0.0, 1, 1, 1])))
    everyone = contest_of("gls").contenders(ComparisonSettings("gls"), ["aitken", "paige"])
    trials = (
        run_comparison(ComparisonSettings("gls"), everyone, [model], NO_TIMINGS).problems[0].trials
    )
    assert [trial.verdict or trial.status for trial in trials.values()] == [
        "refused",
        "passed",
        "refused",
        "refused",
    ]


@pytest.mark.parametrize("task", ["pinv", "gls", "recursive"])
def test_the_seed_and_the_precision_decide_the_problems(task):
    def matrices(seed):
        return [
            each.draft.make()[0]
            for each in contest_of(task).built_in(ComparisonSettings(task, "float32", seed=seed))
        ]

    first = matrices(1)
    assert {a.dtype.name for a in first} == {"float32"}
    assert all(map(np.array_equal, first, matrices(1)))
    assert not all(map(np.array_equal, first, matrices(2)))


def test_an_inverse_on_one_side_only_fails():
    settings = ComparisonSettings("pinv")
    given = contest_of("pinv").given(settings, "hilbert", scipy.linalg.hilbert(6), None)
    entrants = field(noise_within_the_bound_pinv, sound_pinv)
    comparison = run_comparison(settings, entrants, given, NO_TIMINGS)
    noisy, sound = comparison.problems[0].trials.values()
    assert (noisy.cause, sound.verdict) == ("breaks Penrose conditions", "passed")
    assert max(noisy.ratio, sound.penrose_ratio) < 30 <= noisy.penrose_ratio
    assert "Penrose/bound" in render_markdown(comparison_document(comparison))


def test_the_arithmetic_is_measured_apart_from_the_rank_decision():
    settings = ComparisonSettings()
    told = [replace(each, takes_rank=True) for each in field(hasty, hasty_and_rough)]
    untold = replace(field(hasty)[0], entrant=Entrant("untold", False, True))
    given = contest_of("pinv").given(settings, "a", np.diag([1, 2.0**-20, 0]), None)
    given += contest_of("pinv").given(settings, "in doubt", np.diag([1, 1, 7e-16]), None)
    comparison = run_comparison(settings, [*told, untold], given, NO_TIMINGS)
    clear, doubtful = comparison.problems
    assert {(trial.rank, round(trial.digits)) for trial in clear.trials.values()} == {(1, 0)}
    assert list(map(clear.digits_at_true_rank, clear.trials)) == [16, pytest.approx(6), None]
    assert set(map(doubtful.digits_at_true_rank, doubtful.trials)) == {None}
    assert "| `hasty` | 0 | **1** | 0 | 1e6 | 16.0 |" in render_blocks(rank_blocks(comparison))


def test_the_hard_models_show_the_known_failure_of_each_unstable_estimator():
    settings = ComparisonSettings("gls")
    gls = contest_of("gls")
    hard = [each for each in gls.sweep(settings) if each.id.endswith((" 7", " 8"))]
    everyone = gls.contenders(settings, ["auto", "aitken", "whitening", "penalty"])
    comparison = run_comparison(settings, everyone[:4], hard, NO_TIMINGS)
    found = {each.name: each for each in standings(comparison)}
    assert found["auto"].passed == found["penalty"].passed == len(hard) == 6
    assert found["aitken"].failures and found["whitening"].failures
