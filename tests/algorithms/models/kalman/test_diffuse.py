"""The exact diffuse start, against the limit in fractions and against statsmodels."""

from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import AccuracyWarning, InconsistentError, InputError
from pinvlab.models import kalman_filter
from pinvlab_reference.truth.conditioning import filter_directly, filter_gains
from pinvlab_reference.truth.gls import gls
from pinvlab_reference.truth.stored import fractions
from tests.algorithms.models.kalman.test_kalman import BOTH, EPS, LEVEL, singular_models

INF = np.inf


@st.composite
def diffuse_models(draw):
    """Make some initial variances infinite. The states that keep theirs can take the same path."""
    observations, model = draw(singular_models())
    n = len(model["initial_mean"])
    vague = np.array(draw(st.lists(st.booleans(), min_size=n, max_size=n).filter(any)))
    cov = np.where(vague | vague[:, None], 0.0, model["initial_cov"])
    cov[vague, vague] = INF
    return observations, model | {"initial_cov": cov}


def static(n, **changes):
    """A state that stays put, of which nothing is known."""
    start = {"initial_mean": np.zeros(n), "initial_cov": np.diag([INF] * n)}
    return LEVEL | start | {"transition": np.eye(n), "state_cov": np.zeros((n, n))} | changes


def in_units(observations, model, unit, seen):
    values = np.where(observations == None, np.nan, observations).astype(float)  # noqa: E711
    return {
        "observations": values * seen,
        "transition": model["transition"] * unit[:, None] / unit,
        "design": model["design"] * seen[:, None] / unit,
        "drift": model["drift"] * unit,
        "state_cov": model["state_cov"] * np.outer(unit, unit),
        "observation_cov": model["observation_cov"] * np.outer(seen, seen),
        "initial_mean": model["initial_mean"] * unit,
        "initial_cov": model["initial_cov"] * np.outer(unit, unit),
    }


def sensitivity(observations, model, truth):
    """Bound how rounding grows: Σ over steps of the squared norms of the error's transitions."""
    total = 1.0
    for step, gain in enumerate(filter_gains(observations, **model)):
        h, t = (np.linalg.norm(model[name][step]) for name in ("design", "transition"))
        total += ((1 + np.linalg.norm(gain.astype(float)) * h) * (1 + t)) ** 2
    return total * (1 + max(abs(v[abs(v) != INF]).max(initial=0) for v in truth.values()))


def assert_near(got, want, bound):
    finite = abs(want) != INF
    assert np.array_equal(got[~finite], want[~finite])
    assert abs(got[finite] - want[finite]).max(initial=0) <= bound


@pytest.mark.integration
@given(diffuse_models())
def test_the_reference_is_the_limit_of_a_growing_variance(example):
    observations, model = example
    infinite = model["initial_cov"] == INF
    huge = np.where(infinite, 10**60, fractions(np.where(infinite, 0, model["initial_cov"])))
    near = filter_directly(observations, **model | {"initial_cov": huge})
    for name, limit in filter_directly(observations, **model).items():
        grown = np.where(abs(near[name]) > 10**30, np.where(near[name] > 0, INF, -INF), near[name])
        assert_near(grown, limit, 1e-30)


@given(diffuse_models(), st.integers(0, 2**32))
def test_every_form_gives_the_limit_in_any_units(example, seed):
    observations, model = example
    truth = filter_directly(observations, **model)
    exact = kalman_filter(observations, **model | {"drift": fractions(model["drift"])})
    with mpmath.workdps(40):
        drift = np.vectorize(mpmath.mpf, otypes=[object])(model["drift"].astype(float))
        precise = kalman_filter(observations, **model | {"drift": drift})
    growth = 30 * sensitivity(observations, model, truth)
    for name, want in truth.items():
        assert np.array_equal(getattr(exact, name), want), name
        with mpmath.workdps(40):
            assert_near(getattr(precise, name), want, growth * 1e-40)
    rng, (_, m, n) = np.random.default_rng(seed), model["design"].shape
    unit, seen = 10 ** rng.uniform(-12, 12, n), 10 ** rng.uniform(-12, 12, m)
    for method in ("square_root", "albert"):
        plain = kalman_filter(observations, **model, method=method)
        scaled = kalman_filter(**in_units(observations, model, unit, seen), method=method)
        for name, want in truth.items():
            assert_near(getattr(plain, name), want, growth * EPS)
            # What is said of a state that is not determined depends on the units.
            cov = name.replace("mean", "cov")
            known = np.diagonal(truth[cov], axis1=1, axis2=2) != INF
            assert np.array_equal(np.diagonal(getattr(scaled, cov), 0, 1, 2) != INF, known)
            got = getattr(scaled, name) / (np.outer(unit, unit) if name == cov else unit)
            chosen = known[:, None] & known[:, :, None] if name == cov else known
            assert_near(got[chosen], want[chosen], growth * EPS)


def test_more_noisy_observations_than_unknown_states_in_mpmath():
    model = {"transition": [[1]], "design": [[0], [-1]], "state_cov": [[4]], "initial_mean": [2]}
    model |= {"observation_cov": [[8, -6], [-6, 5]], "initial_cov": [[INF]]}
    result = kalman_filter([[mpmath.mpf(-4), mpmath.mpf(-1)]], **model)
    # The first error is −4, which leaves the second with mean 3 and variance 1/2.
    assert [result.mean.item(), result.cov.item()] == pytest.approx([4, 0.5], rel=1e-13)


