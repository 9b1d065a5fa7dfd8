"""The filter in the limit of an infinite initial variance (Albert 1972, 9.4).

An observed variable of infinite variance says nothing about the finite part of the state. It only
fixes one unknown direction, which is a linear map of the state and that variable together. Once all
such variables of a step are used, the others are ordinary observations.
"""

import math
from typing import Any

import numpy as np

from pinvlab.core.arithmetic import Array, identity, to_float, zeros
from pinvlab.decompositions.semidefinite import Covariance
from pinvlab.models.kalman.belief import Belief
from pinvlab.models.kalman.directions import UnknownDirections


class DiffuseBelief(Belief):
    """A belief whose ``cov`` is only what stays finite; the rest lies along `unknown`."""

    def __init__(self, unknown: UnknownDirections, *finite: Any, **options: Any) -> None:
        super().__init__(*finite, **options)
        self.unknown = unknown

    def predict(self, transition: Array, noise: Covariance, drift: Array) -> None:
        super().predict(transition, noise, drift)
        if self.unknown:
            self.unknown.move(transition)
            self._check_directions()

    def observe(self, values: Array, design: Array, noise: Covariance) -> None:
        if not self.unknown:
            return super().observe(values, design, noise)
        n = len(self.mean)
        self.unknown.append(design)
        if self.unknown.reached[n:].any():
            self._observe_jointly(values, design, noise)
        else:
            super().observe(values, design, noise)
        self.unknown.keep(n)
        self._check_directions()

    def _observe_jointly(self, values: Array, design: Array, noise: Covariance) -> None:
        """Observe as exact values of further variables, which are appended to the state."""
        (m, n), like = design.shape, self.mean
        eye, nothing = identity(n + m, like), zeros(n + m, like)
        super().predict(np.vstack([eye[:n, :n], design]), _after_zeros(noise, n), nothing)
        left = list(range(n, n + m))
        while candidates := [i for i in left if self.unknown.reached[i]]:
            deviations = self._form.deviations(self._carried) if self._eps else np.zeros(n + m)
            i = max(candidates, key=lambda i: self._merit(i, float(deviations[i])))
            gain = self.unknown.eliminate(i)[:, 0]
            left.remove(i)
            # The error of the gain is one more term in the rounding of the result.
            rounding = _no_noise(like, n + m)._replace(root_size=gain.errors * deviations[i])
            matrix = eye - np.outer(gain.values, eye[i])
            super().predict(matrix, rounding, gain.values * values[i - n])
        if left:
            exact = _no_noise(like, len(left))._replace(regular=noise.regular)
            super().observe(values[np.subtract(left, n)], eye[left], exact)
        super().predict(eye[:n], _no_noise(like, n), nothing[:n])
        if not noise.regular:
            self._clear_known(design)

    def _merit(self, variable: int, deviation: float) -> tuple[Any, float]:
        """Rank the variables: a noisy one adds a variance that the others would have to cancel."""
        signal = self.unknown.variance(variable)
        ratio = signal / deviation / deviation if deviation else math.inf
        return ratio, self.unknown.clarity(variable)

    def _check_directions(self) -> None:
        if self.unknown.doubtful:
            self._warn(
                "rounding hides whether the observations determine a state of infinite initial "
                "variance; centre the columns of design, give that state a finite variance, or "
                "pass Fraction entries"
            )


def _no_noise(like: Array, size: int) -> Covariance:
    return Covariance(zeros((size, size), like), np.zeros((size, 1)), np.zeros(size), False)


def _after_zeros(noise: Covariance, count: int) -> Covariance:
    """Return the covariance with so many variables of no variance in front."""
    matrix = zeros((count + len(noise.matrix),) * 2, noise.matrix)
    matrix[count:, count:] = noise.matrix
    root = np.pad(to_float(noise.root), ((count, 0), (0, 0)))
    return Covariance(matrix, root, np.pad(noise.root_size, (count, 0)), False)
