"""One matrix on its way through a method: checks, scaling, the rank warning and back."""

from typing import Any

import numpy as np

from pinvlab._arithmetic import Array, convert, epsilon, is_exact, norm, to_float
from pinvlab._blas import multiply
from pinvlab._inputs import require_finite
from pinvlab._scaling import binary_exponent, into_safe_range, times_power_of_two
from pinvlab._warn import warn
from pinvlab.errors import AccuracyWarning, InputError, RankWarning
from pinvlab.methods import METHODS, Method
from pinvlab.methods._equilibrate import Equilibrated
from pinvlab.methods._operator import Operator, Transposed, Zero
from pinvlab.methods._self_check import find_trouble
from pinvlab.rank import RankRule, column_lengths, doubt


def choose_method(name: Any, a: Array) -> Method:
    """Return the method of this name, if it can run in the arithmetic of ``a``."""
    method = METHODS.get(name) if isinstance(name, str) else None
    if method is None:
        raise InputError(f"unknown method {name!r}. Choose one of: {', '.join(METHODS)}.")
    if a.dtype == object and "Fraction" not in method.number_types:
        able = ", ".join(m.name for m in METHODS.values() if "Fraction" in m.number_types)
        raise InputError(
            f"method {name!r} runs on floats only, not on Fraction or mpf. "
            f"Convert with .astype(float), or choose one of: {able}."
        )
    return method


def rescaled(x: Array, exponent: Any) -> Array:
    """Undo the scaling of a result, and warn if it does not fit its dtype."""
    x = times_power_of_two(x, exponent)
    if not np.isfinite(x).all():
        warn(
            f"the answer overflows {x.dtype}. Scale the input, or use a wider number type.",
            AccuracyWarning,
        )
    return x


class Problem:
    """A matrix ``a * 2**exponent`` and the pseudoinverse ``operator`` of ``a``."""

    def __init__(
        self,
        a: Array,
        method: Method,
        rule: RankRule,
        equilibrate: bool,
        inverse_only: bool = False,
    ) -> None:
        rule.check_fits(a.shape)
        self.exponent, self.method = 0, method
        self._route = (inverse_only and method._invert) or method._decompose
        if a.dtype == object:
            require_finite(a, "a")
            nonzero = bool(np.any(a != 0))
        else:
            a, self.exponent, size = into_safe_range(a, "a")
            nonzero = size > 0
        # Operators of the checked methods keep the matrix, so it must not be the caller's.
        self.a = a.copy() if method._checked or a.dtype == object else a
        self.lengths: Array | None = None
        if not nonzero or rule.rank == 0:
            self.operator: Operator = Zero(a)
        elif equilibrate and not (rule.is_default and is_exact(a)):
            self.lengths = _exact_lengths(a) if is_exact(a) else column_lengths(a)
            if method._equilibrated:
                self.operator = method._equilibrated(a, rule)
            else:
                even = a / self.lengths
                self.operator = Equilibrated(self._decompose(even, rule), even, self.lengths)
        else:
            self.operator = self._decompose(self.a, rule.scaled(-self.exponent))
        if 0 < self.operator.rank < min(a.shape) and rule.is_default and a.dtype != object:
            self._warn_of_rank(a if self.lengths is None else a / self.lengths, rule)

    def _decompose(self, a: Array, rule: RankRule) -> Operator:
        if not (self.method._checked and epsilon(a)):
            return self._oriented(a, rule)
        # The check reports overflow in plain words, and some BLAS kernels raise false flags.
        with np.errstate(all="ignore"):
            operator = self._oriented(a, rule)
            operator.trouble = find_trouble(a, operator, rule)
        return operator

    def _oriented(self, a: Array, rule: RankRule) -> Operator:
        if self.method._tall_only and len(a) < a.shape[1]:
            return Transposed(self._route(a.T, rule))
        return self._route(a, rule)

    def _warn_of_rank(self, a: Array, rule: RankRule) -> None:
        reason = doubt(a, rule, self.operator.extremes()[0], self.operator.dropped)
        if reason:
            warn(reason, RankWarning)

    def warn_of_trouble(self) -> None:
        """Pass on what the method noticed about its own answer."""
        if self.operator.trouble:
            remedy = "a larger rtol" if self.method.name == "accurate" else 'method="auto"'
            warn(
                f"method {self.method.name!r} is outside its domain on this matrix: "
                f"{self.operator.trouble}. Use {remedy}.",
                AccuracyWarning,
            )

    def _finished(self, x: Array, exponent: Any) -> Array:
        self.warn_of_trouble()
        return x if exponent is None else rescaled(x, exponent)

    def pinv(self) -> Array:
        """Return the pseudoinverse of the original matrix."""
        return self._finished(self.operator.pinv(), -self.exponent or None)

    def solve(self, b: Array, residuals: bool = True) -> tuple[Array, Any]:
        """Return the solutions for the columns of ``b``, and the norms of their residuals."""
        exponents = None if b.dtype == object else binary_exponent(b, 0)
        if exponents is not None:
            b = times_power_of_two(b, -exponents)
        x = self.operator.solve(b)
        sizes = norm(b - multiply(self.a, x), 0) if residuals else np.zeros(b.shape[1])
        if exponents is None:
            return self._finished(x, None), sizes
        return self._finished(x, exponents - self.exponent), times_power_of_two(sizes, exponents[0])


def _exact_lengths(a: Array) -> Array:
    """Return rational stand-ins for the column lengths, which are irrational."""
    largest = np.where(np.any(a != 0, 0), abs(a).max(0), 1)
    return largest * convert(column_lengths(to_float(a / largest)), a)
