"""What each choice of rank does to a least-squares solution (Hammarling 1985, section 6)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, largest, norm, squared_norm, to_float, zeros
from pinvlab.core.blas import multiply
from pinvlab.core.rank import RankRule, column_lengths
from pinvlab.core.scaling import binary_exponent, peaks, times_power_of_two
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning
from pinvlab.methods import Method
from pinvlab.solving.estimate import ratio
from pinvlab.solving.inversion import Inversion
from pinvlab.solving.spectra import Spectra

# More unknowns than this do not fit on a line.
_MOST_PRINTED = 6


@dataclass(frozen=True, eq=False, repr=False)
class RankTable:
    """The solution at each rank, made by :meth:`Factorization.rank_table`. Row k is for rank k.

    Attributes
    ----------
    rank : ndarray
        0, 1, and so on up to the rank of the factorization.
    singular_values : ndarray
        The smallest one that each row keeps, as a float; ``inf`` at rank 0. Under ``equilibrate``
        they are those of the unit-norm columns.
    x : ndarray
        The solutions, one in each row.
    solution_norm, residual_norm : ndarray
        ‖x‖ and ‖b − Ax‖.
    rss : ndarray
        The residual sums of squares, which are exact on fractions.
    """

    rank: Array
    singular_values: Array
    x: Array
    solution_norm: Array
    residual_norm: Array
    rss: Array

    def __repr__(self) -> str:
        columns = {"singular value": self.singular_values, "rss": self.rss}
        columns["norm of x"] = self.solution_norm
        if self.x.shape[1] <= _MOST_PRINTED:
            columns |= {f"x[{j}]": column for j, column in enumerate(self.x.T)}
        cells = [["rank", *map(str, self.rank)]]
        cells += [[name, *map(_printed, column)] for name, column in columns.items()]
        cells[1][1] = ""
        padded = ([cell.rjust(max(map(len, column))) for cell in column] for column in cells)
        return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def _printed(number: Any) -> str:
    if number.imag:
        return f"{complex(number):.6g}"
    return f"{ratio(abs(number), 1) * (-1 if number.real < 0 else 1):.6g}"


def _table(values: Array, x: Array, residuals: Array, rss: Array) -> RankTable:
    values = np.concatenate([np.full(1, np.inf, values.dtype), values])
    return RankTable(np.arange(len(x)), values, x, norm(x, 1), residuals, rss)


@np.errstate(all="ignore")
def table_by_svd(spectra: Spectra, rank: int, b: Array) -> RankTable:
    """Add one singular triple at a time, by (6.11) to (6.13)."""
    real, exponent = np.finfo(spectra.dtype).dtype, binary_exponent(b)
    side = times_power_of_two(b.astype(spectra.a.dtype), -exponent)
    u, values, vh = spectra.u[:, :rank], spectra.values[:rank], spectra.vh[:rank]
    inside = side @ u.conj()
    # Another route may have found a direction that the SVD rounds to zero.
    inside[values == 0] = 0
    steps = np.where(values > 0, inside / values, 0)[:, None] * vh.conj()
    scaled = np.vstack([np.zeros((1, vh.shape[1])), steps.cumsum(0)])
    x = times_power_of_two(scaled, exponent - spectra.exponents).astype(spectra.dtype)
    if not np.isfinite(x).all() or (scaled.any(1) & ~x.any(1)).any():
        reason = f"a solution in the table leaves the range of {x.dtype}."
        warn(f"{reason} Scale the input, or use a wider number type.", AccuracyWarning)
    # Summing from the last rank back cancels nothing, as subtracting from ‖b‖² would.
    parts = np.append(norm(side - u @ inside), abs(inside[::-1]))
    residuals = np.ldexp(np.hypot.accumulate(parts)[::-1], exponent).astype(real)
    return _table(np.ldexp(values, spectra.exponents).astype(real), x, residuals, residuals**2)


def _singular_values(a: Array, equilibrate: bool) -> Array:
    """Return them as floats, for a nonzero matrix of any arithmetic."""
    if equilibrate:
        even = to_float(a / peaks(a, 0))
        return np.linalg.svdvals(even / column_lengths(even))
    if a.dtype != object:
        return np.linalg.svdvals(a)
    values = convert(np.linalg.svdvals(to_float(a / largest(a))), a) * largest(a)
    return np.array([ratio(value, 1) for value in values])


@np.errstate(all="ignore")
def table_by_method(a: Array, method: Method, equilibrate: bool, rank: int, b: Array) -> RankTable:
    """Solve afresh at each rank, where the answers are not partial sums of one SVD."""
    x, residuals, rss = zeros((rank + 1, a.shape[1]), b), [], []
    troubles: dict[int, str] = {}
    for k in range(rank + 1):

        def report(message: str, _: type[Warning], k: int = k) -> None:
            troubles.setdefault(k, message)

        inversion = Inversion(a, method, RankRule(rank=k), equilibrate, report=report)
        solution = inversion.solution(b[:, None], False)
        x[k] = solution.x[:, 0]
        residuals.append(solution.residual_norm[0])
        if a.dtype == object:
            rss.append(squared_norm(b - multiply(a, solution.x)[:, 0]))
        else:
            rss.append(residuals[-1] ** 2)
    if troubles:
        first = min(troubles)
        where = f"in {len(troubles)} of {rank + 1} rows, first at rank {first}"
        warn(f"{where}: {troubles[first]}", AccuracyWarning)
    values = _singular_values(a, equilibrate)[:rank] if rank else np.zeros(0)
    return _table(values, x, np.array(residuals), np.array(rss))
