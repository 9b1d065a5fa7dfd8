"""Matrices whose structure can mislead pivots, samples and sketches. None of them is wide."""

import numpy as np

from pinvlab.methods.auto.tall import sketch, sketch_height
from tests.algorithms.methods.contract import FLOATS
from tests.support.dense import with_values


def _dense(generator, m, n, rank, kappa):
    return with_values(generator.integers(2**32), (m, n), np.geomspace(1, 1 / kappa, rank))


def _spread(generator, basis, n):
    """Fill up to n columns with exact copies, halves and zeros, and shuffle them."""
    extra = n - basis.shape[1]
    copies = basis[:, generator.integers(basis.shape[1], size=extra)]
    return generator.permutation(
        np.hstack([basis, copies * generator.choice([0, 1, -0.5], extra)]), axis=1
    )


def coherent(generator, m, n, rank, kappa):
    """A few rows alone carry some of the directions."""
    few = min(3, rank - 1)
    a = _dense(generator, m, n, rank - few, kappa)
    a[generator.choice(m, few, replace=False)] = generator.standard_normal((few, n)) / n**0.5
    return a


def sparse(generator, m, n, rank, kappa):
    entries = generator.integers(-3, 4, (m, rank)) * (generator.random((m, rank)) < 4 / m)
    return _spread(generator, entries + np.eye(m, rank), n)


def blocks(generator, m, n, rank, kappa):
    return np.kron(np.eye(2), _dense(generator, m // 2, n // 2, rank // 2, kappa))


def graded_rows(generator, m, n, rank, kappa):
    weights = np.maximum(kappa ** -(np.arange(m) / rank), 1 / kappa)
    return generator.permutation(weights)[:, None] * _dense(generator, m, n, rank, 2)


def graded_columns(generator, m, n, rank, kappa):
    return _dense(generator, m, n, rank, 2) * generator.permutation(np.geomspace(1, 1 / kappa, n))


def kahan(generator, m, n, rank, kappa):
    """Column pivoting moves nothing, and the last pivot is far above σᵣ."""
    cosine = min(np.log(kappa) / rank, 0.9)
    upper = np.eye(rank, n) - cosine * np.triu(np.ones((rank, n)), 1)
    rows = (1 - cosine**2) ** (np.arange(rank)[:, None] / 2) * upper * (1 - 1e-4) ** np.arange(n)
    return _dense(generator, m, rank, rank, 1) @ rows


def vandermonde(generator, m, n, rank, kappa):
    """Polynomials in groups of rows, of the degree that gives about this condition."""
    degree = min(rank, 2 + int(1.2 * np.log10(kappa)))
    groups = np.eye(rank // degree)[np.arange(m) % (rank // degree)]
    basis = groups[:, :, None] * np.vander(np.linspace(0, 1, m), degree)[:, None]
    return _spread(generator, basis.reshape(m, -1), n)


def kernel(generator, m, n, rank, kappa):
    gaps = np.linspace(0, 1, m)[:, None] - np.linspace(0, 1, rank)
    return _spread(generator, np.exp(-((gaps * rank) ** 2) * 2.5 / np.log(2 * kappa)), n)


def repeated_columns(generator, m, n, rank, kappa):
    return _spread(generator, _dense(generator, m, rank, rank, kappa), n)


def identity_like(generator, m, n, rank, kappa):
    values = np.pad(np.geomspace(1, 1 / kappa, rank), (0, n - rank))
    return generator.permutation(np.eye(m, n) * values)


def dummies(generator, m, n, rank, kappa):
    levels = np.sort(generator.permutation(np.arange(m) % rank))
    basis = np.eye(rank)[levels]
    return _spread(generator, np.hstack([np.ones((m, int(rank < n))), basis]), n)


def lost_in_the_sketch(generator, m, n, rank, kappa):
    """One direction of full size is all but invisible in the sketch."""
    seen = np.linalg.qr(sketch(np.eye(m), sketch_height((m, n))).T)[0]
    hidden = generator.standard_normal(m)
    hidden -= (1 - generator.choice([0, 1e-9, 1e-2])) * seen @ (seen.T @ hidden)
    a = _dense(generator, m, n, rank - 1, kappa)
    return a + np.outer(hidden, generator.standard_normal(n)) / (m * n) ** 0.5


KINDS = {
    kind.__name__.strip("_"): kind
    for kind in (
        _dense,
        coherent,
        sparse,
        blocks,
        graded_rows,
        graded_columns,
        kahan,
        vandermonde,
        kernel,
        repeated_columns,
        identity_like,
        dummies,
        lost_in_the_sketch,
    )
}
# Square, nearly square, for Householder QR, and narrow or not for the sketch.
SHAPES = [(30, 30), (38, 26), (72, 20), (180, 12), (216, 34)]


def drawn(kind, generator):
    """A matrix of this kind, of any shape, dtype, rank, condition and memory order."""
    (m, n), dtype = (options[generator.integers(len(options))] for options in (SHAPES, FLOATS))
    eps, rank = np.finfo(dtype).eps, generator.choice([n, n - 2, n // 2])
    a = KINDS[kind](generator, m, n, rank, (30 * m * eps) ** -generator.random())
    if np.dtype(dtype).kind == "c":
        a = a * 1j ** np.arange(n) * (1 + 1j * (np.arange(m)[:, None] % 3))
    return (a.T if generator.integers(2) else a).astype(dtype, order=generator.choice(["C", "F"]))
