"""The two recursive forms beside NumPy's solution for all the rows so far."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinvlab_audit.results.comparison import ComparisonSettings, Entrant, Role
from pinvlab_audit.targets import PRESETS, Target
from pinvlab_audit.targets.python import PythonRoutine
from pinvlab_audit.tasks.contest import Contender, Contest, enter, peer, problem
from pinvlab_audit.tasks.lstsq import TASK
from pinvlab_audit.tasks.matrices.problems import generate
from pinvlab_audit.tasks.task import Recipe

_STREAM_SHAPE, _SHORT_SHAPE = (1000, 6), (50, 6)
_HARD = -0.39  # The power of eps that is the κ of an ill-conditioned stream.
_ROW_BY_ROW = """\
import pinvlab

def row_by_row(x, y, **options):
    state = pinvlab.RecursiveLeastSquares(x.shape[1], **options)
    for row, value in zip(x, y, strict=True):
        state.update(row, value)
    return state"""


def _field(rtol: float | None) -> Iterator[Contender]:
    # A recursive fit does its last step only when asked, and that step must be timed.
    target = Target("recursion", TASK.name, PythonRoutine(_ROW_BY_ROW, "row_by_row(a, b, {}).coef"))
    for name, stable in (("qr", True), ("albert", False)):
        entrant = Entrant(name, True, stable)
        ours = enter(entrant, target, "row_by_row(a, b, {}).rank", method=name, rtol=rtol)
        yield replace(ours, equilibrates=stable)
    yield peer(PRESETS["numpy.linalg.lstsq"], rcond=rtol)


def _streams(settings: ComparisonSettings) -> Iterator[Recipe]:
    hard = float(np.finfo(settings.precision).eps) ** _HARD
    for name, family, condition, rhs in (
        ("well conditioned", "full_rank", 10.0, "inconsistent"),
        ("ill conditioned", "full_rank", hard, "consistent"),
        ("dummy variables", "dummy_design", 10.0, "inconsistent"),
        ("polynomial trend", "vandermonde", 10.0, "consistent"),
    ):
        x, y = generate(settings, family, 0, _STREAM_SHAPE, condition=condition, rhs=rhs)
        yield from _prefixes(name, "family", x, y)


def _beside_the_users(settings: ComparisonSettings) -> Iterator[Recipe]:
    """Yield a short stream that is hard enough to show a failure, as the user's may not be."""
    hard = float(np.finfo(settings.precision).eps) ** _HARD
    x, y = generate(settings, "full_rank", 0, _SHORT_SHAPE, condition=hard, rhs="consistent")
    return _prefixes("ill conditioned", "family", x, y)


def _prefixes(name: str, role: Role, x: np.ndarray, y: np.ndarray) -> Iterator[Recipe]:
    """Yield the first 1, 2, 5, 10, 20, ... rows, and all of them."""
    steps = (step * 10**power for power in range(len(str(len(x)))) for step in (1, 2, 5))
    for rows in [*(rows for rows in steps if rows < len(x)), len(x)]:
        yield problem(f"{name}, to row {rows}", name, role, (x[:rows], y[:rows]))


CONTEST = Contest(
    task=replace(TASK, axes={"a": "mn", "b": "m"}),
    title="Recursive least squares",
    usage="pinvlab.RecursiveLeastSquares(p{})",
    default="qr",
    field=_field,
    built_in=_streams,
    sweep=_beside_the_users,
    series="only Albert's form runs in mpmath, so there is nothing to set beside it",
    complete=lambda name, data, rng: _prefixes(name, "given", *data),
    by_rows=True,
)
