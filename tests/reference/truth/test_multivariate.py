"""The multivariate truth against LAPACK, on data that cost it no digits."""

import numpy as np
import pytest
import scipy.linalg

from pinvlab_reference.truth import multivariate

DATA = np.random.default_rng(0).standard_normal((7, 5))


def test_moments_and_components():
    mean, cov = multivariate.moments(DATA)
    assert np.allclose(mean.astype(float), DATA.mean(0))
    assert np.allclose(cov.astype(float), np.cov(DATA.T))
    peer = np.linalg.svdvals(DATA[:3] - DATA[:3].mean(0))[:2] / 2**0.5
    assert multivariate.component_deviations(DATA[:3]) == pytest.approx(peer)


def test_angles_between_spaces_of_unequal_dimension():
    peer = scipy.linalg.subspace_angles(DATA[:, :3], DATA[:, 3:])[::-1]
    assert multivariate.principal_angles(DATA[:, :3], DATA[:, 3:]) == pytest.approx(peer)


@pytest.mark.parametrize("scale", [1e-50, 1, 1e50])
def test_total_least_squares_is_the_last_singular_vector(scale):
    _, values, vh = np.linalg.svd(DATA)
    coef, correction, gap = multivariate.total_least_squares(*np.split(DATA * scale, [4], 1))
    assert coef == pytest.approx(-vh[-1, :-1] / vh[-1, -1])
    assert (correction / scale, gap / scale) == pytest.approx((values[-1], values[-2] - values[-1]))


def test_total_least_squares_with_no_solution_or_with_many():
    assert multivariate.total_least_squares([[1], [0]], [0, 2])[0] is None
    coef, correction, gap = multivariate.total_least_squares([[1], [0]], [0, 1])
    assert (coef.tolist(), correction, gap) == ([0], 1, np.inf)
