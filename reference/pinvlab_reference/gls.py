"""The exact answer to a general linear model, under the name that the manual gives it."""

from pinvlab_reference.truth.gls import GlsTruth, gls

__all__ = ["GlsTruth", "gls"]
