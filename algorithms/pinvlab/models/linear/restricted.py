"""The restricted linear model through a canonical partition (van der Genugten 1997)."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.algebra.constrained import require_feasible
from pinvlab.algebra.projections import factor_above, null_projector
from pinvlab.core.arithmetic import (
    Array,
    convert,
    epsilon,
    is_exact,
    largest,
    norm,
    squared_norm,
    zeros,
)
from pinvlab.core.data import Data, read_data
from pinvlab.core.intake import as_equations, as_vector, real_arrays
from pinvlab.core.labels import read_by_name, warn_of_label_order
from pinvlab.core.noise import (
    CLEAR,
    ROOM,
    STORED,
    NoiseLevel,
    is_within,
    require_in_range,
    rounding_floor,
    stored_rtol,
)
from pinvlab.core.rank import column_lengths
from pinvlab.core.scaling import unit_rows
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning
from pinvlab.models.linear.inference.distributions import TestResult, f_test
from pinvlab.models.linear.inference.rounding import warn_of_small_residual
from pinvlab.models.linear.inference.sampling import NotEstimableError
from pinvlab.models.linear.reduction.dependence import Dependence, Shortening
from pinvlab.models.linear.reduction.echelon import ties_distant_columns
from pinvlab.solving.api import factor


def _read_equations(rows: Any, value: Any, name: str, names: Any) -> tuple[Data, Data]:
    left, right = read_by_name(rows, name, names), read_data(value, "value", (0, 1))
    if left.values.ndim == 2:
        warn_of_label_order({name: left.rows, "value": right.rows})
    return left, right


class _ScaledDesign:
    """X with columns of equal length, and the ranks that the theory is stated in."""

    def __init__(self, x: Array, rtol: float | None, given: Data) -> None:
        self.names, self.index, self.eps = given.columns, given.rows, given.eps
        self.is_decided = rtol is not None
        self.scale = convert(np.ones(x.shape[1]) if is_exact(x) else column_lengths(x), x)
        require_in_range(largest(self.scale))
        self.x = x / self.scale
        self.noise = NoiseLevel.of(x, rtol=rtol)
        if x.dtype == object:
            self.rows = factor(self.x, rtol=rtol).row_basis().T
        else:
            self.rows = np.asarray(np.linalg.qr(self.x, mode="r")) if x.size else self.x

    def allowing_for(self, *arguments: Data) -> "_ScaledDesign":
        """Return the design with a noise level that covers the precision of these too."""
        eps = max(each.coarsest for each in arguments)
        if not eps or self.is_decided or self.x.dtype == object:
            return self
        # Widening the entries does not undo their rounding.
        rtol = stored_rtol(max(eps, self.eps.max(initial=0)), [(self.rows, self.eps)])
        design = copy(self)
        if rtol and rtol > (self.noise.rule.rtol or 0):
            design.noise = NoiseLevel.of(self.x, rtol=rtol)
        return design

    def equations(self, rows: Data, value: Data, name: str) -> tuple[Array, Array]:
        """Express equations in the coefficients by the scaled ones."""
        left, right = as_equations(rows.values, value.values[()], name, len(self.scale))
        left, right = (convert(side, self.x) for side in real_arrays(**{name: left}, value=right))
        if self.x.dtype != object and ties_distant_columns(left, self.scale):
            _warn_of_lost_digits(f"{name} tie together columns of very different size")
        return unit_rows(left / self.scale, right)

    def factor(self, *blocks: Array) -> Any:
        stack = np.vstack(blocks)
        return factor_above(stack, self.noise.level(self.noise.size(stack)), self.noise)

    def rank(self, *blocks: Array) -> int:
        return int(self.factor(*blocks).rank)

    def projector_on_means(self, c: Array) -> Array:
        """Return the orthogonal projector on the X β with C β = 0."""
        restrictions = self.factor(c)
        dimension = self.rank(self.rows, c) - restrictions.rank
        if dimension == self.rank(self.rows):
            # The same space must give the same numbers, so that a difference is exactly zero.
            means = factor(self.x, rank=dimension)
        else:
            means = factor(self.x @ null_projector(restrictions), rank=dimension)
        self.check_condition(means.pinv(), shortened=False)
        return np.asarray(means.column_projector())

    def check_condition(self, estimator: Array, shortened: bool) -> None:
        """Warn if the coefficients may keep under half of their digits."""
        if self.x.dtype == object or not self.x.size:
            return
        # Choosing the shortest coefficients undoes the scaling of the columns.
        kappa = norm(estimator) * (self.scale.max() / self.scale.min() if shortened else 1)
        if kappa * epsilon(self.x) ** 0.5 > 1:
            _warn_of_lost_digits("the columns of x are nearly parallel, or of very different size")


def _warn_of_lost_digits(cause: str) -> None:
    warn(
        f"{cause}, which can cost this route over half of the digits. Centre and rescale them, or "
        "use pinvlab.fit with restrictions.",
        AccuracyWarning,
    )


@dataclass(frozen=True)
class CanonicalPartition:
    """The rows of C, split into C₀, which only identifies, and C₁, which restricts the mean.

    Attributes
    ----------
    identifying, restricting : tuple of int
        The row numbers of C₀ and of C₁.
    rank, restricted_rank : int
        The dimensions of the space of means X β, without and with the restrictions.
    """

    identifying: tuple[int, ...]
    restricting: tuple[int, ...]
    rank: int
    restricted_rank: int
    _design: _ScaledDesign = field(repr=False)
    _c: Array = field(repr=False)
    _value: Array = field(repr=False)

    def is_identifiable(self, d: ArrayLike) -> bool:
        """Tell whether the mean and the restrictions determine every row of ``d @ beta``."""
        sides = _read_equations(d, 0, "d", self._design.names)
        design = self._design.allowing_for(*sides)
        known = design.rows, self._c[list(self.identifying)]
        return design.rank(*known, design.equations(*sides, "d")[0]) == design.rank(*known)

    def identifiable_projector(self) -> Array:
        """Return J₀ = [X; C₀]⁺ [X; C₀], equation (6). D β is identifiable if D J₀ = D.

        Any generalized inverse serves there. This one makes J₀ an orthogonal projector.
        """
        design = self._design
        known = np.vstack([design.rows, self._c[list(self.identifying)]])
        factors = design.factor(known)
        if not factors.rank:
            return zeros((len(design.scale),) * 2, design.scale)
        design.check_condition(factors.pinv(), shortened=False)
        # Undoing the scaling would magnify the rounding in an orthonormal basis.
        floor = rounding_floor(max(design.x.shape), epsilon(known))
        stored = STORED * design.eps * norm(known, 0) if design.eps.any() else None
        columns = Dependence.of(known, factors.rank, floor, stored=stored)
        rows = Shortening(columns, design.scale).rows
        return np.asarray(factor(rows, rank=factors.rank).row_projector())

    def mean_projector(self) -> Array:
        """Return P, the n×n orthogonal projector on all means X β, equation (14)."""
        return self._design.projector_on_means(self._c[:0])

    def restricted_projector(self) -> Array:
        """Return P₀ = P − P₁, which projects on the means with C β = 0, equation (16)."""
        return self._design.projector_on_means(self._c)

    def excluded_projector(self) -> Array:
        """Return P₁, which projects on what the restrictions take from the means, equation (15).

        It is found as P − P₀. Equation (15) would square the condition number of C₁ H₀.
        """
        return self.mean_projector() - self.restricted_projector()

    def hypothesis_projector(self, d: ArrayLike) -> Array:
        """Return P₀₁, equation (26): yᵀP₀₁y is the sum of squares for D β = 0, given C β = 0.

        Raises :class:`NotEstimableError` if `d` is not identifiable.

        Examples
        --------
        >>> partition = canonical_partition([[1, 1, 0], [1, 0, 1]], [[0, 1, 1]])
        >>> partition.hypothesis_projector([0, 1, 0]).round(12)
        array([[ 0.5, -0.5],
               [-0.5,  0.5]])
        """
        partition, rows, _ = self._hypothesis(*_read_equations(d, 0, "d", self._design.names))
        design, both = partition._design, np.vstack([self._c, rows])
        wider = design.projector_on_means(self._c)
        is_implied = design.rank(both) == design.rank(self._c)
        return wider - (wider if is_implied else design.projector_on_means(both))

    def _hypothesis(self, d: Data, value: Data) -> tuple["CanonicalPartition", Array, Array]:
        """Return the partition at the precision of ``d @ beta == value``, and its scaled sides."""
        partition = replace(self, _design=self._design.allowing_for(d, value))
        if not partition.is_identifiable(d.values):
            raise NotEstimableError(
                "d is not identifiable: its rows must be combinations of those of x and of the "
                "restrictions"
            )
        return partition, *partition._design.equations(d, value, "d")

    def fit(self, y: ArrayLike) -> "RestrictedFit":
        """Estimate by least squares (section 4), in the arithmetic of the design."""
        design = self._design
        data = read_data(y, "y", (1,))
        warn_of_label_order({"x": design.index, "y": data.rows})
        y = convert(real_arrays(y=as_vector(data.values, "y", len(design.x)))[0], design.x)
        scaled, estimator = self._solve(y, self._c, self._value)
        # A second step frees the residuals from the rounding of long sums.
        scaled = scaled + estimator @ (y - design.x @ scaled) if epsilon(y) else scaled
        fitted, df_resid = design.x @ scaled, len(y) - self.restricted_rank
        free = design.factor(design.rows, self._c).null_basis() / design.scale[:, None]
        design.check_condition(estimator, bool(free.size))
        coef, estimator = scaled / design.scale, estimator / design.scale[:, None]
        if free.size:
            along = factor(free, rank=free.shape[1]).pinv()
            coef, estimator = (each - free @ (along @ each) for each in (coef, estimator))
        noise = self._rounding(scaled, y, data.coarsest)
        rss = squared_norm(y - fitted) * bool(df_resid and not is_within(y - fitted, noise))
        if rss and is_within(y - fitted, ROOM * noise):
            warn_of_small_residual()
        return RestrictedFit(coef, estimator @ estimator.T, fitted, rss, df_resid, self, y, noise)

    def _rounding(self, scaled: Array, y: Array, y_eps: float) -> Any:
        """Return the length of the residual that rounding alone leaves in a perfect fit."""
        design, eps = self._design, epsilon(y)
        if not eps:
            return 0
        stored = abs(design.x) @ (design.eps * abs(scaled)) + y_eps * abs(y)
        return norm(STORED * eps * (abs(design.x) @ abs(scaled) + abs(y)) + stored)

    def _solve(self, y: Array, c: Array, value: Array) -> tuple[Array, Array]:
        """Return b₀ and M₀ = H₀ P₀ under the restrictions `c`."""
        design = self._design
        restrictions = design.factor(c)
        c_pinv, free = restrictions.pinv(), null_projector(restrictions)
        require_feasible(c, c_pinv, value, design.noise)
        # M₀ is (X N)⁺ for the projector N on the null space of C. Forming H₀ would cost the
        # condition of X even where the restrictions fix its weak directions.
        dimension = design.rank(design.rows, c) - restrictions.rank
        estimator = free @ factor(design.x @ free, rank=dimension).pinv()
        start = c_pinv @ value
        return start + estimator @ (y - design.x @ start), estimator


@dataclass(frozen=True)
class RestrictedFit:
    """The shortest restricted estimate `coef`, with its covariance over σ² and its residual."""

    coef: Array
    cov_unscaled: Array
    fitted: Array
    rss: Any
    df_resid: int
    _partition: CanonicalPartition = field(repr=False)
    _y: Array = field(repr=False)
    _rounding: Any = field(repr=False)

    @property
    def sigma2(self) -> Any:
        """The unbiased estimate of σ²; NaN if no degree of freedom is left."""
        return self.rss / self.df_resid if self.df_resid else math.nan

    def test(self, d: ArrayLike, value: ArrayLike = 0) -> TestResult:
        """Test ``d @ beta == value`` by F, within the restricted model (section 5).

        Raises :class:`NotEstimableError` if `d` is not identifiable, and
        :class:`pinvlab.InconsistentError` if the restrictions rule the hypothesis out.
        """
        sides = _read_equations(d, value, "d", self._partition._design.names)
        partition, rows, values = self._partition._hypothesis(*sides)
        design, both = partition._design, np.vstack([partition._c, rows])
        scaled, _ = partition._solve(self._y, both, np.concatenate([partition._value, values]))
        df = design.rank(both) - design.rank(partition._c)
        # In a perfect fit either sum may be rounding error, and a ratio of two would mislead.
        shift = self.fitted - design.x @ scaled
        stored = max(side.coarsest for side in sides)
        own = stored and STORED * stored * norm(abs(design.x) @ abs(scaled))
        is_noise = not self.rss and is_within(shift, CLEAR * self._rounding + own)
        return f_test(squared_norm(shift) * (df > 0 and not is_noise), df, self.rss, self.df_resid)


def canonical_partition(
    x: ArrayLike, restrictions: ArrayLike, value: ArrayLike = 0, *, rtol: float | None = None
) -> CanonicalPartition:
    """Split the restrictions C β = value by what they do (van der Genugten 1997, section 3).

    Rows are taken in order, and join C₀ as long as C₀ leaves every mean X β possible. No matrix
    needs full rank; `rtol` decides the ranks, with the columns of `x` scaled to equal length.

    Examples
    --------
    Effects that sum to zero identify the model. Making two of them equal restricts it.

    >>> x = [[1, 1, 0], [1, 1, 0], [1, 0, 1]]
    >>> partition = canonical_partition(x, [[0, 1, 1], [0, 1, -1]])
    >>> partition.identifying, partition.restricting, partition.restricted_rank
    ((0,), (1,), 1)
    >>> partition.fit([1, 2, 6]).coef.round(12) + 0
    array([3., 0., 0.])
    """
    given = read_data(x, "x", (2,))
    sides = _read_equations(restrictions, value, "restrictions", given.columns)
    design = _ScaledDesign(
        real_arrays(x=given.values, restrictions=sides[0].values)[0], rtol, given
    )
    design = design.allowing_for(given, *sides)
    c, values = design.equations(*sides, "restrictions")
    require_feasible(c, design.factor(c).pinv(), values, design.noise)

    def dimension_of_means(rows: Array) -> int:
        return design.rank(design.rows, rows) - design.rank(rows)

    rank = design.rank(design.rows)
    identifying: list[int] = []
    for row in range(len(c)):
        if dimension_of_means(c[[*identifying, row]]) == rank:
            identifying.append(row)
    restricting = tuple(row for row in range(len(c)) if row not in identifying)
    return CanonicalPartition(
        tuple(identifying), restricting, rank, dimension_of_means(c), design, c, values
    )
