"""Proving from a factorization that no singular value is at or below the cutoff."""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.blas import adjoint_multiply, frobenius, multiply
from pinvlab.core.rank import RankRule

Apply = Callable[[Array], Array]

_PROBES = 8
# Eight Gaussians have a length below 1/100 with probability 3e-19.
_CAUTION = 100.0
_STEPS = 24


def norm_bounds(apply: Apply, apply_adjoint: Apply, seed: Array) -> Iterator[float]:
    """Yield ever tighter upper bounds on the 2-norm of a square operator (Dixon 1983).

    They all hold unless the probes nearly miss the top singular vector. The probes are drawn from
    the vector ``seed``, so equal inputs give equal outputs, yet no fixed direction is blind.
    """
    generator = np.random.default_rng(zlib.crc32(seed.tobytes()))
    v = generator.standard_normal((_PROBES, len(seed))).T.astype(seed.dtype)
    logarithm = math.log(_CAUTION)
    for step in range(1, _STEPS + 1):
        v = apply(v) if step % 2 else apply_adjoint(v)
        length = frobenius(v)
        if not 0 < length < math.inf:
            return
        v, logarithm = v / length, logarithm + math.log(length)
        yield math.exp(logarithm / step)


def matrix_norm_bounds(a: Array) -> Iterator[float]:
    """Yield upper bounds on the 2-norm of a square matrix, the Frobenius norm first."""
    size = frobenius(a)
    yield size
    for bound in norm_bounds(partial(multiply, a), partial(adjoint_multiply, a), a.diagonal()):
        yield min(size, bound)


def bounds_prove_rank(
    norms: Iterator[float], inverse_norms: Iterator[float], rule: RankRule, a: Array, shape: Shape
) -> bool:
    """Tighten bounds on ‖a‖ and ‖a⁻¹‖ until they prove that the rule keeps all of ``a``."""
    return any(
        rule.surely_keeps(len(a), 1 / inverse, largest, shape, epsilon(a))
        for largest, inverse in zip(norms, inverse_norms, strict=False)
    )


def proves_rank(r: Array, inverse: Array, rule: RankRule, shape: Shape, slack: float = 1) -> bool:
    """Tell whether a square factor and its inverse prove full rank; σᵣ may be ``slack`` smaller."""
    inverse_norms = (bound / slack for bound in matrix_norm_bounds(inverse))
    return bounds_prove_rank(matrix_norm_bounds(r), inverse_norms, rule, r, shape)
