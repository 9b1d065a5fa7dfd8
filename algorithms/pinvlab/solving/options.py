"""The options of ``pinv`` and ``lstsq`` that may differ from one matrix of a stack to the next."""

from functools import lru_cache
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, epsilon
from pinvlab.core.intake import entry_name, require_finite
from pinvlab.core.rank import RankRule, check_tolerance, tolerable_error
from pinvlab.errors import InputError
from pinvlab.methods import Method

#: The methods whose answers on floats can be read off one singular value decomposition.
BY_SVD = ("auto", "svd")


def _for_each_matrix(value: Any, name: str, stack: Shape, remedy: str) -> Array:
    """Return numbers that are not negative, in a shape that broadcasts to that of the stack."""
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged. Pass one number, or one for each matrix.") from None
    if values.ndim > len(stack) or any(
        size not in (1, due) for size, due in zip(values.shape[::-1], stack[::-1], strict=False)
    ):
        given = f"the stack has shape {stack}" if stack else "there is one matrix"
        raise InputError(
            f"{name} has shape {values.shape}, but {given}. "
            "Pass one number, or one for each matrix of a stack."
        )
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Pass {name}.filled(value).")
    if values.dtype.kind in "iuf":
        values = values.astype(float)
        if np.all((values >= 0) & (values < np.inf)):
            return values
    for index, entry in np.ndenumerate(np.asarray(value, object)):
        check_tolerance(entry, entry_name(name, index), remedy)
    return values


@lru_cache(maxsize=64)
def _by_tolerances(atol: float, rtol: float | None) -> RankRule:
    """Checking a rule would cost as much as a small solve."""
    return RankRule(atol, None if rtol is None else float(rtol))


def read_rule(
    atol: Any, rtol: Any, rcond: Any, rank: int | None, stack: Shape
) -> tuple[RankRule, Array | None]:
    """Return the rank rule and, where there is one for each matrix, what replaces its ``rtol``."""
    if rcond is not None and rtol is not None:
        raise InputError("rcond is another name for rtol, and both were given. Pass only one.")
    name, value = ("rtol", rtol) if rcond is None else ("rcond", rcond)
    if value is None or (isinstance(value, float) and 0 <= value < np.inf):
        plain = type(atol) is float and rank is None
        return _by_tolerances(atol, value) if plain else RankRule(atol, value, rank), None
    values = _for_each_matrix(value, name, stack, "Leave it out to get the default cutoff.")
    if values.size == 1:
        return RankRule(atol, values.item(), rank), None
    return RankRule(atol, 0.0, rank), values


def read_damping(damp: Any, stack: Shape, method: Method, equilibrate: bool) -> Array | None:
    """Return δ for each matrix, or None if none is damped."""
    if type(damp) is float and 0 < damp < np.inf and method.name in BY_SVD and not equilibrate:
        return np.array(damp)
    damps = _for_each_matrix(damp, "damp", stack, "Leave it out to get no damping.")
    if not np.any(damps != 0):
        return None
    if equilibrate:
        raise InputError(
            "damp weighs x in the units that it has, so it cannot be combined with "
            "equilibrate=True. Divide the columns by their lengths yourself, and x afterwards."
        )
    if method.name not in BY_SVD:
        raise InputError(
            f'method {method.name!r} has no damped form. Use method="auto", which is exact on '
            "fractions, or give this method a with damp·I below it, and b with zeros below it."
        )
    return damps


def require_hermitian(a: Array) -> None:
    """Refuse a matrix or stack whose triangles differ by more than rounding can explain."""
    if a.shape[-2] != a.shape[-1]:
        raise InputError(
            f"hermitian=True needs square matrices, but a has shape {a.shape}. Leave it out."
        )
    mirrored = a.mT if a.dtype.kind == "f" else a.conj().mT
    if np.array_equal(a, mirrored):
        return
    require_finite(a, "a")
    # Quarters leave room for the difference and for the modulus.
    sizes = abs(a / 4).max((-2, -1), keepdims=True)
    allowed = tolerable_error(a.shape[-2:], epsilon(a)) * sizes if epsilon(a) else 0
    apart = abs(a / 4 - mirrored / 4) > allowed
    if apart.any():
        *outer, i, j = np.argwhere(apart)[0]
        entry, image = (*outer, i, j), (*outer, j, i)
        found = "is not real" if i == j else f"{entry_name('a', image)} is {a[image]}"
        raise InputError(
            f"hermitian=True, but {entry_name('a', entry)} is {a[entry]} and {found}. Leave "
            "hermitian out; or, if only the lower triangle counts, as in NumPy, pass "
            "np.tril(a) + np.tril(a, -1).conj().mT with a real diagonal."
        )
