"""Checking covariance matrices, and finding their ranks and square roots."""

from typing import NamedTuple

import numpy as np

from pinvlab.algebra.definiteness import block_definiteness
from pinvlab.core.arithmetic import Array, to_float
from pinvlab.core.rank import RankRule
from pinvlab.errors import InputError


class Covariance(NamedTuple):
    """A nonnegative definite matrix.

    On floats it is ``root @ root.T``. The rounding error in a row of the root is eps times
    `root_size`, which exceeds the standard deviation when the null space is poorly determined.
    """

    matrix: Array
    root: Array
    root_size: Array
    regular: bool

    def part(self, chosen: Array) -> "Covariance":
        matrix = self.matrix[np.ix_(chosen, chosen)]
        return Covariance(matrix, self.root[chosen], self.root_size[chosen], self.regular)


def covariances(stack: Array, name: str, eps: float) -> list[Covariance]:
    """Check a stack of matrices, whose entries were rounded to `eps`, as correlation matrices."""
    if stack.dtype == object:
        return [_without_root(matrix, name) for matrix in stack]
    size = stack.shape[-1]
    deviations = np.sqrt(np.diagonal(stack, axis1=1, axis2=2).clip(0))
    largest = deviations.max(axis=1, keepdims=True)
    fallback = np.where(largest > 0, largest, np.sqrt(abs(stack).max(axis=(1, 2)))[:, None])
    scale = np.where(deviations > 0, deviations, np.where(fallback > 0, fallback, 1))
    scaled = stack / scale[:, :, None] / scale[:, None]
    values, vectors = np.linalg.eigh((scaled + scaled.mT) / 2)
    if (abs(scaled - scaled.mT) > eps**0.5).any() or (values < -(eps**0.5)).any():
        raise _not_a_covariance(name)
    kept = values > RankRule().cutoff(values[:, -1:], (4 * size, size), eps)
    roots = deviations[:, :, None] * vectors * np.sqrt(values * kept)[:, None]
    regular = kept.all(axis=1)
    weakest = np.where(kept & ~regular[:, None], values, 1).min(axis=1, keepdims=True)
    coarse = eps > np.finfo(float).eps
    matrices = roots @ roots.mT if coarse else (stack + stack.mT) / 2
    return list(map(Covariance, matrices, roots, deviations / np.sqrt(weakest), regular.tolist()))


def _without_root(matrix: Array, name: str) -> Covariance:
    try:
        verdict = block_definiteness(matrix, len(matrix))
    except InputError:
        raise _not_a_covariance(name) from None
    if not verdict.nonnegative:
        raise _not_a_covariance(name)
    return Covariance(matrix, matrix[:, :0], deviations_of(matrix), verdict.positive)


def deviations_of(matrix: Array) -> Array:
    return np.sqrt(abs(to_float(matrix.diagonal())))


def _not_a_covariance(name: str) -> InputError:
    return InputError(
        f"{name} is not symmetric and nonnegative definite; "
        "pass a covariance matrix, such as f @ f.T for a factor f"
    )
