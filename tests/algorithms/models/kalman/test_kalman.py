import contextlib
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st

from pinvlab import AccuracyWarning, InconsistentError, InputError
from pinvlab.models.kalman import condition_normal, kalman_filter
from pinvlab_reference import exact_rank
from pinvlab_reference.truth.conditioning import condition, filter_directly
from pinvlab_reference.truth.stored import fractions as as_fractions
from pinvlab_reference.truth.streaming import batch_fit

EPS = np.finfo(float).eps
BOTH = pytest.mark.parametrize("method", ["square_root", "albert"])
LEVEL = {
    "transition": [[1]],
    "design": [[1]],
    "state_cov": [[0]],
    "observation_cov": [[1]],
    "initial_mean": [0],
    "initial_cov": [[1]],
}


@st.composite
def singular_models(draw):
    """A time-varying integer model with covariances of any rank, and a path that it can take."""
    steps, n, m = draw(st.integers(1, 4)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def small(*shape):
        return rng.integers(-2, 3, shape)

    def noise(size):
        root = small(size, draw(st.integers(0, size)))
        return root @ root.T, root @ small(root.shape[1])

    initial_mean, (initial_cov, error) = small(n), noise(n)
    model = {
        "transition": small(steps, n, n),
        "design": small(steps, m, n),
        "drift": small(steps, n),
    }
    moves, errors = ([noise(size) for _ in range(steps)] for size in (n, m))
    state, observations = initial_mean + error, np.empty((steps, m), object)
    for step in range(steps):
        state = model["transition"][step] @ state + model["drift"][step] + moves[step][1]
        observations[step] = (model["design"][step] @ state + errors[step][1]).tolist()
    observations[rng.random((steps, m)) < 0.2] = None
    return observations, model | {
        "state_cov": np.array([cov for cov, _ in moves]),
        "observation_cov": np.array([cov for cov, _ in errors]),
        "initial_mean": initial_mean,
        "initial_cov": initial_cov,
    }


def amplification(observations, model, truth):
    """Bound how rounding grows: Σ over steps of the squared norms of the error's transitions."""
    total = 1.0
    for step, row in enumerate(observations):
        seen = np.array([value is not None for value in row])
        h, s = model["design"][step][seen], truth["predicted_cov"][step]
        inner = h @ s @ h.T + model["observation_cov"][step][np.ix_(seen, seen)]
        gain = 0.0
        if seen.any() and (rank := exact_rank(inner)):
            weakest = np.linalg.svdvals(inner.astype(float))[rank - 1]
            gain = np.linalg.norm(s.astype(float)) * np.linalg.norm(h) ** 2 / weakest
        total += ((1 + gain) * (1 + np.linalg.norm(model["transition"][step]))) ** 2
    return total


@given(singular_models())
def test_the_filter_equals_direct_conditioning(example):
    observations, model = example
    truth = filter_directly(observations, **model)
    exact = kalman_filter(observations, **model | {"drift": as_fractions(model["drift"])})
    for name, want in truth.items():
        assert np.array_equal(getattr(exact, name), want), name
    size = 1 + max(np.abs(want).max() for want in truth.values())
    bound = 30 * EPS * amplification(observations, model, truth) * size
    for method in ("square_root", "albert"):
        rounded = kalman_filter(observations, **model, method=method)
        for name, want in truth.items():
            assert np.abs(getattr(rounded, name) - want).max() <= bound, (method, name)


@BOTH
def test_a_regular_model_matches_filterpy(method):
    rng = np.random.default_rng(0)
    f, h, z = rng.normal(size=(60, 4, 4)) / 2, rng.normal(size=(60, 2, 4)), rng.normal(size=(60, 2))
    q, r = (root @ root.mT for root in (rng.normal(size=(60, n, 2 * n)) for n in (4, 2)))
    z[::7] = np.nan
    peer = KalmanFilter(4, 2)
    peer.x = np.ones(4)
    rows = [None if np.isnan(row[0]) else row for row in z]
    expected = peer.batch_filter(rows, Fs=f, Qs=q, Hs=h, Rs=r)
    result = kalman_filter(
        z,
        transition=f,
        design=h,
        state_cov=q,
        observation_cov=r,
        initial_mean=np.ones(4),
        initial_cov=np.eye(4),
        method=method,
    )
    for got, want in zip(vars(result).values(), expected, strict=True):
        np.testing.assert_allclose(got, want, rtol=0, atol=1e-12 * np.abs(want).max())


@BOTH
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_repeating_an_exact_observation_teaches_nothing(method, unit):
    """What is left of the large variance is rounding error, though large beside the small one."""
    prior = 1e6
    model = {
        "transition": np.eye(3),
        "design": np.array([[0.7, 0.3 / unit, 0.1]]),
        "state_cov": np.zeros((3, 3)),
        "observation_cov": [[0]],
        "initial_mean": np.zeros(3),
        "initial_cov": np.diag([prior, unit**2, 1]),
    }
    result = kalman_filter([1.1] * 50, **model, method=method)
    mean, cov = condition(np.zeros(3), model["initial_cov"], np.eye(3), model["design"], [1.1])
    units = np.array([1, unit, 1])
    assert np.abs((result.mean[-1] - mean) / units).max() < 30 * EPS * prior**0.5
    assert np.abs((result.cov[-1] - cov) / np.outer(units, units)).max() < 30 * EPS * prior
    with pytest.raises(InconsistentError, match="at step 2") as caught:
        kalman_filter([1.1, 1.1, 2.1], **model, method=method)
    assert caught.value.amount == pytest.approx(1)


@BOTH
def test_a_long_run_without_observation_noise(method):
    """Position is seen exactly, so only the latest change of velocity is unknown."""
    z = np.random.default_rng(1).normal(size=2000).cumsum().cumsum()
    result = kalman_filter(
        z,
        transition=[[1, 1], [0, 1]],
        design=[[1, 0]],
        state_cov=np.diag([0, 1]),
        observation_cov=[[0]],
        initial_mean=[0, 0],
        initial_cov=np.eye(2),
        method=method,
    )
    np.testing.assert_allclose(result.mean[1:, 1], np.diff(z), atol=30 * EPS * np.abs(z).max())
    np.testing.assert_allclose(result.cov[1:], [np.diag([0, 1.0])] * 1999, rtol=1e-13)


@BOTH
def test_a_model_that_magnifies_rounding_warns(method):
    """Each disturbance is recovered from z = w + 3·(the last w), which triples the last error."""
    model = {
        "transition": [[0, 0], [1, 0]],
        "design": [[1, 3]],
        "state_cov": np.diag([1, 0]),
        "observation_cov": [[0]],
        "initial_mean": [0, 0],
        "initial_cov": np.zeros((2, 2)),
    }
    w = np.random.default_rng(2).normal(size=30)
    z = np.convolve(w, [1, 3])[:30]
    assert kalman_filter(z[:5], **model, method=method).mean[:, 0] == pytest.approx(w[:5])
    with pytest.warns(AccuracyWarning, match="magnifies"), contextlib.suppress(InconsistentError):
        kalman_filter(z, **model, method=method)


def test_the_square_root_form_survives_a_vague_prior():
    model = LEVEL | {"initial_cov": [[1e20]]}
    result = kalman_filter([1, 2, 6], **model)
    np.testing.assert_allclose(result.mean.ravel(), [1, 1.5, 3], rtol=1e-14)
    np.testing.assert_allclose(result.cov.ravel(), [1, 1 / 2, 1 / 3], rtol=1e-14)
    with pytest.warns(AccuracyWarning, match="square_root"):
        kalman_filter([1, 2, 6], **model, method="albert")


def test_the_square_root_form_keeps_the_covariance_semidefinite():
    delta = 2.0**-30
    design, noise = np.array([[1, 1, 1], [1, 1, 1 + delta]]), delta**2 * np.eye(2)
    model = {"transition": np.eye(3), "state_cov": np.zeros((3, 3)), "initial_cov": np.eye(3)}
    cov = kalman_filter(
        [[1, 1]], design=design, observation_cov=noise, initial_mean=np.zeros(3), **model
    ).cov[0]
    joint = np.diag([1, 1, 1, delta**2, delta**2])
    _, want = condition(np.zeros(5), joint, np.eye(5)[:3], np.hstack([design, np.eye(2)]), [1, 1])
    assert np.linalg.eigvalsh(cov).min() >= -3 * EPS
    assert np.abs(cov - want).max() <= 30 * EPS / delta


def test_a_vague_singular_prior_gives_constrained_least_squares():
    """Albert (1972), 9.4: the estimate is confined to the range of the prior covariance."""
    h, z = np.array([[1, 1, 0], [1, 2, 1], [1, 3, 5], [2, 0, 1]]), [1, 3, 2, 5]
    root = np.array([[1, 0], [1, 0], [0, 1]])
    model = {"transition": np.eye(3), "state_cov": np.zeros((3, 3)), "initial_mean": np.zeros(3)}
    prior = as_fractions(root @ root.T) * 10**30
    result = kalman_filter(z, design=h[:, None], observation_cov=[[1]], initial_cov=prior, **model)
    truth = batch_fit([*h, [1, -1, 0]], [*z, 0], [1, 1, 1, 1, 0])
    assert np.abs(result.mean[-1] - truth.coef).max() < 1e-29
    assert np.abs(result.cov[-1] - truth.cov_unscaled).max() < 1e-29


@pytest.mark.parametrize(
    "observations",
    [
        [2, None, 4],
        [2, np.nan, 4],
        np.ma.array([2, 9, 4], mask=[0, 1, 0]),
        [Fraction(2), np.nan, 4],
    ],
)
def test_ways_to_mark_a_missing_observation(observations):
    assert kalman_filter(observations, **LEVEL).mean.ravel() == pytest.approx([1, 1, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observations": [1, np.inf]}, "finite"),
        ({"observations": [[1], [1, 2]]}, "ragged"),
        ({"observations": ["a", "b"]}, "text"),
        ({"design": [[1, 2]]}, r"give it shape \(1, 1\), or \(2, 1, 1\)"),
        ({"transition": np.ones((3, 1, 1))}, "vary by step"),
        ({"transition": [[1e200]]}, "overflows"),
        ({"transition": [[1j]]}, "complex"),
        ({"state_cov": [[-1e-30]]}, "state_cov is not symmetric and nonnegative"),
        ({"initial_cov": [[Fraction(-1)]]}, "initial_cov is not"),
        ({"initial_mean": [Fraction(0)], "method": "square_root"}, "floats only"),
        ({"method": "joseph"}, "method must be"),
    ],
)
def test_bad_models_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        kalman_filter(**{"observations": [1, 2]} | LEVEL | change)


@given(seed=st.integers(0, 2**32), size=st.integers(1, 6), data=st.data())
def test_conditioning_on_a_singular_block(seed, size, data):
    rng = np.random.default_rng(seed)
    root = rng.integers(-3, 4, (size, data.draw(st.integers(0, size))))
    mean, cov = rng.integers(-3, 4, size), root @ root.T
    chosen = rng.permutation(size)[: data.draw(st.integers(0, size))]
    values, eye = (mean + root @ rng.integers(-3, 4, root.shape[1]))[chosen], np.eye(size)
    truth = condition(mean, cov, np.delete(eye, chosen, axis=0), eye[chosen], values)
    exact = condition_normal(as_fractions(mean), cov, chosen, values)
    assert np.array_equal(exact.mean, truth[0])
    assert np.array_equal(exact.cov, truth[1])
    inner = cov[np.ix_(chosen, chosen)]
    rank = exact_rank(inner) if inner.size else 0
    size = 1 + np.linalg.norm(cov)
    bound = 30 * EPS * size * (size / np.linalg.svdvals(inner)[rank - 1] if rank else 1)
    rounded = condition_normal(mean, cov, chosen, values)
    for got, want in zip((rounded.mean, rounded.cov), truth, strict=True):
        assert np.abs(got - want).max(initial=0) <= bound


@pytest.mark.parametrize("number", [float, np.float32, Fraction, mpmath.mpf])
def test_impossible_values_are_refused(number):
    root = np.array([number(1), number(3), number(2)]) / number(7)
    mean, cov = 0 * root, np.outer(root, root)
    assert float(condition_normal(mean, cov, [0, 1], [0, 0]).cov[0, 0]) == 0
    with pytest.raises(InconsistentError) as caught:
        condition_normal(mean, cov, [0, 1], [3, -1])
    assert caught.value.amount == pytest.approx(10**0.5)


@pytest.mark.parametrize(
    ("cov", "given", "message"),
    [
        ([[1, 2], [2, 1]], [0], "nonnegative"),
        ([[1, 0.5], [0, 1]], [0], "symmetric"),
        ([[0, 1], [1, 5]], [0], "nonnegative"),
        (np.eye(3), [0], "shape"),
        (np.eye(2), [2], "positions"),
        (np.eye(2), [1, -1], "distinct"),
    ],
)
def test_bad_conditioning_is_refused(cov, given, message):
    with pytest.raises(InputError, match=message):
        condition_normal([0, 0], cov, given, np.ones(len(given)))
