"""Benchmarks run beside a peer, and end with a table of each ratio and its target."""

import copy
import ctypes
import gc
import math
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_info, threadpool_limits

_ROWS = []
_PR_SET_THP_DISABLE = 41


def pytest_addoption(parser):
    parser.addoption(
        "--blas-threads", type=int, default=1, help="BLAS threads; 0 leaves the default"
    )
    parser.addoption("--seed", type=int, default=0, help="for the grid's sizes and matrices")
    parser.addoption(
        "--each-side", action="store_true", help="scale the grid's rows and columns independently"
    )
    parser.addoption("--heat-map", type=Path, help="draw the grid in this SVG or PNG file")


def blas_kernels():
    """Name each BLAS in use, with the processor whose kernels it chose."""
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    names = {"{internal_api} {version}".format(**p) + f" ({p.get('architecture')})" for p in pools}
    return ", ".join(sorted(names))


def pytest_benchmark_update_machine_info(machine_info):
    machine_info["blas"] = blas_kernels()


@pytest.fixture(scope="session", autouse=True)
def blas_threads(request):
    with threadpool_limits(request.config.getoption("--blas-threads") or None):
        yield max(pool["num_threads"] for pool in threadpool_info())


def _seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


@pytest.fixture(scope="session")
def gemm_rate(blas_threads):
    a = np.asfortranarray(np.random.default_rng(0).standard_normal((1500, 1500)))
    return 2 * len(a) ** 3 / min(_seconds(lambda: dgemm(1, a, a)) for _ in range(6))


def _verdict(met):
    return "" if met is None else "met" if met else "MISSED"


def add_row(label, ratio, target, note):
    """Add a ratio to the table, beside the least that it should be."""
    aim, met = ("", None) if target is None else (f"≥ {target:.3g}×", ratio >= target)
    _ROWS.append((label, f"{ratio:.3g}×", aim, _verdict(met), note))


@pytest.fixture
def race(benchmark, blas_threads, gemm_rate):
    """Time the functions in ``ours`` and ``peers``, both dictionaries by name.

    The ratio is the fastest peer's best time over ours; "at most five times slower" is a target
    of 0.2. ``work`` gives the units that a contender does in a call, if not 1, and ``flops`` the
    operations that our route needs. Returns the seconds per unit, by name.
    """

    unused = copy.copy(benchmark)

    def run(job, case, *, ours, peers, target=None, shape=None, work=None, flops=None, seconds=1.0):
        if blas_threads > 1 and target is not None:
            # Targets are set for one thread; with more, the aim is to stay ahead.
            target = min(target, 1)
        best = {}
        for name, function in (ours | peers).items():
            # pytest-benchmark times one function for each fixture, so each contender gets a copy.
            entry = copy.copy(unused)
            entry.name = f"{job} {case} {shape or ''} {name}"
            entry.fullname, entry.group = f"{benchmark.fullname} {entry.name}", f"{job} {case}"
            entry.extra_info = {
                "job": job,
                "case": case,
                "shape": shape and list(shape),
                "contender": name,
                "ours": name in ours,
                "target": target,
                "threads": blas_threads,
            }
            once = _seconds(function)
            iterations = math.ceil(0.002 / once)
            rounds = max(1 if once > 3 else 3, min(100, int(seconds / once / iterations)))
            entry.pedantic(function, rounds=rounds, iterations=iterations)
            best[name] = entry.stats.stats.min / (work or {}).get(name, 1)
        benchmark._mode = "race"  # Tells the plugin that the fixture was used.
        peer = min(peers, key=best.get)
        for name in ours:
            ratio = best[peer] / best[name]
            share = f", {flops / best[name] / gemm_rate:.0%} of gemm" if flops else ""
            size = f" {'×'.join(map(str, shape))}" if shape and "×" not in case else ""
            times = f"{best[name] * 1e3:.5g} ms{share}; {peer} {best[peer] * 1e3:.5g} ms"
            add_row(f"{job}, {case}{size}: {name}", ratio, target, times)
        return best

    return run


def _status_bytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def peak_bytes(function):
    """Return the resident memory that a call adds at its peak, LAPACK's workspace included."""
    if not Path("/proc/self/clear_refs").exists():
        pytest.skip("peak memory is read from Linux's /proc")
    libc = ctypes.CDLL(None)
    function()
    gc.collect()
    libc.malloc_trim(0)
    # Huge pages would add up to 2 MB to an array, according to where it happens to lie.
    libc.prctl(_PR_SET_THP_DISABLE, 1, 0, 0, 0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
        before = _status_bytes("VmRSS")
        function()
        return _status_bytes("VmHWM") - before
    finally:
        libc.prctl(_PR_SET_THP_DISABLE, 0, 0, 0, 0)


@pytest.fixture
def record():
    """Add a measured figure to the table, beside the most that it may be."""

    def add(label, value, at_most=None, unit="", note=""):
        target = "" if at_most is None else f"≤ {at_most:.4g}{unit}"
        met = None if at_most is None else value <= at_most
        _ROWS.append((label, f"{value:.3g}{unit}", target, _verdict(met), note))

    return add


@pytest.fixture
def memory(record):
    """Measure the peak memory of ``ours``, against a ``peer`` function or a ``limit`` in bytes."""

    def measure(job, case, *, ours, peer=None, limit=None):
        used = peak_bytes(ours)
        allowed = limit if peer is None else peak_bytes(peer)
        note = "" if peer is None else "the limit is the peer's peak"
        record(f"{job}, {case}: peak memory", used / 1e6, allowed / 1e6, " MB", note)
        return used

    return measure


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    if _ROWS:
        terminalreporter.section("ratios and targets")
        widths = [max(len(row[i]) for row in _ROWS) for i in range(5)]
        for row in _ROWS:
            terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())
        terminalreporter.line(f"BLAS: {blas_kernels()}")
