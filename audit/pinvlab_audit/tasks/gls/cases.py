"""The models (x, y, cov) on which routines for generalized least squares are judged."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from pinvlab_audit.errors import UsageError
from pinvlab_audit.tasks.arrays import scaled
from pinvlab_audit.tasks.task import Dice, Draft, Inputs, given
from pinvlab_reference.cases.linear_models import MAX_SPREAD, RankPattern, build_case

FAMILIES = ("regular", "singular_design", "singular_covariance", "both_singular")
# The exact reference inverts a matrix with this many rows, and the columns on top, in seconds.
MOST_ROWS = 150


def model(
    dice: Dice,
    aspect: str,
    family: str,
    shape: tuple[int, int] | None = None,
    *,
    spread: int = 0,
    exponents: tuple[int, int] = (0, 0),
) -> Draft:
    """Choose a model of one of the `FAMILIES`, with a dense or a diagonal covariance.

    The design and the covariance get condition numbers of about ``2**spread``. `exponents` are
    the powers of two by which the data and the covariance are scaled.
    """
    between = dice.between
    rows = between(3, dice.size)
    n, p = shape or (rows, between(2, rows - 1))
    full = min(n, p)
    rank_x = between(1, max(full - 1, 1)) if family in FAMILIES[1::2] else full
    rank_cov = between(0, n - 1) if family in FAMILIES[2:] else n
    joint = between(max(rank_x, rank_cov), min(n, rank_x + rank_cov))
    pattern = RankPattern(n, p, rank_x, rank_cov, joint)
    form = ("cov", "variances")[between(0, 1)]
    build = partial(_build, dice.seed(), pattern, form, spread, exponents, dice.dtype)
    return Draft(aspect, family, build)


def most_spread(dtype: str) -> int:
    """Single precision holds the graded integers exactly only while they are little spread."""
    return MAX_SPREAD if dtype == "float64" else 4


def sweep(dice: Dice) -> Iterator[Draft]:
    """Yield one round over shapes, rank patterns, conditioning and scales."""
    shapes = ((1, 1), (2, 1), (3, 3), (2, 4), (3, dice.size), (3 * dice.size, 2))
    most = most_spread(dice.dtype)
    for family in FAMILIES:
        for shape in shapes:
            yield model(dice, "shape", family, shape)
        for _ in range(24):
            yield model(dice, "rank", family)
        for quarter, _ in product((1, 2, 3, 4), range(3)):
            yield model(dice, "conditioning", family, spread=most * quarter // 4)
        for exponent in dice.scales()[:6]:
            yield model(dice, "scale", family, exponents=(exponent, 0))
            yield model(dice, "scale", family, exponents=(0, exponent))


def large(dice: Dice) -> Iterator[Draft]:
    """Yield the largest models that the exact reference settles quickly."""
    for family in FAMILIES:
        yield model(dice, "large", family, (dice.between(70, 100), dice.between(10, 35)))


def known() -> Iterator[Draft]:
    """Yield fixed models that have troubled libraries."""
    x, y = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]]), np.array([1.0, 2, 2, 5])
    yield given("known", "zero_variance", (x, y, np.diag([0.0, 1, 1, 1])))
    yield given("known", "repeated_column", (x[:, [0, 1, 1]], y, np.diag([1.0, 2, 3, 4])))


def around(matrix: np.ndarray, rng: np.random.Generator) -> list[Inputs]:
    """Take a matrix as the design, with random data and random variances."""
    if np.iscomplexobj(matrix) or max(matrix.shape) > MOST_ROWS:
        raise UsageError(
            f"the task gls takes real matrices with sides of at most {MOST_ROWS}; "
            "give a part of the design"
        )
    y, variances = rng.integers(1, 10, (2, len(matrix))).astype(matrix.dtype)
    return [(matrix, y, np.diag(variances))]


def _build(
    seed: int, pattern: RankPattern, form: str, spread: int, exponents: tuple[int, int], dtype: str
) -> Inputs:
    case = build_case(np.random.default_rng(seed), pattern, form=form, spread=spread)
    cov = case.options["cov"]
    x, y, cov = (m.astype(dtype) for m in (case.x, case.y, np.diag(cov) if cov.ndim == 1 else cov))
    return scaled(x, exponents[0]), scaled(y, exponents[0]), scaled(cov, exponents[1])
