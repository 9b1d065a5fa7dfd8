"""``pinv`` and ``lstsq`` for stacks: flatten, the fast route, the general one, and assemble."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, Shape, mp_context, norm, zeros
from pinvlab.core.intake import require_finite
from pinvlab.core.rank import RankRule
from pinvlab.core.warning import warn
from pinvlab.kernel import calls
from pinvlab.methods import METHODS, Method
from pinvlab.methods.auto.routing import needs_no_gap
from pinvlab.solving.complaints import Complaints
from pinvlab.solving.damping import DampedByPivots, as_floats, damped_pinv, damped_solutions
from pinvlab.solving.estimate import Estimates
from pinvlab.solving.folding import Folding, stack_shape, without_repeats
from pinvlab.solving.inversion import Inversion, Report
from pinvlab.solving.solution import Solution
from pinvlab.solving.spectra import SMALL, Spectra, WeightedTriples

_AUTO_BY_SVD = replace(METHODS["svd"], name="auto")


@dataclass(frozen=True, eq=False)
class Options:
    """How to invert. ``rtols`` and ``damps`` broadcast to the stack; the first replaces rtol."""

    # A name, since a solution keeps its options and must pickle.
    name: str
    rule: RankRule
    equilibrate: bool
    rtols: Array | None
    damps: Array | None

    @property
    def method(self) -> Method:
        """The method of that name."""
        return METHODS[self.name]


@dataclass(frozen=True, eq=False)
class Problems:
    """Finite matrices (count, m, n) and, unless they are to be inverted, sides (count, m, k).

    The arrays among the options have one entry for each matrix. ``shape`` is that of the stack
    before it was flattened, and ``rounded`` tells that the input lost digits on its way in.
    """

    a: Array
    b: Array | None
    options: Options
    shape: Shape
    rounded: bool = False


class Outcomes:
    """The arrays that the routes fill in: ``x``, and for solves ``rank`` and ``residuals``.

    With ``estimating``, the general route fills in ``conditions`` and ``errors`` too.
    """

    def __init__(self, problems: Problems, estimating: bool = False) -> None:
        (count, m, n), b = problems.a.shape, problems.b
        like = problems.a if b is None or not b.size else b
        self.x, self.estimating = (
            zeros((count, n, m if b is None else b.shape[2]), like),
            estimating,
        )
        if b is not None:
            real = object if mp_context(like) else float if b.dtype == object else b.real.dtype
            self.rank, self.residuals = np.zeros(count, int), np.zeros((count, b.shape[2]), real)
        if estimating:
            self.conditions, self.errors = np.ones(count), np.zeros(self.residuals.shape)


def _flattened(a: Array, options: Options) -> tuple[Array, Options, Shape]:
    """Return the matrices and their options along one axis, and the shape that they had."""
    rtols, damps = options.rtols, options.damps
    if rtols is None and damps is None:
        return a.reshape(math.prod(a.shape[:-2]), *a.shape[-2:]), options, a.shape[:-2]
    shape = np.broadcast_shapes(a.shape[:-2], np.shape(rtols), np.shape(damps))  # type: ignore[arg-type]
    if rtols is not None and a.dtype != object:
        rtols = as_floats(rtols, "rtol")
    rtols, damps = (v if v is None else np.broadcast_to(v, shape).flatten() for v in (rtols, damps))
    flat = np.broadcast_to(a, (*shape, *a.shape[-2:])).reshape(math.prod(shape), *a.shape[-2:])
    return flat, replace(options, rtols=rtols, damps=damps), shape


def _fast_route(problems: Problems, outcomes: Outcomes) -> Array:
    """Let the method answer for the whole stack, and return the indices that it leaves."""
    a, options, left = problems.a, problems.options, np.arange(len(problems.a))
    if options.equilibrate or not a.size or a.dtype == object:
        return left
    if options.method._compiled and calls.takes(a, problems.b):
        ranks, residuals = calls.fill(outcomes.x, a, problems.b, options.rule, options.rtols)
        if problems.b is not None:
            outcomes.rank[:], outcomes.residuals[:] = ranks, residuals
        return left[ranks == calls.DOUBT]
    stacked = options.method._stacked if problems.b is None and options.rtols is None else None
    if stacked and (together := stacked(a, options.rule)):
        outcomes.x, proved = together
        return left[~proved]
    return left


def _by_svd(problems: Problems, indices: Array, outcomes: Outcomes) -> Array:
    """Answer for small float matrices together, and return the indices that need a warning."""
    a, options = problems.a[indices], problems.options
    spectra, rtols = Spectra(a), None if options.rtols is None else options.rtols[indices]
    decision = spectra.decide(a, options.rule, rtols)
    filtered = WeightedTriples(spectra, decision.rank)
    if problems.b is None:
        answer = filtered.pinv()
    else:
        answer, residuals, sensitivity = filtered.solution(problems.b[indices], decision)
        outcomes.rank[indices], outcomes.residuals[indices] = decision.rank, residuals
        if outcomes.estimating:
            outcomes.conditions[indices] = sensitivity.condition()
            outcomes.errors[indices] = sensitivity.errors()
    outcomes.x[indices] = answer.x
    return indices[decision.doubted | decision.short | answer.unfit]


def svd_is_next(a: Array, b: Array | None) -> bool:
    """Tell whether the kernel has tried, and other routes would only share its doubt."""
    return calls.takes(a, b) and not needs_no_gap(a)


def after_kernel(method: Method, a: Array, b: Array | None, equilibrate: bool) -> Method:
    """Return the method for what the kernel has left."""
    if method._compiled and not equilibrate and svd_is_next(a, b):
        return _AUTO_BY_SVD
    return method


def _inversion(problems: Problems, index: int, report: Report) -> Inversion:
    options, rule = problems.options, problems.options.rule
    if options.rtols is not None:
        rule = replace(rule, rtol=options.rtols.item(index))
    method = after_kernel(options.method, problems.a, problems.b, options.equilibrate)
    arguments = problems.a[index], method, rule, options.equilibrate
    return Inversion(*arguments, inverse_only=problems.b is None, report=report)


def _alone(problems: Problems, index: int, outcomes: Outcomes, report: Report) -> Estimates | None:
    """Answer for one matrix, as if it had been passed by itself."""
    inversion, damps = _inversion(problems, index, report), problems.options.damps
    damp = 0 if damps is None else damps[index]
    if problems.b is None:
        outcomes.x[index] = DampedByPivots(inversion).pinv(damp) if damp else inversion.pinv()
        return None
    if damp:
        solution = DampedByPivots(inversion).solution(problems.b[index], damp)
    else:
        solution = inversion.solution(problems.b[index], problems.rounded)
    outcomes.x[index], outcomes.rank[index] = solution.x, solution.rank
    outcomes.residuals[index] = solution.residual_norm
    if outcomes.estimating:
        outcomes.conditions[index] = solution.condition
        outcomes.errors[index] = solution.error_estimate
    return solution._evidence


def _general_route(problems: Problems, indices: Array, outcomes: Outcomes) -> Complaints:
    """Answer for any matrices, and return their warnings."""
    a, options, complaints = problems.a, problems.options, Complaints(problems.shape)
    together = options.name == "auto" and a.dtype != object and not options.equilibrate
    if together and len(indices) > 1 and a[0].size <= SMALL:
        indices = _by_svd(problems, indices, outcomes)
    for index in indices.tolist():
        _alone(problems, index, outcomes, complaints.about(index))
    return complaints


@np.errstate(all="ignore")
def errors_beside(x: Array, second: Array, errors: Array) -> Array:
    """Bound the errors of the columns of x by those of a second answer, plus their distance."""
    apart = norm(x - second, -2)
    return errors + np.where(apart > 0, (1 + errors) * apart / norm(second, -2), 0)


@dataclass(frozen=True, eq=False)
class SecondSolve:
    """Estimates for a flat stack, from solving a copy of it again by the general route.

    That keeps no factorization alive, and serves whichever route gave ``x``.
    """

    problems: Problems
    x: Array

    @cached_property
    def _again(self) -> Outcomes:
        outcomes = Outcomes(self.problems, estimating=True)
        with np.errstate(all="ignore"):
            _general_route(self.problems, np.arange(len(self.x)), outcomes)
        return outcomes

    def condition(self) -> Array:
        """Return the condition number of each matrix."""
        return self._again.conditions

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""
        return errors_beside(self.x, self._again.x, self._again.errors)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Estimates that were worked out at once."""

    outcomes: Outcomes

    def condition(self) -> Array:
        """Return the condition number of each matrix."""
        return self.outcomes.conditions

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""
        return self.outcomes.errors


