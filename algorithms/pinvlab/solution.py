"""The result of a least-squares solve, with estimates of how far it can be trusted."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pinvlab._arithmetic import Array, Shape, epsilon, norm
from pinvlab.methods import METHODS
from pinvlab.methods._operator import Operator


@dataclass(frozen=True)
class Evidence:
    """What the estimates need: ``operator`` inverts A / 2**exponent / lengths."""

    operator: Operator
    shape: Shape
    exponent: int
    lengths: Array | None


def _underflow(x: Array) -> Array:
    """Return the relative error of rounding each column to the grid of subnormal numbers."""
    if x.dtype == object:
        return np.zeros(x.shape[1])
    grid = len(x) * float(np.finfo(x.dtype).smallest_subnormal)
    return grid / np.where(x.any(0), norm(x, 0).astype(float), np.inf)


@dataclass(frozen=True, eq=False)
class Solution:
    """The shortest vector ``x`` that minimises ‖b − Ax‖.

    Attributes
    ----------
    x : ndarray
        The solution, with one column for each column of ``b``.
    rank : int
        The rank that was used.
    residual_norm : float or ndarray
        ‖b − Ax‖, one for each column of ``b``. A float on fractions, as it takes a square root.
    method : str
        The method that was asked for.

    Examples
    --------
    >>> import pinvlab
    >>> solution = pinvlab.lstsq([[1, 0], [0, 0.001], [0, 0]], [1, 1, 1])
    >>> round(solution.condition), bool(solution.error_estimate < 1e-10)
    (1000, True)
    """

    x: Array
    rank: int
    residual_norm: Any
    method: str
    _evidence: Evidence = field(repr=False)

    @cached_property
    def _extremes(self) -> tuple[Any, Any]:
        return self._evidence.operator.extremes() if self.rank else (1.0, 1.0)

    @property
    def condition(self) -> float:
        """An estimate of σ₁/σᵣ, of the unit-norm columns under ``equilibrate``; 1 at rank 0."""
        largest, smallest = self._extremes
        return float(largest / smallest) if smallest else np.inf

    @cached_property
    def error_estimate(self) -> Any:
        """A cautious estimate of ‖x − x*‖/‖x*‖ for each column; ``inf`` if no digit is sure.

        It is the method's declared bound at the estimated condition number, widened for the
        residual and for a narrow gap at the cutoff (Wedin 1973).
        """
        x = self.x[:, None] if self.x.ndim == 1 else self.x
        if not (self.rank and epsilon(x)):
            errors = np.zeros(x.shape[1])
        elif self._evidence.operator.trouble:
            errors = np.full(x.shape[1], np.inf)
        elif self._evidence.operator.refined:
            errors = epsilon(x) + _underflow(x)
        else:
            errors = self._perturbation_bound(x)
        return errors.item() if self.x.ndim == 1 else errors

    def _perturbation_bound(self, x: Array) -> Array:
        evidence, (largest, smallest) = self._evidence, self._extremes
        gap, lengths = smallest - evidence.operator.dropped, evidence.lengths
        if not gap > 0:
            return np.full(x.shape[1], np.inf)
        kappa = largest / gap
        method, amplified = METHODS[self.method], 1.0
        bound = method.error_bound(evidence.shape, kappa, epsilon(x), self.rank)
        if not method.stable:
            # Its error in A⁺ has no helpful structure, so all of ‖b‖ ≈ σ₁‖x‖ may meet it. The
            # probes also see the condition of the leading columns, which κ does not.
            bound, amplified = max(bound, 10 * evidence.operator.probed_error), float(kappa)
        spread = 1 if lengths is None else float(lengths.max() / lengths.min())
        sizes, residuals = norm(x, 0).astype(float), np.ravel(self.residual_norm).astype(float)
        with np.errstate(all="ignore"):
            if lengths is None:
                weighted, magnified = sizes, 1.0
            else:
                # The bound holds for the weighted solution; the shortest column magnifies it most.
                weighted = norm(x * lengths[:, None], 0).astype(float)
                magnified = weighted / sizes / float(lengths.min())
                magnified = magnified * (spread if self.rank < len(x) else 1)
            misfit = np.ldexp(residuals / weighted, -evidence.exponent) / float(gap)
            errors = float(bound) * (amplified + misfit) * magnified + _underflow(x)
            errors = np.where(errors < 1, errors / (1 - errors), np.inf)
        return np.where((sizes == 0) & (residuals == 0), 0.0, errors)
