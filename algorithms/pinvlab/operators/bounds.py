"""The error bounds that methods declare, with M = max(m, n)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

_A_THIRD = "the bound leaves a third of the digits"


@dataclass(frozen=True)
class Bound:
    """A bound in words, as a function of M, the rank, κ and eps, and where it holds."""

    text: str
    formula: Callable[[int, int, Any, Any], Any]
    domain: str = _A_THIRD
    stable: bool = False


PIVOTED = Bound(
    "8·M·κ·eps",
    lambda size, rank, kappa, eps: 8 * size * kappa * eps,
    "column pivoting reveals the rank, as it nearly always does",
    stable=True,
)
# LAPACK's SVD neglects entries of up to 50·eps·σ₁, however small the matrix.
SVD = replace(
    PIVOTED,
    formula=lambda size, rank, kappa, eps: max(8 * size, 100) * kappa * eps,
    domain="any matrix",
)
NORMAL_EQUATIONS = Bound("8·M·κ²·eps", lambda size, rank, kappa, eps: 8 * size * kappa**2 * eps)
IN_ORDER = Bound(
    "8·M·κ³·eps",
    lambda size, rank, kappa, eps: 8 * size * kappa**3 * eps,
    f"{_A_THIRD}, κ being that of the first independent columns",
)
