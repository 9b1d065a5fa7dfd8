"""What every method promises, written once for all the tests that hold it to that."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import scipy.special

import pinvlab
from pinvlab import METHODS
from pinvlab_audit.scoring import THRESHOLD, score_pinv
from pinvlab_reference import Truth
from tests.algorithms.methods.expected import true_lstsq, true_pinv
from tests.support.variants import variants

FLOATS = [np.float64, np.complex128, np.float32, np.complex64]
EVERY_ARITHMETIC = [name for name, m in METHODS.items() if "Fraction" in m.number_types]
# A method warns when three normal probes show an error of 4·(M·eps)^⅓. At worst, with the error
# and the answer each of rank one, the square of shown over true error is distributed as F(3, 3).
# The probes then understate it by more than this, 9.4, for one direction in 500.
_WARNING_LEVEL = 4
_UNDERSTATEMENT = scipy.special.fdtri(3, 3, 1 / 500) ** -0.5


def observed(function, *arguments, **options):
    """Return the result, and whether the method doubted it. Rank warnings are tested apart."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    assert all(w.category in (pinvlab.AccuracyWarning, pinvlab.RankWarning) for w in caught), [
        str(w.message) for w in caught
    ]
    return result, any(w.category is pinvlab.AccuracyWarning for w in caught)


def widened(a):
    return a.astype(complex if np.iscomplexobj(a) else float)


@contextmanager
def noting(*words):
    """Say in a failure which method and layout it was."""
    try:
        yield
    except AssertionError as error:
        error.add_note(", ".join(words))
        raise


def _leading_condition(a, eps):
    """Return σ₁ over the smallest singular value of the first independent columns."""
    largest, kept, smallest = np.linalg.norm(a, 2), [], np.inf
    for j in range(a.shape[1]):
        last = np.linalg.svdvals(a[:, [*kept, j]])[-1]
        if len(kept) < len(a) and last > max(a.shape) * eps * largest:
            kept, smallest = [*kept, j], last
    return largest / smallest


@dataclass
class Promise:
    """The bound of one method on one matrix, and the κ of the matrix itself."""

    bound: float
    in_domain: bool
    kappa: float


def promise(name, a, rank, eps=None):
    eps, wide = eps or float(np.finfo(a.dtype).eps), widened(a)
    if not rank:
        return Promise(0.0, True, 1.0)
    values = np.linalg.svdvals(wide)
    kappa = own = float(values[0] / values[rank - 1])
    if "first independent columns" in METHODS[name].domain:
        own = max(own, _leading_condition(wide, eps))
    if "columns or rows" in METHODS[name].domain:
        own = max(own, _leading_condition(wide.T, eps))
    arguments = (a.shape, own, eps, rank)
    return Promise(
        METHODS[name].error_bound(*arguments), METHODS[name].in_domain(*arguments), kappa
    )


def penrose_residuals(a, x):
    """Return the four relative residuals of the Penrose rule, computed in double precision."""
    a, x = widened(a), widened(x)
    left, right = a @ x, x @ a
    sides = [(left @ a, a), (right @ x, x), (left.conj().T, left), (right.conj().T, right)]
    return tuple(np.linalg.norm(got - due) / (np.linalg.norm(due) or 1) for got, due in sides)


def _assert_penrose_rule(a, answers):
    """Score the worst answer. Double precision picks it to about 1 in a ratio that fails at 30."""
    worst = max(answers, key=lambda key: max(penrose_residuals(a, answers[key])))
    with noting(*worst):
        assert score_pinv(Truth(a), answers[worst]).penrose_ratio < THRESHOLD


