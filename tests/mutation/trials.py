"""Running pytest in a forked process: once to see what each test covers, then once a mutant."""

import importlib.machinery
import os
import pickle
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

import coverage
import pytest

_QUIETLY = ["-q", "-x", "-p", "no:cacheprovider", "-p", "no:benchmark", "--assert=plain"]
_MOST_BYTES = 8 * 2**30


@dataclass
class Survey:
    """The processor time of each test, and for each file the tests that run each line."""

    seconds: dict
    lines: dict

    def tests_for(self, mutant, budget):
        """The tests that may notice, in an order that tries many different ones early."""
        lines = self.lines.get(str(mutant.path.resolve()), {})
        found = lines.get(mutant.line) or lines.get(mutant.statement_line) or set()
        if not found - {""} or "" in found:
            # The line runs on import, so anything that uses the file may depend on it.
            found = set().union(*lines.values())
        seen, cost = Counter(), {}
        for test in sorted(found - {""}, key=lambda test: (self.seconds[test], test)):
            function = test.partition("[")[0]
            seen[function] += 1
            cost[test] = (self.seconds[test] + 0.005) * seen[function]
        chosen = []
        for test in sorted(cost, key=cost.get):
            if (budget := budget - self.seconds[test]) < 0:
                break
            chosen.append(test)
        return chosen


class _Recorder:
    def __init__(self, paths):
        self.seconds = {}
        self.tracer = coverage.Coverage(data_file=None, include=[str(p.resolve()) for p in paths])

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.tracer.switch_context(item.nodeid)
        start = time.process_time()
        try:
            return (yield)
        finally:
            self.seconds[item.nodeid] = time.process_time() - start


def write_survey(paths, tests, file):
    recorder = _Recorder(paths)
    with recorder.tracer.collect():
        if pytest.main([*_QUIETLY, *tests], [recorder]):
            sys.exit("The tests must pass before the source is mutated.")
    data, lines = recorder.tracer.get_data(), defaultdict(dict)
    for path in data.measured_files():
        lines[path] = {line: set(found) for line, found in data.contexts_by_lineno(path).items()}
    file.write_bytes(pickle.dumps(Survey(recorder.seconds, dict(lines))))


class _Selection:
    def __init__(self, tests):
        self.order = {test: index for index, test in enumerate(tests)}

    def pytest_collection_modifyitems(self, items):
        chosen = [item for item in items if item.nodeid in self.order]
        items[:] = sorted(chosen, key=lambda item: self.order[item.nodeid])


def _import_with(mutant):
    """Make the import system load the mutant in place of its file, which stays as it is."""
    loader, target = importlib.machinery.SourceFileLoader, str(mutant.path.resolve())
    original = loader.get_code
    loader.get_code = lambda self, name: (
        mutant.code() if self.path == target else original(self, name)
    )


def try_mutant(mutant, tests, budget):
    """Exit with 0 if every test passes. A mutant that runs on and on is killed by the limit."""
    resource.setrlimit(resource.RLIMIT_CPU, (int(2 * budget) + 20,) * 2)
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES,) * 2)
    signal.alarm(int(10 * budget) + 120)
    with open(os.devnull, "w") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
    os.environ["PINVLAB_PROFILE"] = "mutation"
    _import_with(mutant)
    files = sorted({test.partition("::")[0] for test in tests})
    sys.exit(int(pytest.main([*_QUIETLY, "--tb=no", *files], [_Selection(tests)])) if tests else 0)
