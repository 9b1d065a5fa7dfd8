"""The χ² and F laws of quadratic forms in normal vectors (Albert 1972, 6.2 and 6.4)."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from scipy import special

from pinvlab.errors import InputError


@dataclass(frozen=True)
class TestResult:
    """The test of a linear hypothesis.

    Attributes
    ----------
    statistic : float
        F, or χ² if σ² was given. Infinite if the hypothesis contradicts what is known without
        error, and NaN if no degree of freedom is left to estimate σ².
    df : tuple
        Of the hypothesis and of σ². The second is infinite if σ² was given.
    pvalue : float
    sum_of_squares : number
        By how much the hypothesis raises the residual sum of squares, in the model's arithmetic.
    """

    __test__ = False  # Keeps pytest from collecting it where users import it.

    statistic: float
    df: tuple[int, float]
    pvalue: float
    sum_of_squares: Any


def f_test(sum_of_squares: Any, df: int, rss: Any, df_resid: int) -> TestResult:
    """Compare two sums of squares. Fractions are divided exactly, and rounded once.

    Examples
    --------
    >>> result = f_test(12, 2, 4, 2)
    >>> result.statistic, round(result.pvalue, 12)
    (3.0, 0.25)
    """
    if not (df and df_resid and (rss or sum_of_squares)):
        return TestResult(math.nan, (df, df_resid), math.nan, sum_of_squares)
    statistic = float(sum_of_squares * df_resid / (rss * df)) if rss else math.inf
    pvalue = float(special.fdtrc(df, df_resid, statistic)) if rss else 0.0
    return TestResult(statistic, (df, df_resid), pvalue, sum_of_squares)


def chi_square_tail(statistic: float, df: int, noncentrality: float = 0) -> float:
    """Return the probability of a larger value; with no degree of freedom, χ² is zero."""
    if not noncentrality:
        return float(special.chdtrc(df, statistic)) if df else float(statistic == 0)
    from scipy import stats  # Slow to import.

    return float(stats.ncx2.sf(statistic, df, noncentrality))


def critical_value(level: float, df: int, df_resid: float) -> float:
    """Return the quantile of df times F, which is χ² for infinite ``df_resid``."""
    if not df:
        return 0.0
    if math.isinf(df_resid):
        return float(special.chdtri(df, 1 - level))
    return df * float(special.fdtri(df, df_resid, level))


def rejection_rate(noncentrality: float, alpha: float, df: int, df_resid: float) -> float:
    """Return the power of the test whose numerator is χ² with this noncentrality."""
    from scipy import stats  # Slow to import.

    if math.isinf(noncentrality) or not df:
        return float(math.isinf(noncentrality))
    critical = critical_value(1 - alpha, df, df_resid)
    if not noncentrality or math.isnan(critical):
        return alpha if df_resid else math.nan
    # The tails have reached 1 long before the library's series give up.
    noncentrality = min(noncentrality, 1e4 * (1 + critical))
    if math.isinf(df_resid):
        return chi_square_tail(critical, df, noncentrality)
    return float(stats.ncf.sf(critical / df, df, df_resid, noncentrality))


def require_probability(value: Any, name: str) -> None:
    """Refuse anything but a number strictly between 0 and 1."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InputError(f"{name} is {value!r}, but must lie strictly between 0 and 1.")


def require_variance(value: Any) -> None:
    """Refuse anything but a positive finite σ²."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise InputError(f"sigma2 is {value!r}, but must be a positive number.")
