"""Try a seeded sample of mutants, and fail unless nine in ten are killed."""

import argparse
import importlib
import multiprocessing
import pickle
import random
import sys
import tempfile
from multiprocessing.connection import wait
from pathlib import Path

from tests.mutation.mutants import mutants_of
from tests.mutation.trials import try_mutant, write_survey

SOURCES = [
    "algorithms/pinvlab/rank.py",
    "algorithms/pinvlab/accurate",
    "algorithms/pinvlab/methods",
    "algorithms/pinvlab/decompositions",
    "audit/pinvlab_audit/scoring",
    *(
        f"reference/pinvlab_reference/{name}.py"
        for name in [
            "_cutoff",
            "_multiprecision",
            "_spectrum",
            "_stored",
            "_truncation",
            "api",
            "balls",
            "exact",
            "truth",
        ]
    ),
]
TESTS = [
    "tests/algorithms/methods",
    "tests/algorithms/decompositions",
    "tests/algorithms/test_api.py",
    "tests/algorithms/test_troublesome_inputs.py",
    "tests/reference",
    "tests/audit/test_scoring.py",
    "tests/audit/test_check_command.py",
]
# Imported once, before the forks. Nothing of the project may be among them.
PRELOADED = [
    "scipy.linalg",
    "scipy.stats",
    "scipy.sparse",
    "pandas",
    "mpmath",
    "flint",
    "hypothesis",
]
REQUIRED_SHARE = 0.9

fork = multiprocessing.get_context("fork").Process


def _arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="mutants to try instead of a sample")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--budget", type=float, default=40, help="seconds of tests for a mutant")
    parser.add_argument("--survey", type=Path, help="a file that keeps what each test covers")
    return parser.parse_args()


def _survey(paths, file):
    if not file.exists():
        process = fork(target=write_survey, args=(paths, TESTS, file))
        process.start()
        process.join()
        if process.exitcode:
            sys.exit(2)
    return pickle.loads(file.read_bytes())


def _outcomes(mutants, survey, arguments):
    """Yield each mutant, and whether it survived."""
    waiting, running = list(mutants), {}
    while waiting or running:
        while waiting and len(running) < arguments.jobs:
            mutant = waiting.pop(0)
            tests = survey.tests_for(mutant, arguments.budget)
            process = fork(target=try_mutant, args=(mutant, tests, arguments.budget))
            process.start()
            running[process.sentinel] = mutant, process
        for sentinel in wait(running):
            mutant, process = running.pop(sentinel)
            process.join()
            # pytest exits with 4 or 5 when it ran nothing, which kills no mutant.
            yield mutant, process.exitcode in (0, 4, 5)


def main():
    arguments = _arguments()
    roots = map(Path, SOURCES)
    paths = [path for root in roots for path in sorted(root.rglob("*.py")) or [root]]
    every = [mutant for path in paths for mutant in mutants_of(path)]
    mutants = [mutant for mutant in every if mutant.name in arguments.names]
    if not arguments.names:
        mutants = random.Random(arguments.seed).sample(every, min(arguments.count, len(every)))
    for name in PRELOADED:
        importlib.import_module(name)
    with tempfile.TemporaryDirectory() as scratch:
        survey = _survey(paths, arguments.survey or Path(scratch, "survey"))
    killed = 0
    for mutant, survived in _outcomes(mutants, survey, arguments):
        killed += not survived
        print("SURVIVED" if survived else "killed  ", mutant, flush=True)
    print(f"{killed} of {len(mutants)} mutants were killed; the source has {len(every)} in all.")
    return killed < REQUIRED_SHARE * len(mutants)


if __name__ == "__main__":
    sys.exit(main())
