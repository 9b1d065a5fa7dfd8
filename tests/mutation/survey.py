"""Which tests run each line of the source, and what they cost."""

import pickle
import sys
import time
import zlib
from collections import Counter
from dataclasses import dataclass, field

import coverage
import pytest
from pytest import ExitCode

from tests.mutation.trials import fork, run_pytest

_ON_IMPORT = ""


def _file_of(test):
    return test.partition("::")[0]


def _digests(paths):
    return {str(path): zlib.crc32(path.read_bytes()) for path in paths}


@dataclass
class Survey:
    """The processor time of each test, and for each file the tests that run each line."""

    sources: dict = field(default_factory=dict)
    test_files: dict = field(default_factory=dict)
    seconds: dict = field(default_factory=dict)
    lines: dict = field(default_factory=dict)

    def tests_for(self, mutant, budget):
        """The tests that may notice, in an order that tries many different ones early."""
        lines = self.lines.get(str(mutant.path.resolve()), {})
        found = lines.get(mutant.line) or lines.get(mutant.statement_line) or set()
        if not found or _ON_IMPORT in found:
            # Anything that uses the file may depend on the line; a file of constants has no user.
            found = set().union(*lines.values()) - {_ON_IMPORT} or self.seconds.keys()
        seen, cost = Counter(), {}
        for test in sorted(self.seconds.keys() & found, key=lambda t: (self.seconds[t], t)):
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
    def __init__(self, sources, seconds):
        self.seconds, self.failing = seconds, set()
        self.tracer = coverage.Coverage(data_file=None, include=[str(p.resolve()) for p in sources])

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failing.add(_file_of(report.nodeid))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.tracer.switch_context(item.nodeid)
        start = time.process_time()
        try:
            return (yield)
        finally:
            self.seconds[item.nodeid] = time.process_time() - start


def _extend(survey, sources, test_files, file):
    recorder = _Recorder(sources, survey.seconds)
    with recorder.tracer.collect():
        status = run_pytest(test_files, recorder)
    if status not in (ExitCode.OK, ExitCode.TESTS_FAILED, ExitCode.NO_TESTS_COLLECTED):
        sys.exit(status)
    data = recorder.tracer.get_data()
    for path in data.measured_files():
        for line, found in data.contexts_by_lineno(path).items():
            survey.lines.setdefault(path, {}).setdefault(line, set()).update(found)
    # The files that passed need not run again once the others are mended.
    for name in recorder.failing:
        del survey.test_files[name]
    file.write_bytes(pickle.dumps(survey))
    sys.exit(bool(recorder.failing))


def surveyed(sources, test_files, file):
    """Return the survey kept in `file`, after running the test files that are new or changed."""
    survey = pickle.loads(file.read_bytes()) if file.exists() else Survey()
    if survey.sources != _digests(sources):
        survey = Survey(_digests(sources))
    current = _digests(test_files)
    known = {name for name, _ in current.items() & survey.test_files.items()}
    survey.test_files = current
    survey.seconds = {test: s for test, s in survey.seconds.items() if _file_of(test) in known}
    if not (new := [name for name in current if name not in known]):
        return survey
    process = fork(target=_extend, args=(survey, sources, new, file))
    process.start()
    process.join()
    if process.exitcode:
        sys.exit("The tests must pass before the source is mutated.")
    return pickle.loads(file.read_bytes())
