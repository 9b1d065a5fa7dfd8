import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from pinvlab_audit.errors import UsageError
from pinvlab_audit.runner import borrow, interrupt_on_sigterm, lending, open_pool
from pinvlab_audit.targets import resolve
from tests.audit.runner import unruly
from tests.support.processes import assert_none_left, wait_until

TARGET = resolve(unruly.pinv)


def map_units(function, units, **where):
    with open_pool(**where) as pool:
        yield from pool.map(function, units)


def status_of(deed):
    with borrow(TARGET) as worker:
        return worker.call(unruly.case(deed), seconds=600).status


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_do_not_depend_on_the_number_of_jobs(jobs):
    done = dict(map_units(status_of, ["behaves", "aborts", "raises"] * 3, jobs=jobs))
    assert [done[index] for index in range(9)] == ["ok", "crash", "error"] * 3


def test_a_pool_survives_an_abandoned_map_and_an_exception():
    with open_pool(jobs=2) as pool:
        with closing(pool.map(abs, range(10**9))) as endless:
            next(endless)
        with pytest.raises(ValueError, match="invalid literal"):
            list(pool.map(int, ["x"]))
        assert dict(pool.map(abs, [-1, -2])) == {0: 1, 1: 2}
        with pytest.raises(UsageError, match="fewer --jobs"):
            list(pool.map(os._exit, [1]))


def test_a_worker_is_lent_to_one_borrower_at_a_time_and_closed_with_the_pool():
    before = set(psutil.Process().children())
    with open_pool():
        with borrow(TARGET) as first, borrow(TARGET) as second:
            assert first is not second
        with borrow(TARGET) as third:
            assert third in (first, second)
    assert set(psutil.Process().children()) <= before


def test_a_forgotten_worker_closes_by_itself(monkeypatch):
    monkeypatch.setattr(lending, "_IDLE_SECONDS", 0.01)
    before = set(psutil.Process().children())
    with borrow(TARGET):
        assert set(psutil.Process().children()) - before
    wait_until(lambda: set(psutil.Process().children()) <= before, seconds=10)


def test_sigterm_can_stand_for_ctrl_c():
    before = signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt), interrupt_on_sigterm():
        signal.raise_signal(signal.SIGTERM)
    assert signal.getsignal(signal.SIGTERM) is before


def test_jobs_must_be_positive():
    with pytest.raises(UsageError, match="at least 1"):
        list(map_units(abs, [1], jobs=0))


@pytest.mark.integration
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_caller(tmp_path, jobs, number):
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from {__name__} import map_units, status_of\n"
        f"list(map_units(status_of, ['starts_children_and_spins'] * 4, jobs={jobs}))"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    caller = subprocess.Popen(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, process_group=0
    )
    try:
        wait_until((tmp_path / "spinning").exists)
        # A terminal sends Ctrl-C to the whole group; the others come to the caller alone.
        (os.killpg if number == signal.SIGINT else os.kill)(caller.pid, number)
        assert caller.wait(30) == -number
    finally:
        assert_none_left(tmp_path)
