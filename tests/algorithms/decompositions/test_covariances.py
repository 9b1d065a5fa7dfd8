"""Where rounding ends and a matrix that is no covariance begins."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from pinvlab import InputError
from pinvlab.core.noise import rounding_floor
from pinvlab.core.rank import RankRule
from pinvlab.decompositions import semidefinite
from pinvlab.decompositions.semidefinite import covariances, spectrum_of, symmetric
from pinvlab_reference.truth.algebra import definiteness, fractions
from tests.support.dense import with_values

EPS = 2.0**-52
scales = pytest.mark.parametrize("scale", [2.0**-20, 2.0**20])


@scales
def test_asymmetry_is_averaged_away_up_to_a_third_of_the_digits(scale):
    w, entry = scale * np.eye(3), scale * np.outer([0, 0, 1], [0, 1, 0])
    assert symmetric(w, EPS) is w
    assert np.array_equal(symmetric(w + 1e-11 * entry, EPS), w + 5e-12 * (entry + entry.T))
    message = rf"cov\[2, 1\] and cov\[1, 2\] differ by {1e-10 * scale:.3g}, which is 1.0e-10"
    with pytest.raises(InputError, match=message.replace("+", r"\+")):
        symmetric(w + 1e-10 * entry, EPS)
    assert symmetric(w + 1e-10 * entry, EPS, atol=2e-10 * scale)[1, 2] > 0


def test_the_error_names_both_ends_of_the_spectrum():
    values = np.array([2, -0.5, 7])
    assert "cov[1] is -0.5, beside a largest of 7" in str(semidefinite.indefinite(values))
    assert "eigenvalue is -0.5, beside" in str(semidefinite.indefinite(np.diag(values)))
    assert "just below zero" in str(semidefinite.indefinite(np.diag([0, 0.5])))


@scales
@pytest.mark.parametrize(
    ("small", "rank"),
    [([2, 0.5], 2), ([30, -10], 1), ([50, -10], 2), ([0, -500], 1), ([0, -2000], None)],
)
def test_a_negative_eigenvalue_sets_the_noise_until_it_is_too_large(small, rank, scale):
    floor = rounding_floor(3, EPS)
    values = scale * np.array([1, *np.multiply(small, floor)])
    spectrum = spectrum_of(np.diag(values), EPS)
    assert (spectrum and len(spectrum.roots)) == rank
    if spectrum:
        assert abs(values[rank:]).max() <= spectrum.ignored < values[rank - 1]


@scales
def test_a_matrix_and_its_factor_have_one_spectrum(scale):
    factor = scale * with_values(0, (4, 3), [4, 1])
    w = factor @ factor.T
    for spectrum, power in [(spectrum_of(w, EPS), 2), (semidefinite.spectrum_of_factor(factor), 1)]:
        assert np.allclose(spectrum.factor @ spectrum.factor.T / scale**2, w / scale**2)
        assert np.allclose(spectrum.basis.T @ spectrum.basis, np.eye(4))
        assert spectrum.gain == pytest.approx([1, 4**power])
        assert 1 < (spectrum.ignored / (4 * scale) ** 2) ** (power / 2) / EPS < 100
    assert spectrum_of(w, EPS, RankRule(rank=1)).ignored / scale**2 == pytest.approx(1)


@pytest.mark.parametrize("bound", [-0.5, 0, 0.5, 1, 2])
@pytest.mark.parametrize("s", [[[2, 1], [1, 2]], [[1, 1], [1, 1]], [[0, 0.25], [0.25, 1]]])
def test_a_bound_on_the_eigenvalues_is_decided_as_by_the_minors(s, bound):
    expected = definiteness(np.array(s) - bound * np.eye(2))
    found = [semidefinite.exceeds(fractions(s), Fraction(bound), strictly=b) for b in (False, True)]
    assert tuple(found) == expected
    if len(set(expected)) == 1:
        assert semidefinite.exceeds(np.array(s, float), bound, strictly=True) == expected[0]


def test_elimination_in_order_factors_a_hermitian_matrix():
    f = with_values(0, (3, 3), [0.3, 0.2, 0.1], complex)
    unit, pivots = semidefinite.eliminate_in_order(f @ f.conj().T)
    assert np.allclose(unit.conj().T * pivots @ unit, f @ f.conj().T)


@scales
@pytest.mark.parametrize(("fault", "accepted"), [(1e-9, True), (1e-7, False)])
@pytest.mark.parametrize(
    "entries", [[[0, 1], [1, 0]], [[0, -1], [0, 0]], [[-1, 0], [0, 0]]], ids=str
)
def test_a_covariance_may_be_off_by_half_the_digits(entries, fault, accepted, scale):
    w = scale * np.pad(np.ones((2, 2)), (1, 0))
    start = 0 if entries[0][0] else 1
    w[start : start + 2, start : start + 2] += scale * fault * np.array(entries)
    if accepted:
        (found,) = covariances(w[None], "q", EPS)
        assert not found.regular and np.array_equal(found.matrix, (w + w.T) / 2)
        assert abs(found.root @ found.root.T - w).max() < 10 * fault * scale
    else:
        with pytest.raises(InputError, match="q is not symmetric and nonnegative"):
            covariances(w[None], "q", EPS)


@scales
def test_only_a_zero_matrix_may_have_no_positive_variance(scale):
    assert not covariances(np.zeros((1, 2, 2)), "q", EPS)[0].root.any()
    with pytest.raises(InputError):
        covariances(np.diag([0, -1e-30 * scale])[None], "q", EPS)


@scales
def test_a_poorly_determined_null_space_widens_the_error_of_the_root(scale):
    stack = scale**2 * np.array([np.diag([1.0, 1, last]) for last in (1, 0)])
    stack[:, 0, 1] = stack[:, 1, 0] = scale**2 * 0.99
    regular, singular = covariances(stack, "q", EPS)
    assert (regular.regular, singular.regular) == (True, False)
    assert regular.root_size / scale == pytest.approx([1, 1, 1])
    assert singular.root_size / scale == pytest.approx([10, 10, 0])


def test_noise_of_a_coarser_type_is_taken_out_of_the_matrix():
    (found,) = covariances(np.array([[[1, 1], [1, 1 + 1e-7]]]), "q", 2.0**-23)
    assert abs(np.linalg.det(found.matrix)) < 1e-14


@pytest.mark.parametrize("kind", [Fraction, mpmath.mpf])
@pytest.mark.parametrize(("last", "regular"), [(2, True), (1, False)])
def test_object_matrices_are_regular_or_not_without_a_root(kind, last, regular):
    (found,) = covariances(np.array([[[kind(1), kind(1)], [kind(1), kind(last)]]]), "q", 0)
    assert (found.regular, found.root.shape) == (regular, (2, 0))
