"""The description of a method that ``pinvlab.METHODS`` holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pinvlab.core.arithmetic import Array, Shape
from pinvlab.core.rank import RankRule, tolerable_error
from pinvlab.operators.base import Operator

Decompose = Callable[[Array, RankRule], Operator]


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
    stable : bool
        Whether its error grows no faster than the condition number.
    bound : str
        The formula of :meth:`error_bound`, with M = max(m, n). Methods that call LAPACK's SVD
        promise no less than 64·eps, since it neglects entries of up to 50·eps.
    domain : str
        The matrices for which the bound is promised.

    Examples
    --------
    >>> import pinvlab
    >>> svd = pinvlab.METHODS["svd"]
    >>> svd.bound, svd.error_bound((100, 10), 1e4, 2.0**-52) < 1e-8
    ('8·M·κ·eps', True)
    """

    name: str
    source: str
    number_types: tuple[str, ...]
    stable: bool
    bound: str
    domain: str
    _formula: Callable[[int, int, Any, Any], Any] = field(repr=False)
    _decompose: Decompose = field(repr=False)
    # A cheaper decomposition for when only the pseudoinverse itself is wanted.
    _invert: Decompose | None = field(default=None, repr=False)
    # Whether wide matrices are transposed first, and whether the answer is probed afterwards.
    _tall_only: bool = field(default=False, repr=False)
    _checked: bool = field(default=True, repr=False)
    # Whether it has its own way to equilibrate, in place of the shared one.
    _equilibrated: Decompose | None = field(default=None, repr=False)

    def error_bound(self, shape: Shape, kappa: Any, eps: Any, rank: int | None = None) -> Any:
        """Return the bound on ‖X − A⁺‖/‖A⁺‖ in the Frobenius norm, within the domain."""
        try:
            return self._formula(max(shape), min(shape) if rank is None else rank, kappa, eps)
        except OverflowError:
            return math.inf

    def in_domain(self, shape: Shape, kappa: Any, eps: Any, rank: int | None = None) -> bool:
        """Tell whether the bound is promised at this size and condition number."""
        limit = 1 if self.stable else tolerable_error(shape, eps)
        return bool(self.error_bound(shape, kappa, eps, rank) <= limit)
