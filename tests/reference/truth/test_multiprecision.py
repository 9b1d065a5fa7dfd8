"""When the mpmath route believes an answer."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

import pinvlab_reference as ref
from pinvlab_reference.truth import multiprecision
from pinvlab_reference.truth.stored import bits_for

BITS = bits_for(10)


def settle(runs, axis=None):
    """Feed these results in turn. Return the one believed, and the extra bits of each run."""
    results, extras = iter(runs), []

    def run(context):
        extras.append(context.prec - BITS)
        row = next(results)
        if row is None:
            raise multiprecision._TooCoarse
        return np.array([[context.mpf(entry) for entry in row]], dtype=object)

    return multiprecision._settle(run, 10, axis)[0].tolist(), extras


def test_the_guard_bits_double_until_two_runs_agree():
    assert settle([[1], None, [2, 2], [2], [2], [3]]) == ([2], [32, 64, 128, 256, 512])


@pytest.mark.parametrize(("difference", "runs"), [(1, 2), (-1, 2), (1.01, 3), (-1.01, 3)])
def test_runs_agree_when_they_share_the_bits_asked_for(difference, runs):
    assert len(settle([[8 + difference * 8 * 2.0**-BITS], [8], [8]])[1]) == runs


@pytest.mark.parametrize(("axis", "runs"), [(None, 2), (0, 3)])
def test_a_small_column_must_agree_by_itself_if_asked(axis, runs):
    assert len(settle([[1, 2e-30], [1, 1e-30], [1, 1e-30]], axis)[1]) == runs


def test_runs_that_never_agree_are_undecided():
    with pytest.raises(ref.UndecidedError, match="10 digits"):
        settle([k] for k in range(10))


def test_an_answer_has_no_more_bits_than_are_sure():
    third = ref.pinv([[3]], digits=10, method="mpmath")[0, 0]
    assert BITS - 1 <= third.bc <= BITS


@pytest.mark.parametrize(("power", "resolved"), [(83, True), (84, False)])
def test_a_value_near_the_working_precision_is_not_believed(power, resolved):
    context = mpmath.MPContext()
    context.prec = 100
    a = multiprecision._convert(np.diag([1, 1, 2.0**-power]), context)
    if resolved:
        assert multiprecision._svd(a, 3, context)[1].tolist() == [1, 1, 2.0**-power]
    else:
        with pytest.raises(multiprecision._TooCoarse):
            multiprecision._svd(a, 3, context)


def test_a_tie_is_agreement_to_the_digits_asked_for():
    a = np.diag([1 + Fraction(3, 10**10), 1])
    assert np.count_nonzero(ref.pinv(a, rank=1, digits=10, method="mpmath")) == 1
    with pytest.raises(ref.UndecidedError):
        ref.pinv(a, rank=1, digits=9, method="mpmath")


@pytest.mark.parametrize("method", ["flint", "mpmath"])
def test_a_solution_that_cancels_over_the_range_of_floats_is_found(method):
    side = [Fraction(1), Fraction(1, 2**2000) - 1]
    (x,) = ref.lstsq([[1], [1]], side, digits=10, method=method)
    assert float(mpmath.ldexp(x, 2001)) == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize(
    ("a", "b", "options", "expected"),
    [
        ([8, 1e-3], [2, 1], {"atol": 0.01}, [4, 0]),
        ([8, 4], [2, 1e-3], {"rtol": 0.01}, [np.inf, 4]),
        ([800, 400], [200, 50], {"atol": 10}, [8, 4]),
        ([1e-3, 1e-4], [2, 1], {"atol": 0.01}, [0, 0]),
        ([2, 1], [1e-3, 1e-4], {"atol": 0.01}, [np.inf, np.inf]),
        ([2, 0], [1e-3, 1e-4], {"atol": 0.01}, [np.inf]),
        ([1e-3, 1e-4], [2, 0], {"atol": 0.01}, [0]),
        ([1e-3, 0], [0, 1e-3], {"atol": 0.01}, []),
        ([8, 1], [2, 1], {"rank": 1}, [4]),
    ],
)
def test_generalized_values_of_diagonal_pairs_under_cutoffs(a, b, options, expected):
    values = ref.generalized_singular_values(np.diag(a), np.diag(b), digits=20, **options)
    assert values.astype(float).tolist() == expected


@pytest.mark.parametrize("options", [{"rtol": 1e-12}, {"rank": 2}])
def test_a_given_cutoff_weighs_both_matrices_alike_at_any_precision(options):
    a = np.float32([[1, 0, 0], [0, 2**-20, 0]])
    b = np.float64([[1, 0, 0], [0, 2**-27, 2**-25]])
    mixed, level = (ref.generalized_singular_values(m, b, **options) for m in (a, a.astype(float)))
    assert mixed.astype(float).tolist() == pytest.approx(level.astype(float).tolist())


def test_a_small_singular_value_has_as_many_digits_as_a_large_one():
    determinant = Fraction(1, 3 * 2**280)
    values = ref.singular_values([[1, 1], [1, 1 + determinant]], digits=100)
    with mpmath.workdps(120):
        assert abs(values[0] * values[1] * determinant.denominator - 1) < 1e-98


def test_exact_numbers_beside_floats_are_not_scaled_down():
    a = [[Fraction(0), Fraction(1), Fraction(0)], [Fraction(0), Fraction(0), Fraction(1, 10**14)]]
    assert len(ref.generalized_singular_values(a, np.eye(1, 3))) == 3
