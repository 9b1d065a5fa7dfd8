"""Whether the data are possible under the error-free part of the model."""

import math
from typing import Any

import numpy as np
from scipy import special

from pinvlab.core.arithmetic import Array, largest, norm, to_float
from pinvlab.core.noise import DATA_MARGIN, ROOM
from pinvlab.core.scaling import scale_of
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.svd import singular_triples
from pinvlab.errors import InconsistentError
from pinvlab.models.linear.reduction.decorrelation import Split, noisy_rows
from pinvlab.models.linear.reduction.dependence import conflicts
from pinvlab.models.linear.reduction.reduced_model import APPROXIMATION_MARGIN, ReducedModel

# How often honest data may be refused because a variance that was set to zero was not quite zero.
_FALSE_ALARMS = 1e-3


def require_consistent(problem: ReducedModel) -> None:
    """Raise an error if error-free equations contradict each other by more than rounding."""
    if not is_consistent(problem):
        raise _contradiction(problem)


def is_consistent(problem: ReducedModel) -> bool:
    """Tell whether some coefficients meet all error-free equations, up to rounding."""
    noise, model = problem.noise, problem.model
    if len(problem.l) + len(noise.annihilator) == len(problem.targets):
        return True
    coef, count = problem.direct.coef, len(model.l)
    l = problem.l[:, problem.columns.pivots]
    size = abs(coef).sum()
    rounding = DATA_MARGIN * problem.floor
    blur = rounding + APPROXIMATION_MARGIN * model.blur
    gaps, terms = abs(problem.c - l @ coef), size + abs(problem.c)
    allowed = np.append(rounding * terms[:count], blur * terms[count:])
    if stored := problem.slack(coef):
        allowed += stored / np.append(np.ones(count), scale_of(problem.exact_x, 1).clip(max=1))
        allowed += ROOM * max(model.precision.y, model.precision.c) * abs(problem.c)
    ignored = model.ignored_variance / noise.unit / noise.unit
    if ignored:
        allowed[count:] += _explained(problem, ignored) / scale_of(problem.exact_x, 1)
    possible = np.all(gaps <= allowed)
    if isinstance(noise, Split) and len(noise.annihilator):
        gaps = noise.annihilator @ (problem.y - problem.design @ coef)
        terms = abs(noise.annihilator) @ (size + abs(problem.y))
        slack = _explained(problem, max(ignored, noise.ignored))
        slack += stored and stored * largest(abs(noise.annihilator).sum(1))
        possible = possible and largest(gaps) <= blur * largest(terms) + slack
    return bool(possible)


def _explained(problem: ReducedModel, variance: Any) -> Any:
    """Return how large an error of this variance, times σ², can plausibly be."""
    if not variance:
        return 0
    df = problem.df_resid
    quantile = float(special.stdtrit(max(df, 1), 1 - _FALSE_ALARMS / len(problem.model.y) / 2))
    if df:
        return quantile * (variance * problem.direct.rss / df) ** 0.5
    # Nothing estimates σ, but the errors are hardly larger than the data.
    whitened = problem.whitened()[1]
    return APPROXIMATION_MARGIN * variance**0.5 * largest(whitened)


def _distance(rows: Array, gaps: Array, rank: int) -> float:
    """Return the distance of ``gaps`` from the range of a matrix of known rank."""
    basis = singular_triples(rows)[0][:, :rank]
    return float(norm(gaps - basis @ (basis.T @ gaps)))


def _contradiction(problem: ReducedModel) -> InconsistentError:
    model, pivots, count = problem.model, problem.columns.pivots, len(problem.model.l)
    l, c = problem.l[:count, pivots], problem.c[:count]
    gaps, rank = conflicts(l, c, problem.exact_floor)
    stored = ROOM * max(model.precision.l.max(initial=0), model.precision.c)
    if largest(gaps) > (DATA_MARGIN * problem.floor + stored) * largest(c):
        gaps = gaps * scale_of(model.l / problem.scale, 1) * problem.y_scale
        amount = _distance(to_float(model.l / problem.scale), to_float(gaps), rank)
        return InconsistentError(
            f"the restrictions contradict each other: l @ beta misses c by at least {amount:.3g}, "
            "whatever beta is. Remove or correct one of the dependent rows.",
            amount,
        )
    coef = problem.direct.coef
    rows = np.vstack([model.l / problem.scale, problem.exact_x])[:, pivots]
    gaps = np.append(model.c / problem.y_scale, problem.exact_y) - rows @ coef
    rows, gaps = to_float(rows), to_float(gaps)
    units, noisy = problem.row_units, noisy_rows(model)
    units = np.ones(len(noisy)) if units is None else units
    sizes = np.append(np.ones(count), units[~noisy])
    rows, gaps = rows * sizes[:, None], gaps * sizes
    if len(combinations := problem.noise.annihilator):
        # Orthonormal combinations measure the gap in the units of y.
        basis = Householder((to_float(combinations) / units[noisy]).T)
        error_free = combinations @ np.column_stack(
            [problem.design, problem.y - problem.design @ coef]
        )
        error_free = np.linalg.solve(basis.r.T, to_float(error_free))
        rows, gaps = np.vstack([rows, error_free[:, :-1]]), np.append(gaps, error_free[:, -1])
    amount = _distance(rows, gaps, len(problem.targets)) * float(problem.y_scale)
    share = amount / math.hypot(norm(problem.given.y), norm(problem.given.c))
    return InconsistentError(
        f"the data{' and restrictions' if count else ''} contradict the error-free part of the "
        f"model by {amount:.3g} ({share:.1e} of their norm): cov gives some combination of the "
        "observations no variance, yet no coefficients reproduce it. Give those observations a "
        "small variance, or correct the data.",
        amount,
    )
