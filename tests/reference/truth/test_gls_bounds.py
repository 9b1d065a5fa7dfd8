"""The bounds of the linear model's truth, against changes that are really made."""

import math

import numpy as np
import pytest

from pinvlab_reference.truth.gls import gls

X = np.array([[1.0, 0], [1, 1], [1, 2], [1, 4]])
Y, W = np.array([1.0, 3, 2, 6]), np.diag([1.0, 2, 1, 2])
DESIGNS = pytest.mark.parametrize("x", [X, X[:, [0, 1, 1]]], ids=["full", "deficient"])


@DESIGNS
def test_the_bounds_change_with_the_units_as_the_answers_do(x):
    of_x, of_y, of_w = 2.0**7, 2.0**-11, 2.0**26
    plain, scaled = gls(x, Y, cov=W), gls(x * of_x, Y * of_y, cov=W * of_w)
    for eps in (1e-16, 1e-2):
        assert scaled.coef_bound(eps) * of_x / of_y == pytest.approx(
            plain.coef_bound(eps), abs=0, rel=1e-9
        )
        assert scaled.rss_bound(eps) * of_w / of_y**2 == pytest.approx(
            plain.rss_bound(eps), abs=0, rel=1e-9
        )
    spread = scaled.sensitivities["cov"] * of_x**2 / of_w
    assert spread == pytest.approx(plain.sensitivities["cov"])


@DESIGNS
def test_the_bounds_cover_real_changes_and_are_not_far_above_them(x):
    # Two factors of 1 ± eps multiply without rounding, and so keep the rank.
    generator, truth, eps, ratios = np.random.default_rng(0), gls(x, Y, cov=W), 2.0**-20, []
    for _ in range(10):
        rows, columns, sides, variances = (1 + eps * generator.choice([-1, 1], 4) for _ in range(4))
        moved = gls(rows[:, None] * x * columns[: x.shape[1]], Y * sides, cov=W * variances)
        coef, cov = truth.coef_ratio(moved.coef, eps), truth.cov_ratio(moved.cov_unscaled, eps)
        ratios.append([coef, cov, truth.rss_ratio(moved.rss, eps)])
    assert all(0.003 < worst < 1 for worst in np.max(ratios, 0))


def test_the_bounds_of_a_mean_by_hand():
    """Here ‖X‖ = 2, ‖G‖ = 1/2, C = 1/4, β = 3, ‖λ‖ = 8 and ‖y‖ = 10, on four rows."""
    truth, data = gls(np.ones((4, 1)), [7, 7, -1, -1]), 10 + 2 * 3 + 8
    assert truth.coef_bound(1) == pytest.approx(4 * (data / 2 + 2 * 8 / 4))
    assert truth.cov_ratio([[1.25]], 1) == pytest.approx(1 / (4 * (1 / 4 + 2 / 4)))
    assert truth.rss_bound(0.5) == pytest.approx(4 * 8 * data + 30 * (2 * data) ** 2)
    limit = 3 / (30 * truth.coef_bound(1))
    assert truth.promises_digits(0.9 * limit) and not truth.promises_digits(1.1 * limit)


def test_a_zero_estimate_is_judged_on_the_scale_of_the_data():
    assert gls(np.ones((4, 1)), [3, 3, -3, -3]).coef_scale == pytest.approx(3)
    nothing = gls(np.zeros((2, 1)), [1, 2])
    assert (nothing.coef_scale, nothing.coef_ratio([0]), nothing.coef_ratio([1])) == (
        0,
        0,
        math.inf,
    )


@pytest.mark.parametrize("cov", [np.eye(3), np.triu(np.ones((4, 4)))], ids=["small", "one-sided"])
def test_no_truth_is_given_for_a_matrix_that_cannot_be_the_covariance(cov):
    with pytest.raises(ValueError, match="symmetric 4×4"):
        gls(X, Y, cov=cov)
