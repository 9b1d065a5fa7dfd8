"""Every form of the pseudoinverse applies, transposes and describes the same matrix."""

import numpy as np
import pytest
import scipy.linalg

import pinvlab
from pinvlab.core.blas import power_estimate
from pinvlab.core.rank import RankRule
from pinvlab.decompositions.householder import Householder
from pinvlab.methods import auto, svd
from pinvlab.methods.auto import lu, orthogonal
from pinvlab.operators.base import Product, Transposed, Zero, estimate_extremes
from pinvlab.operators.equilibrated import Equilibrated, row_echelon
from pinvlab.operators.orthogonal import CompleteOrthogonal
from tests.support.dense import gaussian, with_values

EPS = 2.0**-52


def assert_stands_for(operator, a, values):
    peer, generator = np.linalg.pinv(a, 1e-9), np.random.default_rng(0)
    b, c = (gaussian(generator, (side, 2), a.dtype) for side in a.shape)
    assert operator.rank == len(values)
    assert operator.extremes() == pytest.approx((values[0], values[-1]), rel=0.3)
    assert values[0] / len(values) ** 0.5 <= operator.largest() * 1.3 < 1.7 * values[0]
    assert operator.dropped <= 100 * EPS * values[0]
    assert np.allclose(operator.solve(b), peer @ b, atol=1e-7)
    assert np.allclose(operator.solve_adjoint(c), peer.conj().T @ c, atol=1e-7)
    assert np.allclose(operator.pinv(), peer, atol=1e-7)


@pytest.mark.parametrize("name", pinvlab.METHODS)
@pytest.mark.parametrize("columns", [3, 5, 8])
def test_each_method(name, columns):
    values = [40, 20, 5]
    a = with_values(0, (9, columns), values, complex)
    operator = pinvlab.METHODS[name]._decompose(a.copy(), RankRule())
    assert_stands_for(operator, a, values)
    assert_stands_for(Transposed(operator), a.T, values)


@pytest.mark.parametrize("make", [auto.decompose, auto.invert])
@pytest.mark.parametrize(
    ("shape", "rank"),
    [
        ((30, 30), 30),
        ((30, 30), 20),
        ((90, 20), 20),
        ((40, 30), 30),
        ((40, 30), 20),
        ((3000, 20), 15),
        ((70, 30), 20),
        ((130,) * 2, 4),
    ],
)
def test_each_route(make, shape, rank):
    values = [40, *[15] * (rank - 2), 5]
    a = with_values(0, shape, values, complex)
    operator = make(a.copy(), RankRule())
    if make is auto.decompose:
        assert_stands_for(operator, a, values)
    else:
        b = a @ np.ones((shape[1], 1))
        assert operator.extremes() == pytest.approx((40, 5), rel=0.3)
        assert np.allclose(a @ operator.solve(b), b)


@pytest.mark.parametrize("name", [name for name, m in pinvlab.METHODS.items() if m.truncates])
def test_dropped_is_the_largest_value_left_out(name):
    a = with_values(0, (9, 5), [40, 20, 0.3, 0.01, 0.001])
    operator = pinvlab.METHODS[name]._decompose(a, RankRule(atol=1))
    assert operator.dropped == pytest.approx(0.3, rel=1e-3)


def test_wrappers_pass_on_what_was_dropped_and_doubted():
    a = with_values(0, (6, 3), [4, 2, 0.1])
    qr = Householder(a)
    inner = svd.decompose(qr.r, RankRule(rank=2))
    inner.trouble = "doubted"
    assert orthogonal.Reduced(qr, inner).dropped == pytest.approx(0.1)
    for outer in (Transposed(inner), Equilibrated(inner, qr.r, np.ones(3))):
        assert (outer.dropped, outer.trouble) == (inner.dropped, "doubted")


@pytest.mark.parametrize("dtype", [float, complex])
def test_lu_estimates_the_norm_as_from_the_matrix_itself(dtype):
    a = with_values(0, (12, 12), np.linspace(9, 3, 12), dtype)
    largest = power_estimate(a.__matmul__, a.conj().T.__matmul__, a)
    assert lu.LU(*scipy.linalg.lu_factor(a)).extremes()[0] == pytest.approx(largest, rel=1e-10)


def test_rank_zero_is_perfectly_conditioned_and_gives_zeros():
    zero = Zero(np.ones((3, 2), np.complex64))
    assert np.divide(*zero.extremes()) == 1
    for x, shape in [(zero.pinv(), (2, 3)), (zero.solve(np.ones((3, 4))), (2, 4))]:
        assert (x.shape, x.dtype, x.any()) == (shape, np.complex64, False)
    assert estimate_extremes(np.zeros((2, 2)), np.zeros((2, 2))) == (0, 0)


def test_a_product_does_not_hand_out_its_own_factor():
    operator = Product(np.eye(2), 2, np.eye(2))
    operator.pinv()[:] = 0
    assert np.array_equal(operator.pinv(), np.eye(2))


def test_a_singular_triangle_has_an_infinite_inverse():
    qr = Householder(np.diag([1.0, 0]))
    assert np.isinf(CompleteOrthogonal(qr, qr.r, np.arange(2)).inverse).all()


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("kappa", [1, 1e4, 1e8])
@pytest.mark.parametrize("seed", range(4))
def test_an_echelon_form_has_exact_zeros_where_columns_are_unrelated(scale, kappa, seed):
    basis = scale * with_values(seed, (9, 4), np.geomspace(1, 1 / kappa, 4))
    b = np.column_stack([basis, basis[:, 0] / 2, (basis[:, 1] + basis[:, 2]) / 4])
    rows = row_echelon(b, 4)
    assert np.count_nonzero(rows) == 4 + 1 + 2
    assert np.linalg.norm(basis @ rows[np.argmax(rows[:, :4], 0)] - b) < 100 * EPS * scale


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_an_echelon_form_keeps_a_small_entry_that_is_not_noise(scale):
    basis = scale * with_values(0, (9, 3), [1, 0.7, 0.5])
    rows = row_echelon(np.column_stack([basis, basis @ [0.5, 1e-12, 0]]), 3)
    assert sorted(rows[:, 3]) == pytest.approx([0, 1e-12, 0.5], rel=1e-2, abs=0)


@pytest.mark.parametrize("method", pinvlab.METHODS.values(), ids=pinvlab.METHODS)
def test_a_method_says_whether_it_gives_the_truncated_svd(method):
    """``spectral`` drops the same directions, but squares the matrix to find them."""
    errors = []
    for values in ([1, 0.5, 0.01], [1, 1e-6, 1e-8]):
        a = with_values(0, (6, 3), values)
        x, peer = method._decompose(a, RankRule(rank=2)).pinv(), np.linalg.pinv(a, 2 * values[2])
        errors.append(np.linalg.norm(x - peer) / np.linalg.norm(peer))
    assert method.truncates == (max(errors) < 1e-8)
