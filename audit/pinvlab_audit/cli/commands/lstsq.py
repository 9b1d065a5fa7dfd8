"""``pinvlab lstsq``."""

from typing import Annotated

import typer

from pinvlab_audit.cli import options as shared
from pinvlab_audit.files.options import ReadOptions
from pinvlab_audit.reports import console


@shared.with_reading
def command(
    a: Annotated[str, typer.Argument(help=shared.MATRIX_HELP, metavar="A")],
    b: Annotated[str, typer.Argument(help="Right-hand sides, one in each column.", metavar="B")],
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
    """Find the shortest least-squares solution of A x = B, and its correct digits."""
    from pinvlab_audit.cli.answers.show import show_answer
    from pinvlab_audit.cli.answers.solve import Request, solve
    from pinvlab_audit.files.matrix import read_matrix, read_right_side

    shared.check_files([a, b], out, exact)
    matrix = read_matrix(a, reading, exact=exact)
    console.note(matrix.note)
    sides = read_right_side(b, matrix, reading, exact=exact)
    console.note(sides.note)
    request = Request(method, atol, rtol, rank, equilibrate, damp)
    answer = solve(matrix.values, sides.values, request, measure, reading.limits)
    show_answer(answer, out, matrix.column_labels, sides.column_labels, [a, b])
