"""``pinvlab fit``."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pinvlab_audit.cli import options as shared
from pinvlab_audit.cli.answers.printing import print_result
from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.options import LimitError, ReadOptions
from pinvlab_audit.reports import console

if TYPE_CHECKING:
    from pinvlab.models import Fit

_TYPES = {"1": 1, "2": 2, "3": 3, "I": 1, "II": 2, "III": 3}


def _single(metavar: str, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Errors (at most one)")


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(help=f"{text} May be repeated.", metavar=metavar)


@shared.with_reading
def command(
    file: Annotated[str, typer.Argument(help="A table with named columns; - for standard input.")],
    formula: Annotated[str, typer.Option(help="The model, such as 'y ~ a * b + I(x**2)'.")],
    anova: Annotated[list[str] | None, _repeatable("TYPE", "Add a table: 1, 2 or 3.")] = None,
    test: Annotated[
        list[str] | None, _repeatable("EQUATIONS", "Test jointly, such as 'a = b, x = 0'.")
    ] = None,
    restrict: Annotated[
        list[str] | None, _repeatable("EQUATIONS", "Impose, such as 'a + b = 1'.")
    ] = None,
    text: Annotated[list[str] | None, _repeatable("COLUMN", "Read as categories.")] = None,
    numeric: Annotated[list[str] | None, _repeatable("COLUMN", "Read as numbers.")] = None,
    dates: Annotated[
        str | None, typer.Option(help="The order in 01/02/03: dmy, mdy or ymd.", metavar="ORDER")
    ] = None,
    weights: Annotated[str | None, _single("COLUMN", "Reciprocal variances.")] = None,
    variances: Annotated[str | None, _single("COLUMN", "0 marks an error-free row.")] = None,
    cov: Annotated[str | None, _single("FILE", "The covariance of all rows.")] = None,
    cov_factor: Annotated[str | None, _single("FILE", "F, for the covariance F F'.")] = None,
    exact: shared.Exact = False,
    max_exact: Annotated[
        int,
        typer.Option(
            help="Under --exact: rows, or columns if more, times columns squared.",
            rich_help_panel="Limits",
            min=0,
            metavar="N",
        ),
    ] = 10_000_000,
    method: shared.Method = "auto",
    lam: Annotated[
        float | None,
        typer.Option(
            help="For --method penalty: the standard deviation, over sigma, of each restriction "
            "and error-free row."
        ),
    ] = None,
    rtol: Annotated[
        float | None, typer.Option(help="Relative cutoff for the rank of the design.")
    ] = None,
    digits: Annotated[int, typer.Option(help="Significant digits shown.", min=1, max=17)] = 6,
    out: Annotated[
        str | None,
        typer.Option(help="Write the coefficients in full, as .csv say.", metavar="FILE"),
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit a linear model of any rank to a table, with tests and analysis of variance."""
    from pinvlab.models import fit_formula
    from pinvlab.models.formula.limits import DesignLimits
    from pinvlab.models.formula.parsing import parse_formula
    from pinvlab_audit.cli.answers.roles import factors_and_quantities
    from pinvlab_audit.files.table import read_table

    if sum(given is not None for given in (weights, variances, cov, cov_factor)) > 1:
        raise UsageError("give only one of --weights, --variances, --cov and --cov-factor")
    if not {name.upper() for name in anova or ()} <= set(_TYPES):
        raise UsageError(f"--anova takes {', '.join(_TYPES)}")
    inputs = [source for source in (file, cov, cov_factor) if source is not None]
    shared.check_files(inputs, out, exact)
    table = read_table(file, reading)
    reserved = [name for name in (weights, variances) if name is not None]
    limits = DesignLimits(reading.limits.max_elements)
    with _limits_as_options():
        parsed = parse_formula(formula, table.names, [*reserved, *table.index], limits)
    factors, quantities = factors_and_quantities(parsed)
    frame = table.frame(
        sorted({*parsed.aliases, *reserved}, key=[*table.names, *reserved].index),
        exact=exact,
        text=text or (),
        numeric=numeric or (),
        dates=dates,
        factors=factors - set(reserved),
        quantities=quantities | set(reserved),
    )
    console.note(table.note)
    covariance = _matrix(cov, reading, exact)
    if covariance is not None and 1 in covariance.shape:
        covariance = covariance.ravel()
    with _limits_as_options():
        model = fit_formula(
            formula,
            frame,
            cov=variances if cov is None else covariance,
            cov_factor=_matrix(cov_factor, reading, exact),
            weights=weights,
            restrictions=restrict,
            exact=exact,
            method=method,
            lam=lam,
            rtol=rtol,
            max_elements=limits.max_elements,
            max_exact=max_exact,
        )
        tables = [model.anova(type=_TYPES[name.upper()]) for name in anova or ()]
    # Everything is computed first, so that a refusal leaves no half of a report behind.
    parts = [model.summary(digits=digits), *(each.summary(digits=digits) for each in tables)]
    for hypothesis in test or ():
        result = model.test(hypothesis)
        parts.append(
            f"Test of {hypothesis}: {_f(result.statistic, result.df, result.pvalue, digits)}"
        )
    if out is not None:
        _write_coefficients(model.fit, out, inputs)
    print_result("\n\n".join(parts) + "\n")


@contextmanager
def _limits_as_options() -> Iterator[None]:
    from pinvlab.models.formula.limits import DesignSizeError

    try:
        yield
    except DesignSizeError as error:
        what, limit, keyword = error.args
        raise LimitError(what, limit, "--" + keyword.replace("_", "-")) from None


def _matrix(source: str | None, reading: ReadOptions, exact: bool) -> Any:
    from pinvlab_audit.files.matrix import read_matrix

    if source is None:
        return None
    # The options for header and skipped lines describe the table, not this file.
    options = ReadOptions(encoding=reading.encoding, decimal=reading.decimal, limits=reading.limits)
    matrix = read_matrix(source, options, exact=exact)
    console.note(matrix.note)
    return matrix.values


def _f(statistic: float, df: tuple[int, float], pvalue: float, digits: int) -> str:
    from pinvlab.models.linear.inference.plain_text import f_statement

    if statistic != statistic:
        return "no test, as there is no residual variation to compare with"
    return f_statement(statistic, df, pvalue, digits)


def _write_coefficients(fit: "Fit", out: str, inputs: list[str]) -> None:
    import numpy as np

    from pinvlab_audit.files.writers import write_matrix

    columns = {"estimate": fit.coef, "stderr": fit.stderr, "t": fit.tvalues, "p": fit.pvalues}
    values = np.column_stack(list(columns.values()))
    write_matrix(out, values, row_labels=fit.names, column_labels=list(columns), inputs=inputs)
    console.note(f"wrote {out}")
