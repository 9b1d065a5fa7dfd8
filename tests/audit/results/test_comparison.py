"""The files that a comparison reads: its own results, and pytest-benchmark's data."""

import json
from pathlib import Path

import pytest

from pinvlab_audit.errors import UsageError
from pinvlab_audit.reports.comparison import race_table
from pinvlab_audit.reports.recommendation import recommendation
from pinvlab_audit.reports.wide import precision_blocks
from pinvlab_audit.results.benchmarks import read_speed
from pinvlab_audit.results.comparison import FORMAT, Race, Timing
from tests.support.command_line import pinvlab

VERSION_1 = Path(__file__).with_name("results_version_1.json")


def entry(case, contender, seconds, job="pinv", target=None):
    ours = contender == "auto"
    label = {"job": job, "case": case, "shape": [30, 20], "contender": contender, "ours": ours}
    return {
        "stats": {"min": seconds, "mean": 9.0},
        "extra_info": label | {"target": target, "threads": 2},
    }


def benchmark_file(folder, *entries):
    path = folder / "benchmarks.json"
    path.write_text(json.dumps({"benchmarks": entries}))
    return path


def test_version_1_still_opens(tmp_path):
    comparison = FORMAT.load(VERSION_1)
    assert (comparison.given[0].rank, comparison.given[0].trials["svd"].verdict) == (2, "passed")
    FORMAT.save(comparison, tmp_path / "results.json")
    assert FORMAT.load(tmp_path) == comparison


def test_a_file_without_the_later_keys_keeps_every_value_and_can_be_reported(tmp_path):
    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[key], value) for key, value in old.items())
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    comparison = FORMAT.load(VERSION_1)
    FORMAT.save(comparison, tmp_path / "results.json")
    assert holds(*(json.loads(path.read_text()) for path in (tmp_path / "results.json", VERSION_1)))
    (problem,) = comparison.given
    assert problem.digits_at_true_rank("svd") == problem.trials["svd"].digits
    assert recommendation(comparison) and not precision_blocks(comparison)


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "results.json").write_text(
        json.dumps(json.loads(VERSION_1.read_text()) | {"version": 2})
    )
    with pytest.raises(UsageError, match="upgrade pinvlab"):
        FORMAT.load(tmp_path)


def test_benchmarks_give_timings_and_races_against_the_fastest_peer(tmp_path):
    path = benchmark_file(
        tmp_path,
        entry("methods", "auto", 1.0),
        entry("methods", "numpy", 2.0),
        entry("methods", "auto", 3.0, job="lstsq"),
        *(
            entry("tall", name, time, target=3)
            for name, time in (("auto", 2.0), ("numpy", 8.0), ("scipy", 5.0))
        ),
        {"stats": {"min": 1.0}, "extra_info": {}},
    )
    speed = read_speed(path, "pinv")
    assert speed.timings == (
        Timing("auto", (30, 20), 1.0),
        Timing("numpy.linalg.pinv", (30, 20), 2.0),
    )
    assert speed.races == (Race("tall", (30, 20), "auto", 2.0, "scipy.linalg.pinv", 5.0, 3),)
    *_, ratio, target = race_table(speed.races).rows[0]
    assert (ratio, target.text, speed.threads) == ("2.5×", "3×, missed", 2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (entry("methods", "auto", 1.0, job="lstsq"), "does not time"),
        (entry("methods", "auto", 0), "damaged"),
    ],
)
def test_unusable_benchmarks_are_refused(tmp_path, content, words):
    with pytest.raises(UsageError, match=words):
        read_speed(benchmark_file(tmp_path, content), "pinv")


@pytest.mark.integration
def test_the_report_shows_the_times_of_the_benchmarks(tmp_path):
    path = benchmark_file(tmp_path, entry("methods", "auto", 0.00123))
    outcome = pinvlab("compare", "--method", "auto", "--benchmark-json", path, "--out", tmp_path)
    assert outcome.status == 0, outcome.err
    assert "1.23 ms at 30×20" in (tmp_path / "report.html").read_text()
