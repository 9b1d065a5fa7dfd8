"""Error-free equations as observations of variance λ², for one λ > 0 (Albert 1972, 7.1.10).

The estimate minimizes (y − Xβ)ᵀW⁺(y − Xβ) + λ⁻²‖u − Gβ‖². Gβ = u are the restrictions, and the
part of y = Xβ in the null space of W, all in the user's units.

The book stacks the two sets of rows and applies a pseudoinverse. If the heavier set has dependent
rows, their rounding errors then outweigh the lighter set. So each set is first folded into as many
rows as its rank, and only the step away from the limit λ → 0 is solved for.
"""

from contextlib import nullcontext
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, identity, largest, mp_context, norm, ones, zeros
from pinvlab.core.intake import as_array, require_real
from pinvlab.decompositions.householder import SortedQR
from pinvlab.errors import InputError
from pinvlab.models.linear.reduction.decorrelation import noisy_rows
from pinvlab.models.linear.reduction.dependence import Dependence, independent_rows
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, least_squares

# Beyond this ratio of the two sets of rows, their weights leave the range of floats.
_WIDEST = 2.0**900


def read_lam(lam: Any, method: str, like: Array) -> Any:
    """Return λ in the arithmetic of the model; 0 stands for the limit."""
    if lam is None:
        return 0
    if method != "penalty":
        raise InputError(f"lam belongs to the method 'penalty', not {method!r}. Choose that one.")
    value = as_array([lam], "lam", (1, 2))
    require_real(value, "lam")
    if value.shape != (1,) or value[0] < 0:
        raise InputError(f"lam is {lam}, but must be one number from 0 up.")
    return convert(value, like)[0]


def relaxed(problem: ReducedModel, limit: Regression, lam: Any, consistent: bool) -> Regression:
    """Return the estimate at λ, given one that meets as many of the equations as can be met."""
    design, data, equations = _misses(problem, limit.coef, consistent)
    rank = len(independent_rows(design.T, problem.floor * largest(problem.design)))
    seen = Dependence.of(design, max(rank, len(problem.fixed.rest)), problem.floor)
    unit, variances = problem.noise.unit, problem.noise.variances
    if data.dtype == object:
        context = mp_context(data if data.size else equations)
        # The cross products must hold both sets of rows, however different their weights are.
        bits = context and 2 * abs(context.mag((largest(equations[:, :-1]) or lam) / lam))
        with context.extraprec(bits) if context else nullcontext():
            rows = np.vstack([_spanned(data, seen), _spanned(equations, problem.fixed) / lam])
            variances = np.append(variances, ones(len(equations), equations))
            step = least_squares(rows[:, :-1], rows[:, -1], variances)
        return Regression(limit.coef + step.coef, step.spread, step.rss)
    size = largest(equations[:, :-1]) or lam
    with np.errstate(over="ignore"):
        weight = size / lam * unit
        if not 1 / _WIDEST < weight < _WIDEST:
            raise InputError(
                f"lam is {lam}, so far from the size of the errors that floats cannot weigh one "
                "against the other. Pass Fraction entries, or leave lam out for the limit at 0."
            )
        (data, unexplained), (equations, conflict) = (
            _folded(data, seen),
            _folded(equations / size, problem.fixed),
        )
        rows = np.vstack([data, equations * weight])
        step = least_squares(rows[:, :-1], rows[:, -1])
        rss = step.rss + unexplained**2 + (conflict * weight) ** 2
    return Regression(limit.coef + step.coef, step.spread, rss)


def _misses(problem: ReducedModel, coef: Array, consistent: bool) -> tuple[Array, Array, Array]:
    """Return the design that has errors, its whitened rows, and the error-free rows.

    The last two end in a column of their residuals at ``coef``.
    """
    given, pivots, noisy = problem.given, problem.columns.pivots, noisy_rows(problem.model)
    units = ones(len(noisy), given.y) if problem.row_units is None else problem.row_units
    l = given.l / problem.scale
    c = given.c / problem.y_scale - problem.origin.offsets(l)
    g = np.vstack([problem.origin.move(l), problem.exact_x * units[~noisy, None]])[:, pivots]
    equations = np.column_stack([g, np.append(c, problem.exact_y * units[~noisy]) - g @ coef])
    data = np.column_stack([problem.design, problem.y - problem.design @ coef])
    # What rounding leaves of a miss must not be multiplied by 1 / λ.
    kept = np.append(np.ones(len(coef), int), int(not consistent))
    if len(problem.noise.annihilator):
        null = problem.noise.annihilator.T / units[noisy, None]
        inside = null @ least_squares(null, data * units[noisy, None]).coef * kept
        data, equations = data - inside / units[noisy, None], np.vstack([equations, inside])
    return data[:, :-1], problem.noise.whiten(data), equations * kept


def _expansion(columns: Dependence, like: Array) -> Array:
    """Return the map from the pivot columns and a right side to all columns and that side."""
    table = zeros((columns.rank + 1, columns.rank + len(columns.rest) + 1), like)
    table[:, [*columns.pivots, -1]] = identity(columns.rank + 1, like)
    table[:-1, columns.rest] = columns.coefficients
    return table


def _spanned(rows: Array, columns: Dependence) -> Array:
    """Return object rows that have the decided rank at the present precision."""
    return rows[:, [*columns.pivots, -1]] @ _expansion(columns, rows)


def _folded(rows: Array, columns: Dependence) -> tuple[Array, float]:
    """Return independent float rows with the same fit, and the residual that they leave out."""
    own = rows[:, columns.pivots]
    if not (columns.rank and len(rows)):
        return rows[:0], norm(rows[:, -1])
    qr = SortedQR(own)
    explained, unexplained = np.split(qr.rotate(rows[:, [*columns.pivots, -1]]), [columns.rank])
    return explained @ _expansion(columns, rows), norm(unexplained[:, -1])
