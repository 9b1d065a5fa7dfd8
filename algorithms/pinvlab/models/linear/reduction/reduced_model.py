"""A model after scaling and all rank decisions, which is what each method starts from."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pinvlab.core.arithmetic import Array, epsilon, identity, largest, zeros
from pinvlab.core.blas import multiply, solve_upper
from pinvlab.core.noise import ROOM, rounding_floor
from pinvlab.core.rank import RankRule, column_lengths, rounding_noise
from pinvlab.core.scaling import scale_of, unit_rows
from pinvlab.core.warning import warn
from pinvlab.decompositions.householder import Householder
from pinvlab.decompositions.semidefinite import Elimination
from pinvlab.decompositions.svd import singular_triples
from pinvlab.errors import RankWarning
from pinvlab.models.linear.reduction.decorrelation import (
    Correlated,
    Split,
    analyse,
    noisy_rows,
    simplified,
)
from pinvlab.models.linear.reduction.dependence import (
    Dependence,
    Shortening,
    independent_rows,
    weighted,
)
from pinvlab.models.linear.reduction.model import Model
from pinvlab.models.linear.reduction.regression import Regression, Spread, compress, least_squares

Solver = Callable[[Array, Array, Array], Regression]
GeneralSolver = Callable[[Array, Array, Spread, int], Regression]

# The singular value that an approximation drops shows only part of the rounding in the data.
APPROXIMATION_MARGIN = 10
# A heavy row lends eps times its weight to the others, and the square of that reaches the answer.
_HEAVIEST = 2.0**26


class ReducedModel:
    """Observations ``x, y`` with errors ``noise``, and error-free equations ``l, c``.

    The columns were divided by ``scale`` and the data by ``y_scale``. The error-free equations
    are the restrictions, followed by the observations of variance zero. Methods estimate the
    coefficients of the columns ``columns.pivots`` alone. For these, ``constraints @ β = targets``
    holds all that is known without error, in independent rows.

    Ranks are decided on equations of size 1. Scaling up a small column of X shrinks the other
    entries of a restriction, so solves use ``equations``, in which ``weights`` make each
    restriction as large as X in the user's units.
    """

    def __init__(self, model: Model) -> None:
        self.model = model = simplified(model)
        self.floor = rounding_floor(max(model.x.shape), model.eps)
        if model.x.dtype == object:
            # Without singular values, rounding errors cannot be followed as closely.
            self.floor = self.floor and self.floor**0.75
        self._scale_data(model)
        dense = model.form in ("cov", "cov_factor")
        self.noise = analyse(self._scaled_model if dense else self.noisy_model)
        self.columns = self._find_columns()
        self._find_constraints()
        self.df_resid = len(self.noise.variances) - len(self.fixed.rest)

    def _scale_data(self, model: Model) -> None:
        self.scale, self.y_scale = scale_of(model.x, 0), scale_of(model.y[:, None], 0)[0]
        if len(model.l) and model.eps and (used := largest(model.x, 0) > 0).any():
            # A zero column has no units of its own, and must not vanish from the restrictions.
            self.scale[~used] = self.scale[used].min()
        noisy = noisy_rows(model)
        self.noisy_model = model.on_rows(noisy)
        self.y = self.noisy_model.y / self.y_scale
        self.exact_x, self.exact_y = model.x[~noisy] / self.scale, model.y[~noisy] / self.y_scale
        restrictions = unit_rows(model.l / self.scale, model.c / self.y_scale, lossless=True)
        observations = unit_rows(self.exact_x, self.exact_y, lossless=True)
        self.l, self.c = map(np.concatenate, zip(restrictions, observations, strict=True))
        self._weights = np.ones(len(self.l))
        if len(model.l) and model.l.dtype != object:
            with np.errstate(over="ignore"):
                sizes = scale_of(model.l / self.scale, 1) / scale_of(model.l, 1) * self.scale.max()
            self._weights[: len(sizes)] = sizes.clip(1, _HEAVIEST)

    @cached_property
    def x(self) -> Array:
        """The scaled design of the noisy rows: a copy that large models do without."""
        return self.noisy_model.x / self.scale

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
        rows, model = self.design_rows, self.model
        if rows.dtype == object:
            rank = len(independent_rows(rows.T, self.floor))
        else:
            rank = self._numerical_rank(rows) if model.rank is None else model.rank
        noise = APPROXIMATION_MARGIN * model.blur * largest(rows)
        columns = Dependence.of(rows, rank, self.floor, noise)
        restrictions = self.l[: len(model.l)]
        if not (len(restrictions) and columns.rest):
            return columns
        rank += len(columns.new_rows(restrictions))
        weights = np.append(np.ones(len(rows)), self._weights[: len(restrictions)])
        rows = np.vstack([rows / scale_of(rows.reshape(-1, 1), 0), restrictions])
        return Dependence.of(rows, rank, self.floor, APPROXIMATION_MARGIN * model.blur, weights)

    def _numerical_rank(self, rows: Array) -> int:
        shape, eps = self.model.x.shape, self.model.eps
        values = np.linalg.svdvals(rows / column_lengths(rows))
        rank = RankRule().count(values, shape, eps)
        dropped = values[rank] / values[0] if 0 < rank < len(values) else 0
        if dropped > rounding_noise(shape, eps):
            warn(
                f"the default cutoff gives x rank {rank} by dropping a singular value of relative "
                f"size {dropped:.1e}, well above rounding noise. Pass a smaller rtol to keep it, "
                "or set rtol or rank to confirm the decision.",
                RankWarning,
            )
        return rank

    def _find_constraints(self) -> None:
        pivots = self.columns.pivots
        l, c = self.l[:, pivots], self.c
        self.exact_rows = independent_rows(l, self.floor)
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
        self.fixed = Dependence.of(l, len(l), self.floor, weights=self.weights)

    def _informative_combinations(self, noise: Split, known: Array) -> Array:
        """Return the error-free combinations of the data that say something new about β.

        The others are zero by the model, but not after rounding. Coordinates in which rounding
        blurs every direction alike tell the two kinds apart, as the rank of (X|W) would.
        """
        combinations, x = noise.annihilator, self.design
        rows = combinations @ x
        if x.dtype != object and x.size:
            lengths = column_lengths(x * noise.row_scale[:, None])
            blur = Householder(np.vstack([noise.gain[:, None] * noise.whiten(x), np.diag(lengths)]))
            evener = solve_upper(blur.r, np.eye(len(lengths)))
            known = known @ evener / largest(abs(known) @ abs(evener), 1)[:, None]
            rotation = singular_triples(rows @ evener)[0].T
            combinations, rows = rotation @ combinations, rotation @ rows @ evener
        old = Dependence.of(known, len(known), self.floor, self.floor)
        return combinations[old.new_rows(rows, self.floor)]

    @cached_property
    def design(self) -> Array:
        """The pivot columns of ``x``."""
        return self.x[:, self.columns.pivots] if self.columns.rest else self.x

    @cached_property
    def shortening(self) -> Shortening:
        """The map to the shortest coefficients, in the user's units."""
        return Shortening(self.columns, self.scale)

    def in_user_units(self, coef: Array) -> Array:
        """Return the shortest equivalents of columns of pivot coefficients, over ``y_scale``."""
        coef = coef / self.scale[self.columns.pivots, None]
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
            x, y = self.design * self.noise.row_scale[:, None], self.y * self.noise.row_scale
            spread = self.noise.spread()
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
        tied = Dependence.of(
            self.constraints[:count], count, self.floor, weights=self.weights[:count]
        )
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
