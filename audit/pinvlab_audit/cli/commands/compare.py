"""``pinvlab compare``: which method to use, and what it costs."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pinvlab_audit.cli.options import MATRIX_HELP, with_reading
from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.options import ReadOptions

# Found without importing them, so that --help does not wait for NumPy.
_CONTESTS = sorted(Path(__file__).parents[2].glob("tasks/*/contest.py"))
TaskName = StrEnum("TaskName", [path.parent.name for path in _CONTESTS])  # type: ignore[misc]


class Precision(StrEnum):
    """The precision that they work in."""

    float64 = "float64"
    float32 = "float32"


@with_reading
def command(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help=MATRIX_HELP, show_default="built-in families"),
    ] = None,
    task: Annotated[
        TaskName | None,
        typer.Option(help="What to compute.", show_default="pinv; lstsq with --rhs"),
    ] = None,
    rhs: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="Right-hand side, one for each matrix.", show_default="random"
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only this method of ours; repeatable.", show_default="all"
        ),
    ] = None,
    rtol: Annotated[
        float | None,
        typer.Option(help="One relative rank cutoff for all.", show_default="each one's own"),
    ] = None,
    dtype: Annotated[
        Precision | None, typer.Option(help="Precision to work in.", show_default="as stored")
    ] = None,
    precision: Annotated[
        list[int] | None,
        typer.Option(
            metavar="DIGITS",
            help="Also run in mpmath with so many working digits; repeatable.",
            show_default=False,
        ),
    ] = None,
    fractions: Annotated[
        bool, typer.Option("--fractions", help="Also run on fractions: time and length of numbers.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Seed of all that is random.")] = 0,
    timeout: Annotated[float, typer.Option(help="Seconds allowed for one call.")] = 20.0,
    threads: Annotated[int, typer.Option(min=1, max=1024, help="BLAS threads.")] = 1,
    benchmark_json: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take times against size from pytest-benchmark's data."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for report.html, report.md, results.json.")
    ] = Path("pinvlab-compare"),
    *,
    reading: ReadOptions,
) -> None:
    """Run every method, NumPy and SciPy on matrices, and report digits and times."""
    matrices, sides = files or [], rhs or []
    task = task or TaskName("lstsq" if sides else "pinv")
    if rtol is not None and not 0 <= rtol < 1:
        raise UsageError(f"--rtol must be at least 0 and less than 1, not {rtol}")
    if not 0 < timeout < math.inf:
        raise UsageError(f"--timeout must be a positive number of seconds, not {timeout}")
    if sides and len(sides) != len(matrices):
        raise UsageError(f"give one --rhs for each matrix, not {len(sides)} for {len(matrices)}")

    from pinvlab_audit.cli.session import INTERRUPTED, gather_problems
    from pinvlab_audit.engine.comparing import run_comparison
    from pinvlab_audit.engine.wide import wide_problems
    from pinvlab_audit.files.matrix.rounding import rounding_notice
    from pinvlab_audit.reports import console
    from pinvlab_audit.reports.comparison import publish
    from pinvlab_audit.reports.output import check_folder
    from pinvlab_audit.reports.terminal import progress
    from pinvlab_audit.results.benchmarks import read_speed
    from pinvlab_audit.results.comparison import FORMAT, ComparisonSettings
    from pinvlab_audit.runner import interrupt_on_sigterm
    from pinvlab_audit.tasks import contest_of

    settings = ComparisonSettings(
        task.value,
        dtype.value if dtype else None,
        rtol,
        seed,
        timeout,
        threads,
        tuple(sorted(set(precision or ()))),
        fractions,
    )
    contest = contest_of(task)
    if sides and not contest.takes_side:
        raise UsageError(f"the task {task} has no right-hand side; drop --rhs or give --task lstsq")
    field = contest.contenders(settings, method or ())
    speed = read_speed(benchmark_json, settings.task) if benchmark_json else None
    check_folder(out, [*matrices, *sides, *([str(benchmark_json)] if benchmark_json else [])])
    problems = gather_problems(settings, matrices, sides, reading)
    beyond_floats = [*matrices, *sides] if wide_problems(settings, field, problems) else []
    notices = (rounding_notice(source, reading, settings.dtype) for source in beyond_floats)
    rounded = tuple(filter(None, notices))
    for notice in rounded:
        console.note(f"warning: {notice}", style="yellow")
    with interrupt_on_sigterm():
        comparison = run_comparison(settings, field, problems, speed, progress)
    comparison = replace(comparison, rounded=rounded)
    FORMAT.save(comparison, out / "results.json")
    publish(comparison, out)
    if not comparison.complete:
        raise typer.Exit(INTERRUPTED)
