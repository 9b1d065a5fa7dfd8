"""Fitting a formula to a data frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array
from pinvlab.core.intake import as_count
from pinvlab.core.labels import read_functions, read_values
from pinvlab.core.tables import column_labels, row_labels
from pinvlab.errors import InputError
from pinvlab.models.formula.equations import parse_equations
from pinvlab.models.formula.limits import MAX_ELEMENTS, MAX_EXACT, DesignLimits
from pinvlab.models.formula.model import FormulaModel, as_numbers
from pinvlab.models.formula.prediction import predict_rows
from pinvlab.models.formula.sums_of_squares import Comparisons
from pinvlab.models.linear.inference.anova_table import AnovaRow, AnovaTable
from pinvlab.models.linear.inference.distributions import TestResult
from pinvlab.models.linear.inference.regions import Intervals
from pinvlab.models.linear.inference.sampling import NotEstimableError
from pinvlab.models.linear.reduction.relaxation import read_lam
from pinvlab.models.linear.result import Fit


@dataclass(frozen=True)
class FormulaFit:
    """A fitted formula.

    Attributes
    ----------
    fit : Fit
        The estimates and their inference, as from :func:`pinvlab.fit`. Its fitted values include
        any offset.
    x, y : ndarray
        The design and the response, on the rows that were kept.
    dropped : tuple of int
        The positions, from 0, of the rows left out for a missing value.
    """

    formula: str
    fit: Fit
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    dropped: tuple[int, ...]
    _model: FormulaModel = field(repr=False)

    def predict(
        self,
        data: Any,
        *,
        variance: ArrayLike | str = 0,
        level: float = 0.95,
        sigma2: float | None = None,
    ) -> Intervals:
        """Estimate the response at new rows, with the transforms, contrasts and offsets of the fit.

        Parameters
        ----------
        data : table or dict of columns
            A row that lacks a value, or that the fit does not determine, gets NaN and is marked as
            not estimable. A level that the fit has not seen is refused.
        variance : array_like or str
            Zero gives intervals for the mean. For a new observation pass its variance over σ²: 1 in
            an unweighted model. It may be the name of a column.
        level, sigma2 : optional
            As for :meth:`Fit.predict`.

        Examples
        --------
        >>> model = fit_formula("y ~ center(x)", {"x": [0, 1, 2, 3], "y": [1, 2, 2, 5]})
        >>> new = model.predict({"x": [4, None]}, variance=1)
        >>> new.estimate, new.stderr, new.estimable
        (array([5.5, nan]), array([1.5, nan]), array([ True, False]))
        """
        return predict_rows(self._model, data, variance, level, sigma2)

    def test(self, hypothesis: str | Sequence[str]) -> TestResult:
        """Test equations in the coefficients, such as ``"x = 0, a[T.2] = a[T.3]"``, jointly."""
        d, value = _equations(hypothesis, self.fit.names, self._model.exact)
        if not self.fit.is_estimable(d):
            involved = np.array(self.fit.names)[(d != 0).any(axis=0) & ~self.fit.estimable]
            raise NotEstimableError(
                f"{hypothesis!r} is not estimable: the data do not determine "
                f"{', '.join(involved)} in this combination. Test a contrast, remove the aliased "
                "terms, or add restrictions that identify the coefficients"
            )
        return self.fit.test(d, value)

    def anova(self, *, type: int = 2) -> AnovaTable:
        """Return the table of type 1, 2 or 3; see :func:`anova`."""
        return self._comparisons.table(type)

    def overall(self) -> AnovaRow:
        """Test all terms together against the intercept, or against zero if there is none."""
        return self._comparisons.overall()

    def summary(self, *, digits: int = 6) -> str:
        """Return the formula, the count of dropped rows and the summary of the fit."""
        total = len(self.y) + len(self.dropped)
        dropped = f"Dropped {len(self.dropped)} of {total} rows for missing values."
        return f"{self.formula}\n{dropped}\n{self.fit.summary(digits=digits)}"

    __str__ = summary

    @cached_property
    def _comparisons(self) -> Comparisons:
        if "restrictions" in self._model.options:
            raise InputError(
                "restrictions tie the terms together, so they have no table of their own; "
                "test equations in the coefficients instead"
            )
        if self._model.options.get("lam"):
            raise InputError(
                "lam has no table of its own; leave it out, or give the error-free rows the "
                "variance lam**2"
            )
        return Comparisons(self._model)


def fit_formula(
    formula: str,
    data: Any,
    *,
    cov: ArrayLike | str | None = None,
    cov_factor: ArrayLike | None = None,
    weights: ArrayLike | str | None = None,
    restrictions: str | Sequence[str] | tuple[ArrayLike, ArrayLike] | None = None,
    exact: bool = False,
    method: str = "auto",
    lam: Any = None,
    rtol: float | None = None,
    max_elements: int = MAX_ELEMENTS,
    max_exact: int = MAX_EXACT,
) -> FormulaFit:
    """Fit a model formula with :func:`pinvlab.fit`.

    Parameters
    ----------
    formula : str
        In formulaic's notation, such as ``"y ~ a * b + I(x**2)"``. Its function calls are Python
        and are run; column names and values never are.
    data : table or dict of columns
        From pandas, Polars or Arrow. Rows that lack a value in a column of the model are dropped.
        Dates count as seconds since 1970 UTC, and durations as seconds.
    cov, cov_factor, weights : optional
        As for :func:`pinvlab.fit`, for all rows of `data` by position; the dropped rows are
        removed from them. `weights`, or variances as `cov`, may be the name of a column.
    restrictions : optional
        Equations in the coefficients, such as ``"x + z = 1"``, or a pair (L, c).
    exact : bool
        Compute on fractions. A float stands for the shortest decimal that prints it.
    method, lam, rtol : optional
        As for :func:`pinvlab.fit`.
    max_elements, max_exact : int
        A design of n rows and p columns is refused before it is built if max(n, p)·p is above the
        first, or in an exact fit if max(n, p)·p² is above the second.

    Examples
    --------
    >>> data = {"x": [0.1, 0.2, 0.3, 0.4], "y": [0.01, 0.04, None, 0.16]}
    >>> model = fit_formula("y ~ I(x**2)", data, exact=True)
    >>> model.fit.coef.tolist(), model.dropped
    ([Fraction(0, 1), Fraction(1, 1)], (2,))
    """
    most, most_exact = (
        as_count(max_elements, "max_elements", 0),
        as_count(max_exact, "max_exact", 0),
    )
    errors = {"cov": cov, "cov_factor": cov_factor, "weights": weights}
    model = FormulaModel(
        formula, data, errors, exact, DesignLimits(most, most_exact if exact else None)
    )
    model.options |= {"method": method, "rtol": rtol}
    if lam is not None:
        if isinstance(lam, float | np.floating):
            read_lam(lam, method, np.zeros(0))  # Refuses what has no exact decimal, too.
        model.options["lam"] = as_numbers(lam, "lam", exact)[()]
    if restrictions is not None and restrictions != []:
        model.options["restrictions"] = _equations(restrictions, model.designer.names, exact)
    dropped = tuple(np.flatnonzero(~model.kept).tolist())
    return FormulaFit(formula, model.fit, model.x.values, model.y, dropped, model)


def anova(formula: str, data: Any, *, type: int = 2, **options: Any) -> AnovaTable:
    """Return the analysis of variance or covariance of a formula, for balanced or unbalanced data.

    Parameters
    ----------
    formula, data, **options
        As for :func:`fit_formula`.
    type : {1, 2, 3}
        Type 1 tests each term after those before it, type 2 after all that do not contain it, and
        type 3 after all others, with contrasts that sum to zero whatever the formula says.
        A term that cannot be tested has a note in place of a p-value.

    Examples
    --------
    >>> data = {"g": list("aaabbb"), "y": [1, 2, 3, 5, 6, 7]}
    >>> row = anova("y ~ g", data, exact=True)["g"]
    >>> row.df, row.sum_of_squares, row.statistic
    (1, Fraction(24, 1), 24.0)
    """
    return fit_formula(formula, data, **options).anova(type=type)


def _equations(given: Any, names: tuple[str, ...], exact: bool) -> tuple[Array, Array]:
    if isinstance(given, Sequence) and all(isinstance(part, str) for part in given):
        given = parse_equations(given, names)
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError("give equations as text, such as 'a + b = 1', or as a pair (L, c)")
    left, right = given
    if column_labels(left) is not None or row_labels(left) is not None:
        rows = read_functions(left, names, "L")
        left, right = rows.values, read_values(right, len(rows.values), "c", rows.rows).values
    return as_numbers(left, "L", exact), as_numbers(right, "c", exact)
