"""Stacks of small matrices, inverted together so that Python's cost is paid once."""

import numpy as np

from pinvlab._arithmetic import Array, epsilon, squared_norm
from pinvlab._problem import rescaled
from pinvlab._scaling import binary_exponent, times_power_of_two
from pinvlab._warn import warn
from pinvlab.errors import RankWarning
from pinvlab.rank import RankRule, doubt

# LU can grow by 2**(n - 1), which stays within the error bound up to this size.
_LARGEST_LU = 6


def _adjoints(a: Array) -> Array:
    return a.conj().swapaxes(1, 2)


def _full_rank_inverses(a: Array) -> Array:
    """Return the pseudoinverses on the assumption of full rank, or NaNs if one is singular."""
    m, n = a.shape[1:]
    if m < n:
        return _adjoints(_full_rank_inverses(_adjoints(a)))
    try:
        if m == n <= _LARGEST_LU:
            return np.linalg.inv(a)
        q, r = np.linalg.qr(a)
        return np.linalg.solve(r, _adjoints(q))
    except np.linalg.LinAlgError:
        return np.full((len(a), n, m), np.nan, a.dtype)


def _truncated_inverses(a: Array, rule: RankRule) -> Array:
    u, values, vh = np.linalg.svd(a, full_matrices=False)
    kept = values > rule.cutoff(values[:, :1], a.shape[1:], epsilon(a))
    kept[:, rule.limit(a.shape[1:]) :] = False
    deficient = kept[:, 0] & ~kept[:, -1]
    if rule.is_default and deficient.any():
        dropped = np.where(kept, 0, values)[deficient].max(1)
        if reason := doubt(a[deficient], rule, values[deficient, 0], dropped):
            warn(reason, RankWarning)
    return _adjoints(u / np.where(kept, values, np.inf)[:, None] @ vh)


def invert_stack(a: Array, rule: RankRule) -> Array:
    """Return the pseudoinverses of a finite three-dimensional array, under a rule without atol."""
    shape, exponents = a.shape[1:], binary_exponent(a, (1, 2))
    a = times_power_of_two(a, -exponents)
    with np.errstate(all="ignore"):
        inverses = _full_rank_inverses(a)
        largest, inverse = (np.sqrt(squared_norm(m.reshape(len(a), -1), 1)) for m in (a, inverses))
        doubtful = ~rule.surely_keeps(min(shape), 1 / inverse, largest, shape, epsilon(a))
    if doubtful.any():
        inverses[doubtful] = _truncated_inverses(a[doubtful], rule)
    return rescaled(inverses, -exponents)
