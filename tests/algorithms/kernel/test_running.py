"""Which build runs, and on how many threads."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from pinvlab.core.rank import RankRule
from pinvlab.kernel import builds, calls, threads
from tests.support.kernel import using


def test_the_variable_caps_the_build(build):
    script = "from pinvlab.kernel import builds; print(builds.description())"
    for value, said in [(build, build), ("off", "off")][: 2 if build == "baseline" else 1]:
        environment = os.environ | {builds.VARIABLE: value}
        printed = subprocess.check_output(
            [sys.executable, "-c", script], env=environment, text=True
        )
        assert printed.startswith(f"compiled kernel: {said}")


def test_a_build_that_the_processor_lacks_is_never_loaded(build, monkeypatch):
    monkeypatch.setattr(builds.load("baseline"), "WIDEST_LANES", 2)
    assert builds.load("avx512").__name__.endswith("_baseline")


def test_an_unknown_value_warns():
    with pytest.warns(RuntimeWarning, match="off, baseline, avx2, avx512"):
        builds.load("fast")


def test_without_a_build_everything_is_left_to_the_general_routes(monkeypatch):
    monkeypatch.setattr(builds, "_imported", lambda name: None)
    with using("avx512"):
        assert "not built" in builds.description()
        assert calls.invert(np.eye(2), RankRule())[0] is None
        ranks, _ = calls.fill(np.empty((3, 2, 2)), np.ones((3, 2, 2)), None, RankRule())
    assert list(ranks) == [calls.DOUBT] * 3


def test_the_bits_do_not_depend_on_the_number_of_threads(build, monkeypatch):
    generator, results = np.random.default_rng(0), set()
    a, b = generator.integers(-2, 3, (2, 1003, 4, 3)).astype(float)
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    for count in (1, 2, 7):
        monkeypatch.setattr(threads, "allowed", lambda count=count: count)
        x = np.empty((1003, 3, 3))
        ranks, residuals = calls.fill(x, a, b, RankRule(), np.full(1003, 1e-9))
        assert np.array_equal(ranks, np.linalg.matrix_rank(a))
        results.add(x.tobytes() + residuals.tobytes())
    assert len(results) == 1


def parts_and_threads(count, work):
    seen = []
    threads.share(lambda part: seen.append((part, threading.get_ident())), count, work)
    assert sorted(i for part, _ in seen for i in range(count)[part]) == list(range(count))
    return len(seen), {ident for _, ident in seen}


def test_threads_stay_within_the_limit_set_for_the_blas(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    with threadpool_limits(1):
        assert parts_and_threads(1001, 10**6) == (1, {threading.get_ident()})
    with threadpool_limits(2):
        parts, used = parts_and_threads(1001, 10**6)
        assert parts == len(used) == 2
        assert parts_and_threads(1001, 10)[0] == 1
        monkeypatch.setattr(os, "sched_getaffinity", lambda pid: [0])
        assert parts_and_threads(1001, 10**6)[0] == 1


def test_an_error_in_another_thread_reaches_the_caller(monkeypatch):
    def job(part):
        if part.start:
            raise MemoryError

    monkeypatch.setattr(threads, "allowed", lambda: 2)
    with pytest.raises(MemoryError):
        threads.share(job, 100, 10**9)


def test_the_work_is_done_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threads, "allowed", lambda: 3)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert parts_and_threads(100, 10**9) == (3, {threading.get_ident()})
