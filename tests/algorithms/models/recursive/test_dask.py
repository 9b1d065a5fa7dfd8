import os

import dask
import dask.array as da
import numpy as np
import psutil
import pytest

from pinvlab import InputError, RecursiveLeastSquares

RESTRICTIONS = ([0, 0, 0, 1, 1], 2)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    group = np.arange(3000) < 1000
    x = np.column_stack([np.ones(3000), group, ~group, rng.normal(size=(3000, 2))])
    return x, x @ [1, 2, 3, 1, 1] + rng.normal(size=3000), rng.uniform(0.5, 2, 3000)


def assert_agrees_with_memory(model, x, y, variance):
    whole = RecursiveLeastSquares(5, restrictions=RESTRICTIONS).update(x, y, variance)
    assert (model.rank, model.n_obs, model.df_resid) == (4, 3000, 2997)
    for name in ("coef", "rss", "cov_unscaled"):
        np.testing.assert_allclose(getattr(model, name), getattr(whole, name), 1e-11, 1e-15)


@pytest.mark.parametrize("method", ["qr", "albert"])
def test_chunks_of_any_layout(data, method):
    x, y, variance = data
    chunked = da.from_array(x, chunks=((1, 0, 999, 1300, 700), 2))
    model = RecursiveLeastSquares.from_dask(
        chunked, da.from_array(y, chunks=450), variance, method=method, restrictions=RESTRICTIONS
    )
    assert_agrees_with_memory(model, x, y, variance)


def test_the_schedule_does_not_change_a_bit(data):
    x, results = da.from_array(data[0], chunks=(200, 5)), []
    for scheduler in ("synchronous", "threads"):
        with dask.config.set(scheduler=scheduler):
            results.append(RecursiveLeastSquares.from_dask(x, data[1]).coef)
    assert np.array_equal(*results)


def test_bad_arrays_are_refused():
    x = da.ones((10, 2), chunks=5)
    for arguments, message in [
        ((x[:, 0], x[:, 0]), "give a matrix"),
        ((x, x[:5, 0]), "for 10 rows"),
        ((x[x[:, 0] > 0], x[:, 0]), "compute_chunk_sizes"),
        ((x, x[:, 0] * np.nan), "finite"),
    ]:
        with pytest.raises(InputError, match=message):
            RecursiveLeastSquares.from_dask(*arguments)


@pytest.mark.integration
def test_a_cluster_of_two_processes(data):
    from distributed import Client, LocalCluster, get_task_stream

    x, y, variance = data
    # Without a dashboard Dask still serves its health pages, by default on a fixed port.
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=local,
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = set(client.run(os.getpid).values()) - {os.getpid()}
        assert len(workers) == 2
        sockets = [s for pid in (*workers, None) for s in psutil.Process(pid).net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        with get_task_stream(client) as tasks:
            model = RecursiveLeastSquares.from_dask(
                da.from_array(x, chunks=(100, 5)), y, variance, restrictions=RESTRICTIONS
            )
    assert len({task["worker"] for task in tasks.data}) == 2
    assert_agrees_with_memory(model, x, y, variance)
