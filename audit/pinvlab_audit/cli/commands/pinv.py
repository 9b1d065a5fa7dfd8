"""``pinvlab pinv``."""

from typing import Annotated

import typer

from pinvlab_audit.cli import options as shared
from pinvlab_audit.files.options import ReadOptions
from pinvlab_audit.reports import console


@shared.with_reading
def command(
    a: Annotated[str, typer.Argument(help=shared.MATRIX_HELP, metavar="A")],
    method: shared.Method = "auto",
    atol: shared.Atol = 0.0,
    rtol: shared.Rtol = None,
    rank: shared.Rank = None,
    equilibrate: shared.Equilibrate = False,
    damp: shared.Damp = 0.0,
    exact: shared.Exact = False,
    measure: shared.Measure = None,
    out: shared.Out = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compute a pseudoinverse, and say how many of its digits are correct."""
    from pinvlab_audit.cli.answers.show import show_answer
    from pinvlab_audit.cli.answers.solve import Request, solve
    from pinvlab_audit.files.matrix import read_matrix

    shared.check_files([a], out, exact)
    matrix = read_matrix(a, reading, exact=exact)
    console.note(matrix.note)
    request = Request(method, atol, rtol, rank, equilibrate, damp)
    answer = solve(matrix.values, None, request, measure, reading.limits)
    show_answer(answer, out, matrix.column_labels, matrix.row_labels, [a])
