"""Problems drawn from a seed, from every family, and the layouts in which each is posed."""

import math
from dataclasses import dataclass

import numpy as np

from pinvlab_reference import Truth
from pinvlab_reference.cases import construct
from pinvlab_reference.families import FAMILIES

DTYPES = [np.float64] * 4 + [np.complex128] * 2 + [np.float32, np.complex64]
APPLICATIONS = ["polynomial", "kernel", "cauchy", "dummy_design", "kronecker"]
NAMES = [name for name in FAMILIES if name not in ("zero", "empty")]
NAMES += ["exact", "gapped", "integer", *APPLICATIONS] * 2
# Each kind of shape with its share, and its least and most rows and columns. All but the first
# two are where a route of `auto` switches on.
SHAPES = [
    (0.42, (1, 5), (1, 5)),
    (0.48, (2, 14), (2, 14)),
    (0.03, (28, 40), None),
    (0.02, (40, 56), (24, 30)),
    (0.047, (140, 220), (11, 16)),
    (0.003, (128, 140), (128, 132)),
]


@dataclass(frozen=True)
class Posed:
    family: str
    a: np.ndarray
    options: dict
    truth: Truth
    ranks: range


def pick(generator, choices):
    return choices[generator.integers(len(choices))]


def _shape(generator):
    _, rows, columns = SHAPES[generator.choice(len(SHAPES), p=[row[0] for row in SHAPES])]
    m = int(generator.integers(*rows, endpoint=True))
    n = m if columns is None else int(generator.integers(*columns, endpoint=True))
    return (n, m) if generator.random() < 0.3 else (m, n)


def _options(generator, truth):
    """Mostly none; else a cutoff in some gap of the spectrum, a rank, or a cutoff of nothing."""
    values, kind = truth.singular_values, generator.integers(12)
    if kind > 3 or not truth.exact_rank:
        return {}
    if kind == 0:
        return {"rank": int(generator.integers(1, len(values), endpoint=True))}
    if kind == 1:
        return {"rtol": pick(generator, [0.0, 1e-20, 1e-12, 1e-6])}
    level = values[generator.integers(truth.exact_rank)] * 10 ** generator.uniform(-2, 0.3)
    return (
        {"rtol": float(level / values[0])} if kind == 2 else {"atol": float(min(level, 2.0**1023))}
    )


def matrix_problem(generator, largest=math.inf):
    shape, dtype = _shape(generator), pick(generator, DTYPES)
    shape = tuple(min(side, largest) for side in shape)
    order, name = min(shape), pick(generator, NAMES)
    rank = order if generator.random() < 0.4 else int(generator.integers(1, order, endpoint=True))
    if order >= 128:
        # The reference is quick at this size only for exact, low ranks: the sketch's subject.
        name, rank, dtype = pick(generator, APPLICATIONS), rank % 15 + 1, np.float64
    condition = float(np.finfo(dtype).eps) ** -generator.uniform(0, 0.9)
    a = (
        FAMILIES[name]
        .generate(generator, shape, rank=rank, condition=condition, dtype=dtype)
        .matrix
    )
    truth = Truth(a, digits=36)
    options = _options(generator, truth)
    if "rank" in options:
        rank = min(options["rank"], truth.exact_rank)
        return Posed(name, a, options, truth, range(rank, rank + 1))
    return Posed(name, a, options, truth, truth.ranks(**options))


def right_side(generator, a):
    """In the range, far from it, along one singular vector, or anywhere."""
    unit = construct.times_power_of_two(a.astype(np.result_type(a, float)), -construct.exponent(a))
    fitted = unit @ construct.gaussian(generator, a.shape[1:], a.dtype)
    noise = construct.gaussian(generator, a.shape[:1], a.dtype)
    u = np.linalg.svd(unit, full_matrices=False)[0]
    outside = noise - u @ (u.conj().T @ noise)
    b = pick(generator, [fitted, noise, fitted + 1e3 * outside, pick(generator, u.T)])
    return construct.cast(b * 2.0 ** (construct.exponent(a) // 2), a.dtype)


def pair_problem(generator):
    """A pair of known ranks, exact or rounded, each matrix at a scale of its own."""
    dtype, most = pick(generator, DTYPES), pick(generator, [3, 4, 4, 6, 6, 10, 30])
    m, p, n = (int(side) for side in generator.integers(1, most, 3, endpoint=True))
    rank_a, rank_b = (int(generator.integers(min(side, n), endpoint=True)) for side in (m, p))
    ranks = rank_a, rank_b, pick(generator, construct.joint_ranks(rank_a, rank_b, n))
    rounding = generator if generator.random() < 0.15 else None
    integers = construct.random_integers(generator, dtype)
    pair = construct.build_pair(integers, rounding, (m, p, n), ranks, 1e6, dtype)
    a, b = (matrix * 2.0 ** int(generator.integers(-30, 30)) for matrix in (pair.a, pair.b))
    return a, b, ranks
