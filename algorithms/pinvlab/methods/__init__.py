"""The collection of pseudoinverse methods, one to a module."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pinvlab.methods import (
    cayley_hamilton,
    gauss_jordan,
    gradient_projection,
    gram_schmidt,
    gram_schmidt_pivoted,
    greville,
    gsvd,
    qr,
    spectral,
    svd,
    tikhonov,
)
from pinvlab.methods.accurate import deciding as accurate
from pinvlab.methods.auto import routing as auto
from pinvlab.operators.method import Method

__all__ = ["METHODS", "Method"]

_FLOATS = ("float32", "float64", "complex64", "complex128")
_EVERY = (*_FLOATS, "Fraction", "mpf")
_THIRD = "the bound leaves a third of the digits"

# Each promise is a bound in words, its domain, and the bound for size, rank, κ and eps.
_STABLE: dict[str, Any] = {
    "stable": True,
    "bound": "8·M·κ·eps",
    "domain": "any matrix",
    "_formula": lambda size, rank, kappa, eps: 8 * size * kappa * eps,
}
_PIVOTED = _STABLE | {"domain": "column pivoting reveals the rank, as it nearly always does"}
_NORMAL_EQUATIONS: dict[str, Any] = {
    "stable": False,
    "bound": "8·M·κ²·eps",
    "domain": _THIRD,
    "_formula": lambda size, rank, kappa, eps: 8 * size * kappa**2 * eps,
    "_tall_only": True,
}
_IN_ORDER: dict[str, Any] = {
    "stable": False,
    "bound": "8·M·κ³·eps",
    "domain": f"{_THIRD}, κ being that of the first independent columns",
    "_formula": lambda size, rank, kappa, eps: 8 * size * kappa**3 * eps,
}
_BOTH_IN_ORDER = _IN_ORDER | {"domain": _IN_ORDER["domain"] + " or rows"}
_POLYNOMIAL = _NORMAL_EQUATIONS | {
    "bound": "8·M·(2κ²)ʳ·eps at rank r",
    "_formula": lambda size, rank, kappa, eps: 8 * size * (2 * kappa**2) ** rank * eps,
}
_DAMPED = _NORMAL_EQUATIONS | {
    "bound": "2·√(M·κ·eps)",
    "_formula": lambda size, rank, kappa, eps: 2 * (size * kappa * eps) ** 0.5,
}
_TRUSTED = _STABLE | {
    "_checked": False,
    "_formula": lambda size, rank, kappa, eps: max(8 * size * kappa, 64) * eps,
}
_LAST_BIT = _TRUSTED | {
    "bound": "eps",
    "domain": "κ up to 1e13, with a gap at the cutoff",
    "_formula": lambda size, rank, kappa, eps: eps if kappa <= 1e13 else max(eps, kappa * 2.0**-52),
    "_equilibrated": accurate.decompose_equilibrated,
}

METHODS: Mapping[str, Method] = MappingProxyType(
    {
        name: Method(name, source, types, _decompose=module.decompose, **promise)
        for module, source, types, promise in [
            (auto, "Hammarling (1985), section 4", _EVERY, _TRUSTED | {"_invert": auto.invert}),
            (accurate, "Ozaki, Ogita, Oishi and Rump (2012); Björck (1987)", _FLOATS, _LAST_BIT),
            (svd, "Hammarling (1985), section 4", _FLOATS, _TRUSTED),
            (qr, "Hammarling (1985), section 4", _FLOATS, _PIVOTED),
            (gsvd, "Knüsel (2009), with F = I", _FLOATS, _TRUSTED | {"_tall_only": True}),
            (gram_schmidt_pivoted, "Albert (1972), 5.4.7", _EVERY, _PIVOTED),
            (gram_schmidt, "Albert (1972), 5.1", _EVERY, _IN_ORDER),
            (gauss_jordan, "Albert (1972), 5.2", _EVERY, _NORMAL_EQUATIONS),
            (gradient_projection, "Albert (1972), 5.3", _EVERY, _BOTH_IN_ORDER),
            (cayley_hamilton, "Albert (1972), 5.4", _EVERY, _POLYNOMIAL),
            (greville, "Albert (1972), 4.3", _EVERY, _IN_ORDER),
            (spectral, "Albert (1972), 3.6 and 3.8", _FLOATS, _NORMAL_EQUATIONS),
            (tikhonov, "Albert (1972), 3.4", _FLOATS, _DAMPED),
        ]
        for name in [module.__name__.split(".")[2]]
    }
)
