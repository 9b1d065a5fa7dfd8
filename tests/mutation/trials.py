"""Running chosen tests in a forked process, with a mutant in place of its file."""

import importlib.machinery
import multiprocessing
import os
import resource
import signal
import sys

import pytest

_QUIETLY = ["-q", "-p", "no:cacheprovider", "--assert=plain"]
_MOST_BYTES = 8 * 2**30
# Most mutants fall to one of their first tests, so the files of the others are collected later.
_STAGES = (slice(6), slice(6, 60), slice(60, None))
_NOT_TRIED = 99

fork = multiprocessing.get_context("fork").Process


def run_pytest(arguments, plugin):
    os.environ.update(PINVLAB_PROFILE="mutation", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    return int(pytest.main([*_QUIETLY, *arguments], [plugin]))


class _Selection:
    def __init__(self, tests, latest):
        self.order, self.latest = {test: index for index, test in enumerate(tests)}, latest

    def pytest_collection_modifyitems(self, items):
        chosen = [item for item in items if item.nodeid in self.order]
        items[:] = sorted(chosen, key=lambda item: self.order[item.nodeid])

    def pytest_runtest_logstart(self, nodeid):
        self.latest.value = nodeid.encode()[: len(self.latest) - 1]


def _import_with(mutant):
    """Make the import system load the mutant, and return a list that fills once it has."""
    loader, target = importlib.machinery.SourceFileLoader, str(mutant.path.resolve())
    original, code, loaded = loader.get_code, mutant.code(), []

    def get_code(self, name):
        if os.path.realpath(self.path) != target:
            return original(self, name)
        loaded.append(name)
        return code

    loader.get_code = get_code
    return loaded


def _run(mutant, tests, budget, latest):
    # A mutant that runs on and on is killed by a limit.
    resource.setrlimit(resource.RLIMIT_CPU, (int(1.5 * budget) + 15,) * 2)
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES,) * 2)
    signal.alarm(int(10 * budget) + 120)
    with open(os.devnull, "w") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
    loaded, status = _import_with(mutant) if mutant else True, 0
    for stage in _STAGES:
        if not status and (chosen := tests[stage]):
            latest.value = b""
            files = sorted({test.partition("::")[0] for test in chosen})
            status = run_pytest(["-x", "--tb=no", *files], _Selection(chosen, latest))
    # An import that breaks gives a usage error or a collection error, and either is a kill.
    ran_nothing = status == pytest.ExitCode.NO_TESTS_COLLECTED
    sys.exit(_NOT_TRIED if ran_nothing or (tests and not loaded) else status)


class Trial:
    """A process that runs tests until one fails. Without a mutant, the source is as it stands."""

    def __init__(self, mutant, tests, budget):
        self.mutant, self._latest = mutant, multiprocessing.RawArray("c", 4096)
        self.process = fork(target=_run, args=(mutant, tests, budget, self._latest))
        self.process.start()

    def killer(self):
        """Wait, and return the test that failed: "" for an import, and None if all passed."""
        self.process.join()
        if self.process.exitcode == _NOT_TRIED:
            raise RuntimeError(f"no test ran with this mutant loaded: {self.mutant}")
        return self._latest.value.decode() if self.process.exitcode else None
