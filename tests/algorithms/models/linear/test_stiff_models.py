"""Exact observations and restrictions beside observations with a tiny error."""

import warnings

import mpmath
import numpy as np
import pytest

import pinvlab
from pinvlab.models import FIT_METHODS
from pinvlab.models.linear.estimators import paige
from pinvlab_reference.truth.gls import gls, penalized

STABLE = [name for name, method in FIT_METHODS.items() if method.stable]
FORMS = ("variances", "cov", "cov_factor")


def stiff(seed, form, bits, exact, restricted, precise, change=None):
    """Return a model of five columns whose `precise` rows have errors of size ``2**-bits``."""
    rng, n = np.random.default_rng(seed), 9
    rows = rng.integers(-9, 10, (n + restricted, 5)).astype(float)
    if change == "repeated":
        rows[exact + precise - 1] = rows[-1 if restricted else 0]
    elif change == "deficient":
        rows[:, -1] = rows[:, 0] - 2 * rows[:, 1]
    elif change == "sparse":
        rows *= rng.random(rows.shape) < 0.5
    deviations = rng.integers(1, 4, n).astype(float)
    deviations[: exact + precise] *= [0] * exact + [2.0**-bits] * precise
    mixing = np.eye(n) + (form != "variances") * rng.integers(-1, 2, (n, n)) / 8
    factor, means = deviations[:, None] * mixing, rows @ rng.integers(1, 10, 5)
    options = {"cov_factor": factor} if form == "cov_factor" else {"cov": factor @ factor.T}
    if restricted:
        options["restrictions"] = (rows[n:], means[n:])
    return rows[:n], means[:n] + factor @ rng.integers(-3, 4, n), options


def worst_ratio(truth, result):
    ratios = truth.coef_ratio(result.coef), truth.cov_ratio(result.cov_unscaled)
    return max(*ratios, truth.rss_ratio(result.rss))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("bits", "exact", "restricted"), [(20, 2, 0), (40, 0, 2), (120, 1, 1)])
def test_independent_precise_rows_cost_no_digits_and_give_no_warning(form, bits, exact, restricted):
    x, y, options = stiff(bits, form, bits, exact, restricted, 1)
    truth = gls(x, y, **options)
    assert truth.promises_digits()
    for method in STABLE:
        assert worst_ratio(truth, pinvlab.fit(x, y, method=method, **options)) < 30, method


@pytest.mark.parametrize("method", STABLE)
@pytest.mark.parametrize(("exact", "restricted", "precise"), [(1, 0, 1), (0, 1, 1), (0, 0, 2)])
def test_a_precise_row_that_repeats_another_gives_a_warning(method, exact, restricted, precise):
    x, y, options = stiff(0, "variances", 40, exact, restricted, precise, "repeated")
    with pytest.warns(pinvlab.AccuracyWarning) as caught:
        pinvlab.fit(x, y, method=method, **options)
    assert "nearly repeat" in str(caught[0].message)


@pytest.mark.filterwarnings("error")
def test_groups_of_very_different_precision_give_no_warning():
    x, y = np.repeat(np.eye(2), 3, 0), [1, 1, 1, 2, 3, 7]
    assert pinvlab.fit(x, y, cov=[1e-22] * 3 + [1] * 3).coef == pytest.approx([1, 4], rel=1e-14)


def test_a_method_that_strays_on_a_stiff_model_warns_and_keeps_its_own_answer(monkeypatch):

    def astray(*model, solve=paige._solve):
        found = solve(*model)
        found.coef[:] *= 1 + 1e-9
        return found

    x, y, options = stiff(0, "variances", 40, 2, 0, 1)
    right = pinvlab.fit(x, y, method="paige", **options).coef
    monkeypatch.setattr(paige, "_solve", astray)
    with pytest.warns(pinvlab.AccuracyWarning, match="'paige' is outside its domain"):
        found = pinvlab.fit(x, y, method="paige", **options).coef
    assert found / right - 1 == pytest.approx(1e-9, rel=1e-3)


@pytest.mark.parametrize("precise", [1, 4])
def test_mpf_holds_variances_further_apart_than_its_digits(precise):
    x, y, options = stiff(0, "variances", 200, 2, 0, precise)
    truth, x = gls(x, y, **options), np.vectorize(mpmath.mpf, otypes=[object])(x)
    for method in ("auto", "albert", "penalty"):
        result = pinvlab.fit(x, y, method=method, **options)
        assert max(truth.coef_ratio(result.coef), truth.cov_ratio(result.cov_unscaled)) < 30, method


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lam", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("seed", "form", "bits", "change"),
    [(43, "cov", 93, "sparse"), (135, "variances", 55, "sparse"), (0, "cov_factor", 20, None)],
)
def test_a_finite_penalty_is_right(seed, form, bits, change, lam):
    x, y, options = stiff(seed, form, bits, 2, 0, 4, change)
    result = pinvlab.fit(x, y, method="penalty", lam=lam, **options)
    assert worst_ratio(penalized(x, y, lam, **options), result) < 30


def test_a_finite_penalty_on_rows_of_a_factor_that_count_as_zero_gives_a_warning():
    x, y, options = stiff(35, "cov_factor", 93, 0, 0, 1, "sparse")
    with pytest.warns(pinvlab.AccuracyWarning, match="rows of cov_factor"):
        pinvlab.fit(x, y, method="penalty", lam=1, **options)


@pytest.mark.integration
@pytest.mark.parametrize("change", [None, "repeated", "deficient", "sparse"])
def test_every_stable_method_is_right_or_says_that_it_is_not(change):
    rng, quiet = np.random.default_rng(0), 0
    for seed in range(30):
        bits, *counts = map(int, rng.integers([0, 0, 0, 1], [100, 3, 3, 5]))
        x, y, options = stiff(seed, FORMS[seed % 3], bits, *counts, change)
        truth = gls(x, y, **options)
        for method in STABLE if truth.consistent and truth.promises_digits() else ():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    result = pinvlab.fit(x, y, method=method, **options)
                except pinvlab.InputError as refusal:
                    assert method == "gsvd" and "cannot be resolved" in str(refusal)
                    continue
            if not any(each.category is pinvlab.AccuracyWarning for each in caught):
                assert worst_ratio(truth, result) < 30, (seed, method)
                quiet += 1
    assert quiet
