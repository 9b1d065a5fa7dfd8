"""The mpmath numbers that answers are made of, which keep their digits when copied or pickled.

From mpmath 1.4, a copy of a plain number is rounded to the global precision.
"""

from typing import Any

import mpmath

Parts = tuple[int, Any, int, int]
"""mpmath's form of a real number: sign, mantissa, exponent, and the mantissa's length."""


def _portable(parts: Parts) -> Parts:
    """With Python's integers, so that a pickle loads where gmpy2 is not installed."""
    return parts[0], int(parts[1]), int(parts[2]), int(parts[3])


def _native(parts: Parts) -> Parts:
    return parts[0], mpmath.libmp.MPZ(parts[1]), parts[2], parts[3]


# The names are mpmath's own, because it prints the name of the class.
class mpf(mpmath.mpf):
    def __reduce__(self) -> tuple[Any, ...]:
        return real_number, (_portable(self._mpf_),)


class mpc(mpmath.mpc):
    def __reduce__(self) -> tuple[Any, ...]:
        return complex_number, tuple(map(_portable, self._mpc_))

    @property
    def real(self) -> mpf:
        return real_number(self._mpc_[0])

    @property
    def imag(self) -> mpf:
        return real_number(self._mpc_[1])


def real_number(parts: Parts) -> mpf:
    """The number with these parts, not rounded."""
    number = object.__new__(mpf)
    number._mpf_ = _native(parts)
    return number


def complex_number(real: Parts, imag: Parts) -> mpc:
    """The complex number with these parts, not rounded."""
    number = object.__new__(mpc)
    number._mpc_ = _native(real), _native(imag)
    return number


def lasting(number: Any) -> mpf | mpc:
    """A number of any mpmath context as one of these, not rounded."""
    return complex_number(*number._mpc_) if hasattr(number, "_mpc_") else real_number(number._mpf_)
