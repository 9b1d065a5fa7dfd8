"""Conditional normal distributions and the Kalman filter, with covariances of any rank."""

from pinvlab.models.kalman.conditioning import Normal, condition_normal
from pinvlab.models.kalman.filtering import Filtered, kalman_filter

__all__ = ["Filtered", "Normal", "condition_normal", "kalman_filter"]
