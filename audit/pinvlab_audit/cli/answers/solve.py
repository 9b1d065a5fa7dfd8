"""A pseudoinverse or a solution, with an account of how far it can be trusted."""

import math
import warnings
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

import pinvlab
from pinvlab_audit.cli.answers.grading import equals_reference, score_answer
from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.options import SizeLimits
from pinvlab_audit.results.wording import magnitude, tenths
from pinvlab_reference import Truth, UndecidedError

# The reference's work grows as m·n·(min(m, n) + 25); this much takes a second or two.
_AFFORDABLE = 10**7


@dataclass(frozen=True)
class Request:
    """The options of :func:`pinvlab.pinv`."""

    method: str
    atol: float
    rtol: float | None
    rank: int | None
    equilibrate: bool
    damp: Any = 0.0


@dataclass(frozen=True)
class Answer:
    """The numbers, and what to tell the user about them."""

    values: np.ndarray
    facts: dict[str, str]


def solve(
    a: np.ndarray, b: np.ndarray | None, request: Request, measure: bool | None, limits: SizeLimits
) -> Answer:
    """Solve for ``b``, or without it invert."""
    if request.damp:
        if measure:
            raise UsageError("--measure grades undamped answers only; leave it out for an estimate")
        measure = False
        if a.dtype == object and 0 < request.damp < math.inf:
            request = replace(request, damp=Fraction(repr(request.damp)))  # The decimal as typed.
    if measure:
        limits.require_reference(a.shape, "--measure")
    elif measure is None:
        work = a.size * (min(a.shape) + 25 * (1 if b is None else b.shape[1]))
        measure = work <= _AFFORDABLE and a.size <= limits.max_reference
    solution = None
    if b is None:
        options = asdict(request)
        damp = options.pop("damp")
        factors = pinvlab.factor(a, **options)
        x, rank = factors.pinv(damp=damp), factors.rank
    else:
        solution = pinvlab.lstsq(a, b, **asdict(request))
        x, rank = solution.x, solution.rank
    if x.dtype != object and not np.isfinite(x).all():
        raise UsageError(f"the answer does not fit in {x.dtype}; rescale the input, or use --exact")
    facts = {"rank": f"{rank} of {min(a.shape)}"}
    measured = _measured(a, b, x, rank, request) if measure else None
    facts |= measured or _estimated(solution or _probe(a, request), x.dtype)
    if solution is not None:
        facts["residual norm"] = ", ".join(f"{float(each):.6g}" for each in solution.residual_norm)
    return Answer(x, facts)


def condition_text(condition: float) -> str:
    """A condition number, which on fractions may be past the range of a float."""
    return magnitude(condition) if condition < 1e308 else "over 1e308"


def _measured(
    a: np.ndarray, b: np.ndarray | None, x: np.ndarray, rank: int, request: Request
) -> dict[str, str] | None:
    """None where the reference has no answer to hold this one against."""
    try:
        truth = Truth(a, max_size=None)
        rule = {"atol": request.atol, "rtol": request.rtol, "rank": request.rank}
        if request.equilibrate:
            if rank != truth.exact_rank:
                return None  # Truncating the scaled columns is not truncating the SVD.
            rule = {"rank": rank}
        eps = None if x.dtype == object else float(np.finfo(x.dtype).eps)
        score = score_answer(truth, b, x, **rule, eps=eps, reported_rank=rank)
    except UndecidedError:
        return None
    if score.digits is None or score.condition is None:
        return None
    facts = {
        "condition number": condition_text(score.condition),
        "correct digits": f"{tenths(score.digits)} (measured against the reference)",
    }
    if x.dtype == object and equals_reference(a, b, x):
        facts["correct digits"] = "all (equal to the exact reference)"
    if score.rank != rank:
        facts["rank"] = f"{rank} of {min(a.shape)}, but the reference finds {score.rank}"
    return facts


def _probe(a: np.ndarray, request: Request) -> pinvlab.Solution:
    """A consistent system is as sensitive as the pseudoinverse, and comes with estimates."""
    n = a.shape[1]
    weights = np.random.default_rng(0).uniform(-1, 1, size=(n,)) / max(n, 1)
    b = np.zeros(len(a), object) if a.dtype == object else a @ weights.astype(a.dtype)
    if request.damp and a.dtype != object:
        # A damped inverse is most sensitive to what lies outside the range.
        b = np.random.default_rng(0).uniform(-1, 1, len(a)).astype(a.dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The user has seen them once.
        return pinvlab.lstsq(a, b, **asdict(request))


def _estimated(solution: pinvlab.Solution, dtype: np.dtype) -> dict[str, str]:
    if dtype.kind == "O":
        digits = "no rounding, but not compared with the reference"
    else:
        error = max(np.max(solution.error_estimate, initial=0), np.finfo(dtype).eps)
        digits = f"{tenths(-math.log10(error) if error < 1 else 0)} (a cautious estimate)"
    return {
        "condition number": f"{condition_text(solution.condition)} (an estimate)",
        "correct digits": digits,
    }
