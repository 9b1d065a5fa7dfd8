"""`fit` beside statsmodels, beside an eigendecomposition, and within its memory limit."""

import numpy as np
import pytest
import scipy.linalg

import pinvlab

linear_model = pytest.importorskip("statsmodels.regression.linear_model")


def regression(n, p):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((n, p))
    x[:, 0] = 1
    return x, x @ rng.standard_normal(p) + rng.standard_normal(n), rng


def race_statsmodels(race, case, x, y, cov=None):
    # Both sides compute some results only on demand, so both are asked for standard errors.
    def ours():
        return pinvlab.fit(x, y, cov=cov).stderr

    def theirs(method):
        model = linear_model.OLS(y, x) if cov is None else linear_model.GLS(y, x, sigma=cov)
        return model.fit(method=method).bse

    np.testing.assert_allclose(ours(), theirs("pinv"), rtol=1e-9)
    peers = {"statsmodels": lambda: theirs("pinv"), "statsmodels qr": lambda: theirs("qr")}
    race("fit", case, ours={"pinvlab": ours}, peers=peers, target=2, shape=x.shape)


def test_ordinary_least_squares(race):
    x, y, _ = regression(100_000, 50)
    race_statsmodels(race, "OLS", x, y)


def test_generalized_least_squares(race):
    x, y, rng = regression(2000, 50)
    factor = rng.standard_normal((2000, 200))
    race_statsmodels(race, "GLS", x, y, np.eye(2000) + factor @ factor.T / 200)


@pytest.mark.parametrize("rank", [500, 990])
def test_singular_covariance(race, rank):
    x, _, rng = regression(1000, 50)
    factor = rng.standard_normal((1000, rank))
    cov, y = factor @ factor.T, x @ np.ones(50) + factor @ rng.standard_normal(rank)
    assert pinvlab.fit(x, y, cov=cov).df_resid == min(1000, rank + 50) - 50
    race(
        "fit",
        f"singular W of rank {rank}",
        ours={"pinvlab": lambda: pinvlab.fit(x, y, cov=cov).stderr},
        peers={
            "numpy eigh": lambda: np.linalg.eigh(cov),
            "scipy eigh": lambda: scipy.linalg.eigh(cov),
        },
        target=0.2,
        shape=x.shape,
    )


@pytest.mark.parametrize("columns", [5, 20])
def test_memory_of_a_million_weighted_rows(memory, columns):
    x, y, rng = regression(1_000_000, columns)
    weights = rng.uniform(0, 1, len(y))
    weights[0] = 0
    memory(
        "fit",
        f"1000000×{columns} weighted",
        ours=lambda: pinvlab.fit(x, y, weights=weights).stderr,
        limit=3 * x.nbytes,
    )
