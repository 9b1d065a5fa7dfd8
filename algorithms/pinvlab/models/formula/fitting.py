"""Fitting a formula to a data frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinvlab.core.arithmetic import Array
from pinvlab.errors import InputError
from pinvlab.models.formula.design import Variables
from pinvlab.models.formula.equations import parse_equations
from pinvlab.models.formula.parsing import parse_formula, unknown_name
from pinvlab.models.formula.rational import decimal_values
from pinvlab.models.formula.sums_of_squares import Comparisons
from pinvlab.models.linear.fitting import fit
from pinvlab.models.linear.inference.anova_table import AnovaRow, AnovaTable
from pinvlab.models.linear.inference.distributions import TestResult
from pinvlab.models.linear.inference.sampling import NotEstimableError
from pinvlab.models.linear.result import Fit


@dataclass(frozen=True)
class FormulaFit:
    """A fitted formula.

    Attributes
    ----------
    fit : Fit
        The estimates and their inference, as from :func:`pinvlab.fit`.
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
    _variables: Variables = field(repr=False)
    _options: dict[str, Any] = field(repr=False)

    def test(self, hypothesis: str | Sequence[str]) -> TestResult:
        """Test equations in the coefficients, such as ``"x = 0, a[T.2] = a[T.3]"``, jointly."""
        d, value = _equations(hypothesis, self.fit.names, self._variables.exact)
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
        if "restrictions" in self._options:
            raise InputError(
                "restrictions tie the terms together, so they have no table of their own; "
                "test equations in the coefficients instead"
            )
        return Comparisons(self._variables, self.fit, self._options)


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
    rtol: float | None = None,
) -> FormulaFit:
    """Fit a model formula with :func:`pinvlab.fit`.

    Parameters
    ----------
    formula : str
        In formulaic's notation, such as ``"y ~ a * b + I(x**2)"``. Its function calls are Python
        and are run; column names and values never are.
    data : DataFrame or dict of columns
        Rows that lack a value in a column of the model are dropped.
    cov, cov_factor, weights : optional
        As for :func:`pinvlab.fit`, for all rows of `data` by position; the dropped rows are
        removed from them. `weights`, or variances as `cov`, may be the name of a column.
    restrictions : optional
        Equations in the coefficients, such as ``"x + z = 1"``, or a pair (L, c).
    exact : bool
        Compute on fractions. A float stands for the shortest decimal that prints it.
    method, rtol : optional
        As for :func:`pinvlab.fit`.

    Examples
    --------
    >>> data = {"x": [0.1, 0.2, 0.3, 0.4], "y": [0.01, 0.04, None, 0.16]}
    >>> model = fit_formula("y ~ I(x**2)", data, exact=True)
    >>> model.fit.coef.tolist(), model.dropped
    ([Fraction(0, 1), Fraction(1, 1)], (2,))
    """
    frame = _as_frame(data)
    given = {"cov": cov, "cov_factor": cov_factor, "weights": weights}
    reserved = [value for value in given.values() if isinstance(value, str)]
    parsed = parse_formula(formula, list(frame), reserved)
    errors = {k: _per_row(v, k, frame) for k, v in given.items() if v is not None}
    frame = frame[list(parsed.aliases)]
    kept = _complete_rows(frame, errors)
    variables = Variables(parsed, frame[kept], exact)
    design = variables.design()
    if len(set(design.names)) < len(design.names):
        name = max(design.names, key=design.names.count)
        raise InputError(f"two coefficients would be named {name!r}; rename that column")
    options: dict[str, Any] = {"method": method, "rtol": rtol}
    for name, values in errors.items():
        rows = values[np.ix_(kept, kept)] if name == "cov" and values.ndim == 2 else values[kept]
        options[name] = _numbers(rows, name, exact)
    if restrictions is not None and restrictions != []:
        options["restrictions"] = _equations(restrictions, design.names, exact)
    result = fit(design.x, variables.response, names=design.names, **options)
    dropped = tuple(np.flatnonzero(~kept).tolist())
    return FormulaFit(formula, result, design.x, variables.response, dropped, variables, options)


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


def _as_frame(data: Any) -> Any:
    import pandas

    try:
        frame = pandas.DataFrame(data).rename(columns=str).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"data must be a data frame or a dict of equal columns: {error}"
        ) from error
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"two columns are named {name!r}; rename one")
    return frame


def _per_row(value: Any, name: str, frame: Any) -> Array:
    if isinstance(value, str):
        if value not in frame:
            raise unknown_name(value, "column", list(frame))
        value = frame[value]
    values = np.asarray(value)
    sized = values.shape[: 2 if name == "cov" else 1]
    if set(sized) != {len(frame)}:
        raise InputError(
            f"{name} has shape {values.shape} and the data have {len(frame)} rows; "
            "give it for all rows, including those with missing values"
        )
    return values


def _complete_rows(frame: Any, errors: dict[str, Array]) -> Array:
    import pandas

    missing = frame.isna().any(axis=1).to_numpy()
    for values in errors.values():
        if values.ndim == 1:
            missing = missing | pandas.isna(values)
    if missing.all():
        raise InputError(f"none of the {len(frame)} rows has a value in every column of the model")
    return ~missing


def _numbers(values: Any, name: str, exact: bool) -> Array:
    try:
        return decimal_values(values) if exact else np.asarray(values).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error


def _equations(given: Any, names: Sequence[str], exact: bool) -> tuple[Array, Array]:
    if isinstance(given, Sequence) and all(isinstance(part, str) for part in given):
        given = parse_equations(given, names)
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError("give equations as text, such as 'a + b = 1', or as a pair (L, c)")
    return _numbers(given[0], "L", exact), _numbers(given[1], "c", exact)
