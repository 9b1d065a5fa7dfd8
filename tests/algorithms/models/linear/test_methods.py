"""Every estimation method against the exact reference."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pinvlab
from pinvlab.models import FIT_METHODS, canonical_form
from pinvlab_reference import Truth
from pinvlab_reference.cases.linear_models import (
    FORMS,
    MAX_SPREAD,
    build_case,
    random_case,
    rank_patterns,
)
from pinvlab_reference.gls_strategies import linear_models
from pinvlab_reference.truth.gls import gls

EPS = np.finfo(float).eps
STABLE = [name for name, method in FIT_METHODS.items() if method.stable]
EXACT = [name for name, method in FIT_METHODS.items() if "Fraction" in method.number_types]


def seeded(seed):
    return random_case(np.random.default_rng(seed), max_spread=MAX_SPREAD)


def growth_of(method, case, truth):
    """The value on this model of the factor that the method declares."""
    if FIT_METHODS[method].stable:
        return 1
    w = case.options.get("cov", np.ones(len(case.y)) / case.options.get("weights", 1))
    f = case.options.get("cov_factor")
    if f is None:
        f = np.linalg.cholesky(np.diag(w) if w.ndim == 1 else w)
    whitened = np.linalg.norm(np.linalg.pinv(f) @ case.x, 2)
    spread = np.linalg.norm(truth.cov_unscaled.astype(float), 2)
    conditions = {"κ(F)": np.linalg.cond(f), "κ(F⁻¹X)": max(1, whitened * spread**0.5)}
    return math.prod(conditions[name] for name in FIT_METHODS[method].growth.split("·"))


def assert_matches(case, methods):
    truth = case.truth()
    for method in methods:
        result = pinvlab.fit(case.x, case.y, method=method, **case.options)
        assert (result.rank, result.df_resid) == (truth.rank, truth.df_resid), method
        eps = EPS * growth_of(method, case, truth)
        assert truth.coef_ratio(result.coef, eps) < 30, method
        assert truth.cov_ratio(result.cov_unscaled, eps) < 30, method
        assert truth.rss_ratio(result.rss, eps) < 30, method


@given(linear_models(max_spread=MAX_SPREAD))
@example(seeded(550))  # The restrictions fix the null space better than X does.
@example(seeded(658))  # Equal column lengths make the restrictions nearly parallel.
@example(seeded(69))  # Likewise, at full rank.
@example(seeded(1639))  # The null space has tiny entries in the scaled columns.
@example(seeded(380))  # A restriction says more than an error-free observation that repeats it.
@example(seeded(2048))  # Restrictions fix every coefficient, one of them of a tiny column.
@example(seeded(2242))  # The error-free equations have κ = 3e8.
@example(seeded(5626))  # The weights make a well-conditioned design ill-conditioned.
def test_stable_methods_stay_within_the_sensitivity(case):
    assert_matches(case, STABLE)


@pytest.mark.filterwarnings("ignore:method .* is outside its domain")
@given(linear_models(regular_cov=True, max_spread=MAX_SPREAD))
@example(seeded(526))  # Whitening alone exceeds the sensitivity.
@example(seeded(2214))  # So do the normal equations, by a factor of 1e5.
def test_unstable_methods_stay_within_their_declared_growth(case):
    assert_matches(case, [name for name in FIT_METHODS if name not in STABLE])


@pytest.mark.parametrize("method", STABLE)
def test_stable_methods_keep_the_light_rows_beside_heavy_ones(method):
    rng = np.random.default_rng(0)
    x, y, weights = rng.standard_normal((8, 3)), rng.standard_normal(8), [1e24] * 2 + [1] * 6
    # Changing each row by eps of itself matters no more than if the heavy rows had no error.
    bound = gls(x, y, cov=[0] * 2 + [1] * 6).coef_bound()
    result = pinvlab.fit(x, y, weights=weights, method=method)
    assert gls(x, y, weights=weights).coef_error(result.coef) < 30 * bound


@pytest.mark.parametrize("method", STABLE)
def test_the_units_of_restricted_columns_cost_no_digits(method):
    rng = np.random.default_rng(0)
    x, y, units = rng.standard_normal((8, 4)), rng.standard_normal(8), 2.0 ** np.r_[-40, -9, 3, 40]
    l, c = rng.standard_normal((2, 4)) * [1, 1, 0, 0], [1, 2]
    l[1, 2] = 1
    result = pinvlab.fit(x * units, y, restrictions=(l * units, c), method=method)
    assert gls(x, y, restrictions=(l, c)).coef_ratio(result.coef * units) < 30


def test_only_the_unstable_methods_declare_a_growth():
    assert [name for name, method in FIT_METHODS.items() if method.growth == "1"] == STABLE


def exact_methods_for(case):
    regular = case.pattern.rank_cov == case.pattern.rows
    return [name for name in EXACT if regular or FIT_METHODS[name].singular_cov]


@given(linear_models(max_rows=6, max_columns=4, max_spread=4))
def test_fractions_give_the_exact_answer(case):
    case, truth = case.exact(), case.truth()
    for method in exact_methods_for(case):
        result = pinvlab.fit(case.x, case.y, method=method, **case.options)
        assert (result.rank, result.df_resid, result.rss) == (truth.rank, truth.df_resid, truth.rss)
        assert np.all(result.coef == truth.coef), method
        assert np.all(result.cov_unscaled == truth.cov_unscaled), method
        numbers = [*result.coef, *result.cov_unscaled.flat, result.rss]
        assert {type(v) for v in numbers} == {Fraction}, method


@given(linear_models(max_rows=5, max_columns=3))
def test_mpf_keeps_its_digits_and_forgives_its_rounding(case):
    truth = case.truth()
    with mpmath.workdps(40):
        # Dividing x and y by three changes no coefficient, but rounds every entry.
        x, y = (np.vectorize(mpmath.mpf, otypes=[object])(a) / 3 for a in (case.x, case.y))
        for method in exact_methods_for(case):
            result = pinvlab.fit(x, y, method=method, **case.options)
            assert (result.rank, result.df_resid) == (truth.rank, truth.df_resid), method
            assert truth.coef_ratio(result.coef, float(mpmath.eps)) < 30, method
            assert {type(v) for v in result.coef} == {mpmath.mpf}, method
        assert "rank" in result.summary()


@pytest.mark.integration
@pytest.mark.parametrize("form", ["variances", "cov", "cov_factor"])
def test_every_small_rank_pattern(form):
    rng = np.random.default_rng(4)
    for pattern in rank_patterns(3, 2):
        assert_matches(build_case(rng, pattern, form=form), STABLE)


@given(linear_models(max_spread=8), st.integers(0, 2**32 - 1))
def test_ranks_survive_rounding(case, seed):
    rng = np.random.default_rng(seed)
    rows, options = rng.uniform(0.5, 2, len(case.y)), dict(case.options)
    if case.form == "cov":
        options["cov"] = options["cov"] * np.outer(rows, rows)
    elif case.form == "cov_factor":
        options["cov_factor"] = options["cov_factor"] * rows[:, None]
    else:
        rows[:] = rows[0]
    truth, result = case.truth(), pinvlab.fit(case.x * rows[:, None], case.y * rows, **options)
    assert (result.rank, result.df_resid) == (truth.rank, truth.df_resid)
    assert truth.coef_ratio(result.coef) < 30


@given(linear_models(forms=("variances", "cov", "cov_factor"), max_spread=4))
def test_canonical_form_has_the_stated_structure(case):
    form, truth = canonical_form(case.x, **case.options), case.truth()
    fixed, mixed, pure, _ = form.observation_counts
    assert (form.rank_x, form.rank_cov, pure) == (truth.rank, truth.cov_rank, truth.df_resid)
    n, p = form.x.shape
    design, variances = np.zeros((n, p)), np.zeros(n)
    design[range(truth.rank), range(truth.rank)] = [*np.ones(fixed), *form.c]
    variances[fixed : fixed + mixed + pure] = [*form.s**2, *np.ones(pure)]
    errors = form.observations @ form.factor
    size = np.linalg.norm(np.hstack([form.x, form.factor])) * np.linalg.norm(form.observations)
    allowed = 30 * max(n, p) * EPS * max(size, 1)
    assert np.abs(form.observations @ form.x @ form.parameters - design).max() <= allowed
    assert np.abs(errors @ errors.T - np.diag(variances)).max() <= allowed
    assert truth.cov_ratio(form.cov_unscaled) < 30


def assert_within_one_eps(x, y, **options):
    truth = gls(x, y, **options)
    result = pinvlab.fit(x, y, method="accurate", **options)
    assert truth.coef_error(result.coef) <= EPS * np.linalg.norm(truth.coef.astype(float))


@given(linear_models(max_spread=MAX_SPREAD), st.integers(0, 2**32 - 1))
def test_accurate_is_within_one_eps_at_any_rank_and_column_scale(case, seed):
    units = 2.0 ** np.random.default_rng(seed).integers(-12, 12, case.x.shape[1])
    options = dict(case.options)
    if "restrictions" in options:
        options["restrictions"] = (options["restrictions"][0] * units, options["restrictions"][1])
    assert_within_one_eps(case.x * units, case.y, **options)


@given(st.sampled_from(FORMS), st.integers(0, 13), st.booleans(), st.integers(0, 2**32 - 1))
@example("identity", 13, False, 0)
@example("weights", 13, True, 0)
@example("variances", 13, False, 0)
@example("cov", 13, False, 0)
@example("cov_factor", 13, True, 0)
def test_accurate_is_within_one_eps_up_to_a_condition_of_1e13(form, digits, restricted, seed):
    rng = np.random.default_rng(seed)
    u, v = (np.linalg.qr(rng.standard_normal((k, k)))[0] for k in (7, 4))
    x = u[:, :4] * np.logspace(0, -digits, 4) @ v
    y = x @ rng.standard_normal(4) + u[:, 4:] @ rng.standard_normal(3)
    factor = np.eye(7) + 0.1 * rng.standard_normal((7, 7))
    options = {
        "identity": {},
        "weights": {"weights": rng.uniform(0.3, 3, 7)},
        "variances": {"cov": rng.uniform(0.3, 3, 7) * (np.arange(7) > 0)},
        "cov": {"cov": factor @ factor.T},
        "cov_factor": {"cov_factor": factor[:, 1:]},
    }[form]
    if restricted:
        options["restrictions"] = (rng.standard_normal((1, 4)), rng.standard_normal(1))
    assert_within_one_eps(x, y, **options)


def test_accurate_shortens_an_ill_conditioned_and_badly_scaled_design():
    powers = np.vander(np.linspace(-9, -3, 15), 10)
    assert_within_one_eps(np.column_stack([powers, 2 * powers[:, 6]]), np.arange(15.0) % 4)


def test_accurate_truncates_columns_that_are_dependent_up_to_rounding():
    rng = np.random.default_rng(0)
    # Columns of equal length make scaling them irrelevant to the truncation.
    a, b = np.linalg.qr(rng.standard_normal((8, 2)))[0].T
    angles = np.array([0, 1e-4, 2e-4])
    x, y = np.outer(a, np.cos(angles)) + np.outer(b, np.sin(angles)), rng.standard_normal(8)
    assert Truth(x).error(pinvlab.fit(x, y, method="accurate").coef, 2, y) <= EPS


def test_accurate_finds_a_solution_that_is_exactly_zero():
    result = pinvlab.fit([[1], [1], [1]], [3, 7, -22], cov=[3, 7, 11], method="accurate")
    assert result.coef[0] == 0


def test_refinement_settles_on_data_that_are_possible_only_up_to_rounding():
    factor = np.array([[1, 0], [3, 3], [-3, 2], [-2, -1]])
    x, y = np.array([[-4], [-12], [-12], [-8]]) / 3, factor @ [-3, 2] / 3
    assert abs(pinvlab.fit(x, y, cov=factor @ factor.T, method="accurate").coef[0]) < 10 * EPS


def test_accurate_warns_when_refinement_does_not_converge():
    x = np.vander(np.linspace(1, 2, 40), 30)
    with pytest.warns(pinvlab.AccuracyWarning, match="did not converge"):
        pinvlab.fit(x, np.arange(40.0) % 3, weights=np.arange(1, 41), rtol=0, method="accurate")


def test_aitken_warns_outside_its_domain():
    x = np.vander(np.linspace(1, 2, 20), 8)
    with pytest.warns(pinvlab.AccuracyWarning, match="outside its domain"):
        pinvlab.fit(x, np.arange(20.0), method="aitken")


def test_whitening_warns_outside_its_domain():
    x, y, weights = [[1, 1], [1, 2], [1, 3], [1, 4]], [1, 2, 2, 5], [1, 1, 1e26, 1]
    with pytest.warns(pinvlab.AccuracyWarning, match="outside its domain"):
        pinvlab.fit(x, y, weights=weights, method="whitening")


@pytest.mark.parametrize("method", FIT_METHODS)
def test_inputs_are_left_alone_and_answers_repeat(method):
    for seed in range(6):
        case = random_case(
            np.random.default_rng(seed), regular_cov=not FIT_METHODS[method].singular_cov
        )
        for value in (case.x, case.y, *case.options.values()):
            for array in value if isinstance(value, tuple) else [value]:
                array.flags.writeable = False
        first, second = (
            pinvlab.fit(case.x, case.y, method=method, **case.options) for _ in range(2)
        )
        assert np.array_equal(first.coef, second.coef)
