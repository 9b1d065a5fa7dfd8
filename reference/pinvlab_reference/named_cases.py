"""Small fixed systems: those that trouble today's libraries, and those from the literature."""

from typing import Any

import numpy as np

from pinvlab_reference.cases.case import Case
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.families.family import label

_DESIGN_NAMES = ("A", "X", "H", "D1", "D2")


def _troublemakers() -> dict[str, tuple[Any, Any]]:
    index, seconds = np.arange(29), np.array([0, 198, 691, 881, 1078, 1267])
    first_five = np.arange(10) < 5
    sparse = [[0, 0, 1, 0], [1, 2, 0, 0], [0, 0, 1, 0], [1, 0, 0, 2], [2, 1, 0, 3], [0, 0, 4, 0]]
    return {
        "alternating_indicators": (np.column_stack([np.ones(29), index % 2, 1 - index % 2]), index),
        "sparse_dependent": (sparse, np.eye(6)[0]),
        "just_below_cutoff": (np.diag([1, 1, 1, 7e-16]), None),
        "path_laplacian": ([[1, -1, 0], [-1, 2, -1], [0, -1, 1]], None),
        "one_to_nine": (np.arange(1, 10).reshape(3, 3), None),
        "tiny_identity": (1e-20 * np.eye(2), None),
        "tiny_invertible": (1e-17 * np.array([[2, 4], [7, 1]]), None),
        "timestamp_line": (np.column_stack([4155915305 + seconds, np.ones(6)]), seconds),
        "two_groups_and_trend": (
            np.column_stack([np.ones(10), np.arange(1, 11), first_five, ~first_five]),
            [1, 2, 1, 4, 6, 1, 7, 8, 1, 10],
        ),
        "padded_identity": (np.eye(3, 2), None),
        "leading_zero": (np.diag([0, 1, 1, 1, 1]), None),
        "exchange": ([[0, 1], [1, 0]], None),
        "zero_column": ([[0], [0]], None),
        "no_rows": (np.zeros((0, 3)), None),
        "tiny_nilpotent": ([[0, 1e-15], [0, 0]], None),
        "largest_floats": (np.full((2, 2), 1e308), [1e308, 1e308]),
    }


def named_cases() -> dict[str, Case]:
    """Return the fixed cases by name, in float64.

    Their family is "troublemakers" or "worked_examples". Where the source gives no right side,
    it is (1, 2, ..., m).

    Examples
    --------
    >>> case = named_cases()["one_to_nine"]
    >>> case.kind, case.rank
    ('exact', 2)
    """
    worked = {
        f"{name}-{key}": (example.inputs[key], example.inputs.get("y"))
        for name, example in worked_examples().items()
        for key in _DESIGN_NAMES
        if key in example.inputs
    }
    cases = {}
    for family, systems in (("troublemakers", _troublemakers()), ("worked_examples", worked)):
        for name, (entries, side) in systems.items():
            matrix = np.array(entries, dtype=float)
            rhs = np.array(range(1, len(matrix) + 1) if side is None else side, dtype=float)
            cases[name] = Case(matrix, rhs, family, *label(matrix))
    return cases
