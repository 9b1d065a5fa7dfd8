"""The collection of pseudoinverse methods. Each module or package here defines one ``METHOD``."""

from collections.abc import Mapping
from importlib import import_module
from types import MappingProxyType

from pinvlab.operators.method import Method

__all__ = ["METHODS", "Method"]

_NAMES = (
    "auto",
    "accurate",
    "svd",
    "qr",
    "gsvd",
    "gram_schmidt_pivoted",
    "gram_schmidt",
    "gauss_jordan",
    "gradient_projection",
    "cayley_hamilton",
    "greville",
    "spectral",
    "tikhonov",
)
METHODS: Mapping[str, Method] = MappingProxyType(
    {name: import_module(f"{__name__}.{name}").METHOD for name in _NAMES}
)
