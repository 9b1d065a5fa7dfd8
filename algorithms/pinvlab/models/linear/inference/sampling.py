"""The sampling law of an estimate, in the scaled coordinates where ranks can be judged."""

import math
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, is_exact, largest, norm, to_float, zeros
from pinvlab.core.noise import DATA_MARGIN
from pinvlab.core.scaling import scale_of
from pinvlab.errors import InconsistentError, InputError
from pinvlab.models.linear.reduction.dependence import conflicts
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression, least_squares, precision_of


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

    A function d of the user's coefficients is ``d / scale * y_scale`` here, and σ is the scaled
    one times ``y_scale / unit``.
    """

    def __init__(self, problem: ReducedModel, estimate: Regression) -> None:
        """Keep what is small of a solved problem."""
        self.estimate, self.df_resid = estimate, problem.df_resid
        self.columns, self.fixed = problem.columns, problem.fixed
        self.scale, self.y_scale, self.unit = problem.scale, problem.y_scale, problem.noise.unit
        # After an approximation, estimable functions are only nearly so: the solution used matters.
        self.shortest: Array | None = None
        if problem.model.blur and self.columns.rest:
            self.shortest = problem.in_user_units(np.eye(self.columns.rank)) * self.scale[:, None]

    def own(self, values: Array) -> Array:
        """Return values in the arithmetic of the model."""
        return convert(values, np.array([self.y_scale]))

    def estimable(self, d: Array) -> Array:
        """Tell for each row whether the data determine it."""
        return self.columns.spans(self.own(d) / self.scale)

    def on_pivots(self, d: Array) -> Array:
        """Return estimable functions as functions of the pivot coefficients."""
        d = self.own(d) / self.scale
        return d[:, self.columns.pivots] if self.shortest is None else d @ self.shortest

    def is_fixed(self) -> Array:
        """Tell for each estimable coefficient whether it is known without error."""
        return self.fixed.spans(self.on_pivots(np.eye(len(self.scale))))

    def values(self, d: Array) -> Array:
        """Return the estimates of estimable functions, in the user's units."""
        return self.on_pivots(d) @ self.estimate.coef * self.y_scale

    def deviations(self, d: Array, sigma2: Any = None, extra: Any = 0) -> Array:
        """Return the standard errors of estimable functions plus errors of variance σ²·extra."""
        rows = self.on_pivots(d)
        spread = self.estimate.spread.mapped(rows * ~self.fixed.spans(rows)[:, None])
        if sigma2 is None and not self.df_resid:
            return np.where(self.fixed.spans(rows) & (extra == 0), 0.0, np.nan)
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
    """Estimable functions, split into those with an error and those that follow from them."""

    def __init__(self, sampling: Sampling, d: Array) -> None:
        self.sampling, rows = sampling, sampling.on_pivots(d)
        self.sizes = scale_of(rows, 1)
        self.rows = rows / self.sizes[:, None]
        self.random = sampling.fixed.new_rows(self.rows)
        self.df = len(self.random)
        self.precision = precision_of(sampling.estimate.spread.mapped(self.rows[self.random]))
        free = self.rows @ sampling.fixed.null_basis()
        # Each estimate's error is this combination of the errors of the random ones.
        self.loadings = least_squares(free[self.random].T, free.T).coef.T

    def scaled(self, values: Array) -> Array:
        """Return values of the functions in the scaled units."""
        return self.sampling.own(values) / self.sampling.y_scale / self.sizes

    def squares(self, departure: Array, size: Any) -> Any:
        """Return the scaled sum of squares of a departure from the estimate.

        It is infinite if no errors could produce the departure, a difference of numbers of about
        this ``size``.
        """
        impossible = abs(departure - self.loadings @ departure[self.random])
        allowed = DATA_MARGIN * self.sampling.fixed.floor * size * (1 + abs(self.loadings).sum(1))
        if np.any(impossible > allowed):
            return math.inf
        independent = departure[self.random] @ self.precision.root
        return independent**2 @ self.precision.variances + zeros((), self.sizes)[()]

    def squares_at(self, values: Array) -> Any:
        """Return the scaled sum of squares of the hypothesis that the functions have ``values``."""
        values, coef = self.scaled(values), self.sampling.estimate.coef
        return self.squares(self.rows @ coef - values, abs(coef).sum() + largest(values))

    def require_solvable(self, values: Array) -> None:
        """Refuse values that the functions cannot have together, whatever the coefficients."""
        right, floor = self.scaled(values), self.sampling.fixed.floor
        gaps, _ = conflicts(self.rows, right, floor)
        size = largest(right) + abs(self.sampling.estimate.coef).sum()
        if largest(gaps) > DATA_MARGIN * floor * size:
            amount = float(largest(to_float(gaps * self.sizes * self.sampling.y_scale)))
            raise InconsistentError(
                f"the hypothesis contradicts itself by {amount:.3g}: some rows of d are "
                "combinations of others, and their values do not follow. Correct the values.",
                amount,
            )
