"""Try a seeded sample of mutants, and fail unless nine in ten are killed."""

import argparse
import contextlib
import gc
import importlib
import random
import sys
import tempfile
from multiprocessing.connection import wait
from pathlib import Path

from tests.mutation.mutants import mutants_of
from tests.mutation.survey import surveyed
from tests.mutation.trials import Trial

SOURCES = [
    "algorithms/pinvlab/core/rank.py",
    "algorithms/pinvlab/core/extended.py",
    "algorithms/pinvlab/methods",
    "algorithms/pinvlab/operators",
    "algorithms/pinvlab/decompositions",
    "algorithms/pinvlab/solving/self_check.py",
    "audit/pinvlab_audit/scoring",
    "reference/pinvlab_reference/truth",
]
TESTS = [
    "tests/algorithms",
    "tests/reference",
    "tests/audit/scoring",
    "tests/audit/cli/test_check_command.py",
]
# Imported once, before the forks. Nothing of the project may be among them.
PRELOADED = [
    "scipy.linalg",
    "scipy.stats",
    "scipy.sparse",
    "pandas",
    "mpmath",
    "flint",
    "hypothesis.extra.numpy",
    "formulaic",
    "statsmodels.api",
    "sympy",
]
REQUIRED_SHARE = 0.9


def _arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="mutants to try instead of a sample")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--budget", type=float, default=20, help="seconds of tests for a mutant")
    parser.add_argument("--survey", type=Path, help="a file that keeps what each test covers")
    return parser.parse_args()


def files_under(roots, pattern):
    return [path for root in map(Path, roots) for path in sorted(root.rglob(pattern)) or [root]]


def _outcomes(mutants, survey, arguments):
    """Yield each mutant with its killer."""
    waiting, running = list(mutants), {}
    while waiting or running:
        while waiting and len(running) < arguments.jobs:
            mutant = waiting.pop(0)
            trial = Trial(mutant, survey.tests_for(mutant, arguments.budget), arguments.budget)
            running[trial.process.sentinel] = trial
        for trial in map(running.pop, wait(running)):
            yield trial.mutant, trial.killer()


def main():
    arguments, sources = _arguments(), files_under(SOURCES, "*.py")
    every = {mutant.name: mutant for path in sources for mutant in mutants_of(path)}
    if unknown := set(arguments.names) - every.keys():
        sys.exit(f"There is no mutant {min(unknown)}.")
    sample = random.Random(arguments.seed).sample(list(every), min(arguments.count, len(every)))
    mutants = [every[name] for name in arguments.names or sample]
    for name in PRELOADED:
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    with tempfile.TemporaryDirectory() as scratch:
        file = arguments.survey or Path(scratch, "survey")
        survey = surveyed(sources, files_under(TESTS, "test_*.py"), file)
    gc.freeze()  # Or each fork would copy the whole heap by collecting it.
    killers = []
    for mutant, killer in _outcomes(mutants, survey, arguments):
        if killer is None:
            print("SURVIVED", mutant, flush=True)
        else:
            killers.append(killer)
            print("killed  ", mutant, f" by {killer or 'an import'}", flush=True)
    control = [test for test in dict.fromkeys(killers) if test]
    failed = Trial(None, control, sum(survey.seconds[test] for test in control)).killer()
    if failed is not None:
        sys.exit(f"The kills prove nothing: {failed or 'an import'} fails without a mutant too.")
    print(f"{len(killers)} of {len(mutants)} mutants were killed; the source has {len(every)}.")
    return len(killers) < REQUIRED_SHARE * len(mutants)


if __name__ == "__main__":
    sys.exit(main())
