"""What every method promises, written once for all the tests that hold it to that."""

import warnings
from dataclasses import dataclass

import mpmath
import numpy as np

import pinvlab
import pinvlab_reference as reference
from pinvlab import METHODS

FLOATS = [np.float64, np.complex128, np.float32, np.complex64]
EVERY_ARITHMETIC = [name for name, m in METHODS.items() if "Fraction" in m.number_types]
_IN_ORDER = {"gram_schmidt": "columns", "greville": "columns", "gradient_projection": "both"}
_CACHE = {}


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


def mpmath_pinv(a):
    key = (a.tobytes(), a.shape, a.dtype.char)
    if key not in _CACHE:
        _CACHE[key] = reference.pinv(a, digits=30, method="mpmath")
    return _CACHE[key]


def relative_error(x, truth):
    with mpmath.workdps(40):
        difference = x.astype(object) - truth
        error, size = (mpmath.norm(list(m.flat)) for m in (difference, truth))
        return float(error / size if size else error)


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
    if name in _IN_ORDER:
        own = max(own, _leading_condition(wide, eps))
    if _IN_ORDER.get(name) == "both":
        own = max(own, _leading_condition(wide.T, eps))
    arguments = (a.shape, own, eps, rank)
    return Promise(
        METHODS[name].error_bound(*arguments), METHODS[name].in_domain(*arguments), kappa
    )


def penrose_residuals(a, x):
    """Return the four residuals, each scaled so that a forward error e makes it at most 3e."""
    a, x = widened(a), widened(x)
    size_a, size_x, norm = np.linalg.norm(a, 2), np.linalg.norm(x), np.linalg.norm
    product = size_a * size_x
    return (
        norm(a @ x @ a - a) / (product * size_a),
        norm(x @ a @ x - x) / (product * size_x),
        norm(a @ x - (a @ x).conj().T) / product,
        norm(x @ a - (x @ a).conj().T) / product,
    )


def assert_pinv_keeps_promise(name, case):
    a = case.matrix
    x, doubted = observed(pinvlab.pinv, a, method=name)
    assert (x.shape, x.dtype) == (a.shape[::-1], a.dtype)
    due, error = promise(name, a, case.rank), relative_error(x, mpmath_pinv(a))
    eps = float(np.finfo(a.dtype).eps)
    if not due.in_domain:
        # The check is of three random probes, so it may be off by a modest factor.
        assert doubted or error <= 40 * (max(a.shape) * eps) ** (1 / 3)
        return
    assert not doubted
    assert error <= due.bound
    assert observed(pinvlab.factor, a, method=name)[0].rank == case.rank
    if case.rank:
        # The dropped part of A, and the products here, each add up to max(m, n)·eps.
        assert max(penrose_residuals(a, x)) <= 3 * due.bound + 2 * max(a.shape) * eps
