"""The printed form of a fit."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pinvlab.models.linear.result import Fit

_HEADER = ("", "estimate", "std. error", "t", "p", "")


def _number(value: Any, digits: int) -> str:
    return "-" if math.isnan(value) else f"{float(value) + 0.0:.{digits}g}"


def printable(text: str) -> str:
    """Return a name with its control characters escaped, so that it cannot break a table."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _table(fit: "Fit", digits: int) -> list[str]:
    rows = [_HEADER]
    fixed = fit._sampling.is_fixed()
    columns = fit.names, fit.coef, fit.stderr, fit.tvalues, fit.pvalues, fit.estimable, fixed
    for name, coef, stderr, t, p, estimable, exact in zip(*columns, strict=True):
        note = "not estimable" if not estimable else "known exactly" if exact else ""
        figures = _number(coef, digits), _number(stderr, digits), _number(t, 4), _number(p, 3)
        rows.append((printable(name), *figures, note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = "<>>>><"
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, aligned, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def summarise(fit: "Fit", digits: int) -> str:
    """Return the table of coefficients, with the sizes above it and any cautions below."""
    lines = [
        f"Linear model: {fit.n_obs} observations, {len(fit.coef)} coefficients, "
        f"rank {fit.rank} (method {fit.method})",
        "",
        *_table(fit, digits),
        "",
    ]
    if fit.df_resid:
        explained = "" if math.isnan(fit.r_squared) else f", R-squared {fit.r_squared:.4f}"
        degrees = f"{fit.df_resid} degree{'s' * (fit.df_resid > 1)} of freedom"
        lines.append(
            f"Residual standard deviation {_number(fit.sigma, digits)} on {degrees}{explained}"
        )
    else:
        lines.append("No degree of freedom is left to estimate the error variance.")
    if fit.rank < len(fit.coef):
        lines.append("Coefficients that are not estimable show the shortest of many solutions:")
        lines += [f"  {printable(str(relation))}" for relation in fit.collinearities(rtol=0)]
    return "\n".join(lines)
