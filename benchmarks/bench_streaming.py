"""Updating, streaming and filtering, against recomputation, statsmodels and filterpy."""

from functools import partial

import numpy as np
import pytest
import scipy.linalg
from filterpy.kalman import KalmanFilter
from statsmodels.regression.recursive_ls import RecursiveLS

from pinvlab import RecursiveLeastSquares
from pinvlab.models import StepwiseRegression, kalman_filter


def regression(rows, columns):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((rows, columns))
    return x, x.sum(axis=1) + rng.standard_normal(rows)


def test_ten_million_rows(race, memory):
    x, y = regression(100_000, 50)
    expected = np.linalg.lstsq(x, y)[0]

    def stream():
        model = RecursiveLeastSquares(50)
        # Each block is a new array, as if just read, so keeping them would show in the memory.
        for _ in range(100):
            model.update(x.copy(), y.copy())
        assert model.n_obs == 10_000_000
        np.testing.assert_allclose(model.coef, expected, rtol=1e-10)

    case = "10 million rows × 50"
    race(
        "stream, per row",
        case,
        ours={"qr": stream},
        peers={"numpy.linalg.lstsq 100000×50": lambda: np.linalg.lstsq(x, y)},
        work={"qr": 100},
        target=1,
    )
    assert memory("stream", case, ours=stream, limit=400e6) < 400e6


@pytest.mark.parametrize("reading", [False, True])
def test_single_rows(race, reading):
    x, y = regression(5000, 10)

    def stream():
        model = RecursiveLeastSquares(10)
        for row, value in zip(x, y, strict=True):
            model.update(row, value)
            if reading:
                _ = model.coef
        return model.coef

    np.testing.assert_allclose(stream(), RecursiveLS(y, x).fit().params, rtol=1e-8)
    race(
        "single rows",
        "5000×10, coef read " + ("after every row" if reading else "at the end"),
        ours={"qr": stream},
        peers={"statsmodels RecursiveLS": lambda: RecursiveLS(y, x).fit()},
        target=None if reading else 1,
    )


@pytest.mark.parametrize("position", [-1, 250])
def test_one_regressor(race, position):
    x, y = regression(1000, 500)
    model, order = StepwiseRegression(y), list(range(500))
    model.add(x)

    def drop_and_add():
        order.append(order.pop(position))
        model.drop(position)
        _ = model.coef
        model.add(x[:, order[-1]])
        return model.coef

    race(
        "stepwise, per step",
        f"drop column {position % 500} and add it again",
        shape=x.shape,
        ours={"update": drop_and_add},
        peers={
            "numpy.linalg.lstsq": lambda: np.linalg.lstsq(x, y),
            "scipy gelsy": lambda: scipy.linalg.lstsq(x, y, lapack_driver="gelsy"),
        },
        work={"update": 2},
        target=20,
    )
    np.testing.assert_allclose(drop_and_add(), np.linalg.lstsq(x[:, order], y)[0], atol=1e-10)


@pytest.mark.parametrize(("n", "m"), [(4, 2), (30, 10)])
def test_kalman_filter(race, n, m):
    rng = np.random.default_rng(0)
    transition = 0.95 * np.linalg.qr(rng.standard_normal((n, n)))[0]
    design, observations = rng.standard_normal((m, n)), rng.standard_normal((2000, m))

    def ours(method):
        return kalman_filter(
            observations,
            transition=transition,
            design=design,
            state_cov=np.eye(n),
            observation_cov=np.eye(m),
            initial_mean=np.zeros(n),
            initial_cov=np.eye(n),
            method=method,
        ).mean

    def peer():
        model = KalmanFilter(n, m)
        model.x, model.F, model.H = np.zeros(n), transition, design
        return model.batch_filter(observations)[0]

    for method, target in (("albert", 1), ("square_root", None)):
        np.testing.assert_allclose(ours(method), peer(), atol=1e-10)
        race(
            f"Kalman filter, {method}",
            f"2000 steps, {n} states, {m} observed",
            ours={method: partial(ours, method)},
            peers={"filterpy": peer},
            target=target,
        )
