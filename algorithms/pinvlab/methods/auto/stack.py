"""Stacks of small matrices of full rank, inverted together where the kernel is not compiled."""

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon
from pinvlab.core.rank import RankRule
from pinvlab.core.scaling import binary_exponent, times_power_of_two
from pinvlab.methods.auto.routing import SMALL
from pinvlab.methods.auto.two_sided import allowed_residual

# LU can grow by 2**(n - 1), which stays within the error bound up to this size.
_LARGEST_LU = 6


def _norms(a: Array) -> Array:
    return np.sqrt(np.einsum("kij,kij->k", a, a.conj()).real)


def _full_rank_inverses(a: Array, largest: Array) -> tuple[Array, Array]:
    """Return the pseudoinverses at full rank, and their norms: NaN for one that is unsound."""
    m, n = a.shape[1:]
    if m < n:
        x, sizes = _full_rank_inverses(a.mT, largest)
        return x.mT, sizes
    try:
        if m == n <= _LARGEST_LU:
            x = np.linalg.inv(a)
        else:
            q, r = np.linalg.qr(a)
            x = np.linalg.solve(r, q.conj().mT)
    except np.linalg.LinAlgError:
        return np.full((len(a), n, m), np.nan, a.dtype), np.full(len(a), np.nan)
    # Substitution makes AX a projector, but XA may be far from the identity.
    residuals, sizes = _norms(x @ a - np.eye(n, dtype=a.dtype)), _norms(x)
    sizes[residuals > allowed_residual(a[0]) * epsilon(a) * largest * sizes] = np.nan
    return x, sizes


def invert_stack(given: Array, rule: RankRule) -> tuple[Array, Array] | None:
    """Return the pseudoinverses, and which of them are proved to be of full rank and finite."""
    shape = given.shape[1:]
    if rule.atol or shape[0] * shape[1] * min(shape) > SMALL:
        return None
    exponents = binary_exponent(given, (1, 2))
    a = times_power_of_two(given, -exponents)
    largest = _norms(a)
    inverses, sizes = _full_rank_inverses(a, largest)
    x = times_power_of_two(inverses, -exponents)
    proved = rule.surely_keeps(min(shape), 1 / sizes, largest, shape, epsilon(a))
    return x, proved & np.isfinite(x).all((1, 2))
