"""The true answers that the methods are judged against, in a form that is quick to compare with."""

from dataclasses import dataclass

import mpmath
import numpy as np

import pinvlab_reference as reference

MPMATH_SIDE = 6
"""Up to this side mpmath's SVD gives the truth. At 30 it takes seconds, so FLINT takes over."""


@dataclass(frozen=True)
class Expected:
    """An array to 30 digits, as the unevaluated sum of two in double precision."""

    head: np.ndarray
    tail: np.ndarray

    @classmethod
    def of(cls, numbers):
        kind = complex if any(isinstance(z, mpmath.mpc) for z in numbers.flat) else float
        head = numbers.astype(kind)
        return cls(head, (numbers - head).astype(kind))

    def distance(self, x, axis=None):
        return np.linalg.norm(x - self.head - self.tail, axis=axis)

    def relative_error(self, x):
        return float(self.distance(x) / (np.linalg.norm(self.head) or 1))


def _route(a):
    return {"digits": 30, "method": "mpmath" if max(a.shape) <= MPMATH_SIDE else "flint"}


def true_pinv(a):
    return Expected.of(reference.pinv(a, **_route(a)))


def true_lstsq(a, b):
    return Expected.of(reference.lstsq(a, b, **_route(a)))
