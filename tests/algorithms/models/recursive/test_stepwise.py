from fractions import Fraction

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import InputError
from pinvlab.models.recursive.stepwise import StepwiseRegression
from pinvlab_reference import exact_rank, strategies
from pinvlab_reference.truth.stored import fractions as as_fractions
from pinvlab_reference.truth.streaming import batch_fit, partial_r_squared

EPS = np.finfo(float).eps


def truth_for(x, y):
    """The exact fit, also with no column: a column of zeros changes nothing."""
    return batch_fit(np.column_stack([x, np.zeros(len(y), int)]), y)


@pytest.mark.parametrize("exact", [True, False])
@given(case=strategies.systems(kind="exact", max_condition=1e3, max_columns=6), data=st.data())
def test_any_order_of_steps_matches_a_refit(exact, case, data):
    x, y = (as_fractions(a) if exact else a for a in (case.matrix, case.rhs))
    model, chosen, worst = StepwiseRegression(y), [], 1.0
    truth = truth_for(x[:, chosen], y)
    for _ in range(6):
        if chosen and data.draw(st.booleans()):
            positions = data.draw(st.sets(st.integers(0, len(chosen) - 1), min_size=1, max_size=2))
            step = model.drop(list(positions))
            chosen = [column for i, column in enumerate(chosen) if i not in positions]
        else:
            block = data.draw(st.lists(st.integers(0, x.shape[1] - 1), min_size=1, max_size=3))
            step = model.add(x[:, block])
            chosen += block
        truth, earlier = truth_for(x[:, chosen], y), truth
        assert (model.rank, model.df_resid) == (truth.rank, truth.df_resid)
        assert step.df == abs(truth.rank - earlier.rank)
        if exact:
            assert np.array_equal(model.coef, truth.coef[:-1])
            assert (model.rss, step.sum_of_squares) == (truth.rss, abs(truth.rss - earlier.rss))
            assert step.partial_r_squared * max(truth.rss, earlier.rss) == step.sum_of_squares
            continue
        # An update inherits the conditioning of every leading set of columns that it went through.
        for end in range(1, len(chosen) + 1):
            if rank := exact_rank(x[:, chosen[:end]]):
                values = np.linalg.svdvals(x[:, chosen[:end]])
                worst = max(worst, values[0] / values[rank - 1])
        error, length = 30 * EPS * worst, np.linalg.norm(y)
        inverse = np.linalg.norm(truth.cov_unscaled.astype(float)) ** 0.5
        assert abs(model.rss - truth.rss) <= error * length**2
        want = truth.coef[:-1].astype(float)
        assert np.linalg.norm(model.coef - want) <= error * inverse * length


@given(strategies.systems(dtype=Fraction, min_columns=2, max_columns=5))
def test_correlations_factor_the_residual_sum_of_squares(case):
    x, y = case.matrix, case.rhs
    model, unexplained = StepwiseRegression(y), 1
    for j in range(x.shape[1]):
        want = [float(partial_r_squared(x[:, :j], x[:, [k]], y)) for k in range(x.shape[1])]
        np.testing.assert_allclose(model.partial_correlations(x) ** 2, want, atol=30 * EPS)
        unexplained *= 1 - model.add(x[:, j]).partial_r_squared
        assert model.rss == unexplained * (y @ y)
    assert model.multiple_correlation**2 == pytest.approx(float(1 - unexplained), abs=30 * EPS)


def test_the_f_test_of_a_block_matches_statsmodels():
    rng = np.random.default_rng(0)
    x, y = sm.add_constant(rng.normal(size=(30, 4))), rng.normal(size=30)
    small, large = sm.OLS(y, x[:, :2]).fit(), sm.OLS(y, x).fit()
    model = StepwiseRegression(y)
    model.add(x[:, 0])
    assert np.sign(model.partial_correlations(x[:, 1])) == np.sign(small.params[1])
    assert model.add(x[:, 1]).partial_r_squared == pytest.approx(small.rsquared, rel=1e-11)
    for step in (model.add(x[:, 2:]), model.drop([2, -1, 3])):
        assert (step.statistic, step.pvalue, step.df) == pytest.approx(large.compare_f_test(small))
    np.testing.assert_allclose(model.residuals, small.resid, atol=1e-13)


def test_analysis_of_covariance():
    """Albert (1972), 8.7: the slope comes from the deviations within the groups."""
    groups = as_fractions(np.repeat(np.eye(2, dtype=int), [2, 3], axis=0))
    z, eta = as_fractions([1, 4, 2, 3, 9]), as_fractions([0, 1, 1, 3, 4])
    means = (groups / groups.sum(axis=0)).T
    z_bar, eta_bar = z - groups @ means @ z, eta - groups @ means @ eta
    slope = (eta_bar @ z) / (eta_bar @ eta_bar)
    model = StepwiseRegression(z)
    model.add(groups)
    model.add(eta)
    assert model.coef.tolist() == [*means @ (z - slope * eta), slope]
    assert model.rss == z_bar @ z_bar - slope**2 * (eta_bar @ eta_bar)


def test_a_difference_of_close_columns_is_dependent():
    rng = np.random.default_rng(1)
    first, difference = rng.integers(1, 9, (2, 20)) * np.array([[1e9], [1]])
    model = StepwiseRegression(rng.normal(size=20))
    assert model.add(np.column_stack([first, first + difference, difference])).df == 2
    assert model.drop(0).df == 0


def test_nothing_correlates_with_a_perfect_fit():
    model = StepwiseRegression([0.1, 0.2, 0.3, 0.4])
    model.add([1, 2, 3, 4])
    assert model.partial_correlations([1, 0, 0, 1]).tolist() == [0]
    assert model.add([1, 0, 0, 1]).partial_r_squared == 0


def test_mpmath_numbers_keep_their_digits():
    x, y = np.array([[1, 1, 2, 0], [1, 2, 3, 1], [1, 4, 5, 0], [1, 0, 1, 7]]), [1, 3, 2, 1]
    with mpmath.workdps(40):
        model = StepwiseRegression([mpmath.mpf(value) for value in y])
        model.add(x[:, ::-1])
        model.drop(0)
        for got, want in zip(model.coef, batch_fit(x[:, 2::-1], y).coef, strict=True):
            assert abs(got * want.denominator - want.numerator) < 1e-35


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add([1, 2]), "3 entries"),
        (lambda m: m.add([[1, 1], [2, np.nan], [3, 1]]), "finite"),
        (lambda m: m.add([1j, 0, 0]), "complex"),
        (lambda m: m.add([Fraction(1, 3), 0, 0]), "same type"),
        (lambda m: m.drop([0, 1]), "among the 1 regressors"),
        (lambda m: m.drop([True]), "among the 1 regressors"),
        (lambda m: StepwiseRegression([]), "empty"),
    ],
)
def test_a_refused_step_changes_nothing(change, message):
    model = StepwiseRegression([1, 2, 6])
    model.add([1, 1, 1])
    with pytest.raises(InputError, match=message):
        change(model)
    assert model.coef == pytest.approx([3])
