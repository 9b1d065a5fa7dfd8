"""One matrix on its way through a method: checks, scaling, the rank warning and back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, convert, epsilon, is_exact, norm, to_float
from pinvlab.core.blas import column_squares, left_over
from pinvlab.core.intake import require_finite, was_rounded
from pinvlab.core.rank import RankRule, column_lengths, doubt, structural_rank
from pinvlab.core.scaling import (
    binary_exponent,
    centred,
    column_norms,
    into_safe_range,
    is_lossless,
    is_ordinary,
    peaks,
    times_power_of_two,
)
from pinvlab.core.warning import warn
from pinvlab.errors import AccuracyWarning, RankWarning
from pinvlab.methods import Method
from pinvlab.methods.auto.routing import screen_at
from pinvlab.operators.base import Operator, Transposed, Zero
from pinvlab.operators.equilibrated import Equilibrated
from pinvlab.solving.estimate import Evidence
from pinvlab.solving.self_check import find_trouble
from pinvlab.solving.solution import Solution

# Overflow is reported in plain words, and some BLAS kernels raise false flags.
_quietly = np.errstate(all="ignore")

#: Takes the message and the category of a warning.
Report = Callable[[str, type[Warning]], None]


def rescaled(scaled: Array, exponent: Any, report: Report, axis: int | None = None) -> Array:
    """Undo the scaling of a result, and warn if it, or with axis 0 a column, leaves its dtype."""
    x = times_power_of_two(scaled, exponent)
    overflows = not np.isfinite(x).all()
    if overflows or np.any(scaled.any(axis) > x.any(axis)):
        report(
            f"the answer {'overflows' if overflows else 'underflows'} {x.dtype}. "
            "Scale the input, or use a wider number type.",
            AccuracyWarning,
        )
    return x


def warn_of_rounding(method: Method, value: Any, a: Array) -> bool:
    """Warn if the last bit was promised for numbers that ``a`` could not hold, and tell if so."""
    if rounded := method._to_the_last_bit and was_rounded(value, a):
        reason = f"the input was rounded to {a.dtype}, so the last digits may be wrong."
        warn(f"{reason} Pass only Fraction numbers for the exact answer.", AccuracyWarning)
    return rounded


class Inversion:
    """A matrix ``a * 2**exponent`` and the pseudoinverse ``operator`` of ``a``.

    Its warnings go to ``report``, so that those of a stack can be gathered.
    """

    @_quietly
    def __init__(
        self,
        given: Array,
        method: Method,
        rule: RankRule,
        equilibrate: bool,
        inverse_only: bool = False,
        report: Report = warn,
    ) -> None:
        rule.check_fits(given.shape)
        self.method, self._given, self._report = method, given, report
        self._route = (inverse_only and method._invert) or method._decompose
        a, self.exponent, nonzero = _scaled(given, equilibrate)
        # Operators of the checked methods keep the matrix, so it must not be the caller's.
        self.a = a.copy() if a.dtype == object or not method.truncates else a
        self.lengths: Array | None = None
        if equilibrate and nonzero and not (rule.is_default and is_exact(a)):
            self.lengths = _exact_lengths(a) if is_exact(a) else column_lengths(a)
        self.rule = rule.scaled(-self.exponent) if self.lengths is None else rule
        if not nonzero or rule.rank == 0:
            self.operator: Operator = Zero(a)
        elif self.lengths is None:
            self.operator = self._decompose(self.a)
        elif method._equilibrated:
            self.operator = method._equilibrated(a, rule)
        else:
            even = a / self.lengths
            self.operator = Equilibrated(self._decompose(even), even, self.lengths)
        self._shortfall = rule.shortfall(self.operator.rank, given)
        if 0 < self.operator.rank < min(a.shape) and rule.is_default and a.dtype != object:
            self._warn_of_rank()

    def _decompose(self, a: Array) -> Operator:
        method, rule = self.method, self.rule
        transpose = method._tall_only and len(a) < a.shape[1]
        operator = Transposed(self._route(a.T, rule)) if transpose else self._route(a, rule)
        # On fractions and mpf every method goes by pivots, which a tolerance can mislead.
        if (epsilon(a) and not method.truncates) or (a.dtype == object and not rule.is_default):
            operator.trouble = find_trouble(a, operator, rule, method.stable)
        return operator

    def _warn_of_rank(self) -> None:
        a, given = self.a, self._given
        if self.lengths is not None:
            a = given = a / self.lengths
        sizes = self.operator.largest(), self.operator.dropped
        screen = screen_at(self.operator.rank) if self.method.name == "auto" else None
        if reason := doubt(a, self.rule, *sizes, given, screen):
            self._report(reason, RankWarning)

    def warn_of_trouble(self) -> bool:
        """Pass on what the method noticed about its own answer, and tell whether it did."""
        if self._shortfall:
            hint = "" if self.method.truncates else ' Or use method="auto".'
            self._report(self._shortfall + hint, AccuracyWarning)
        elif self.operator.trouble:
            remedy = "another rtol or rank" if self.method.truncates else 'method="auto"'
            self._report(
                f"method {self.method.name!r} is outside its domain on this matrix: "
                f"{self.operator.trouble}. Use {remedy}.",
                AccuracyWarning,
            )
        return bool(self._shortfall or self.operator.trouble)

    @_quietly
    def pinv(self) -> Array:
        """Return the pseudoinverse of the original matrix."""
        x = self.operator.pinv()
        self.warn_of_trouble()
        # Only a cutoff below the default lets a matrix of ordinary scale overflow.
        ordinary = not self.exponent and self.rule.is_default and self.lengths is None
        return x if ordinary or x.dtype == object else rescaled(x, -self.exponent, self._report)

    @_quietly
    def solve(self, b: Array) -> Array:
        """Return the solutions for the columns of ``b``."""
        return self._solve(b)[0]

    @_quietly
    def solution(self, b: Array, rounded: bool) -> Solution:
        """Return the solution for a vector or a matrix ``b``, with all that is known of it."""
        x, scaled, sides, exponents, doubted = self._solve(b[:, None] if b.ndim == 1 else b)
        residuals = column_norms(left_over(sides, self.a, scaled))
        evidence = Evidence(
            self.method.name,
            self.operator,
            self.rule,
            self.a.shape,
            self.lengths,
            scaled.copy("K") if scaled is x else scaled,  # The caller may change x.
            residuals,
            exponents - self.exponent,
            doubted or rounded,
            drops_nothing=self._drops_nothing(),
        )
        if b.dtype != object:
            residuals = times_power_of_two(residuals, exponents)
        if b.ndim == 1:
            x, residuals = x[:, 0], residuals.item()
        return Solution(x, self.operator.rank, residuals, self.method.name, evidence)

    def _drops_nothing(self) -> bool:
        """Tell whether the singular values past the rank are known to be exactly zero."""
        if self.operator.rank == min(self.a.shape):
            return True
        if is_exact(self.a):
            return not self.operator.dropped
        if self.rule.is_default and self.operator.rank:
            return False  # The estimate needs no proof here, which saves a pass.
        return self.operator.rank == structural_rank(self._given)

    def _solve(self, b: Array) -> tuple[Array, Array, Array, Any, bool]:
        """Return x; x and b as they were scaled, and b's exponents; and whether it warned."""
        if b.dtype == object:
            x = self.operator.solve(b)
            return x, x, b, 0, self.warn_of_trouble()
        # Scaling takes three passes over b, and a stable method needs it only at the extremes.
        plain = self.method.truncates and not self.operator.refined and self.lengths is None
        ordinary = plain and self.rule.is_default and is_ordinary(column_squares(b), b.dtype.char)
        if ordinary:
            sides, exponents = b, np.zeros(b.shape[1], int)
        else:
            exponents = binary_exponent(b, 0)[0]
            sides = times_power_of_two(b, -exponents)
        scaled = self.operator.solve(sides)
        doubted = self.warn_of_trouble()
        if ordinary and not self.exponent:
            return scaled, scaled, sides, exponents, doubted
        if self.operator.refined and not doubted and self._underflowed(scaled, b, exponents):
            doubted = True
            self._report(
                f"the entries span more than the range of {b.dtype}, and the solution rests on "
                "the smallest of them. Scale the rows, or use Fraction or mpmath numbers.",
                AccuracyWarning,
            )
        x = rescaled(scaled, exponents - self.exponent, self._report, axis=0)
        return x, scaled, sides, exponents, doubted or not np.isfinite(x).all()

    def _underflowed(self, x: Array, b: Array, exponents: Array) -> bool:
        """Tell whether scaling lost bits of A or b, or of x, that would show in the last bit."""
        limits = np.finfo(x.dtype)
        small = norm(x, 0) < limits.tiny / limits.eps**3
        if not small.any():
            return False
        lossless = is_lossless(self._given, self.exponent) and is_lossless(b, exponents)
        return not lossless or bool(x[:, small].any())


def _scaled(a: Array, equilibrate: bool) -> tuple[Array, int, bool]:
    """Return the matrix at a scale that is safe to work at, its exponent, and if it is nonzero."""
    if a.dtype == object:
        require_finite(a, "a")
        return a, 0, bool(np.any(a != 0))
    if equilibrate:
        return *centred(a, "a"), bool(a.any())
    a, exponent, size = into_safe_range(a, "a")
    return a, exponent, size > 0


def _exact_lengths(a: Array) -> Array:
    """Return rational stand-ins for the column lengths, which are irrational."""
    largest = peaks(a, 0)
    return largest * convert(column_lengths(to_float(a / largest)), a)
