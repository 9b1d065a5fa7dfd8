"""Named families of test matrices, made from a seed and without Hypothesis."""

from .catalogue import FAMILIES
from .family import Family
from .others import not_finite, random_pair

__all__ = ["FAMILIES", "Family", "not_finite", "random_pair"]