@dataclass(frozen=True, eq=False)
class Assembled:
    """Estimates in the shape of the user's stack. Without ``folding`` they broadcast to it."""

    inner: Estimates
    stack: Shape
    vector: bool
    folding: Folding | None

    def of_matrices(self, values: Any) -> Any:
        """Return a number for each matrix in the shape of the stack; without one, the number."""
        values = np.asarray(values)
        values = self.folding.of_matrices(values) if self.folding else values
        return np.broadcast_to(values, self.stack).copy() if self.stack else values.item()

    def of_columns(self, values: Array) -> Array:
        """Return a number for each right-hand side, in the shape that those have."""
        values = self.folding.of_columns(np.atleast_2d(values)) if self.folding else values
        return values[..., 0] if self.vector else values

    def condition(self) -> Any:
        """Return the condition number of each matrix."""
        return self.of_matrices(self.inner.condition())

    def errors(self) -> Array:
        """Return a bound on the relative error of each column."""
        return self.of_columns(self.inner.errors())


def _check(a: Array, options: Options) -> None:
    require_finite(a, "a")
    options.rule.check_fits(a.shape[-2:])


@np.errstate(all="ignore")
def invert_each(a: Array, options: Options) -> Array:
    """Return the pseudoinverses of a stack, which may have no axes."""
    _check(a, options)
    if options.damps is not None and a.dtype != object:
        return damped_pinv(a, options.rule, options.rtols, options.damps)
    flat, options, shape = _flattened(a, options)
    problems = Problems(flat, None, options, shape)
    outcomes = Outcomes(problems)
    _general_route(problems, _fast_route(problems, outcomes), outcomes).warn()
    return outcomes.x.reshape(*shape, *outcomes.x.shape[1:])


