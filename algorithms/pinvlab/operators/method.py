"""The description of a method that ``pinvlab.METHODS`` holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.rank import RankRule, tolerable_error
from pinvlab.operators.base import Operator
from pinvlab.operators.bounds import Bound

Decompose = Callable[[Array, RankRule], Operator]

FLOATS = ("float32", "float64", "complex64", "complex128")
EVERY_ARITHMETIC = (*FLOATS, "Fraction", "mpf")


@dataclass(frozen=True)
class Method:
    """What a method is, and what it promises.

    Attributes
    ----------
    name : str
        The value of ``method=``.
    source : str
        Where the algorithm is published.
    number_types : tuple of str
        The arithmetics that it runs in.
    truncates : bool
        Whether its answer is the truncated SVD under any cutoff. The others go by pivots, and
        their answers are checked.

    Examples
    --------
    >>> import pinvlab
    >>> svd = pinvlab.METHODS["svd"]
    >>> svd.bound, svd.error_bound((100, 10), 1e4, 2.0**-52) < 1e-8
    ('8·M·κ·eps', True)
    """

    name: str
    source: str
    _bound: Bound = field(repr=False)
    _decompose: Decompose = field(repr=False)
    number_types: tuple[str, ...] = FLOATS
    truncates: bool = False
    # Whether it promises the last bit, which rounding the input would already spoil.
    _to_the_last_bit: bool = field(default=False, repr=False, kw_only=True)
    # Whether wide matrices are transposed first.
    _tall_only: bool = field(default=False, repr=False)
    # A cheaper decomposition for when only the pseudoinverse itself is wanted.
    _invert: Decompose | None = field(default=None, repr=False)
    # Its own way to equilibrate, in place of the shared one.
    _equilibrated: Decompose | None = field(default=None, repr=False)
    # Whether the compiled kernel may answer in its place.
    _compiled: bool = field(default=False, repr=False, kw_only=True)
    # Its own way to invert a stack, which tells the members that it proved, or declines with None.
    _stacked: Callable[[Array, RankRule], tuple[Array, Array] | None] | None = field(
        default=None, repr=False
    )

    @property
    def stable(self) -> bool:
        """Whether its error grows no faster than the condition number."""
        return self._bound.stable

    @property
    def bound(self) -> str:
        """The formula of :meth:`error_bound`, with M = max(m, n); for an SVD, 8·M ≥ 100."""
        return self._bound.text

    @property
    def domain(self) -> str:
        """The matrices for which the bound is promised."""
        return self._bound.domain

    def error_bound(self, shape: Shape, kappa: Any, eps: Any, rank: int | None = None) -> Any:
        """Return the bound on ‖X − A⁺‖/‖A⁺‖ in the Frobenius norm, within the domain."""
        try:
            return self._bound.formula(max(shape), min(shape) if rank is None else rank, kappa, eps)
        except OverflowError:
            return math.inf

    def in_domain(self, shape: Shape, kappa: Any, eps: Any, rank: int | None = None) -> bool:
        """Tell whether the bound is promised at this size and condition number."""
        limit = 1 if self.stable else tolerable_error(shape, eps)
        return bool(self.error_bound(shape, kappa, eps, rank) <= limit)
