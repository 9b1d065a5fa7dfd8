"""Least squares on rows that arrive, and leave, over time."""

from pinvlab.models.recursive.estimator import RecursiveLeastSquares

__all__ = ["RecursiveLeastSquares"]
