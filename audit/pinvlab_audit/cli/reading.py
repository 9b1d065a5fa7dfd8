"""From the files that a user names to the problems of a comparison."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pinvlab_audit.engine import problems
from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.matrix import read_matrix, read_right_side
from pinvlab_audit.files.options import ReadOptions
from pinvlab_audit.reports import console
from pinvlab_audit.results.comparison import ComparisonSettings


def gather_problems(
    settings: ComparisonSettings,
    matrices: Sequence[str],
    sides: Sequence[str],
    reading: ReadOptions,
) -> list[problems.Problem]:
    """Read every file before anything is computed. With none, return the built-in problems."""
    if not matrices:
        return problems.built_in(settings)
    found: list[problems.Problem] = []
    seen: Counter[str] = Counter()
    for source, side_source in zip_longest(matrices, sides):
        matrix = read_matrix(source, reading)
        console.note(matrix.note)
        if not matrix.values.size:
            raise UsageError(f"{matrix.name} has no entries, so there is nothing to compare")
        reading.limits.require_reference(matrix.values.shape, matrix.name)
        side = read_right_side(side_source, matrix, reading) if sides else None
        if side:
            console.note(side.note)
        elif settings.task != "pinv":
            console.note(f"{matrix.name}: the right-hand side is random; --rhs gives your own")
        if settings.task == "gls":
            console.note(f"{matrix.name}: the variances of the observations are random")
        seen[matrix.name] += 1
        name = matrix.name if seen[matrix.name] == 1 else f"{matrix.name} ({seen[matrix.name]})"
        found += problems.given(settings, name, matrix.values, side.values if side else None)
    if settings.task in ("pinv", "lstsq"):
        # The sweep shows how far the user's matrices are from where each method breaks down.
        precision = np.finfo(found[0].inputs[0].dtype).dtype.name
        found += problems.sweep(replace(settings, dtype=precision))
    return found
