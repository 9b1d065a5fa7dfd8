"""Error-free equations as observations of variance λ², for one λ > 0 (Albert 1972, 7.1.10).

The estimate minimizes (y − Xβ)ᵀW⁺(y − Xβ) + λ⁻²‖u − Gβ‖². Gβ = u are the restrictions, and the
part of y = Xβ in the null space of W, all in the user's units.

The book stacks the two sets of rows and applies a pseudoinverse. If the heavier set has dependent
rows, their rounding errors then outweigh the lighter set. So each set is first folded into as many
rows as its rank, and only the step away from the limit λ → 0 is solved for.

Where that loses digits, as on a column of time stamps that the equations keep from being centred,
the same rows are solved again with as many bits as they need.
"""

import math
from contextlib import nullcontext
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import (
    Array,
    convert,
    identity,
    largest,
    mp_context,
    norm,
    ones,
    to_float,
    zeros,
)
from pinvlab.core.extended import EPS
from pinvlab.core.intake import as_array, require_real
from pinvlab.core.warning import warn
from pinvlab.decompositions.householder import SortedQR
from pinvlab.errors import AccuracyWarning, InputError
from pinvlab.models.linear.reduction.consistency import is_consistent
from pinvlab.models.linear.reduction.decorrelation import Correlated, noisy_rows
from pinvlab.models.linear.reduction.dependence import Dependence, independent_rows
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread, least_squares
from pinvlab.models.linear.reduction.relaxation_checks import (
    check_null_space,
    fits_every_row,
    is_worth_more_digits,
)

# Beyond this ratio of the two sets of rows, their weights leave the range of floats.
_WIDEST = 2.0**900
# Cross products of columns that differ in their last bit take four floats; the rest is to spare.
_BITS = 8 * 53


def read_lam(lam: Any, method: str, like: Array) -> Any:
    """Return λ in the arithmetic of the model; 0 stands for the limit."""
    if lam is None:
        return 0
    if method != "penalty":
        raise InputError(f"lam belongs to the method 'penalty', not {method!r}. Choose that one.")
    try:
        value = as_array([lam], "lam", (1,))
        require_real(value, "lam")
    except InputError:
        value = None
    if value is None or value[0] < 0:
        raise InputError(
            f"lam is {repr(lam) if isinstance(lam, str) else lam}, but must be one finite number "
            "from 0 up. Leave it out for the limit at 0."
        )
    return convert(value, like)[0]


def relaxed(problem: ReducedModel, lam: Any) -> tuple[Regression, bool]:
    """Return the estimate at λ, and whether the fit is perfect if that of the limit is."""
    start, consistent = problem.direct.coef, is_consistent(problem)
    design, data, equations = _misses(problem, start, consistent)
    rank = len(independent_rows(design.T, problem.floor * largest(problem.design)))
    seen = Dependence.of(design, max(rank, len(problem.fixed.rest)), problem.floor)
    if data.dtype == object:
        step = _by_elimination(data, seen, equations, problem.fixed, lam, problem.noise.variances)
        return Regression(start + step.coef, step.spread, step.rss), consistent
    check_null_space(problem)
    size = largest(equations[:, :-1]) or lam
    with np.errstate(over="ignore"):
        weight = size / lam * problem.noise.unit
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
    estimate = Regression(start + step.coef, step.spread, rss)
    residual = math.hypot(norm(data[:, -1] - data[:, :-1] @ step.coef), unexplained)
    if is_worth_more_digits(problem, estimate, norm(data[:, :-1]), residual):
        estimate, consistent = _precisely(problem, seen, lam, consistent)
    return estimate, consistent and fits_every_row(problem)


def _precisely(
    problem: ReducedModel, seen: Dependence, lam: float, consistent: bool
) -> tuple[Regression, bool]:
    """Solve a float model on ``mpf``. Whole numbers are exact; other rows keep their rank."""
    import mpmath

    context, given, fixed = mpmath.mp.clone(), problem.given, problem.fixed
    context.prec = _BITS
    like, noisy = np.array([context.one]), noisy_rows(problem.model)
    _, data, equations = _misses(problem, zeros(problem.columns.rank, like), False)
    lam, variances = context.mpf(lam) / problem.noise.unit, ones(len(data), like)
    approximated, mixed = bool(problem.model.blur), bool(len(problem.noise.annihilator))

    def are_exact(*parts: Array) -> bool:
        return not (approximated or mixed) and all((part == part.round()).all() for part in parts)

    def solve(columns: Dependence | None) -> Regression:
        tied = None if are_exact(given.l, given.x[~noisy]) else fixed
        agree = consistent and not are_exact(given.l, given.c, given.x[~noisy], given.y[~noisy])
        return _by_elimination(data, columns, equations, tied, lam, variances, agree)

    exact_design = are_exact(given.x[noisy])
    found = solve(None if exact_design else seen)
    # Projection and approximation leave rounding of our own, which says nothing about β.
    doubtful = not (exact_design or approximated) and (problem.design_columns.rest or not mixed)
    if seen.rest and doubtful:
        scale = problem.scale[problem.columns.pivots]
        gap = largest((solve(None).coef - found.coef) / scale)
        if gap > EPS**0.5 * max(largest(found.coef / scale), 1 / scale.max()):
            warn(
                "the columns of x were taken to be dependent, but with this lam their last digits "
                "would change the estimate. If those digits are data, centre the columns or pass "
                "Fraction entries.",
                AccuracyWarning,
            )
    if are_exact(given.x, given.y, given.l, given.c):
        consistent = consistent and found.rss <= EPS**4 * (data[:, -1] ** 2).sum()
    shortest = problem.in_user_units((found.coef + problem.offset)[:, None])[:, 0] * problem.y_scale
    spread = Spread.of(to_float(found.spread.root * found.spread.variances**0.5))
    estimate = Regression(to_float(found.coef), spread, float(found.rss), to_float(shortest))
    return estimate, consistent


