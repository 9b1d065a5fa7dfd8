"""A small solve that the kernel left in doubt, by the SVD that never forms its vectors."""

from functools import lru_cache

import numpy as np

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.blas import column_squares, left_over, routine, sum_of_squares
from pinvlab.core.rank import RankRule, doubt
from pinvlab.core.scaling import column_norms, is_ordinary
from pinvlab.core.warning import warn
from pinvlab.errors import RankWarning
from pinvlab.methods.auto.routing import screen_at


@lru_cache(maxsize=256)
def _settings(shape: Shape, code: str, rule: RankRule, sides: int) -> tuple[list, float] | None:
    """Return the driver's workspaces and cutoff, and the size that needs no second look."""
    eps = float(np.finfo(code).eps)
    rtol = float(rule.cutoff(1.0, shape, eps))
    # The driver knows only a relative cutoff, and replaces one outside (0, 1) by its own.
    if rule.atol or not (eps <= rtol < 1 and sides):
        return None
    *sizes, _ = routine("gelsd_lwork", code)(*shape, sides, rtol)
    # Single precision can round a size down.
    workspaces = [int(size.real * (1 + 2**-22)) + 1 for size in sizes]
    # Under any cutoff, since from 26 columns on the driver can lift a zero to 32·eps·σ₁.
    return [*workspaces, rtol], RankRule().noise_floor(shape, eps)


def solve_by_driver(a: Array, b: Array, rule: RankRule) -> tuple[Array, int, Array] | None:
    """Return x, the rank and the residual norms from LAPACK's ``gelsd``.

    None leaves the problem to the general route, which scales and takes a second look.
    """
    (m, n), code, is_vector = a.shape, a.dtype.char, b.ndim == 1
    sides = b[:, None] if is_vector else b
    if (settings := _settings(a.shape, code, rule, sides.shape[1])) is None:
        return None
    squares = sum_of_squares(b) if is_vector else column_squares(b)
    if not (is_ordinary(sum_of_squares(a), code) and is_ordinary(squares, code)):
        return None
    padded = np.zeros((max(m, n), sides.shape[1]), a.dtype, order="F")
    padded[:m] = sides
    x, values, rank, failed = routine("gelsd", code)(a, padded, *settings[0], False, True)
    largest = values.item(0)
    if failed or values.item(rank - 1) <= settings[1] * largest:
        return None
    with np.errstate(all="ignore"):
        drops = rule.is_default and rank < len(values)
        if drops and (reason := doubt(a, rule, largest, values.item(rank), a, screen_at(rank))):
            warn(reason, RankWarning)
        x = x[:n].copy()
        residuals = left_over(sides, a, x)
        if is_vector:
            return x[:, 0], rank, np.array(routine("nrm2", code)(residuals[:, 0]))
        return x, rank, column_norms(residuals)
