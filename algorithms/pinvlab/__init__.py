"""Pseudoinverses and least squares at any rank."""

from pinvlab.errors import AccuracyWarning, InconsistentError, InputError, RankWarning

__all__ = ["AccuracyWarning", "InconsistentError", "InputError", "RankWarning"]
