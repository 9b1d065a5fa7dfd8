from collections import namedtuple
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from pinvlab_audit.targets.answers import MalformedAnswer, normalize

X = np.array([[0.5], [2.0]])


@pytest.mark.parametrize(
    "result",
    [
        X.tolist(),
        (X, [], 2, None),
        namedtuple("Result", "rank solution")(2, X),
        SimpleNamespace(x=X),
        SimpleNamespace(params=X),
        pd.DataFrame(X, columns=["x"]),
        scipy.sparse.csr_array(X),
        [[Fraction(1, 2)], [mpmath.mpf(2)]],
    ],
    ids=lambda result: type(result).__name__,
)
def test_the_usual_returns_are_understood(result):
    answer = normalize("lstsq", result, ())
    assert type(answer) is np.ndarray
    assert_array_equal(answer, X, strict=True)


@pytest.mark.parametrize("task", ["pinv", "gsvd"])
@pytest.mark.parametrize("result", [None, (), "text", [[1], [1, 2]], {"x": 1}])
def test_anything_else_is_malformed(task, result):
    with pytest.raises(MalformedAnswer, match=type(result).__name__):
        normalize(task, result, (X, X))


@pytest.mark.parametrize("order", ["uvxcs", "uvcsx"])
@pytest.mark.parametrize("error", [0, 1e3, np.nan])
def test_square_gsvd_factors_are_told_apart(order, error):
    rng = np.random.default_rng(0)
    u, v = np.linalg.qr(rng.normal(size=(2, 2, 2))).Q
    x, c, s = rng.normal(size=(2, 2)), np.diag([0.8, 0.6]), np.diag([0.6, 0.8])
    pair = u @ c @ x.T, v @ s @ x.T
    x = x + error
    factors = {"u": u, "v": v, "x": x, "c": c, "s": s}
    answer = normalize("gsvd", tuple(map(factors.get, order)), pair)
    assert_array_equal(answer, [u, v, x, c, s])


@pytest.mark.parametrize("mode", ["full", "econ", "separate"])
@pytest.mark.parametrize("shape", [(5, 4, 3), (1, 2, 5)])
def test_every_mode_of_gsvd4py_is_understood(mode, shape):
    gsvd4py = pytest.importorskip("gsvd4py")
    m, p, n = shape
    pair = np.random.default_rng(1).normal(size=(m + p, n, 2)) @ [1, 1j]
    a, b = pair[:m], pair[m:]
    u, v, x, c, s = normalize("gsvd", gsvd4py.gsvd(a, b, mode=mode), (a, b))
    assert_allclose(np.vstack([u @ c, v @ s]) @ x.conj().T, pair, atol=1e-13)
