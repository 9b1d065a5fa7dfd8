import os
import sys

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

from pinvlab_audit.errors import UsageError
from pinvlab_audit.runner import Limits, Worker, watch
from pinvlab_audit.runner import worker as worker_module
from pinvlab_audit.targets import resolve
from tests.audit.runner import unruly
from tests.audit.runner.unruly import case
from tests.support.processes import is_alive, wait_until

TARGET = resolve(unruly.pinv)


@pytest.fixture(scope="module")
def worker():
    with Worker(TARGET, Limits(memory=200 * 2**20)) as worker:
        yield worker


def assert_still_answers(worker):
    assert_array_equal(worker.call(case("behaves")).answer, [[0.0, 0.2]])


@pytest.mark.parametrize(
    ("deed", "status", "message"),
    [
        ("raises", "error", "LinAlgError: singular"),
        ("interrupts", "error", "KeyboardInterrupt"),
        ("reads_input", "error", "EOFError"),
        ("returns_none", "malformed", "returned NoneType"),
        ("returns_text", "malformed", "returned str"),
        ("segfaults", "crash", "killed by SIGSEGV"),
        ("aborts", "crash", "killed by SIGABRT"),
        ("exits", "crash", "sys.exit(3)"),
        ("exits_at_once", "crash", "exited with status 0"),
        ("kills_its_parent", "crash", "lost"),
        ("eats_memory", "memory", "more than 200 MiB"),
        ("asks_too_much", "memory", "MemoryError"),
    ],
)
def test_a_fault_costs_one_case(worker, deed, status, message):
    outcome = worker.call(case(deed))
    assert (outcome.status, outcome.answer) == (status, None)
    assert message in outcome.message
    assert_still_answers(worker)


@pytest.mark.parametrize("deed", ["sleeps", "stops", "spins_in_c", "prints_forever"])
def test_a_hang_costs_one_case(worker, deed):
    outcome = worker.call(case(deed), seconds=0.1)
    assert (outcome.status, outcome.message) == ("hang", "no answer in 0.1 s")
    assert_still_answers(worker)


def test_stray_output_harms_nothing_and_is_not_shown(worker, capfd):
    assert_array_equal(worker.call(case("prints")).answer, 2 * case("prints"))
    assert capfd.readouterr() == ("", "")


def test_warnings_are_reported_on_every_call(worker):
    for _ in range(2):
        assert worker.call(case("warns")).warnings == ("RuntimeWarning: careful",)
    assert worker.call(case("behaves")).warnings == ()


def test_a_changed_input_is_seen_and_repeats_get_fresh_copies(worker):
    a = case("overwrites")
    a.flags.writeable = False
    outcome = worker.call(a, repeat=3)
    assert outcome.changed_input
    assert np.array_equal(outcome.answer, worker.call(a).answer)
    assert not worker.call(np.array([[0.0, np.nan]])).changed_input


def test_state_shows_in_repeats_and_a_restart_clears_it(worker):
    for _ in range(2):
        worker.restart()
        assert worker.call(case("counts"), repeat=2).answer.item() == 1
        assert worker.call(case("counts")).answer.item() == 3


def test_large_inputs_keep_their_type_and_order(worker):
    a = np.asfortranarray(np.random.default_rng(0).random((700, 600), dtype=np.float32))
    answer = worker.call(a).answer
    assert answer.dtype == np.float32 and answer.flags.f_contiguous
    assert_array_equal(answer, 2 * a)


def test_a_slow_leak_restarts_the_target(worker, monkeypatch):
    monkeypatch.setattr(worker_module, "_LEAK_CHECK_SECONDS", 0)
    outcomes = [worker.call(case("leaks")) for _ in range(60)]
    assert max(outcome.answer.item() for outcome in outcomes if outcome.status == "ok") <= 50


def test_a_hang_takes_the_targets_children_with_it(worker):
    children = [psutil.Process(int(pid)) for pid in worker.call(case("starts_children")).answer[0]]
    worker.call(case("sleeps"), seconds=0.05)
    wait_until(lambda: not any(map(is_alive, children)), seconds=10)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can adopt a detached process")
def test_closing_ends_even_a_daemon():
    with Worker(TARGET) as worker:
        daemon = psutil.Process(worker.call(case("starts_a_daemon")).answer.item())
        assert is_alive(daemon)
    assert not is_alive(daemon)


def test_a_target_that_starts_a_thread_on_import_keeps_it(tmp_path):
    file = tmp_path / "pooled.py"
    file.write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from tests.audit.runner import unruly\n"
        "pool = ThreadPoolExecutor(1)\n"
        "pool.submit(int).result()\n"
        "def pinv(a): return pool.submit(unruly.pinv, a).result()\n"
    )
    with Worker(resolve(f"{file}:pinv")) as worker:
        assert_still_answers(worker)
        assert worker.call(case("aborts")).status == "crash"
        assert_still_answers(worker)
        file.write_text("raise OSError('gone')")
        worker.restart()
        outcome = worker.call(case("behaves"))
        assert outcome.status == "crash" and "OSError: gone" in outcome.message


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a restart is always a new import")
def test_a_target_that_imports_pyarrow_is_imported_once(tmp_path):
    pytest.importorskip("pyarrow")
    file = tmp_path / "tabular.py"
    file.write_text("import pyarrow\nfrom tests.audit.runner.unruly import pinv\n")
    with Worker(resolve(f"{file}:pinv")) as worker:
        assert_still_answers(worker)
        file.write_text("raise OSError('gone')")
        worker.restart()
        assert_still_answers(worker)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import no_such_library", "pip install no_such_library"),
        ("def other(a): pass", "no attribute 'pinv'"),
        ("def pinv(a) pass", "SyntaxError"),
        ("pinv = 3", "not a function"),
        ("import os; os.write(2, b'last words'); os.abort()", "(?s)SIGABRT.*last words"),
    ],
)
def test_a_target_that_cannot_be_loaded_says_why(tmp_path, text, message):
    (tmp_path / "broken.py").write_text(text)
    before = psutil.Process().children()
    with pytest.raises(UsageError, match=message):
        Worker(resolve(f"{tmp_path}/broken.py:pinv")).start()
    assert set(psutil.Process().children()) <= set(before)


def test_the_thread_limit_reaches_the_target():
    target = resolve(lambda a: [[int(os.environ["OPENBLAS_NUM_THREADS"])]], task="pinv")
    with Worker(target, Limits(threads=3)) as worker:
        assert worker.call(np.eye(1)).answer.item() == 3


@pytest.mark.parametrize(
    ("cpu_share", "running", "ends_at"),
    [(1, True, 2), (0, False, 2), (0.5, True, 4), (0.5, False, 4), (0, True, 10)],
)
def test_the_limit_stretches_only_for_a_starved_call(monkeypatch, cpu_share, running, ends_at):
    now = 0.0
    monkeypatch.setattr(watch, "monotonic", lambda: now)
    monkeypatch.setattr(watch, "usage", lambda pid: (0, 7 + cpu_share * now, running))
    clock = watch.Watch(0, seconds=2, memory=1)
    while not clock.breach():
        now += 0.125
    assert now == pytest.approx(ends_at, abs=0.125)


@pytest.mark.parametrize("limits", [{"seconds": 0}, {"seconds": np.nan}, {"memory": -1}])
def test_limits_must_be_positive(limits):
    with pytest.raises(UsageError, match="must be a positive number"):
        Limits(**limits)


def test_a_system_without_fork_is_refused_with_advice(monkeypatch):
    monkeypatch.delattr(os, "fork")
    with pytest.raises(UsageError, match="use WSL"):
        Worker(TARGET).start()
