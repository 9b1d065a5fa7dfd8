"""Grading an answer that was computed elsewhere, and perhaps printed to few digits."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from pinvlab.algebra.classification import InverseClass, classify_inverse
from pinvlab.core.arithmetic import norm
from pinvlab_audit.cli.answers.written import Rounding, is_single, rounding_of, to_single
from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.parsed import MatrixFile
from pinvlab_audit.results.wording import magnitude
from pinvlab_audit.scoring import (
    THRESHOLD,
    Cause,
    Score,
    Verdict,
    penrose_tolerances,
    score_lstsq,
    score_pinv,
)
from pinvlab_reference import Truth, exact_lstsq, exact_pinv

# An allowance this wide would excuse an answer that has no correct digit.
_WIDEST = 0.1


@dataclass(frozen=True)
class Grade:
    """The score, the class (None where it cannot be told), and what was assumed on the way."""

    score: Score
    inverse_class: InverseClass | None
    remarks: list[str]


def score_answer(truth: Truth, b: np.ndarray | None, x: np.ndarray, **options: Any) -> Score:
    """Score a solution for ``b``, or without it a pseudoinverse."""
    return score_pinv(truth, x, **options) if b is None else score_lstsq(truth, b, x, **options)


def equals_reference(a: np.ndarray, b: np.ndarray | None, x: np.ndarray) -> bool:
    """Whether fractions are exactly the answer."""
    return np.array_equal(x, exact_pinv(a) if b is None else exact_lstsq(a, b))


def grade_exactly(a: np.ndarray, b: np.ndarray | None, x: np.ndarray) -> Grade:
    """On fractions, only the answer itself passes."""
    score = score_answer(Truth(a, max_size=None), b, x)
    if equals_reference(a, b, x):
        score = replace(score, verdict=Verdict.PASSED, cause=None)
    else:
        score = replace(score, verdict=Verdict.FAILED)
    found = classify_inverse(a, x) if b is None else None
    return Grade(
        replace(score, ratio=None, penrose_ratio=None), found, ["No rounding error was allowed."]
    )


def grade(
    a: MatrixFile,
    b: np.ndarray | None,
    x: MatrixFile,
    rule: dict[str, Any],
    single: bool | None,
    digits: int | None,
) -> Grade:
    """Grade ``x`` by the precision it was computed in, and the digits it was written with."""
    remarks = []
    told = single is not None
    if single is None:
        single = is_single(x.values) or np.finfo(a.values.dtype).bits == 32
    matrix, side = _as_computed(a.values, single), None if b is None else _as_computed(b, single)
    if single:
        remarks.append("Judged as computed in float32, from inputs rounded to float32.")
    truth, rounding = Truth(matrix, max_size=None), rounding_of(x, digits)
    score = strict = score_answer(truth, side, x.values, **rule)
    if rounding and strict.verdict is Verdict.FAILED:
        score = _allow_for(rounding, strict, truth)
        remarks.append(
            f"The answer is written with {rounding.digits} digits, so an error of "
            f"{magnitude(rounding.relative_error)} was allowed for that (see --digits)."
        )
    if score.rank is not None and score.rank < truth.exact_rank:
        remarks.append(
            f"As stored the matrix has rank {truth.exact_rank}; singular values under the cutoff "
            "count as zero (see --rtol)."
        )
    if score.verdict is Verdict.FAILED:
        fits_single = not (told or single) and np.isfinite(to_single(a.values)).all()
        if fits_single and _passes_as_single(a, b, x, rule, digits):
            remarks.append("It would pass as a result in float32; if it is one, give --float32.")
        remarks += _blame_on_matrix(a, score)
    found = _classify(matrix, x.values, score, rounding) if b is None else None
    return Grade(score, found, remarks)


def _as_computed(values: np.ndarray, single: bool) -> np.ndarray:
    rounded = to_single(values) if single else values.astype(np.result_type(values, float))
    if not np.isfinite(rounded).all():
        raise UsageError("the inputs are too large for float32; give --float64")
    return rounded


def _allow_for(rounding: Rounding, score: Score, truth: Truth) -> Score:
    """Rounding the answer adds its own error once; only the Penrose residuals magnify it."""
    if not score.error or not score.ratio:
        return score
    printed = rounding.relative_error * (1 + min(score.error, 1))
    computed = THRESHOLD * score.error / score.ratio
    if score.cause is not Cause.PENROSE and score.error > printed + computed:
        return score
    holds = _holding_as_printed(printed, score, truth)
    if not all(holds):
        ratio = score.ratio if score.cause is Cause.PENROSE else None
        return replace(score, cause=Cause.PENROSE, ratio=ratio, penrose_holds=holds)
    verdict = Verdict.PASSED if max(printed, computed) <= _WIDEST else Verdict.NOT_JUDGED
    return replace(score, verdict=verdict, cause=None, ratio=None, penrose_ratio=None)


def _holding_as_printed(printed: float, score: Score, truth: Truth) -> tuple[bool, ...]:
    """Which Penrose conditions hold, if X was changed by this share of its norm."""
    if not (score.penrose and score.rank and score.condition):
        return ()
    # ‖A·ΔX‖ ≤ √r·κ·printed, and ΔX enters no condition more than three times.
    allowance = 3 * math.sqrt(score.rank) * score.condition * printed
    pairs = zip(score.penrose, penrose_tolerances(truth, score.rank) or (), strict=False)
    return tuple(residual < tolerance + allowance for residual, tolerance in pairs)


def _passes_as_single(
    a: MatrixFile, b: np.ndarray | None, x: MatrixFile, rule: dict[str, Any], digits: int | None
) -> bool:
    rounding = rounding_of(x, digits)
    short = rounding is not None and rounding.digits <= 9
    if not (short or np.array_equal(to_single(x.values), x.values)):
        return False
    if b is not None and not np.isfinite(to_single(b)).all():
        return False
    return grade(a, b, x, rule, True, digits).score.verdict is Verdict.PASSED


def _blame_on_matrix(a: MatrixFile, score: Score) -> list[str]:
    rounding = rounding_of(a)
    if not (rounding and score.error and score.condition):
        return []
    if score.error > 3 * score.condition * rounding.relative_error:
        return []
    return [
        f"The matrix is written with {rounding.digits} digits. If the answer was computed before "
        "it was rounded, that may explain the error: save the matrix with all its digits."
    ]


def _classify(
    a: np.ndarray, x: np.ndarray, score: Score, rounding: Rounding | None
) -> InverseClass | None:
    found = classify_inverse(a, x)
    if score.verdict is Verdict.PASSED:
        # It was compared with the pseudoinverse itself, which is the sharper test.
        return replace(found, conditions=(1, 2, 3, 4))
    if score.cause is Cause.PENROSE:
        return replace(found, conditions=tuple(compress((1, 2, 3, 4), score.penrose_holds or ())))
    if rounding is None or len(found.conditions) == 4:
        return found
    tolerance = found.tolerance + 2 * rounding.relative_error * float(norm(a)) * float(norm(x))
    return classify_inverse(a, x, rtol=tolerance) if tolerance <= _WIDEST else None
