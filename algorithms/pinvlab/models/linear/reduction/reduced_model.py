"""A model after scaling and all rank decisions, which is what each method starts from."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, identity, largest, norm, zeros
from pinvlab.core.blas import multiply, solve_upper
from pinvlab.core.noise import DATA_MARGIN, ROOM, STORED
from pinvlab.core.rank import column_lengths
from pinvlab.core.scaling import scale_of
from pinvlab.core.warning import warn
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.semidefinite import Elimination
from pinvlab.decompositions.svd import singular_triples
from pinvlab.errors import AccuracyWarning
from pinvlab.models.linear.reduction.decorrelation import (
    Correlated,
    Split,
    analyse,
)
from pinvlab.models.linear.reduction.dependence import (
    Dependence,
    Shortening,
    independent_rows,
    weighted,
)
from pinvlab.models.linear.reduction.design_rank import numerical_rank
from pinvlab.models.linear.reduction.echelon import Echelon
from pinvlab.models.linear.reduction.model import Model
from pinvlab.models.linear.reduction.regression import (
    STIFF,
    Regression,
    Spread,
    compress,
    least_squares,
)
from pinvlab.models.linear.reduction.scaled_model import ScaledModel

Solver = Callable[[Array, Array, Array], Regression]
GeneralSolver = Callable[[Array, Array, Spread, int], Regression]

# The singular value that an approximation drops shows only part of the rounding in the data.
APPROXIMATION_MARGIN = 10


class ReducedModel(ScaledModel):
    """A scaled model with its errors analysed in ``noise``, and its ranks decided.

    Methods estimate the coefficients of the columns ``columns.pivots`` alone. For these,
    ``constraints @ β = targets`` holds all that is known without error, in independent rows.

    Ranks are decided on equations of size 1. Scaling up a small column of X shrinks the other
    entries of a restriction, so solves use ``equations``, in which ``weights`` make each
    restriction as large as X in the user's units.
    """

    def __init__(self, model: Model, as_given: bool = False) -> None:
        super().__init__(model, as_given)
        dense = self.model.form in ("cov", "cov_factor")
        self.noise = analyse(self._scaled_model if dense else self.noisy_model)
        self.columns = self._find_columns()
        self._find_constraints()
        self.df_resid = len(self.noise.variances) - len(self.fixed.rest)

    def slack(self, coef: Array) -> Any:
        """Return how far the rounding of the data alone may put a scaled equation off."""
        if not self.is_rough:
            return 0
        # Values in double precision may have been computed at length, and coarser ones hardly.
        allowed = np.maximum(ROOM * self.grain, DATA_MARGIN * self.model.eps * self.magnification)
        return allowed[self.columns.pivots] @ abs(coef) + allowed[-1]

    @property
    def _scaled_model(self) -> Model:
        return replace(self.noisy_model, x=self.x, y=self.y)

    @cached_property
    def whitened_data(self) -> Array:
        """T (x|y|1)."""
        return self.noise.whiten_data(self._scaled_model)

    @cached_property
    def _unweighted(self) -> Array:
        return compress(self.noisy_model.x, self.y, scale=self.scale)

    @cached_property
    def design_rows(self) -> Array:
        """Rows with the cross products of the scaled X; few of them on floats."""
        if self.y.dtype == object:
            return np.vstack([self.x, self.exact_x])
        return np.vstack([self._unweighted, compress(self.exact_x, self.exact_y)])[:, :-1]

    def _find_columns(self) -> Dependence:
        rows, model, stored = self.design_rows, self.model, None
        if self.origin or model.precision.x.any():
            stored = self.precision.x * norm(self.origin.restore(rows), 0)
        if rows.dtype == object:
            rank = len(independent_rows(rows.T, self.floor))
        elif model.rank is None:
            rank = numerical_rank(rows, len(model.y), lambda: model.x / self.scale, stored)
        else:
            rank = model.rank
        stored = None if stored is None else STORED * stored
        noise, first = APPROXIMATION_MARGIN * model.blur * largest(rows), self.origin.anchors
        columns = Dependence.of(rows, rank, self.floor, noise, stored=stored, first=first)
        self.design_columns, restrictions = columns, self.l[: len(model.l)]
        if not (len(restrictions) and columns.rest):
            return columns
        errors = self._errors_in_equations()[: len(restrictions)]
        rank += len(columns.new_rows(restrictions, errors if self.is_rough else 0))
        weights = np.append(np.ones(len(rows)), self._weights[: len(restrictions)])
        size = scale_of(rows.reshape(-1, 1), 0)
        if self.is_rough:
            stored = norm(errors, 0) + (0 if stored is None else stored / size)
        rows, noise = np.vstack([rows / size, restrictions]), APPROXIMATION_MARGIN * model.blur
        return Dependence.of(rows, rank, self.floor, noise, weights, stored, first)

    def _find_constraints(self) -> None:
        pivots = self.columns.pivots
        l, c = self.l[:, pivots], self.c
        errors = self._errors_in_equations()[:, pivots]
        self.exact_floor = max(self.floor, norm(errors)) if self.is_rough else self.floor
        if self.echelon and self._holds_entrywise(self.echelon):
            return
        self.exact_rows = independent_rows(l, self.exact_floor)
        count = len(self.exact_rows)
        if (heavy := weighted(l, self._weights, count)) is not l:
            self.exact_rows = independent_rows(heavy, count=count)
        l, c = l[self.exact_rows], c[self.exact_rows]
        self.combinations = self.noise.annihilator
        if isinstance(self.noise, Split) and len(self.combinations):
            self.combinations = self._informative_combinations(self.noise, l)
            l = np.vstack([l, self.combinations @ self.design])
            c = np.append(c, self.combinations @ self.y)
        self.constraints, self.targets = l, c
        self.weights = np.append(self._weights[self.exact_rows], np.ones(len(l) - count))
        stored = None
        if self.is_rough or self.model.precision.noise:
            stored = norm(errors[self.exact_rows], 0) + self._error_in_combinations * norm(
                l[count:]
            )
        self.fixed = Dependence.of(l, len(l), self.floor, weights=self.weights, stored=stored)

    def _holds_entrywise(self, echelon: Echelon) -> bool:
        """Take the constraints from the echelon form, or warn if other equations would spoil it."""
        alone = len(self.l) == len(self.model.l) and not len(self.noise.annihilator)
        own = echelon.own
        if (
            not alone
            or self.columns.rest
            or len(independent_rows(self.l, self.exact_floor)) > len(own)
        ):
            warn(
                "the restrictions tie together columns of x whose sizes are more than 2**26 apart. "
                "With dependent columns or error-free data, that can cost every digit of some "
                "results. Bring the columns to like units, or pass Fraction entries.",
                AccuracyWarning,
            )
            return False
        self.exact_rows, self.combinations = own, self.noise.annihilator
        self.constraints, self.targets, self.weights = self.l[own], self.c[own], np.ones(len(own))
        self.fixed = Dependence.of_echelon(self.constraints, echelon.pivots, self.exact_floor)
        return True

    def _informative_combinations(self, noise: Split, known: Array) -> Array:
        """Return the error-free combinations of the data that say something new about β.

        The others are zero by the model, but not after rounding. Coordinates in which rounding
        blurs every direction alike tell the two kinds apart, as the rank of (X|W) would.
        """
        combinations, x = noise.annihilator, self.design
        rows = combinations @ x
        if x.dtype != object and x.size:
            lengths = column_lengths(x * noise.row_scale[:, None])
            blur = Householder(np.vstack([noise.gain @ x, np.diag(lengths)]))
            evener = solve_upper(blur.r, np.eye(len(lengths)))
            known = known @ evener / largest(abs(known) @ abs(evener), 1)[:, None]
            rotation = singular_triples(rows @ evener)[0].T
            combinations, rows = rotation @ combinations, rotation @ rows @ evener
        floor = max(self.floor, self._error_in_combinations)
        old = Dependence.of(known, len(known), floor, max(floor, self.exact_floor))
        return combinations[old.new_rows(rows, floor)]

    @property
    def _error_in_combinations(self) -> float:
        """The relative error that X and W came with, where that needs attention."""
        errors = self.precision.x * self.magnification[:-1] if self.is_rough else np.zeros(0)
        return STORED * errors.max(initial=self.model.precision.noise)

    @cached_property
    def design(self) -> Array:
        """The pivot columns of ``x``."""
        return self.x[:, self.columns.pivots] if self.columns.rest else self.x

    @cached_property
    def shortening(self) -> Shortening:
        """The map to the shortest coefficients, in the user's units."""
        return Shortening(self.at_given_origin(self.columns), self.scale)

    def at_given_origin(self, columns: Dependence) -> Dependence:
        """Return how the scaled columns depend on each other before they are moved."""
        return columns.shifted(self.origin.on(columns.pivots)) if self.origin else columns

    @cached_property
    def offset(self) -> Any:
        """The pivot coefficients that moving the response took away."""
        return self.origin.on(self.columns.pivots)[:, -1] if self.origin else 0

    def in_user_units(self, coef: Array) -> Array:
        """Return the shortest equivalents of columns of pivot coefficients, over ``y_scale``.

        The map is linear, so an estimate needs ``offset`` added first.
        """
        pivots = self.columns.pivots
        if self.origin:
            coef = coef - self.origin.on(pivots)[:, pivots] @ coef
        coef = coef / self.scale[pivots, None]
        return self.shortening.matrix @ coef if self.columns.rest else coef

    def whitened(self) -> tuple[Array, Array, Array]:
        """Return a design and data with independent errors, and the variances of those."""
        rows = self.whitened_data
        return rows[:, self.columns.pivots], rows[:, -2], self.noise.variances

    @cached_property
    def reduced(self) -> tuple[Array, Array, Array]:
        """Like :meth:`whitened`, in few rows that give the same fit and the same rss."""
        if self.y.dtype == object:
            a, b, variances = self.whitened()
            rows = np.column_stack([a, b])
            gram = multiply(rows.T / variances, rows)
            steps = Elimination(gram, ROOM * max(rows.shape) * epsilon(gram) * largest(gram))
            return steps.lower[:-1].T, steps.lower[-1], 1 / steps.diagonal
        if isinstance(self.noise, Correlated):
            a, b, _ = self.whitened()
            sizes = scale_of(np.column_stack([a, b]), 1)
            rows = compress(a / sizes[:, None], b / sizes, sizes)
        else:
            rows = self._unweighted
            if self.noise.multipliers is not None:
                rows = compress(self.noisy_model.x, self.y, self.noise.multipliers, self.scale)
            rows = rows[:, [*self.columns.pivots, -1]]
        return rows[:, :-1], rows[:, -1], np.ones(len(rows))

    @cached_property
    def equations(self) -> Array:
        """(constraints|targets), each row with its weight."""
        rows = np.column_stack([self.constraints, self.targets])
        return weighted(rows, self.weights, len(rows))

    def eliminating(self, solve: Solver, a: Array, b: Array, variances: Array) -> Regression:
        """Substitute the constraints, and leave the free coefficients to an ordinary regression."""
        return _substituting(self.equations, self.fixed, lambda a, b: solve(a, b, variances), a, b)

    def unrestricted(self, solve: GeneralSolver) -> Regression:
        """Substitute the restrictions, and leave the rest to a solver for any covariance.

        It gets X, y, cov(ε) and the number of error-free combinations that fix a coefficient.
        Independent errors are reduced first, so that the covariance is small.
        """
        count = sum(row < len(self.model.l) for row in self.exact_rows)
        if count == self.columns.rank:
            # Nothing is left to estimate.
            return self.direct
        if isinstance(self.noise, Correlated):
            # A solver that mixes the rows of X would lose those that were scaled far down.
            scale = self.noise.row_scale
            if scale.dtype != object:
                scale = np.minimum(scale, STIFF * scale.min())
                scale = scale / scale.max()
            x, y, spread = self.design * scale[:, None], self.y * scale, self.noise.spread()
            spread = Spread(spread.root * (scale / self.noise.row_scale)[:, None], spread.variances)
        else:
            x, y, variances = self.reduced
            spread = Spread(identity(len(y), self.model.y), variances)
            if (multipliers := self.noise.multipliers) is not None:
                # The weights go back into the covariance, where they were given: a solver that
                # mixes the rows of X would lose the light ones.
                sizes = largest(x, 1).clip(multipliers.min(), multipliers.max())
                x, y, spread = x / sizes[:, None], y / sizes, Spread.of(np.diag(1 / sizes))
        observed = self.equations[count : len(self.exact_rows)]
        x, y = np.vstack([x, observed[:, :-1]]), np.append(y, observed[:, -1])
        root = np.vstack([spread.root, zeros((len(observed), len(spread.variances)), y)])
        spread, fixed = Spread(root, spread.variances), len(self.targets) - count
        tied = self.fixed
        if fixed:
            rows, weights = self.constraints[:count], self.weights[:count]
            tied = Dependence.of(rows, count, self.floor, weights=weights)
        return _substituting(
            self.equations[:count], tied, lambda x, y: solve(x, y, spread, fixed), x, y
        )

    @cached_property
    def direct(self) -> Regression:
        """The estimate by QR, or by exact elimination."""
        return self.eliminating(least_squares, *self.reduced)


def _substituting(
    equations: Array,
    tied: Dependence,
    solve: Callable[[Array, Array], Regression],
    a: Array,
    b: Array,
) -> Regression:
    if not len(equations):
        return solve(a, b)
    start, free = zeros(a.shape[1], equations), tied.null_basis()
    start[tied.pivots] = least_squares(equations[:, tied.pivots], equations[:, -1]).coef
    part = solve(a @ free, b - a @ start)
    return Regression(start + free @ part.coef, part.spread.mapped(free), part.rss)
