"""Numbers as a reader expects them in a sentence or a table."""

import math
from collections.abc import Iterable


def count(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun.

    >>> count(1, "case"), count(2000, "case"), count(2, "matrix", "matrices")
    ('1 case', '2,000 cases', '2 matrices')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    """Return a time to about three figures, in a unit that suits it.

    >>> duration(0.0000421), duration(0.9996), duration(1234.5)
    ('42.1 µs', '1 s', '1230 s')
    """
    rounded = float(f"{seconds:.3g}")
    factor, unit = (1e6, "µs") if rounded < 1e-3 else (1e3, "ms") if rounded < 1 else (1, "s")
    return f"{rounded * factor:g} {unit}"


def magnitude(value: float) -> str:
    """Return a number of which only the size matters.

    >>> magnitude(3.14159), magnitude(250.2), magnitude(18888.0), magnitude(2e-17)
    ('3.1', '250', '1.9e4', '2e-17')
    """
    if value == 0 or 0.01 <= abs(value) < 1000 or not math.isfinite(value):
        return f"{float(f'{value:.2g}'):g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def size(shape: Iterable[int]) -> str:
    """Return a shape as it is spoken.

    >>> size((1033, 320))
    '1033×320'
    """
    return "×".join(map(str, shape))


def tenths(digits: float | None) -> str:
    """Return a number of correct digits, rounded down so that it claims no more than it has.

    >>> tenths(14.96), tenths(None)
    ('14.9', '–')
    """
    return "–" if digits is None else f"{math.floor(10 * digits + 1e-9) / 10:.1f}"