def _pinv_ratio(name, variant, rank, expected):
    """Return the answer, and its error over the bound if one is promised."""
    a = variant.matrix
    x, doubted = observed(pinvlab.pinv, a, method=name)
    assert (x.shape, x.dtype) == (a.shape[::-1], a.dtype)
    x, due = variant.restore_pinv(x), promise(name, a, rank)
    error = expected.relative_error(x)
    if not due.in_domain:
        tolerable = (max(a.shape) * float(np.finfo(a.dtype).eps)) ** (1 / 3)
        assert doubted or error <= _UNDERSTATEMENT * _WARNING_LEVEL * tolerable
        return x, None
    assert not doubted
    assert error <= due.bound
    if variant.name == "as given":  # In the other layouts, a wrong rank shows in the error.
        assert observed(pinvlab.factor, a, method=name)[0].rank == rank
    return x, error / due.bound if rank else 0.0


def assert_pinv_keeps_promise(names, case):
    """Check the methods in every layout. Return error over bound for those held to a bound."""
    expected, ratios, stable = true_pinv(case.matrix), {}, {}
    for variant in variants(case.matrix):
        for name in names:
            with noting(name, variant.name):
                x, ratio = _pinv_ratio(name, variant, case.rank, expected)
            if ratio is not None:
                ratios[name] = max(ratio, ratios.get(name, 0))
            if METHODS[name].stable:
                stable[name, variant.name] = x
    if stable:
        _assert_penrose_rule(case.matrix, stable)
    return ratios


def _allowed_errors(name, due, case, expected):
    """Return the bound on ‖x − x*‖ for each right side. It also bounds any null-space part."""
    a, b = widened(case.matrix), widened(case.rhs)
    values = np.linalg.svdvals(a)[: case.rank]
    # An error E in A⁺ is at most ‖E‖‖b‖ in x.
    allowed = due.bound * np.linalg.norm(1 / values) * np.linalg.norm(b, axis=0)
    if not (METHODS[name].stable and case.rank):
        return allowed
    # The audit's rule, which is tighter by κ where the residual is small.
    sizes, residuals = np.linalg.norm(expected.head, axis=0), _residuals(a, expected.head, b)
    sensitivity = due.kappa * sizes + due.kappa**2 * residuals / values[0]
    rounding = max(a.shape) * float(np.finfo(case.matrix.dtype).eps)
    return np.minimum(allowed, THRESHOLD * rounding * sensitivity)


def _residuals(a, x, b):
    return np.linalg.norm(b - widened(a) @ x, axis=0)


def _lstsq_ratio(name, variant, case, expected):
    """Return the largest error over its bound, if that promises some solution a digit."""
    a, b = case.matrix, case.rhs
    solution, doubted = observed(pinvlab.lstsq, variant.matrix, variant.rhs(b), method=name)
    assert (solution.x.dtype, solution.method) == (a.dtype, name)
    x, due = widened(variant.restore_solution(solution.x)), promise(name, variant.matrix, case.rank)
    errors, sizes = expected.distance(x, axis=0), np.linalg.norm(expected.head, axis=0)
    nonzero = sizes > 0
    assert doubted or np.all(errors[nonzero] / sizes[nonzero] <= solution.error_estimate[nonzero])
    if not due.in_domain:
        return None
    assert (solution.rank, doubted) == (case.rank, False)
    allowed = _allowed_errors(name, due, case, expected)
    assert np.all(errors <= allowed)
    # Both here and there, a residual's norm takes m + n roundings of eps/2 at this scale.
    scale = np.linalg.norm(b, axis=0) + np.linalg.norm(a) * np.linalg.norm(x, axis=0)
    rounding = sum(a.shape) * float(np.finfo(a.dtype).eps) * scale
    assert np.all(abs(solution.residual_norm - _residuals(a, x, b)) <= rounding)
    binding = allowed < sizes
    return float(max(errors[binding] / allowed[binding])) if binding.any() else None


def assert_lstsq_keeps_promise(names, case):
    """As `assert_pinv_keeps_promise`, for a case with a matrix of right sides."""
    expected, ratios = true_lstsq(case.matrix, case.rhs), {}
    for variant in variants(case.matrix, transpose=False):
        for name in names:
            with noting(name, variant.name):
                ratio = _lstsq_ratio(name, variant, case, expected)
            if ratio is not None:
                ratios[name] = max(ratio, ratios.get(name, 0))
    return ratios