@BOTH
@pytest.mark.parametrize("seasons", [{"seasonal": 12}, {"freq_seasonal": [{"period": 7}]}])
def test_a_structural_model_matches_statsmodels(method, seasons):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    y = np.random.default_rng(0).normal(size=50).cumsum()
    y[[2, 5, 30]] = np.nan
    peer = UnobservedComponents(y, "lltrend", autoregressive=1, use_exact_diffuse=True, **seasons)
    want = peer.filter([1, 0.5, 0.1, 0.2, 0.3, 0.6]).filter_results
    names = ("transition", "design", "selection", "state_cov", "obs_cov")
    t, z, r, q, h = (getattr(want, name)[:, :, 0] for name in names)
    n, start = len(t), want.initial_state_cov + np.where(want.initial_diffuse_state_cov, INF, 0)
    # The peer starts with the state of the first observation, so the first move is none.
    result = kalman_filter(
        y,
        transition=[np.eye(n)] + [t] * 49,
        design=z,
        state_cov=[np.zeros((n, n))] + [r @ q @ r.T] * 49,
        observation_cov=h,
        initial_mean=np.zeros(n),
        initial_cov=start,
        method=method,
    )
    assert np.isinf(result.predicted_cov).any(axis=(1, 2)).sum() == want.nobs_diffuse
    np.testing.assert_allclose(result.mean, want.filtered_state.T, rtol=0, atol=1e-9)
    finite = np.isfinite(result.cov)
    np.testing.assert_allclose(result.cov[finite], want.filtered_state_cov.T[finite], atol=1e-9)


@BOTH
def test_a_state_that_stays_put_gets_the_shortest_least_squares_estimate(method):
    """Albert (1972), 9.4. The third column is the sum of the others, up to rounding."""
    x = np.array([[1, 2, 3], [4, 5, 9], [7, 1, 8], [2, 7, 9], [3, 3, 6]])
    y = [1, 2, 2, 4, 3]
    for kind in (np.float64, np.float32):
        design = (x / 10).astype(kind)[:, None]
        result = kalman_filter(y, **static(3, design=design), method=method)
        assert gls(x, y).coef_ratio(result.mean[-1] / 10, float(np.finfo(kind).eps)) < 30
        assert np.array_equal(result.cov[-1], INF * np.outer([1, 1, -1], [1, 1, -1]))


@BOTH
def test_a_decaying_state_that_is_never_seen_stays_unknown(method):
    """Its infinite variance is multiplied by 1e-1200 on the way."""
    model = static(2, transition=np.diag([1, 1e-30]), design=[[1, 0]], state_cov=np.diag([0, 1]))
    result = kalman_filter(np.arange(20), **model, method=method)
    assert result.mean[-1] == pytest.approx([9.5, 0])
    assert result.cov[-1].ravel() == pytest.approx([1 / 20, 0, 0, INF])


@BOTH
def test_a_noisy_sensor_does_not_spoil_a_precise_one(method):
    model = static(1, design=[[1], [1]], observation_cov=np.diag([1e30, 1]))
    result = kalman_filter([[1e15, 3]], **model, method=method)
    assert (result.mean.item(), result.cov.item()) == pytest.approx((3, 1), rel=1e-14)


@BOTH
def test_exact_observations_that_disagree_are_refused(method):
    model = static(2, design=[[0.1, 0.3], [0.2, 0.6]], observation_cov=np.zeros((2, 2)))
    with pytest.raises(InconsistentError, match="at step 0"):
        kalman_filter([[1, 3]], **model, method=method)


@pytest.mark.parametrize(("angle", "y"), [(np.pi, [1, -2, 3]), (np.pi / 2, [1, None, -2, None, 3])])
def test_the_rounded_zeros_of_a_rotation_reveal_nothing(angle, y):
    turn = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    result = kalman_filter(y, **static(2, transition=turn, design=[[1, 0]]))
    assert result.mean[-1] == pytest.approx([2, 0])
    assert result.cov[-1].ravel() == pytest.approx([1 / 3, 0, 0, INF])


def test_a_close_decision_warns():
    with pytest.warns(AccuracyWarning, match="rounding hides"):
        kalman_filter([1, 2], **static(2, design=[[[1, 1]], [[1, 1 + 1e-12]]]))


def test_infinity_follows_its_label_and_leaves_fractions_exact():
    cov = pd.DataFrame([[0, Fraction(1, 3)], [INF, 0]], index=["b", "a"], columns=["a", "b"])
    model = static(2, design=[[1, 1]], initial_mean=pd.Series({"a": 0, "b": 0}), initial_cov=cov)
    third = Fraction(1, 3)
    assert kalman_filter([5], **model).cov[0].tolist() == [[1 + third, -third], [-third, third]]


@pytest.mark.parametrize(
    "cov", [[[INF, np.nan], [np.nan, INF]], [[INF, INF], [INF, INF]], [[INF, 0], [0, -INF]]]
)
def test_infinity_elsewhere_is_refused(cov):
    with pytest.raises(InputError, match="inf on its diagonal"):
        kalman_filter([1], **static(2, design=[[1, 1]], initial_cov=cov))
