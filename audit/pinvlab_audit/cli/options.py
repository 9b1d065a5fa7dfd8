"""Options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.options import ReadOptions, SizeLimits

MATRIX_HELP = "A file, FILE:NAME for a variable or sheet, - for standard input, or '[1 2; 3 4]'."

Method = Annotated[str, typer.Option(help="The algorithm; a wrong name lists them all.")]
Atol = Annotated[float, typer.Option(help="Singular values up to this count as zero.")]
Rtol = Annotated[
    float | None,
    typer.Option(help="The same, relative to the largest.", show_default="max(m,n)*eps"),
]
Rank = Annotated[int | None, typer.Option(help="Keep this rank, whatever the tolerances.")]
Equilibrate = Annotated[
    bool, typer.Option("--equilibrate", help="Decide the rank on columns of unit length.")
]
Damp = Annotated[
    float,
    typer.Option(help="Invert each singular value s as s / (s^2 + damp^2).", show_default=False),
]
Exact = Annotated[
    bool, typer.Option("--exact", help="Read decimals as fractions and compute without rounding.")
]
Out = Annotated[
    str | None,
    typer.Option(
        help="A .csv, .tsv, .txt, .mtx, .npy, .npz, .mat or .xlsx file to write.",
        show_default="CSV on standard output",
        metavar="FILE",
    ),
]
Measure = Annotated[
    bool | None,
    typer.Option(
        "--measure/--estimate",
        help="Count the correct digits against the reference, or only estimate them.",
        show_default="measure if that is quick",
    ),
]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def _reading(kind: Any, text: str, *names: str, **settings: Any) -> Any:
    option = typer.Option(*names, help=text, rich_help_panel="Reading files", **settings)
    return Annotated[kind, option]


def _limit(text: str) -> Any:
    return Annotated[int, typer.Option(help=text, rich_help_panel="Limits", min=0, metavar="N")]


_READING = {
    "encoding": _reading(str | None, "Text encoding, such as cp1251.", metavar="NAME"),
    "delimiter": _reading(str | None, "comma, semicolon, tab, space or a sign.", metavar="NAME"),
    "decimal": _reading(str | None, "Decimal mark: point or comma.", metavar="NAME"),
    "header": _reading(bool | None, "The first row names the columns.", "--header/--no-header"),
    "row_labels": _reading(
        bool | None, "The first column names the rows.", "--row-labels/--no-row-labels"
    ),
    "header_rows": _reading(int | None, "Rows of a header with levels.", min=1, metavar="N"),
    "label_columns": _reading(int | None, "Columns that name the rows.", min=0, metavar="N"),
    "hash_labels": _reading(
        bool | None,
        "A full row that starts with # or % is data, not a comment.",
        "--hash-labels/--no-hash-labels",
    ),
    "skip_rows": _reading(int, "Lines to pass over at the top.", min=0, metavar="N"),
    "skip_last": _reading(int | None, "Rows to pass over at the bottom.", min=0, metavar="N"),
    "missing": _reading(list[str] | None, "A further mark of missing values.", metavar="TEXT"),
}
_LIMITS = {
    "max_elements": _limit("Entries of a matrix or table."),
    "max_megabytes": _limit("Size of an input, after decompression."),
    "max_digits": _limit("Digits of one number."),
    "max_exponent": _limit("Decimal exponent of one number read exactly."),
    "max_reference": _limit("Entries of a matrix given to the high-precision reference."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the options for reading files, and pass them to ``command`` as ``reading``."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        limits = SizeLimits(**{name: arguments.pop(name) for name in _LIMITS})
        reading = _read_options({name: arguments.pop(name) for name in _READING}, limits)
        command(**arguments, reading=reading)

    defaults = (
        dataclasses.asdict(ReadOptions()) | dataclasses.asdict(SizeLimits()) | {"missing": None}
    )
    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    parameters += [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=annotation
        )
        for name, annotation in (_READING | _LIMITS).items()
    ]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _read_options(given: dict[str, Any], limits: SizeLimits) -> ReadOptions:
    delimiter = _DELIMITERS.get(given["delimiter"], given["delimiter"])
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise UsageError("--delimiter takes comma, semicolon, tab, space or a single sign")
    if given["decimal"] not in (None, *_DECIMALS):
        raise UsageError("--decimal takes point or comma")
    if given["header"] is False and given["header_rows"]:
        raise UsageError("give only one of --no-header and --header-rows")
    count = given["label_columns"]
    if count is not None and given["row_labels"] not in (None, count > 0):
        raise UsageError("--label-columns contradicts the other option for row labels; give one")
    settled: dict[str, Any] = {
        "delimiter": delimiter,
        "decimal": _DECIMALS.get(given["decimal"]),
        "missing": tuple(given["missing"] or ()),
    }
    return ReadOptions(**given | settled, limits=limits)


def check_files(inputs: list[str], out: str | None = None, exact: bool = False) -> None:
    """Refuse files that cannot serve together, before any work is done."""
    from pinvlab_audit.files.output import check_destination
    from pinvlab_audit.files.writers import format_of

    if inputs.count("-") > 1:
        raise UsageError("standard input can supply only one matrix; give the other as a file")
    if out is not None:
        check_destination(out, inputs)
        format_of(out, exact)
