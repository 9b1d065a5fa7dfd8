"""The sampling law of an estimate, in the scaled coordinates where ranks can be judged."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, is_exact, largest, norm, to_float, zeros
from pinvlab.core.data import Data
from pinvlab.core.noise import DATA_MARGIN, ROOM, STORED
from pinvlab.core.scaling import scale_of
from pinvlab.errors import InconsistentError, InputError
from pinvlab.models.linear.inference.rounding import judge_residual
from pinvlab.models.linear.reduction.dependence import Dependence, conflicts
from pinvlab.models.linear.reduction.echelon import Echelon, are_nearly_parallel
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import (
    Regression,
    Spread,
    least_squares,
    precision_of,
)


class NotEstimableError(InputError):
    """The data do not determine this function of the coefficients."""


def square_root(value: Any) -> Any:
    """Return the root as a float, or as an ``mpf`` of one. The square may be out of float range."""
    if not hasattr(value, "denominator"):
        return value**0.5
    shift = (value.numerator.bit_length() - value.denominator.bit_length()) // 2
    return math.ldexp(math.sqrt(value / 4**shift if shift > 0 else value * 4**-shift), shift)


class Sampling:
    """The coefficients of the pivot columns, with all that inference needs to know about them.

    A function d of the user's coefficients is ``d / scale * y_scale`` here, moved to the new
    ``origin``, and σ is the scaled one times ``y_scale / unit``. ``rounding`` is set if the
    residual is nothing but rounding error, and then counts as zero.
    """

    def __init__(self, problem: ReducedModel, estimate: Regression) -> None:
        """Keep what is small of a solved problem."""
        rss, self.rounding = judge_residual(problem, estimate)
        self.estimate, self.df_resid = replace(estimate, rss=rss), problem.df_resid
        self.noisy_rows = len(problem.y)
        self.origin, self.eps, self.slack = (
            problem.origin,
            problem.model.eps,
            problem.slack(estimate.coef),
        )
        # What is known without error may be found from the data, which are of size 1 here.
        self.size = abs(estimate.coef).sum() + bool(len(problem.targets) and problem.y.any())
        self.columns, self.fixed = problem.columns, problem.fixed
        self.scale, self.y_scale, self.unit = problem.scale, problem.y_scale, problem.noise.unit
        # After an approximation, estimable functions are only nearly so: the solution used matters.
        self.shortest: Array | None = None
        if problem.model.blur and self.columns.rest:
            self.shortest = problem.in_user_units(np.eye(self.columns.rank)) * self.scale[:, None]

    def relax(self, estimate: Regression, df_resid: int, consistent: bool) -> None:
        """Take the estimate of the model in which the error-free equations have errors too."""
        # Whatever the size of those errors, the fit is perfect only if it is so without them.
        if consistent and not (self.df_resid and self.estimate.rss):
            estimate = replace(estimate, rss=0 * estimate.rss)
        else:
            self.rounding = None
        self.estimate, self.df_resid = estimate, df_resid
        self.fixed = Dependence.of(zeros((0, self.columns.rank), self.scale), 0, self.fixed.floor)

    def own(self, values: Array) -> Array:
        """Return values in the arithmetic of the model."""
        return convert(values, np.array([self.y_scale]))

    def is_rounding(self, squares: Any) -> bool:
        """Tell whether a scaled sum of squares that a perfect fit explains is rounding error."""
        if self.rounding is None:
            return False
        # The fitted values hold their share of the rounding errors, as the residuals do.
        return bool(squares * self.df_resid <= self.rounding.level**2 * self.noisy_rows)

    def errors_in(self, d: Data) -> Any:
        """Return the error that each scaled and moved entry came with, if it may matter."""
        if not (self.origin or d.coarsest) or self.scale.dtype == object:
            return 0
        rows, eps = self.own(d.values) / self.scale, STORED * np.maximum(d.eps, self.eps)
        # Cancellation can leave the rounding of the largest entry in any other. Moving the origin
        # magnifies only that of the entries that it moves.
        shared = largest(eps * self.origin.move(rows), 1)[:, None]
        return np.maximum(shared, eps * np.maximum(abs(rows), abs(rows - self.origin.move(rows))))

    def errors_on_pivots(self, d: Data) -> Any:
        """Return the same for the rows of :meth:`on_pivots`."""
        errors = self.errors_in(d)
        return errors[:, self.columns.pivots] if np.ndim(errors) else errors

    def estimable(self, d: Data) -> Array:
        """Tell for each row whether the data determine it."""
        rows = self.origin.move(self.own(d.values) / self.scale)
        return self.columns.spans(rows, self.errors_in(d))

    def on_pivots(self, d: Array) -> Array:
        """Return estimable functions as functions of the pivot coefficients."""
        d = self.origin.move(self.own(d) / self.scale)
        return d[:, self.columns.pivots] if self.shortest is None else d @ self.shortest

    def offsets(self, d: Array) -> Any:
        """Return what moving the response took from the scaled values of the functions."""
        return self.origin.offsets(self.own(d) / self.scale) if self.origin else 0

    def is_fixed(self) -> Array:
        """Tell for each estimable coefficient whether it is known without error."""
        return self.fixed.spans(self.on_pivots(np.eye(len(self.scale))))

    def values(self, d: Array) -> Array:
        """Return the estimates of estimable functions, in the user's units."""
        return (self.on_pivots(d) @ self.estimate.coef + self.offsets(d)) * self.y_scale

    def spread_of(self, d: Array) -> Spread:
        """Return the covariance of estimable functions, up to a factor."""
        return self.estimate.spread.mapped(self.on_pivots(d))

    def deviations(self, d: Data, sigma2: Any = None, extra: Any = 0) -> Array:
        """Return the standard errors of estimable functions plus errors of variance σ²·extra."""
        rows = self.on_pivots(d.values)
        fixed = self.fixed.spans(rows, self.errors_on_pivots(d))
        spread = self.estimate.spread.mapped(rows * ~fixed[:, None])
        if sigma2 is None and not self.df_resid:
            return np.where(fixed & (extra == 0), 0.0, np.nan)
        if rows.dtype != object:
            sigma = self.sigma if sigma2 is None else math.sqrt(sigma2)
            return np.hypot(norm(spread.root, 1) * self.unit, np.sqrt(self.own(extra))) * sigma
        sigma2 = self.rss / self.df_resid if sigma2 is None else self.own(sigma2).item()
        variances = (spread.root**2 @ spread.variances + self.own(extra)) * sigma2
        return np.array(
            [square_root(v) for v in variances], float if is_exact(variances) else object
        )

    @property
    def sigma(self) -> Any:
        """The estimate of σ."""
        if not self.df_resid:
            return math.nan
        return square_root(self.estimate.rss / self.df_resid) * (self.y_scale / self.unit)

    @property
    def rss(self) -> Any:
        """The residual sum of squares in the user's units."""
        return self.in_user_squares(self.estimate.rss)

    def in_user_squares(self, squares: Any) -> Any:
        """Undo the scaling of a sum of squares."""
        with np.errstate(over="ignore"):
            ratio = self.y_scale / self.unit
            return squares * ratio * ratio


