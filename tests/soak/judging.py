"""The verdict on one call. Plainly right answers skip the slow scorer, which decides all others."""

import math
import warnings
from enum import StrEnum

import mpmath
import numpy as np
from flint import arb

import pinvlab
from pinvlab_audit.scoring import THRESHOLD, Verdict, score_lstsq, score_pinv
from pinvlab_audit.tasks.gsvd.ratios import lapack_ratios
from pinvlab_reference import UndecidedError
from pinvlab_reference.cases import construct
from pinvlab_reference.truth import balls

LAPACK_THRESHOLD = 20
# Leaves room for the rounding errors of the screening itself.
PLAINLY = THRESHOLD / 3


class Outcome(StrEnum):
    RIGHT = "right"
    WARNED = "warned"
    NOT_JUDGED = "not judged"


class SilentlyWrong(AssertionError):
    pass


def require(condition, message):
    if not condition:
        raise SilentlyWrong(message)


def called(function, *arguments, **options):
    """Return the result, and whether it came with a warning about its accuracy."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    kinds = {warning.category for warning in caught}
    ours = {pinvlab.AccuracyWarning, pinvlab.RankWarning}
    require(kinds <= ours, f"stray warnings: {[str(warning.message) for warning in caught]}")
    return result, pinvlab.AccuracyWarning in kinds


def _scaled(array, exponent):
    with np.errstate(all="ignore"):
        return construct.times_power_of_two(array.astype(np.result_type(array, float)), exponent)


class Expected:
    """A true pseudoinverse or solution as the sum of two doubles, times a power of two."""

    def __init__(self, truth, rank, b):
        true = truth.enclosure(rank, b)
        with balls.precision(200):
            size = balls.norm(true)
            self.exponent = balls.log2(size) if size > 0 else 0
            true = true * arb(2) ** -self.exponent
            self.high = balls.to_floats(true)
            self.low = balls.to_floats(true - balls.from_array(self.high))

    def error(self, x):
        with np.errstate(all="ignore"):
            x = _scaled(x, -self.exponent).reshape(self.high.shape)
            error, size = np.linalg.norm((x - self.high) - self.low), np.linalg.norm(self.high)
        return float(error / size) if size else math.inf if x.any() else 0.0


class Judge:
    """Judges every answer to one problem, in whatever layout it was computed."""

    def __init__(self, posed):
        self.posed, self._expected, self.slow_verdicts = posed, {}, 0
        self.eps, self.size = posed.truth.eps, max(posed.a.shape)
        self.conditions = {rank: posed.truth.condition(rank) for rank in posed.ranks}
        self._exponent = construct.exponent(posed.a)
        self._a = _scaled(posed.a, -self._exponent)
        self._values = np.array(
            [float(mpmath.ldexp(v, -self._exponent)) for v in posed.truth.singular_values]
        )
        self._keeps_noise = self._asks_for_noise()

    def expected(self, rank, b):
        key = rank, None if b is None else b.tobytes()
        if key not in self._expected:
            try:
                self._expected[key] = Expected(self.posed.truth, rank, b)
            except UndecidedError:
                self._expected[key] = None
        return self._expected[key]

    def _unit(self, rank):
        return self.size * self.conditions[rank] * self.eps

    def promises_digits(self):
        return THRESHOLD * self._unit(self.posed.ranks[-1]) < 0.1 and not self._keeps_noise

    def _penrose(self, x, rank):
        """The largest residual, less what the truncated SVD itself leaves of A."""
        norm, a, x = np.linalg.norm, self._a, _scaled(x, self._exponent)
        ax, xa = a @ x, x @ a
        pairs = [(a @ xa, a), (xa @ x, x), (ax.conj().T, ax), (xa.conj().T, xa)]
        first, *others = (norm(found - due) / norm(due) for found, due in pairs)
        return max(first - norm(self._values[rank:]) / norm(a), *others)

    def _is_plainly_right(self, x, rank, b):
        unit = self._unit(rank)
        if not (rank and THRESHOLD * unit < 0.1 and (expected := self.expected(rank, b))):
            return False
        if b is None:
            return expected.error(x) <= PLAINLY * unit and self._penrose(x, rank) <= PLAINLY * unit
        if not expected.high.any():
            return False
        true = expected.high[:, 0]
        residual = _scaled(b, -expected.exponent - self._exponent) - self._a @ true
        unit *= 1 + np.linalg.norm(residual) / np.linalg.norm(true) / self._values[rank - 1]
        return THRESHOLD * unit < 0.1 and expected.error(x) <= PLAINLY * unit

    def _asks_for_noise(self):
        """Whether the options ask to keep what rounding cannot tell from zero."""
        truth, options = self.posed.truth, self.posed.options
        if "rank" in options:
            return options["rank"] > truth.ranks()[0]
        return truth.cutoff(**options) < truth.cutoff() and truth.ranks()[0] < min(truth.shape)

    def stable(self, x, b=None, rank=None):
        """Hold an answer to both rules of the verdict."""
        posed = self.posed
        if self._keeps_noise:
            return Outcome.NOT_JUDGED
        require(rank is None or rank in posed.ranks, f"rank {rank}, not in {posed.ranks}")
        ranks = posed.ranks if rank is None else [rank]
        if THRESHOLD * self._unit(ranks[0]) >= 1 and np.isfinite(x).all():
            return Outcome.NOT_JUDGED
        if any(self._is_plainly_right(x, candidate, b) for candidate in ranks):
            return Outcome.RIGHT
        self.slow_verdicts += 1
        if b is None:
            score = score_pinv(posed.truth, x, **posed.options)
        else:
            score = score_lstsq(posed.truth, b, x, reported_rank=rank, **posed.options)
        require(score.verdict is not Verdict.FAILED, score)
        return Outcome.RIGHT if score.verdict is Verdict.PASSED else Outcome.NOT_JUDGED

    def last_bit(self, x, b=None, rank=None):
        """Hold an answer to one eps, beside the spacing of subnormal numbers."""
        ranks = self.posed.ranks
        require(rank is None or rank in ranks, f"rank {rank}, not in {ranks}")
        grid, errors = x.size * float(np.finfo(x.dtype).smallest_subnormal), []
        for candidate in ranks if rank is None else [rank]:
            expected = self.expected(candidate, b)
            if expected is None:
                return Outcome.NOT_JUDGED
            errors.append(expected.error(x))
            if errors[-1] <= self.eps + 2 * float(_scaled(np.array(grid), -expected.exponent)):
                return Outcome.RIGHT
        raise SilentlyWrong(f"an error of {min(errors) / self.eps:.3g} eps")

    def estimate(self, solution, x, b):
        """The estimate must cover the error at the rank that the options give."""
        posed, rank = self.posed, solution.rank
        if solution.error_estimate == math.inf:
            return
        if posed.options or rank not in posed.ranks:
            options = posed.options
            rank = posed.ranks[0] if "rank" in options else posed.truth.rank(**options)
        if expected := self.expected(rank, b):
            error = expected.error(x)
            require(error <= solution.error_estimate, f"{error} > {solution.error_estimate}")


def judge_pair(a, b, ranks, economy):
    """The ranks must be the true ones, and the factors must pass LAPACK's test ratios."""
    result, warned = called(pinvlab.gsvd, a, b, economy=economy)
    if warned:
        return Outcome.WARNED
    found = result.rank_a, result.rank_b, result.rank
    require(found == ranks, f"ranks {found}, not {ranks}")
    ratios = lapack_ratios(a, b, (result.u, result.v, result.x, result.c, result.s))
    require(max(ratios.values()) < LAPACK_THRESHOLD, ratios)
    return Outcome.RIGHT
