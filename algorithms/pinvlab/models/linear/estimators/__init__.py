"""The estimation methods of :func:`pinvlab.fit`, one to a module."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from pinvlab.models.linear.estimators import (
    accurate,
    aitken,
    albert,
    auto,
    gsvd,
    paige,
    penalty,
    whitening,
)
from pinvlab.models.linear.reduction.reduced_model import ReducedModel
from pinvlab.models.linear.reduction.regression import Regression

__all__ = ["FIT_METHODS", "FitMethod"]


@dataclass(frozen=True)
class FitMethod:
    """What an estimation method is, and where it applies.

    Attributes
    ----------
    name : str
        The value of ``method=``.
    source : str
        Where the algorithm is described.
    number_types : tuple of str
        The arithmetics that it runs in.
    domain : str
        The models on which it is accurate.
    singular_cov : bool
        Whether it takes a singular covariance. All take restrictions and any design.
    stable : bool
        Whether its error stays within the sensitivity of the problem.
    growth : str
        The factor by which its error can exceed that sensitivity, for W = F Fᵀ. Under
        restrictions, κ(F⁻¹X) stands for ‖F⁻¹X‖·√‖cov_unscaled‖, or 1 if that is more.

    Examples
    --------
    >>> [name for name, method in FIT_METHODS.items() if not method.singular_cov]
    ['aitken', 'whitening']
    >>> FIT_METHODS["whitening"].growth
    'κ(F)'
    """

    name: str
    source: str
    number_types: tuple[str, ...]
    _estimate: Callable[[ReducedModel], Regression] = field(repr=False)
    domain: str = "any model, unless almost exact observations repeat each other or exact ones"
    singular_cov: bool = True
    stable: bool = True
    growth: str = "1"


_FLOATS = ("float64",)
_EVERY = ("float64", "Fraction", "mpf")
_NOT_STIFF = "nonzero variances within a factor 1/eps of each other; beyond that it checks itself"

_METHODS = (
    FitMethod("auto", "Hammarling 1985, section 6", _EVERY, auto.estimate),
    FitMethod("accurate", "refinement of the bordered system", _FLOATS, accurate.estimate),
    FitMethod(
        "aitken",
        "Knüsel 2009, example 4a",
        _EVERY,
        aitken.estimate,
        domain="a nonsingular covariance, while κ²·eps is small",
        singular_cov=False,
        stable=False,
        growth="κ(F)·κ(F⁻¹X)",
    ),
    FitMethod(
        "whitening",
        "Knüsel 2009, example 4b",
        _FLOATS,
        whitening.estimate,
        domain="a well-conditioned covariance",
        singular_cov=False,
        stable=False,
        growth="κ(F)",
    ),
    FitMethod("gsvd", "Knüsel 2009, example 8", _FLOATS, gsvd.estimate, _NOT_STIFF),
    FitMethod("paige", "Hammarling 1985, 6.24", _FLOATS, paige.estimate, _NOT_STIFF),
    FitMethod("albert", "Albert 1972, 6.1.12", _EVERY, albert.estimate, _NOT_STIFF),
    FitMethod("penalty", "Albert 1972, 7.1", _EVERY, penalty.estimate, _NOT_STIFF),
)
FIT_METHODS: Mapping[str, FitMethod] = MappingProxyType({m.name: m for m in _METHODS})
