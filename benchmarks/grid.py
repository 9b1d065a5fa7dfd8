"""The grid of shapes and ranks on which the default method meets its peers, and our targets."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pinvlab_audit.scoring import THRESHOLD

SHAPES = [
    (4, 4),
    (6, 8),
    (20, 10),
    (50, 50),
    (100, 30),
    (1000, 10),
    (200, 200),
    (10000, 20),
    (100000, 50),
    (4000, 400),
    (300, 3000),
    (1000, 1000),
]
# Below these, the memory of a call is lost among the allocator's own pages.
LARGE_SHAPES = SHAPES[-4:]
# The share of the full rank, and κ.
KINDS = {"full rank": (1, 1e3), "85% rank": (0.85, 1e3), "half rank": (0.5, 1e9)}

STACK_SIZE = 5000
STACK_SHAPES = [(3, 3), (4, 4), (6, 8), (10, 10), (24, 8)]
STACK_KINDS = ["full rank", "85% rank"]

# The geometric mean and the worst cell, against the fastest peer on one thread.
TARGETS = {"pinv": (3.5, 1), "lstsq": (2.5, 1), "stacks": (6, 3)}

_EPS = 2.0**-52


def scaled_shape(shape, kind, seed, each_side=False):
    """Scale a shape by a factor from 0.8 to 1.2, so that no size can be tuned for."""
    factors = np.random.default_rng([seed, *shape, list(KINDS).index(kind)]).uniform(0.8, 1.2, 2)
    return tuple(round(side * factors[i * each_side]) for i, side in enumerate(shape))


def cells(shapes, kinds):
    """Return the pairs of a shape and a kind, under names that ``-k`` can select."""
    return {f"{m}x{n}-{kind.split()[0]}": ((m, n), kind) for (m, n), kind in product(shapes, kinds)}


def _size(a):
    return np.linalg.norm(a, axis=(-2, -1))


@dataclass(frozen=True)
class Problem:
    """A matrix or stack U Σ Vᵀ, whose factors give the answers to within κ·eps."""

    u: np.ndarray
    values: np.ndarray
    v: np.ndarray
    b: np.ndarray

    @classmethod
    def draw(cls, shape, kind, seed):
        """Draw random singular vectors and a random right-hand side; the values are geometric."""
        (share, kappa), (*stack, m, n) = KINDS[kind], shape
        rank = min(round(share * min(m, n)), min(m, n) - (share < 1))
        normal = np.random.default_rng([seed, *shape]).standard_normal
        u, v = (np.linalg.qr(normal((*stack, side, rank)))[0] for side in (m, n))
        return cls(u, np.geomspace(1, 1 / kappa, rank), v, normal(m))

    @cached_property
    def a(self):
        return self.u * self.values @ self.v.mT

    @property
    def rank(self):
        return len(self.values)

    @property
    def _allowed(self):
        """The relative error at which the audit's verdict is a failure."""
        return THRESHOLD * max(self.a.shape[-2:]) * _EPS / self.values[-1]

    def check_pinv(self, pinv):
        """Hold a routine to the rank, the forward error, and the Penrose conditions on probes."""
        a, x, true = self.a, pinv(self.a), self.v / self.values @ self.u.mT
        assert np.all(np.rint(np.einsum("...ij,...ji", x, a)) == self.rank)
        assert np.all(_size(x - true) < self._allowed * _size(true))
        for left, right in [(a, x), (x, a)]:
            w = np.random.default_rng(0).standard_normal((left.shape[-2], 8))
            projected = left @ (right @ w)
            for found, due in [
                (right.mT @ (left.mT @ w), projected),
                (right @ projected, right @ w),
            ]:
                assert np.all(_size(found - due) < self._allowed * _size(due))

    def check_lstsq(self, lstsq):
        """At κ = 1e9 a large residual leaves no digit of x, so solve a consistent system too."""
        for b in (self.b, self.a @ np.ones(len(self.v))):
            solution, true = lstsq(self.a, b), self.v @ (b @ self.u / self.values)
            size, residual = np.linalg.norm(true), np.linalg.norm(b - self.a @ true)
            assert solution.rank == self.rank
            error = solution.x - true
            assert np.linalg.norm(error) < self._allowed * (size + residual / self.values[-1])
            misfit = np.linalg.norm(self.a @ error)
            assert misfit < self._allowed * (size * self.values[-1] + np.linalg.norm(b))
