"""Named families of test matrices, made from a seed and without Hypothesis."""

from pinvlab_reference.families.catalogue import FAMILIES
from pinvlab_reference.families.family import Family
from pinvlab_reference.families.others import not_finite, random_pair

__all__ = ["FAMILIES", "Family", "not_finite", "random_pair"]
