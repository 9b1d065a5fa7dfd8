"""The result of a least-squares solve, with estimates of how far it can be trusted."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pinvlab.core.arithmetic import Array
from pinvlab.solving.estimate import Estimates


@dataclass(frozen=True, eq=False, init=False)
class Solution:
    """The shortest vector ``x`` that minimises ‖b − Ax‖.

    For a stack, every attribute but ``method`` is an array that begins with the stack's axes.

    Attributes
    ----------
    x : ndarray
        The solution, with one column for each column of ``b``.
    rank : int or ndarray
        The rank that was used. Damping does not change it.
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
    rank: Any
    residual_norm: Any
    method: str
    _evidence: Estimates = field(repr=False)

    def __init__(
        self, x: Array, rank: Any, residual_norm: Any, method: str, _evidence: Estimates
    ) -> None:
        # The generated one sets frozen fields so slowly that it would rival a small solve.
        own = self.__dict__
        own["x"], own["rank"], own["residual_norm"] = x, rank, residual_norm
        own["method"], own["_evidence"] = method, _evidence

    @cached_property
    def condition(self) -> Any:
        """An estimate of σ₁/σᵣ, of the unit-norm columns under ``equilibrate``; 1 at rank 0.

        With ``damp=δ`` it is that of the damped problem, √(σ₁² + δ²)/√(σᵣ² + δ²).
        """
        return self._evidence.condition()

    @cached_property
    def error_estimate(self) -> Any:
        """A cautious estimate of ‖x − x*‖/‖x*‖ for each column; ``inf`` if no digit is sure.

        x* comes from the truncated SVD of the stored numbers, damped if ``x`` is. The estimate is
        the method's bound at the estimated condition number, widened for the residual, for a
        narrow gap and for what the method dropped (Wedin 1973). It is ``inf`` after an
        ``AccuracyWarning``, and where a singular value is too close to a cutoff that you set to
        tell which side it is on.
        """
        errors = self._evidence.errors()
        return errors.item() if self.x.ndim == 1 else errors
