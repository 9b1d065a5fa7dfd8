"""The three routes, held against each other."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pinvlab_reference as ref
from pinvlab_reference import strategies
from pinvlab_reference.cases.worked_examples import worked_examples
from pinvlab_reference.families import FAMILIES

METHODS = ["flint", "mpmath"]
FLOATS = [np.float32, np.float64, np.complex64, np.complex128]
SMALL = {"max_rows": 6, "max_columns": 6}


def as_mpmath(array):
    def number(entry):
        return mpmath.mpc(mpmath.mpmathify(entry.real), mpmath.mpmathify(entry.imag))

    return np.frompyfunc(number, 1, 1)(array)


def assert_agree(computed, expected, digits):
    assert computed.shape == expected.shape
    with mpmath.workdps(digits + 30):
        computed, expected = as_mpmath(computed).ravel(), as_mpmath(expected).ravel()
        assert mpmath.norm(computed - expected) <= mpmath.norm(expected) / mpmath.mpf(10) ** digits


@pytest.mark.parametrize("dtype", [np.float64, Fraction])
@given(data=st.data())
def test_the_exact_pseudoinverse_meets_its_definition(dtype, data):
    a = data.draw(strategies.matrices(dtype=dtype, min_rows=0, min_columns=0, **SMALL)).matrix
    x = ref.exact_pinv(a)
    a = np.vectorize(Fraction, otypes=[object])(a)
    assert np.array_equal(a @ x @ a, a) and np.array_equal(x @ a @ x, x)
    assert np.array_equal(a @ x, (a @ x).T) and np.array_equal(x @ a, (x @ a).T)


@pytest.mark.parametrize("method", METHODS)
@given(st.sampled_from([*FLOATS, Fraction]), st.sampled_from([5, 30, 120]), st.data())
def test_each_route_agrees_with_the_exact_answer(method, dtype, digits, data):
    case = data.draw(strategies.systems(dtype=dtype, kind="exact", min_rows=0, **SMALL))
    a, b, options = case.matrix, case.rhs, {"digits": digits, "method": method}
    assert_agree(ref.pinv(a, **options), ref.exact_pinv(a), digits)
    assert_agree(ref.lstsq(a, b, **options), ref.exact_lstsq(a, b), digits)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_routes_agree_on_every_family(name):
    for shape, dtype, condition in (((6, 4), np.float64, 1e9), ((3, 5), np.complex64, 10)):
        case = FAMILIES[name].generate(
            1, shape, condition=condition, dtype=dtype, rhs="inconsistent"
        )
        a, b = case.matrix, case.rhs
        assert_agree(ref.pinv(a, digits=40), ref.pinv(a, method="mpmath"), 40)
        assert_agree(ref.lstsq(a, b, digits=40), ref.lstsq(a, b, method="mpmath"), 40)


@pytest.mark.parametrize(
    ("name", "shape", "rank", "dtype"),
    [("gapped", (30, 30), 20, np.float64), ("kernel", (12, 30), 9, np.complex128)],
)
def test_the_routes_agree_at_the_sizes_where_the_properties_rely_on_flint(name, shape, rank, dtype):
    a = FAMILIES[name].generate(0, shape, rank=rank, condition=1e10, dtype=dtype).matrix
    b = np.arange(len(a))
    slow = ref.pinv(a, digits=40, method="mpmath")
    assert_agree(ref.pinv(a, digits=30), slow, 30)
    with mpmath.workdps(60):
        assert_agree(ref.lstsq(a, b, digits=30), slow @ b.astype(object), 30)


@given(
    st.lists(st.sampled_from([1.001, 1.5, 1e2, 1e5, 1e9]), min_size=1, max_size=3),
    st.sampled_from([(4, 4), (4, 6), (7, 4)]),
    st.sampled_from([10, 50]),
    st.data(),
)
def test_the_routes_agree_at_any_rank_and_gap(gaps, shape, digits, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    values = 1 / np.cumprod([1, *gaps])
    left, right = (np.linalg.qr(rng.normal(size=(n, len(values), 2)) @ [1, 1j])[0] for n in shape)
    a, rank = (left * values) @ right.T, data.draw(st.integers(0, 4))
    slow = ref.pinv(a, rank=rank, digits=60, method="mpmath")
    assert_agree(ref.pinv(a, rank=rank, digits=digits), slow, digits)


@pytest.mark.parametrize("method", METHODS)
class TestEitherRoute:
    def test_a_published_example(self, method):
        example = worked_examples()["albert-5.2.8"]
        computed = ref.pinv(example.inputs["A"], method=method)
        assert_agree(computed, example.expected["pinv"]["value"], 50)

    def test_digits_survive_the_global_precision(self, method):
        third = pickle.loads(pickle.dumps(ref.pinv([[3]], digits=60, method=method)))[0, 0]
        assert mpmath.mp.dps == 15 and isinstance(third, mpmath.mpf)
        assert mpmath.nstr(third, 60) == "0." + "3" * 60

    def test_the_whole_range_of_floats_in_one_matrix(self, method):
        a = np.array([[1e308, 1e308, 0], [1, 2, 0], [0, 1e-300, 5e-324]])
        assert_agree(ref.pinv(a, rtol=0, method=method), ref.exact_pinv(a), 50)

    def test_a_difference_beyond_the_digits_is_not_taken_for_zero(self, method):
        a = np.array([[1, 1], [1, 1 + Fraction(1, 10**200)]])
        assert_agree(ref.pinv(a, digits=10, method=method), ref.exact_pinv(a), 10)

    def test_a_tiny_solution_has_its_digits_and_a_zero_one_is_zero(self, method):
        a = np.array([[3.0, 0], [4, 0], [0, 1e-30]])
        sides = np.array([[1e-250, 0, 1], [4, -3, 0], [0, 0, 1]]).T
        x = ref.lstsq(a, sides, method=method)
        assert_agree(x[:, 0], np.array([Fraction(1e-250) * 3 / 25, 0]), 50)
        assert not x[:, 1:].any()

    def test_cutoffs(self, method):
        def kept(**options):
            return np.count_nonzero(ref.pinv(np.diag([8, 4, 1, 0]), method=method, **options))

        assert [kept(), kept(atol=2), kept(rtol=0.6), kept(atol=2, rtol=0.01)] == [3, 2, 1, 2]
        assert [kept(rank=1, atol=9), kept(rank=4), kept(atol=9)] == [1, 3, 0]

    @pytest.mark.parametrize("options", [{"rank": 1}, {"atol": 2}])
    def test_a_tie_is_undecided(self, method, options):
        with pytest.raises(ref.UndecidedError):
            ref.pinv([[0, 2], [2, 0]], method=method, **options)


def test_integers_and_mpmath_numbers_are_taken_exactly():
    assert ref.exact_rank([[2**60, 2**60], [2**60, 2**60 + 1]]) == 2
    with mpmath.workdps(40):
        third = mpmath.mpf(1) / 3
    assert ref.exact_pinv([[third]])[0, 0] == Fraction(2**-third.exp, int(third.man))
    half = Fraction(1, 2)
    assert ref.exact_pinv([[mpmath.mpc(1, 1)]])[0, 0] == ref.ComplexFraction(half, -half)


def test_a_multiple_of_the_prime_does_not_hide_rank():
    assert ref.exact_rank(np.diag([1, 2**61 - 1])) == 2


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        ([[1, np.inf]], {}, r"a\[0, 1\] is inf"),
        ([[Fraction(1), float("nan")]], {}, r"a\[0, 1\] is nan"),
        ([[1, None]], {}, r"a\[0, 1\] is None"),
        ([[1, 2], [3]], {}, "ragged"),
        ([1, 2], {}, "2 dimensions"),
        ([["1"]], {}, "dtype"),
        (np.ma.masked_equal([[1, 2]], 2), {}, "masked"),
        ([[1]], {"rtol": -1}, "rtol"),
        ([[1]], {"atol": np.nan}, "atol"),
        ([[1]], {"rank": 2}, "rank"),
        ([[1]], {"digits": 0}, "digits"),
        ([[1]], {"method": "qr"}, "unknown method"),
        ([[1], [2]], {}, "b has 1 rows"),
    ],
)
def test_bad_input_is_named(a, options, message):
    with pytest.raises(ValueError, match=message):
        ref.lstsq(a, [1], **options)


@pytest.mark.parametrize("function", [ref.pinv, ref.Truth, ref.singular_values])
def test_the_size_limit_refuses_before_allocating(function):
    with pytest.raises(ref.TooLargeError, match="raise the limit"):
        function(np.broadcast_to(1.0, (10**9, 10**9)))
    with pytest.raises(ref.TooLargeError):
        function(np.eye(3), max_size=8)
    function(np.eye(3), max_size=9)
