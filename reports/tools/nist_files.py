"""The regression and analysis-of-variance files of NIST's Statistical Reference Datasets."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinvlab_audit.errors import UsageError

REGRESSIONS = (
    *("Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley"),
    *("Wampler1", "Wampler2", "Wampler3", "Wampler4", "Wampler5"),
)
ANOVAS = ("SiRstv", "AtmWtAg", "SmLs01", "SmLs04", "SmLs07")
CERTIFIED_DIGITS = 15.0


@dataclass(frozen=True)
class Dataset:
    """One file. Every decimal is a ``Fraction``, exactly as written.

    Attributes
    ----------
    columns : dict
        The data by name: ``y`` with ``x``, with ``x1``, ``x2``, ... or with ``group``.
    formula : str
        The certified model in terms of those names.
    x, y : ndarray
        The design, of full column rank and with exact powers, and the response.
    coef, stderr : ndarray
        Certified for the columns of ``x``; empty for an analysis of variance.
    f_statistic : Fraction or float
        Infinite where the fit is perfect.
    """

    columns: dict[str, NDArray[Any]]
    formula: str
    x: NDArray[Any]
    y: NDArray[Any]
    coef: NDArray[Any]
    stderr: NDArray[Any]
    residual_sd: Fraction
    r_squared: Fraction
    df_model: int
    ss_model: Fraction
    df_resid: int
    ss_resid: Fraction
    f_statistic: Fraction | float


def read_dataset(path: str | Path) -> Dataset:
    """Read a ``.dat`` file of the linear regression or the one-way ANOVA collection."""
    try:
        return _parse(Path(path).read_text(encoding="ascii"))
    except (OSError, ValueError, IndexError, ZeroDivisionError) as error:
        raise UsageError(
            f"{path} cannot be read as a NIST regression or ANOVA file: {error}"
        ) from error


def correct_digits(computed: ArrayLike, certified: Any) -> float:
    """Return the log relative error of the worst entry, between 0 and the 15 digits certified.

    The error is absolute where the certified value is zero.

    Examples
    --------
    >>> round(correct_digits([1.0, 2.0002], [1, 2]), 1)
    4.0
    """
    pairs = zip(np.ravel(computed).tolist(), np.ravel(certified).tolist(), strict=True)
    return min(_digits(got, want) for got, want in pairs)


def _digits(got: Any, want: Any) -> float:
    if got == want:
        return CERTIFIED_DIGITS
    if not (math.isfinite(got) and math.isfinite(want)):
        return 0.0
    value = Fraction(got if isinstance(got, int | float | Fraction) else str(got))
    error = abs(value - Fraction(want)) / (abs(Fraction(want)) or 1)
    return abs(math.log10(max(float(min(error, Fraction(1))), 10**-CERTIFIED_DIGITS)))


def _parse(text: str) -> Dataset:
    header, _, body = text.rpartition("\nData:")
    announced = int(_fields(r"(\d+) Observations", header)[0])
    table = _fractions([line.split() for line in body.splitlines()[1:] if line.strip()])
    if len(table) != announced:
        raise ValueError(f"it announces {announced} observations and holds {len(table)}")
    parameters = re.findall(r"^\s*B(\d+) +(\S+) +(\S+)\s*$", header, re.MULTILINE)
    certified = _fractions(parameters).reshape(-1, 3)
    if parameters:
        columns, formula, x = _regression(table, [int(index) for index in certified[:, 0]])
    else:
        columns, formula, x = _one_way(table)
    df_model, ss_model, _, f = _fields(r"^(?:Regression|Between \w+) +(\d+ .*)", header)
    df_resid, ss_resid, _ = _fields(r"^(?:Residual|Within \w+) +(\d+ .*)", header)
    return Dataset(
        columns=columns,
        formula=formula,
        x=x,
        y=columns["y"],
        coef=certified[:, 1],
        stderr=certified[:, 2],
        residual_sd=Fraction(_fields(r"Standard Deviation +(\d\S*)", header)[0]),
        r_squared=Fraction(_fields(r"R-Squared +(\S+)", header)[0]),
        df_model=int(df_model),
        ss_model=Fraction(ss_model),
        df_resid=int(df_resid),
        ss_resid=Fraction(ss_resid),
        f_statistic=math.inf if f == "Infinity" else Fraction(f),
    )


def _fields(pattern: str, header: str) -> list[str]:
    match = re.search(pattern, header, re.MULTILINE)
    if match is None:
        raise ValueError("its header lacks a count or a certified value")
    return match[1].split()


def _fractions(rows: Any) -> NDArray[Any]:
    return np.vectorize(Fraction, otypes=[object])(np.array(rows, dtype=str))


_Model = tuple[dict[str, NDArray[Any]], str, NDArray[Any]]


def _regression(table: NDArray[Any], indices: list[int]) -> _Model:
    """Parameter Bk belongs to the k-th power of a lone predictor, or else to the k-th predictor."""
    y, predictors = table[:, 0], table[:, 1:]
    if predictors.shape[1] == 1:
        columns = {"x": predictors[:, 0]}
        terms = ["x" if k == 1 else f"I(x**{k})" for k in indices if k]
        design = [columns["x"] ** k for k in indices]
    else:
        columns = {f"x{k}": predictors[:, k - 1] for k in indices if k}
        terms = list(columns)
        design = [predictors[:, k - 1] if k else y**0 for k in indices]
    formula = "y ~ " + " + ".join(terms if 0 in indices else ["0", *terms])
    return {"y": y, **columns}, formula, np.column_stack(design)


def _one_way(table: NDArray[Any]) -> _Model:
    group, y = table.T
    indicators = [y**0 * (group == level) for level in sorted(set(group))]
    return {"y": y, "group": group}, "y ~ C(group)", np.column_stack([y**0, *indicators[1:]])
