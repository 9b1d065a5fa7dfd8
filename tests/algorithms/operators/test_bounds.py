"""The bound that a method prints is the one that it computes."""

import math

import pytest

import pinvlab

EPS = 2.0**-52
AS_PYTHON = {"·": "*", "²": "**2", "³": "**3", "ʳ": "**r", "√": "sqrt", "κ": "(k)"}


def printed(method, size, rank, kappa):
    text = method.bound.removesuffix(" at rank r").replace("2κ", "2·κ")
    names = {"M": size, "r": rank, "k": kappa, "eps": EPS, "sqrt": math.sqrt}
    return eval(text.translate(str.maketrans(AS_PYTHON)), names)


@pytest.mark.parametrize("method", pinvlab.METHODS.values(), ids=pinvlab.METHODS)
def test_the_text_of_a_bound_is_its_formula(method):
    for given, rank in [(None, 5), (3, 3)]:
        bound = method.error_bound((5, 13), 7.0, EPS, given)
        assert bound == pytest.approx(printed(method, 13, rank, 7.0), rel=1e-12, abs=0)


@pytest.mark.parametrize("method", pinvlab.METHODS.values(), ids=pinvlab.METHODS)
def test_a_domain_ends_at_no_digit_if_stable_and_at_a_third_of_them_if_not(method):
    limit = 1 if method.stable else (11 * EPS) ** (1 / 3)
    for kappa in (1.5**power for power in range(82)):
        inside = method.error_bound((5, 11), kappa, EPS) <= limit
        assert method.in_domain((5, 11), kappa, EPS) == inside
    assert not method.in_domain((5, 11), 1e16, EPS)
    assert method.error_bound((5, 11), 1e300, EPS) > 1


@pytest.mark.parametrize("method", pinvlab.METHODS.values(), ids=pinvlab.METHODS)
def test_stable_means_that_the_bound_grows_no_faster_than_the_condition_number(method):
    small, large = (method.error_bound((5, 11), kappa, EPS) for kappa in (10, 1000))
    assert method.stable == (large <= 101 * small and small < 1e4 * EPS)


def test_the_svd_allows_for_the_entries_that_lapack_neglects():
    assert 50 * EPS < pinvlab.METHODS["svd"].error_bound((2, 2), 8, EPS) / 8 <= 100 * EPS


def test_beyond_its_domain_accurate_promises_what_double_precision_does():
    bound = pinvlab.METHODS["accurate"].error_bound
    assert bound((3, 3), 5e12, EPS) == EPS
    assert bound((3, 3), 2e13, EPS) == 2e13 * EPS
    assert bound((3, 3), 2e13, 0.1) == 0.1
