"""Run until so many answers of `auto`, and a tenth as many of `accurate`, have been judged."""

import argparse
import sys
import traceback
from collections import Counter, deque
from itertools import chain, count
from multiprocessing import Pool

from tests.soak.judging import Outcome
from tests.soak.running import matrix_outcomes, pair_outcomes

BATCH = 200


def run_batch(start, methods):
    tally, faults = Counter(), []
    for seed in range(start, start + BATCH):
        try:
            for key in chain(matrix_outcomes(seed, methods), pair_outcomes(seed)):
                tally[key] += 1
        except Exception:
            faults.append(f"seed {seed}: {traceback.format_exc(-3)}")
    return tally, faults


def judged(tally, method):
    return sum(n for key, n in tally.items() if key[0] == method and key[2] is Outcome.RIGHT)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--also", nargs="*", default=[], metavar="METHOD")
    arguments = parser.parse_args()
    starts, tally, faults, seeds = count(arguments.seed, BATCH), Counter(), 0, 0
    running = deque()
    with Pool(arguments.jobs) as pool:
        while (done := judged(tally, "auto")) < arguments.cases or running:
            # Batches wait in line, so that a slow one leaves no process idle.
            while done < arguments.cases and len(running) < 2 * arguments.jobs:
                lagging = 10 * judged(tally, "accurate") <= done + arguments.cases // 50
                methods = ["auto", *["accurate"] * lagging, *arguments.also]
                running.append(pool.apply_async(run_batch, (next(starts), methods)))
            part, found = running.popleft().get()
            tally, faults, seeds = tally + part, faults + len(found), seeds + BATCH
            print(*found, sep="\n", end="", flush=True)
            print(f"{done:,} judged", end="\r", file=sys.stderr)
    for key in sorted(tally):
        print("{:22}{:7}{:12}{:>10,}".format(*key, tally[key]))
    print(f"{seeds:,} matrices and as many pairs; {faults} with a silent wrong answer or an error")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
