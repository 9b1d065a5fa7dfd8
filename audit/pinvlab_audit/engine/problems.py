"""The problems of each task: built from the families, or around a user's matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.results.comparison import ComparisonSettings, Role
from pinvlab_audit.tasks import lstsq
from pinvlab_audit.tasks.arrays import converted
from pinvlab_audit.tasks.gls import cases as gls_cases
from pinvlab_audit.tasks.task import Dice, Inputs
from pinvlab_reference import Case
from pinvlab_reference.cases.linear_models import MAX_SPREAD
from pinvlab_reference.families import FAMILIES

# Each family is tried tall, wide and square, with a condition number of eps to this power.
_FAMILY_SHAPES = (((18, 12), -0.07), ((8, 13), -0.2), ((24, 24), -0.39))
_SWEEP_SHAPE = (24, 16)
_STREAM_SHAPE = (1000, 6)


@dataclass(frozen=True)
class Problem:
    """The arrays of one call; the first is the matrix."""

    name: str
    family: str
    role: Role
    inputs: Inputs


def built_in(settings: ComparisonSettings) -> list[Problem]:
    """Return the problems for when the user brings none."""
    if settings.task == "gls":
        return list(_models(settings))
    if settings.task == "recursive":
        return list(_streams(settings))
    return [*_families(settings), *sweep(settings)]


def sweep(settings: ComparisonSettings) -> Iterator[Problem]:
    """Yield matrices of full and of deficient rank, for each power of ten as condition number."""
    for power in range(np.finfo(_dtype(settings)).precision - 1):
        for family in ("full_rank", "gapped"):
            inputs = _generate(settings, family, power, _SWEEP_SHAPE, 10.0**power, rank=10)
            yield Problem(f"{family} 1e{power}", family, "sweep", inputs)


def given(
    settings: ComparisonSettings, name: str, a: np.ndarray, b: np.ndarray | None
) -> list[Problem]:
    """Return the problems for a user's matrix. What else the task needs is drawn at random."""
    a, b = _cast(a, settings, name), None if b is None else _cast(b, settings, name)
    rng = np.random.default_rng(settings.seed)
    if settings.task == "pinv":
        return [Problem(name, name, "given", (a,))]
    if b is None:
        b = lstsq.TASK.around(a, rng)[0][1]
    elif b.shape[1] == 1:
        b = b[:, 0]
    elif settings.task != "lstsq":
        raise UsageError(f"the task {settings.task} takes one right-hand side; give one column")
    common = np.result_type(a, b)
    a, b = a.astype(common), b.astype(common)
    if settings.task == "recursive":
        return list(_prefixes(name, "given", a, b))
    if settings.task == "gls":
        return [Problem(name, name, "given", (a, b, gls_cases.around(a, rng)[0][2]))]
    return [Problem(name, name, "given", (a, b))]


def timing_inputs(settings: ComparisonSettings, shape: tuple[int, int]) -> Inputs:
    """Return a dense, well-conditioned problem of full rank, on which no method stops early."""
    rng = np.random.default_rng(settings.seed)
    a, b = rng.standard_normal(shape), rng.standard_normal(shape[0])
    arrays = [a] if settings.task == "pinv" else [a, b]
    if settings.task == "gls":
        lags = np.arange(len(a))
        arrays.append(1 / (1 + np.subtract.outer(lags, lags) ** 2))
    return tuple(array.astype(_dtype(settings)) for array in arrays)


def _dtype(settings: ComparisonSettings) -> str:
    return settings.dtype or "float64"


def _cast(array: np.ndarray, settings: ComparisonSettings, name: str) -> np.ndarray:
    if settings.dtype is None:
        return array
    kind = np.complex64 if np.iscomplexobj(array) else np.float32
    return converted(array, np.promote_types(settings.dtype, kind).name, name)


def _generate(
    settings: ComparisonSettings,
    family: str,
    index: int,
    shape: tuple[int, int],
    condition: float,
    **options: Any,
) -> Inputs:
    options.setdefault("rhs", "consistent")
    seed = (settings.seed, list(FAMILIES).index(family), index, *shape)
    case: Case = FAMILIES[family].generate(
        seed, shape, condition=condition, dtype=np.dtype(_dtype(settings)).type, **options
    )
    return (case.matrix,) if settings.task == "pinv" else (case.matrix, np.asarray(case.rhs))


def _families(settings: ComparisonSettings) -> Iterator[Problem]:
    eps = float(np.finfo(_dtype(settings)).eps)
    for family, (index, (shape, power)) in product(FAMILIES, enumerate(_FAMILY_SHAPES)):
        rhs = "consistent" if index else "inconsistent"
        inputs = _generate(settings, family, index, shape, eps**power, rhs=rhs)
        yield Problem(f"{family} {index + 1}", family, "family", inputs)


def _models(settings: ComparisonSettings) -> Iterator[Problem]:
    dice = Dice(np.random.default_rng(settings.seed), _dtype(settings), size=14)
    most = MAX_SPREAD if dice.dtype == "float64" else 4
    for family, spread in product(gls_cases.FAMILIES, range(0, most + 1, 2)):
        draft = gls_cases.model(dice, "conditioning", family, spread=spread)
        yield Problem(f"{family} {spread // 2 + 1}", family, "family", draft.make())


def _streams(settings: ComparisonSettings) -> Iterator[Problem]:
    hard = float(np.finfo(_dtype(settings)).eps) ** -0.39
    for name, family, condition, rhs in (
        ("well conditioned", "full_rank", 10.0, "inconsistent"),
        ("ill conditioned", "full_rank", hard, "consistent"),
        ("dummy variables", "dummy_design", 10.0, "inconsistent"),
        ("polynomial trend", "vandermonde", 10.0, "consistent"),
    ):
        x, y = _generate(settings, family, 0, _STREAM_SHAPE, condition, rhs=rhs)
        yield from _prefixes(name, "family", x, y)


def _prefixes(name: str, role: Role, x: np.ndarray, y: np.ndarray) -> Iterator[Problem]:
    """Yield the first 1, 2, 5, 10, 20, ... rows, and all of them."""
    steps = (step * 10**power for power in range(len(str(len(x)))) for step in (1, 2, 5))
    for rows in [*(rows for rows in steps if rows < len(x)), len(x)]:
        yield Problem(f"{name}, to row {rows}", name, role, (x[:rows], y[:rows]))
