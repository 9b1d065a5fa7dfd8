"""The restricted linear model through a canonical partition (van der Genugten 1997)."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.algebra.constrained import require_feasible
from pinvlab.algebra.projections import factor_above, null_projector
from pinvlab.core.arithmetic import Array, convert, is_exact, squared_norm
from pinvlab.core.intake import as_equations, as_matrix, as_rows, as_vector, real_arrays
from pinvlab.core.noise import NoiseLevel, is_within
from pinvlab.core.rank import column_lengths
from pinvlab.core.scaling import unit_rows
from pinvlab.models.linear.inference.distributions import TestResult, f_test
from pinvlab.models.linear.inference.sampling import NotEstimableError
from pinvlab.solving.api import factor


class _ScaledDesign:
    """X with columns of equal length, and the ranks that the theory is stated in."""

    def __init__(self, x: Array, rtol: float | None) -> None:
        self.scale = convert(np.ones(x.shape[1]) if is_exact(x) else column_lengths(x), x)
        self.x = x / self.scale
        self.noise = NoiseLevel.of(x, rtol=rtol)
        if x.dtype == object:
            self.rows = factor(self.x, rtol=rtol).row_basis().T
        else:
            self.rows = np.asarray(np.linalg.qr(self.x, mode="r")) if x.size else self.x

    def equations(self, rows: ArrayLike, value: ArrayLike, name: str) -> tuple[Array, Array]:
        """Read equations in the coefficients, and express them in the scaled ones."""
        left, right = as_equations(rows, value, name, len(self.scale))
        left, right = (convert(side, self.x) for side in real_arrays(**{name: left}, value=right))
        return unit_rows(left / self.scale, right)

    def factor(self, *blocks: Array) -> Any:
        stack = np.vstack(blocks)
        return factor_above(stack, self.noise.level(self.noise.size(stack)), self.noise)

    def rank(self, *blocks: Array) -> int:
        return int(self.factor(*blocks).rank)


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
        design = self._design
        known = design.rows, self._c[list(self.identifying)]
        return design.rank(*known, design.equations(d, 0, "d")[0]) == design.rank(*known)

    def fit(self, y: ArrayLike) -> "RestrictedFit":
        """Estimate by least squares (section 4), in the arithmetic of the design."""
        design = self._design
        y = convert(real_arrays(y=as_vector(y, "y", len(design.x)))[0], design.x)
        scaled, estimator = self._solve(y, self._c, self._value)
        fitted, df_resid = design.x @ scaled, len(y) - self.restricted_rank
        coef, estimator = scaled / design.scale, estimator / design.scale[:, None]
        free = design.factor(design.rows, self._c).null_basis() / design.scale[:, None]
        if free.size:
            along = factor(free, rank=free.shape[1]).pinv()
            coef, estimator = (each - free @ (along @ each) for each in (coef, estimator))
        rss = squared_norm(y - fitted) * bool(df_resid)
        return RestrictedFit(coef, estimator @ estimator.T, fitted, rss, df_resid, self, y)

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

    @property
    def sigma2(self) -> Any:
        """The unbiased estimate of σ²; NaN if no degree of freedom is left."""
        return self.rss / self.df_resid if self.df_resid else math.nan

    def test(self, d: ArrayLike, value: ArrayLike = 0) -> TestResult:
        """Test ``d @ beta == value`` by F, within the restricted model (section 5).

        Raises :class:`NotEstimableError` if `d` is not identifiable, and
        :class:`pinvlab.InconsistentError` if the restrictions rule the hypothesis out.
        """
        partition, design = self._partition, self._partition._design
        if not partition.is_identifiable(d):
            raise NotEstimableError(
                "d is not identifiable: its rows must be combinations of those of x and of the "
                "restrictions"
            )
        rows, values = design.equations(d, value, "d")
        both = np.vstack([partition._c, rows])
        scaled, _ = partition._solve(self._y, both, np.concatenate([partition._value, values]))
        df = design.rank(both) - design.rank(partition._c)
        # In a perfect fit either sum may be rounding error, and a ratio of two would mislead.
        rounding = design.noise.residual_level(design.noise.size(design.x), scaled, self._y)
        shift, perfect = self.fitted - design.x @ scaled, is_within(self._y - self.fitted, rounding)
        squares = squared_norm(shift) * (df > 0 and not (perfect and is_within(shift, rounding)))
        return f_test(squares, df, self.rss * (not perfect), self.df_resid)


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
    x = as_matrix(x, "x")
    if rtol is None and x.dtype == np.float32:
        # Widening the entries does not undo their rounding.
        rtol = NoiseLevel.of(x[:0]).level(1)
    x, c = real_arrays(x=x, restrictions=as_rows(restrictions, "restrictions", x.shape[1]))
    design = _ScaledDesign(x, rtol)
    c, values = design.equations(c, value, "restrictions")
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
