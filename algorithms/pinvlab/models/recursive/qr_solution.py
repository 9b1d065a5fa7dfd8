"""The estimate that a triangular factor stands for (Hammarling 1985, 6; Albert 1972, 8.4).

All decisions are made on columns of unit length. The solution is the shortest in the caller's
coordinates.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from pinvlab.core.arithmetic import Array, adjoint, norm, squared_norm
from pinvlab.core.blas import invert_upper, solve_upper
from pinvlab.core.extended import EPS
from pinvlab.core.noise import CLEAR, ROOM, folding_noise
from pinvlab.core.warning import warn
from pinvlab.decompositions.triangular import never_added
from pinvlab.errors import AccuracyWarning, RankWarning
from pinvlab.models.recursive.form import Setting, ShortestFit


class _Equations(NamedTuple):
    """Orthonormal bases and the shortest solution for independent equations."""

    row_basis: Array
    null_basis: Array
    solution: Array
    condition: float


class _ScaledFit(NamedTuple):
    """A solution in scaled coordinates. Its covariance is root rootᴴ."""

    point: Array
    root: Array
    row_basis: Array
    rss: float


def solve(
    added: Array, deleted: Array, n_deleted: int, setting: Setting, *, checking: bool
) -> ShortestFit:
    """Return the estimate. With `checking`, refuse an impossible deletion instead of warning."""
    with np.errstate(over="ignore", invalid="ignore"):
        regular = not n_deleted and not len(setting.constraints) and _solve_regular(added, setting)
        return regular or _solve_general(added, deleted, n_deleted, setting, checking)


def _solve_regular(added: Array, setting: Setting) -> ShortestFit | None:
    """Substitute back, if norms alone prove that no singular value is under the cutoff."""
    n_params, triangle = len(added) - 1, added[:-1, :-1]
    inverse = invert_upper(triangle) if setting.n_obs >= n_params else None
    if inverse is None:
        return None
    # No column is longer than the sum of its magnitudes.
    inverse_size = abs(triangle).sum(axis=0) @ abs(inverse).sum(axis=1)
    rtol = folding_noise(n_params, EPS, setting.n_obs) if setting.rtol is None else setting.rtol
    if not rtol * n_params**0.5 * inverse_size < 1:
        return None
    coef = solve_upper(triangle, added[:-1, -1:])[:, 0]
    null = np.zeros(triangle.shape, added.dtype)
    return ShortestFit(coef, null, inverse @ adjoint(inverse), abs(added[-1, -1]) ** 2, n_params)


def _solve_general(
    added: Array, deleted: Array, n_deleted: int, setting: Setting, checking: bool
) -> ShortestFit:
    n_params, n_rows = len(added) - 1, setting.n_obs + n_deleted
    constraints = setting.constraints
    scale = _column_scale(added[:, :-1], constraints[:, :-1])
    x, y = added[:, :-1] / scale, added[:, -1]
    fixed = _solve_equations(constraints[:, :-1] / scale, constraints[:, -1:])
    start, free = fixed.solution[:, 0], fixed.null_basis

    left, values, right = np.linalg.svd(x @ free, full_matrices=False)
    largest = float(np.linalg.norm(x, 2) if len(constraints) else values[0])
    # The basis of the free directions is only as good as the constraints are conditioned.
    noise = folding_noise(n_params * (1 + fixed.condition), EPS, n_rows) * largest
    cutoff = noise if setting.rtol is None else setting.rtol * largest
    rank = min(int((values > cutoff).sum()), n_rows)
    if not checking and setting.rtol is None and rank < len(values):
        _warn_if_informative(values[rank] / (largest or 1), n_rows, n_params)

    directions = free @ adjoint(right)
    root, target = directions[:, :rank] / values[:rank], y - x @ start
    along = adjoint(left[:, :rank]) @ target
    rss = squared_norm(target - left[:, :rank] @ along)
    solution = _ScaledFit(start + root @ along, root, directions[:, :rank] * values[:rank], rss)
    if n_deleted:
        gone = deleted[:, :-1] / scale
        if checking and norm(gone @ directions[:, rank:]) > ROOM * (noise + cutoff) * n_params:
            raise never_added()
        limits = _DeletionBounds(noise, cutoff, setting.n_obs, norm(y), checking)
        solution = _subtract(solution, gone, deleted[:, -1], limits)
    return _shortest(solution, fixed.row_basis, scale)


def _column_scale(x: Array, constraints: Array) -> Array:
    """Return the column lengths. An empty column gets one that does not outweigh the others."""
    scale, widths = norm(x, axis=0), norm(constraints, axis=0)
    seen, bound = scale > 0, widths > 0
    if (seen & bound).any():
        scale = np.where(
            seen, scale, widths * (scale / np.where(bound, widths, 1))[seen & bound].min()
        )
    return np.where(scale > 0, scale, scale[scale > 0].min() if seen.any() else 1.0)


def _solve_equations(left: Array, right: Array) -> _Equations:
    count, n_params = left.shape
    if not count:
        eye = np.eye(n_params, dtype=left.dtype)
        return _Equations(eye[:, :0], eye, np.zeros((n_params, right.shape[1]), left.dtype), 0.0)
    lengths = norm(left, axis=1)[:, None]
    left, right = left / lengths, right / lengths
    # With the large unknowns first and pivoting, QR is accurate however they are scaled.
    order = np.argsort(-abs(left).max(axis=0), kind="stable")
    q, r, pivots = scipy.linalg.qr(adjoint(left)[order], pivoting=True, check_finite=False)
    q = q[np.argsort(order)]
    along = solve_upper(r[:count], right[pivots], conjugate_transpose=True)
    condition = min(1 / abs(r[count - 1, count - 1]), 1 / EPS)
    return _Equations(q[:, :count], q[:, count:], q[:, :count] @ along, condition)


def _warn_if_informative(ratio: float, n_rows: int, n_params: int) -> None:
    if ratio > 4 * ROOM * EPS * (n_rows + n_params) ** 0.5:
        warn(
            f"a direction with {ratio:.1e} of the largest singular value was dropped, which is "
            "more than rounding error; pass rtol= to keep it or to confirm the choice",
            RankWarning,
        )


class _DeletionBounds(NamedTuple):
    noise: float
    cutoff: float
    n_obs: int
    y_length: float
    checking: bool


def _subtract(full: _ScaledFit, x: Array, y: Array, limits: _DeletionBounds) -> _ScaledFit:
    """Delete rows from a solution: Albert's 8.8 for a block, along its principal leverages.

    Where the deleted rows have leverage one, nothing remains and the rank falls. Rounding moves
    a leverage by the noise in the rows times the standard error of its direction.
    """
    left, cosines, right = np.linalg.svd(x @ full.root, full_matrices=False)
    root = full.root @ adjoint(right)
    remaining, errors = (1 - cosines) * (1 + cosines), norm(root, axis=0)
    noise = 4 * limits.noise * errors
    kept = remaining > np.maximum(noise, (limits.cutoff * errors) ** 2)
    kept[: max(len(kept) - limits.n_obs, 0)] = False

    residual = y - x @ full.point
    pull = cosines * (adjoint(left) @ residual)
    point = full.point - root[:, kept] @ (pull[kept] / remaining[kept])
    rest = full.rss - squared_norm(residual)
    losses = abs(pull) ** 2 / np.maximum(remaining, noise)
    if limits.checking:
        size = limits.y_length + norm(full.point) + norm(point)
        allowed = ROOM * (noise.max(initial=0) + limits.noise + limits.cutoff + EPS) * size**2
        if (remaining < -ROOM * noise).any() or rest - losses.sum() < -allowed:
            raise never_added()
    elif (CLEAR * noise > np.where(kept, remaining, 1)).any():
        warn(
            "the deleted rows outweighed the others so far that few digits remain; "
            "fit the remaining rows afresh",
            AccuracyWarning,
        )
    return _ScaledFit(
        point,
        root[:, kept] / np.sqrt(remaining[kept]),
        full.row_basis @ adjoint(right[kept]),
        max(rest - losses[kept].sum(), 0.0),
    )


def _shortest(solution: _ScaledFit, constrained: Array, scale: Array) -> ShortestFit:
    """Return to the caller's coordinates, and drop what no row determines."""
    basis = np.hstack([constrained, solution.row_basis])
    n_params, rank = basis.shape
    columns = np.column_stack([solution.point, solution.root])
    if rank == n_params:
        columns, null = columns / scale[:, None], basis[:, :0]
    else:
        rows = adjoint(np.linalg.qr(basis)[0])
        _, null, columns, _ = _solve_equations(rows * scale, rows @ columns)
    coef, root = columns[:, 0], columns[:, 1:]
    return ShortestFit(coef, null @ adjoint(null), root @ adjoint(root), solution.rss, rank)
