"""Fitting the general linear model at any rank."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array, mp_context, to_float, zeros
from pinvlab.core.blas import multiply
from pinvlab.core.intake import method_among
from pinvlab.core.noise import warn_of_faint_columns
from pinvlab.core.rank import RankRule
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning, InputError
from pinvlab.models.linear.estimators import FIT_METHODS
from pinvlab.models.linear.estimators.domain import check_precise_rows
from pinvlab.models.linear.inference.overall import explained_variation
from pinvlab.models.linear.inference.sampling import Sampling
from pinvlab.models.linear.reduction.approximation import approximate
from pinvlab.models.linear.reduction.consistency import require_consistent
from pinvlab.models.linear.reduction.design_rank import warn_of_noise_columns
from pinvlab.models.linear.reduction.model import Model, read_model
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, Spread, compress
from pinvlab.models.linear.reduction.relaxation import read_lam, relaxed
from pinvlab.models.linear.result import Fit


def fit(
    x: ArrayLike,
    y: ArrayLike,
    *,
    cov: ArrayLike | None = None,
    cov_factor: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    restrictions: Sequence[Any] | None = None,
    method: str = "auto",
    lam: Any = None,
    names: Sequence[str] | None = None,
    atol: float = 0.0,
    rtol: float | None = None,
    rank: int | None = None,
    equilibrate: bool | None = None,
    cov_atol: float = 0.0,
    cov_rank: int | None = None,
    joint_atol: float = 0.0,
    joint_rank: int | None = None,
) -> Fit:
    """Fit y = Xβ + ε with cov(ε) = σ²W, under Lβ = c, with no condition on any rank.

    Floats are computed in float64, and judged at the precision that they came in. ``Fraction`` and
    ``mpf`` entries stay in their arithmetic. Tables may be from pandas, Polars or Arrow. Dates
    count as seconds since 1970 UTC, and durations as seconds.

    Parameters
    ----------
    x : array_like
        The real n×p design. No intercept is added.
    y : array_like
        The n observations.
    cov : array_like, optional
        W, or a vector for a diagonal W. A variance of zero marks an observation without error.
    cov_factor : array_like, optional
        Any F with W = F Fᵀ.
    weights : array_like, optional
        Reciprocals of the variances. A weight of zero leaves the observation out.
    restrictions : (l, c), optional
        Requires ``l @ beta == c``. Rows of ``l`` may be given by name, as in :class:`Fit`.
    method : str
        A key of :data:`pinvlab.models.FIT_METHODS`.
    lam : number, optional
        For ``method="penalty"``: each restriction and each error-free observation counts as an
        observation of variance σ²·lam², in the units given (Albert 1972, 7.1.10). They may then
        contradict each other. The default is the limit at 0.
    names : sequence of str, optional
        Of the coefficients. The default is the columns of a data frame, or x0, x1, ...
    atol, rtol, rank
        Replace X by its nearest matrix of lower rank, under the rule of :func:`pinvlab.pinv`.
    equilibrate : bool, optional
        Decide the rank on unit-norm columns. That is the default unless ``atol`` or ``rank`` is
        given, since those describe rounding in the units of the data.
    cov_atol, cov_rank
        Likewise for the eigenvalues of W, which rounding may have made slightly negative.
    joint_atol, joint_rank
        Likewise for (X|F), after the other two.

    Returns
    -------
    Fit

    Raises
    ------
    InconsistentError
        If the data or the restrictions contradict the error-free part of the model.
    InputError
        If W is asymmetric or indefinite, or the method does not apply.

    Examples
    --------
    The first observation has no error, so the line passes through it.

    >>> import pinvlab
    >>> result = pinvlab.fit([[1, 0], [1, 1], [1, 2], [1, 3]], [1, 2, 2, 5], cov=[0, 1, 1, 1])
    >>> result.coef, result.df_resid
    (array([1.        , 1.07142857]), 2)
    """
    if y is None:
        raise InputError("y is None. Pass one observation for each row of x.")
    errors = {"cov": cov, "cov_factor": cov_factor, "weights": weights}
    given = read_model(x, y, restrictions=restrictions, names=names, **errors)
    chosen = method_among(FIT_METHODS, method, given.y)
    lam = read_lam(lam, method, given.y)
    others = {"cov": (cov_atol, cov_rank), "joint": (joint_atol, joint_rank)}
    model = given.on_rows(np.asarray(given.noise > 0, bool)) if given.form == "weights" else given
    context = mp_context(given.y)
    with nullcontext() if context is None else context.extraprec(_extra_bits(model, context)):
        rule = RankRule(atol, rtol, rank)
        problem = ReducedModel(approximate(model, rule, equilibrate, **others))
        if equilibrate is None and rule.is_default and given.y.dtype != object:
            warn_of_noise_columns(problem.given, problem.scale)
        result = _result(given, problem, _sampling(problem, chosen, lam), method)
        if rule.is_default and problem.columns.rest:
            warn_of_faint_columns(model.x[:, ~result.estimable])
        return result


def _extra_bits(model: Model, context: Any) -> int:
    """Return the bits that cross products need, to hold light rows beside heavy ones."""
    w = model.noise.diagonal() if model.form == "cov" else model.noise
    sizes = [] if model.form == "cov_factor" else [context.mag(each) for each in w if each]
    return int(2 * context.prec + 2 * (max(sizes, default=0) - min(sizes, default=0)))


@dataclass(frozen=True)
class Projection:
    """Fitted values, and the computed residual sum of squares: ``squares * unit**2``."""

    fitted: Array
    squares: Any
    unit: Any
    df_resid: int


def project(x: Any, y: Any, *, method: str, rtol: float | None, **errors: Any) -> Projection:
    """Fit a submodel of a model that :func:`fit` has judged, on floats or fractions.

    There is no inference, and no verdict on the residual. No weight may be zero.
    """
    given = read_model(x, y, **errors)
    others = {"cov": (0.0, None), "joint": (0.0, None)}
    problem = ReducedModel(approximate(given, RankRule(0.0, rtol), None, **others))
    estimate = _estimate(problem, method_among(FIT_METHODS, method, given.y))
    fitted, _ = _fitted(given, problem, estimate)
    squares = estimate.rss * bool(problem.df_resid) + zeros((), given.y)[()]
    return Projection(fitted, squares, problem.y_scale / problem.noise.unit, problem.df_resid)


def _estimate(problem: ReducedModel, method: Any) -> Regression:
    if not method.singular_cov and len(problem.noise.variances) < len(problem.given.y):
        able = ", ".join(name for name, other in FIT_METHODS.items() if other.singular_cov)
        raise InputError(
            f"method {method.name!r} inverts cov, which is singular: its rank is "
            f"{len(problem.noise.variances)} of {len(problem.given.y)}. Choose one of: {able}."
        )
    require_consistent(problem)
    check_precise_rows(problem)
    # With nothing to estimate, only the residual sum of squares is left to find.
    return method._estimate(problem) if problem.columns.rank else problem.direct


def _sampling(problem: ReducedModel, method: Any, lam: Any) -> Sampling:
    equations = len(problem.l) + len(problem.noise.annihilator)
    if not (lam and equations):
        return Sampling(problem, _estimate(problem, method))
    sampling, (estimate, consistent) = Sampling(problem, problem.direct), relaxed(problem, lam)
    df_resid = len(problem.noise.variances) + equations - problem.columns.rank
    sampling.relax(estimate, df_resid, consistent)
    return sampling


def _coefficients(problem: ReducedModel, estimate: Regression) -> Array:
    if estimate.shortest is not None:
        return estimate.shortest
    with np.errstate(over="ignore"):
        coef = problem.in_user_units((estimate.coef + problem.offset)[:, None])[:, 0]
        return coef * problem.y_scale + zeros((), problem.given.y)[()]


def _result(given: Model, problem: ReducedModel, sampling: Sampling, method: str) -> Fit:
    estimate, zero = sampling.estimate, zeros((), given.y)[()]
    coef = _coefficients(problem, estimate)
    if coef.dtype != object and not np.isfinite(coef).all():
        warn("the coefficients overflow float64. Rescale x or y.", AccuracyWarning)
    r_squared, overall = explained_variation(problem, sampling)
    fitted, residuals = _fitted(given, problem, estimate, coef)
    root = problem.in_user_units(estimate.spread.root) * problem.noise.unit
    rows = problem.origin.restore(problem.design_rows)
    if rows.dtype == object:
        rows = compress(to_float(rows), np.zeros(len(rows)))[:, :-1]
    rss = sampling.rss if sampling.df_resid else zero
    return Fit(
        coef=coef,
        names=given.names,
        rank=problem.columns.rank,
        df_resid=sampling.df_resid,
        n_obs=len(problem.model.y),
        rss=rss if given.y.dtype == object else float(rss),
        r_squared=r_squared,
        fitted=fitted,
        residuals=residuals,
        method=method,
        _sampling=sampling,
        _spread=Spread(root, estimate.spread.variances),
        _design_rows=rows,
        _dependence=problem.at_given_origin(problem.design_columns) if problem.is_rough else None,
        _overall=overall,
        _labels=given.labels,
        _units=given.units,
    )


def _fitted(
    given: Model, problem: ReducedModel, estimate: Regression, coef: Array | None = None
) -> tuple[Array, Array]:
    """Return the fitted values and the residuals. `coef` is the shortest estimate, if known."""
    origin = problem.user_origin
    if not problem.model.blur and (problem.columns.rest or origin):
        # The shortest coefficients can cancel in Xβ; those of the pivot columns alone do not.
        coef, pivots = zeros(len(problem.scale), given.y), problem.columns.pivots
        coef[pivots] = estimate.coef / problem.scale[pivots] * problem.y_scale
    elif coef is None:
        coef = _coefficients(problem, estimate)
    fitted = multiply(origin.move(given.x), coef[:, None])[:, 0]
    if origin:
        offsets = origin.offsets(given.x)
        return fitted + offsets, given.y - offsets - fitted
    fitted = fitted + zeros((), given.y)[()]
    return fitted, given.y - fitted
