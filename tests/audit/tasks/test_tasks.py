"""The judges of the tasks gsvd and gls, on answers that are made by hand."""

import numpy as np
import pytest
from hypothesis import given

import pinvlab_reference as reference
from pinvlab_audit.tasks.gls.judge import judge_gls
from pinvlab_audit.tasks.gsvd.judge import PairTruth, found_values, judge_gsvd
from pinvlab_audit.tasks.task import Rule
from pinvlab_reference.strategies import pairs

C, S = np.diag([0.8, 0.6]), np.diag([0.6, 0.8])
X = np.array([[1.0, 2], [3, 4], [0, 5]])
PAIR, EYE = (C @ X.T, S @ X.T), np.eye(2)


@given(pairs(max_rows=4, max_columns=4, max_condition=100))
def test_the_values_of_a_pair_agree_with_mpmath(pair):
    right = reference.generalized_singular_values(pair.a, pair.b, digits=20).astype(float)
    truth = PairTruth((pair.a, pair.b), Rule())
    ratio = truth.scales[0] / truth.scales[1]
    angles = [np.arctan(values / ratio) for values in (truth.values(), right)]
    np.testing.assert_allclose(*angles, rtol=0, atol=2 * truth.unit)


def test_a_gsvd_passes_in_either_order_and_with_idle_columns():
    flip, pad = np.fliplr, lambda factor: np.pad(factor, ((0, 0), (0, 1)))
    for form in (np.asarray, flip, pad):
        factors = (EYE, EYE, form(X), form(C), form(S))
        assert judge_gsvd(PAIR, factors, Rule()).verdict == "passed"
        assert found_values(factors) == pytest.approx([4 / 3, 3 / 4])


@pytest.mark.parametrize(
    ("factors", "cause", "words"),
    [
        ((EYE, EYE, X + 1e-12, C, S), "unstable", "X^H"),
        ((EYE * (1 + 1e-12), EYE, X, C / (1 + 1e-12), S), "unstable", "U^H U"),
        ((EYE, EYE, X / 2, 2 * C, 2 * S), "unstable", "C^H C"),
        ((EYE, EYE, X[:, :1], C[:, :1], S[:, :1]), "wrong rank", "joint rank 2"),
        ((EYE, EYE, X.T, C, S), "wrong shape", "(2, 3)"),
        ((EYE, EYE, X * np.nan, C, S), "overflow", "not finite"),
    ],
)
def test_a_faulty_gsvd_fails(factors, cause, words):
    judgement = judge_gsvd(PAIR, factors, Rule())
    assert judgement.cause == cause
    assert words in judgement.detail


def test_an_error_in_a_tiny_b_is_not_hidden_by_a():
    a, b = np.array([[1.0]]), np.array([[1e-30]])
    assert judge_gsvd((a, b), (a, a, a, a, b), Rule()).verdict == "passed"
    assert judge_gsvd((a, b), (a, a, a, a, 0 * b), Rule()).verdict == "failed"


# The first observation has no error. With the slope split over two equal columns, the shortest
# estimate is (1, 15/28, 15/28).
MODEL = np.array([[1.0, t, t] for t in range(4)]), np.array([1.0, 2, 2, 5]), np.diag([0.0, 1, 1, 1])


@pytest.mark.parametrize(
    ("coef", "cause"),
    [
        ([1, 15 / 28, 15 / 28], None),
        ([1 + 1e-10, 15 / 28, 15 / 28], "unstable"),
        ([1, 15 / 14, 0], "not minimum norm"),
        ([0.7, 0.6, 0.6], "not least squares"),
        ([1, 1e15, -1e15], "wrong rank"),
        ([1, np.inf, 0], "overflow"),
        ([1, 15 / 14], "wrong shape"),
    ],
)
def test_coefficients_are_judged(coef, cause):
    judgement = judge_gls(MODEL, np.array(coef))
    assert (judgement.verdict, judgement.cause) == ("failed" if cause else "passed", cause)


@pytest.mark.parametrize("cov", [np.zeros((4, 4)), -np.eye(4), np.tri(4)])
def test_an_impossible_model_is_not_judged(cov):
    assert judge_gls((*MODEL[:2], cov), np.zeros(3)).verdict == "not judged"