def _solve_flat(problems: Problems, report: Report) -> tuple[Outcomes, Estimates]:
    a, b = problems.a, problems.b
    # The precision of mpf may have changed by the time that estimates are asked for.
    outcomes = Outcomes(problems, estimating=a.dtype == object)
    left = _fast_route(problems, outcomes)
    if len(a) == len(left) == 1 and not outcomes.estimating:
        estimates = _alone(problems, 0, outcomes, report)
        assert estimates is not None
        return outcomes, estimates
    _general_route(problems, left, outcomes).warn()
    if outcomes.estimating:
        return outcomes, Tabulated(outcomes)
    assert b is not None
    return outcomes, SecondSolve(replace(problems, a=a.copy(), b=b.copy()), outcomes.x.copy())


@np.errstate(all="ignore")
def solve_each(
    a: Array, b: Array, options: Options, rounded: bool, report: Report = warn
) -> Solution:
    """Solve a stack of problems, which may have no axes. Each matrix is factored once.

    ``report`` takes the warnings of a lone undamped matrix.
    """
    stack, vector, a = stack_shape(a.shape, b.shape), b.ndim == 1, without_repeats(a)
    _check(a, options)
    b = b[:, None] if vector else b
    estimates: Estimates
    if options.damps is not None and a.dtype != object:
        b, folding = np.broadcast_to(b, (*stack, *b.shape[-2:])), None
        x, rank, residuals, estimates = damped_solutions(
            a, b, options.rule, options.rtols, options.damps
        )
    else:
        flat, options, shape = _flattened(a, options)
        folding = Folding(shape, stack, b.shape[-1])
        problems = Problems(flat, folding.fold(b), options, shape, rounded)
        outcomes, estimates = _solve_flat(problems, report)
        x, rank, residuals = folding.unfold(outcomes.x), outcomes.rank, outcomes.residuals
    assembled = Assembled(estimates, stack, vector, folding)
    residuals = assembled.of_columns(residuals)
    return Solution(
        x[..., 0] if vector else x,
        assembled.of_matrices(rank),
        residuals if residuals.ndim else residuals.item(),
        options.name,
        assembled,
    )
