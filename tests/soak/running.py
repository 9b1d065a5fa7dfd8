"""All the calls that one seed makes."""

import math

import numpy as np

import pinvlab
from tests.soak.judging import Judge, Outcome, called, judge_pair
from tests.soak.problems import matrix_problem, pair_problem, right_side
from tests.support.variants import variants


def _layouts(a, generator, rounds):
    """Yield layouts of the matrix, no two of which are the same array."""
    seen = set()
    for _ in range(rounds):
        layouts = variants(a, seed=generator.integers(2**32))
        for layout in layouts:
            key = layout.matrix.shape, layout.matrix.tobytes("A"), np.isfortran(layout.matrix)
            if key not in seen:
                seen.add(key)
                yield layout


def _calls(judge, layout, sides, method):
    options = judge.posed.options | {"method": method}
    exact = method == "accurate"
    # Where a tolerance drops more than noise, the pivoting methods need only say how far off.
    held = method in ("auto", "svd", "gsvd") or (
        pinvlab.METHODS[method].stable and len(options) == 1
    )
    rule = judge.last_bit if exact else judge.stable if held else lambda *_: Outcome.NOT_JUDGED
    x, warned = called(pinvlab.pinv, layout.matrix, **options)
    yield "pinv", Outcome.WARNED if warned else rule(layout.restore_pinv(x))
    if layout.name == "as given" and method == "auto":
        x, warned = called(pinvlab.pinv, layout.matrix[None], **options)
        yield "pinv", Outcome.WARNED if warned else rule(x[0])
        # A stack, and a factorization, take other routes than one small matrix does.
        stack, b = np.stack([layout.matrix] * 2), sides[0]
        solution, warned = called(pinvlab.lstsq, stack, b, **options)
        yield "lstsq", Outcome.WARNED if warned else rule(solution.x[1], b, int(solution.rank[1]))
        x, warned = called(lambda: pinvlab.factor(layout.matrix, **options).solve(b))
        yield "lstsq", Outcome.WARNED if warned else rule(x, b)
    for b in [] if layout.transposed else sides:
        solution, warned = called(pinvlab.lstsq, layout.matrix, layout.rhs(b), **options)
        x = layout.restore_solution(solution.x)
        if not warned:
            judge.estimate(solution, x, b)
        yield "lstsq", Outcome.WARNED if warned else rule(x, b, solution.rank)


def matrix_outcomes(seed, methods, largest=math.inf):
    """Yield the method, the task and the outcome of each call on the seed's matrix."""
    generator = np.random.default_rng([1, seed])
    posed = matrix_problem(generator, largest)
    judge, sides = Judge(posed), [right_side(generator, posed.a) for _ in range(3)]
    # A dear reference is used for more layouts. Where judging is slow or idle, one is enough.
    for index, layout in enumerate(_layouts(posed.a, generator, 16 if posed.a.size > 500 else 3)):
        if index and (judge.slow_verdicts or not judge.promises_digits()):
            break
        for method in methods:
            if method == "auto" or index < 2:
                for task, outcome in _calls(judge, layout, sides, method):
                    yield method, task, outcome


def pair_outcomes(seed):
    a, b, ranks = pair_problem(np.random.default_rng([2, seed]))
    yield "auto", "gsvd", judge_pair(a, b, ranks, economy=seed % 2 == 0)
    yield "auto", "gsvd", judge_pair(b[:, ::-1], a[:, ::-1], (*ranks[1::-1], ranks[2]), True)