class Hypothesis:
    """Estimable functions, split into those with an error and those that follow from them.

    ``rows`` are the ``functions`` on the pivots, recombined if they are nearly parallel there,
    and divided by ``sizes``. ``labels`` are those that the user gave them.
    """

    def __init__(self, sampling: Sampling, d: Data) -> None:
        self.sampling, self.labels = sampling, d.rows
        self.functions = rows = sampling.on_pivots(d.values)
        self.offsets, self.echelon = sampling.offsets(d.values), None
        if rows.dtype != object and are_nearly_parallel(rows):
            self.echelon = Echelon.of(rows, sampling.own(d.values), d.coarsest)
            rows = self.echelon.apply(rows)[0]
        self.sizes = scale_of(rows, 1)
        self.rows = rows / self.sizes[:, None]
        errors = self._carried(sampling.errors_on_pivots(d))
        self.errors = largest(errors, 1) if np.ndim(errors) else errors
        self.random = sampling.fixed.new_rows(self.rows, errors)
        self.df = len(self.random)
        self.precision = precision_of(sampling.estimate.spread.mapped(self.rows[self.random]))
        free = self.rows @ sampling.fixed.null_basis()
        # Each estimate's error is this combination of the errors of the random ones.
        self.loadings = least_squares(free[self.random].T, free.T).coef.T

    def _carried(self, errors: Any) -> Any:
        """Return bounds on errors of the functions as bounds for the rows."""
        if not np.any(errors):
            return 0
        mixed = abs(to_float(self.echelon.mixing)) @ errors if self.echelon else errors
        return (mixed.T / self.sizes).T

    def scaled(self, values: Array, offsets: Any = 0) -> Array:
        """Return values of the functions, less their offsets, as values of the rows."""
        values = self.sampling.own(values) / self.sampling.y_scale - offsets
        return (
            self.echelon.apply(values[:, None])[0][:, 0] if self.echelon else values
        ) / self.sizes

    def _slack(self, values: Data) -> Any:
        """Return how far the rounding of the data, functions and values puts each row off."""
        sampling = self.sampling
        if self.rows.dtype == object:
            return 0
        sizes = abs(sampling.own(values.values) / sampling.y_scale)
        own = self._carried(ROOM * max(values.coarsest, sampling.eps) * sizes)
        return own + self.errors * sampling.size + sampling.slack

    def squares(self, departure: Array, size: Any, slack: Any = 0) -> Any:
        """Return the scaled sum of squares of a departure from the estimate.

        It is infinite if no errors could produce the departure, a difference of numbers of about
        this ``size`` that came with errors of up to ``slack``.
        """
        impossible = abs(departure - self.loadings @ departure[self.random])
        allowed = DATA_MARGIN * self.sampling.fixed.floor * size + np.max(slack, initial=0)
        if np.any(impossible > allowed * (1 + abs(self.loadings).sum(1))):
            return math.inf
        independent = departure[self.random] @ self.precision.root
        return independent**2 @ self.precision.variances + zeros((), self.sizes)[()]

    def squares_of(self, departure: Data) -> Any:
        """Return the scaled sum of squares of a departure in the user's units."""
        shift = self.scaled(departure.values)
        size = largest(shift)
        stored = ROOM * departure.coarsest + np.max(self.errors, initial=0)
        return self.squares(shift, size, stored and stored * size)

    def squares_at(self, values: Data) -> Any:
        """Return the scaled sum of squares of the hypothesis that the functions have ``values``.

        In a perfect fit it is zero if rounding explains the departure.
        """
        right, coef = self.scaled(values.values, self.offsets), self.sampling.estimate.coef
        departure, slack = self.rows @ coef - right, self._slack(values)
        squares = self.squares(departure, self.sampling.size + largest(right), slack)
        if (rounding := self.sampling.rounding) and squares < math.inf and self.df:
            noise = norm(self.rows @ rounding.jitter, 1) + slack
            if np.all((abs(departure) <= noise)[self.random]):
                return 0 * squares
        return squares

    def require_solvable(self, values: Data, offsets: Any = 0) -> None:
        """Refuse values that the functions cannot have together, whatever the coefficients."""
        right, floor = self.scaled(values.values, offsets), self.sampling.fixed.floor
        gaps, _ = conflicts(self.rows, right, floor + (np.any(self.errors) and norm(self.errors)))
        size = largest(right) + self.sampling.size
        if largest(gaps) > DATA_MARGIN * floor * size + np.sum(self._slack(values)):
            amount = float(largest(to_float(gaps * self.sizes * self.sampling.y_scale)))
            raise InconsistentError(
                f"the hypothesis contradicts itself by {amount:.3g}: some rows of d are "
                "combinations of others, and their values do not follow. Correct the values.",
                amount,
            )