def _by_elimination(
    data: Array,
    seen: Dependence | None,
    equations: Array,
    fixed: Dependence | None,
    lam: Any,
    variances: Array,
    agree: bool = False,
) -> Regression:
    """Solve on objects. With ``agree``, what the equations contradict is rounding error."""
    context, bits = mp_context(np.array([lam])), 0
    if context:
        # The cross products must hold all rows, however different their weights are.
        sizes = [*largest(data[:, :-1], 1), *(largest(equations[:, :-1], 1) / lam)]
        exponents = [context.mag(size) for size in sizes if size]
        bits = 2 * (max(exponents, default=0) - min(exponents, default=0))
    with context.extraprec(bits) if context else nullcontext():
        data, equations = _spanned(data, seen), _spanned(equations, fixed)
        rows = np.vstack([data, equations / lam])
        if agree and (own := _independent(equations, fixed)).shape[1] < len(equations):
            rows[len(data) :, -1] = own @ least_squares(own, equations[:, -1]).coef / lam
        variances = np.append(variances, ones(len(equations), equations))
        return least_squares(rows[:, :-1], rows[:, -1], variances)


def _independent(rows: Array, columns: Dependence | None) -> Array:
    """Return columns that span the left side of the rows."""
    left = rows[:, :-1]
    return left[:, columns.pivots if columns else independent_rows(left.T, EPS**3 * largest(left))]


def _misses(problem: ReducedModel, coef: Array, consistent: bool) -> tuple[Array, Array, Array]:
    """Return the design that has errors, its whitened rows, and the error-free rows.

    The last two end in a column of their residuals at ``coef``. All are in its arithmetic.
    """
    given, pivots, noisy = problem.given, problem.columns.pivots, noisy_rows(problem.model)
    units = ones(len(noisy), given.y) if problem.row_units is None else problem.row_units
    noise, lifted = problem.noise, coef.dtype != given.y.dtype

    def own(values: Array) -> Array:
        return convert(values, coef) if lifted else values

    l = given.l / problem.scale
    c = given.c / problem.y_scale - problem.origin.offsets(l)
    g = own(np.vstack([problem.origin.move(l), problem.exact_x * units[~noisy, None]])[:, pivots])
    equations = np.column_stack([g, np.append(c, problem.exact_y * units[~noisy]) - g @ coef])
    design = own(problem.design)
    data = np.column_stack([design, problem.y - design @ coef])
    # What rounding leaves of a miss must not be multiplied by 1 / λ.
    kept = np.append(np.ones(len(coef), int), int(not consistent))
    if len(noise.annihilator):
        null = own(noise.annihilator.T / units[noisy, None])
        inside = null @ least_squares(null, data * units[noisy, None]).coef * kept
        data, equations = data - inside / units[noisy, None], np.vstack([equations, inside])
    if lifted and isinstance(noise, Correlated):
        return data[:, :-1], own(noise.whiten(np.eye(len(data)))) @ data, equations * kept
    return data[:, :-1], noise.whiten(data), equations * kept


def _expansion(columns: Dependence, like: Array) -> Array:
    """Return the map from the pivot columns and a right side to all columns and that side."""
    table = zeros((columns.rank + 1, columns.rank + len(columns.rest) + 1), like)
    table[:, [*columns.pivots, -1]] = identity(columns.rank + 1, like)
    table[:-1, columns.rest] = columns.coefficients
    return table


def _spanned(rows: Array, columns: Dependence | None) -> Array:
    """Return object rows that have the decided rank, if any, at the present precision."""
    if columns is None or not columns.rest:
        return rows
    return rows[:, [*columns.pivots, -1]] @ _expansion(columns, rows)


def _folded(rows: Array, columns: Dependence) -> tuple[Array, float]:
    """Return independent float rows with the same fit, and the residual that they leave out."""
    own = rows[:, columns.pivots]
    if not (columns.rank and len(rows)):
        return rows[:0], norm(rows[:, -1])
    qr = SortedQR(own)
    explained, unexplained = np.split(qr.rotate(rows[:, [*columns.pivots, -1]]), [columns.rank])
    return explained @ _expansion(columns, rows), norm(unexplained[:, -1])
