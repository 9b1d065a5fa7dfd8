"""What the kernel proves is right, in every build and both layouts; and it proves what is plain."""

import warnings
from collections import Counter
from functools import cache

import numpy as np
import pytest
from hypothesis import settings

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.kernel import calls
from tests.algorithms.methods.contract import FLOATS
from tests.soak.judging import Judge, Outcome
from tests.soak.problems import matrix_problem, right_side
from tests.support.dense import gaussian, with_values

pytestmark = pytest.mark.usefixtures("build")

DEFAULT = RankRule()
EPS = 2.0**-52


def in_a_stack(a, b=None, rule=DEFAULT, rtols=None):
    """Return the answers, ranks and residual norms for a stack."""
    x = np.empty((len(a), a.shape[2], a.shape[1] if b is None else b.shape[2]), a.dtype)
    return x, *calls.fill(x, a, b, rule, rtols)


def answers(a, b=None, rule=DEFAULT):
    """Return what both layouts prove, with the ranks."""
    side = None if b is None else b[None, :, None]
    (x,), (rank,), _ = in_a_stack(a[None], side, rule)
    found = [(x if b is None else x[:, 0], rank)] if rank != calls.DOUBT else []
    if b is None:
        return found + [each for each in [calls.invert(a, rule)] if each[1] != calls.DOUBT]
    return found + [each[:2] for each in [calls.solve(a, b, rule)] if each]


@cache
def judged_problems():
    generator, problems = np.random.default_rng(15), []
    for _ in range(5 * settings().max_examples):
        posed = matrix_problem(generator, largest=19)
        problems.append((posed, Judge(posed), right_side(generator, posed.a)))
    return problems


def test_both_rules_and_the_rank_hold_on_every_family():
    right = 0
    for posed, judge, b in judged_problems():
        for side in (None, b):
            for x, rank in answers(posed.a, side, RankRule(**posed.options)):
                right += judge.stable(x, side, rank) is Outcome.RIGHT
    assert right > len(judged_problems())


@cache
def in_unequal_units(dtype):
    """Matrices whose columns span many orders of magnitude, and whether the SVD warns of each."""
    generator, digits, found = np.random.default_rng(16), np.finfo(dtype).precision, []
    for seed in range(4 * settings().max_examples):
        shape = generator.integers(2, 20, 2)
        a = with_values(seed, shape, np.ones(generator.integers(min(shape)) + 1), dtype)
        exponents = generator.choice([0, 0, 1, digits + 3, digits + 9], shape[1])
        a = (a * 10.0**-exponents).astype(dtype)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pinvlab.pinv(a, method="svd")
        found.append((a, bool(caught)))
    return found


@pytest.mark.parametrize("dtype", FLOATS)
def test_nothing_is_proved_where_the_svd_warns(dtype):
    outcomes = Counter((warns, bool(answers(a))) for a, warns in in_unequal_units(dtype))
    assert outcomes[True, True] == 0 < outcomes[True, False]
    assert outcomes[False, True] > 4 * outcomes[False, False]


SHAPES = [(1, 1), (1, 9), (2, 2), (4, 4), (6, 8), (9, 7), (17, 16), (24, 8), (5, 33), (70, 41)]


@pytest.mark.parametrize("dtype", FLOATS)
def test_a_stack_of_mixed_ranks_is_proved_and_agrees_with_the_svd(dtype):
    generator, eps, doubted = np.random.default_rng(1), np.finfo(dtype).eps, []
    for m, n in SHAPES:
        ranks = generator.integers(min(m, n), size=11, endpoint=True)
        spectra = [np.geomspace(1, 0.01, rank) for rank in ranks]
        a = np.stack([with_values(i, (m, n), values, dtype) for i, values in enumerate(spectra)])
        b = gaussian(generator, (11, m, 5), dtype).astype(dtype)
        peer = np.linalg.pinv(a.astype(complex), rtol=1e-4)
        # Both are within 8·M·κ·eps of the truth, and σᵣ is at least 0.01.
        allowed = 16 * max(m, n) * 100 * eps * 100
        inverses, found, _ = in_a_stack(a)
        x, solved, residuals = in_a_stack(a, b)
        kept = (found != calls.DOUBT) & (solved != calls.DOUBT)
        doubted += list(~kept)
        assert list(found[kept]) == list(solved[kept]) == list(ranks[kept])
        assert abs(inverses - peer)[kept].max() <= allowed
        assert abs(x - peer @ b)[kept].max() <= allowed * abs(b).max() * m
        left = np.linalg.norm(b - a.astype(complex) @ peer @ b, axis=1)
        assert abs(residuals - left)[kept].max() <= allowed * abs(b).max()
    assert np.mean(doubted) < 0.05


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("shape", [(3, 3), (9, 5), (4, 10)])
def test_a_matrix_has_the_same_bits_whatever_its_neighbours(shape, dtype):
    generator = np.random.default_rng(2)
    a = np.stack([with_values(i, shape, np.ones(i % (min(shape) + 1)), dtype) for i in range(21)])
    a[4, 0, 0], a[9, 1, 1], a[13, :, 1] = np.nan, np.inf, a[13, :, 1] * 1e-25
    b = gaussian(generator, (21, shape[0], 2), dtype).astype(dtype)
    for sides in (None, b):
        x, ranks, residuals = in_a_stack(a, sides)
        assert ranks[4] == ranks[9] == calls.DOUBT and np.mean(ranks >= 0) > 0.5
        for i in range(len(a)):
            alone = in_a_stack(a[i : i + 1], None if sides is None else sides[i : i + 1])
            assert alone[1] == ranks[i]
            if ranks[i] != calls.DOUBT:
                assert alone[0].tobytes() == x[i].tobytes()
                assert alone[2].tobytes() == residuals[i].tobytes()


@pytest.mark.parametrize("dtype", FLOATS)
def test_strides_change_no_bit_and_the_input_is_only_read(dtype):
    a, b = with_values(3, (11, 6), [3, 2, 1], dtype), np.arange(11).astype(dtype)
    inverse, x = calls.invert(a, DEFAULT)[0], calls.solve(a, b, DEFAULT)[0]
    spread = np.repeat(np.repeat(a, 2, 0), 3, 1)[::2, ::3]
    for same in (np.asfortranarray(a), spread, a[::-1, ::-1].copy()[::-1, ::-1]):
        same.flags.writeable = False
        assert calls.invert(same, DEFAULT)[0].tobytes() == inverse.tobytes()
        assert calls.solve(same, b[::-1].copy()[::-1], DEFAULT)[0].tobytes() == x.tobytes()
    repeated = in_a_stack(np.broadcast_to(a, (9, 11, 6)))[0]
    assert repeated.tobytes() == in_a_stack(a[None])[0].tobytes() * 9


def test_unaligned_and_byte_swapped_arrays_are_left_alone():
    unaligned = np.frombuffer(b"x" + np.eye(3).tobytes(), float, offset=1).reshape(3, 3)
    for a in (unaligned, np.eye(3).astype(np.dtype(float).newbyteorder())):
        assert calls.invert(a, DEFAULT)[0] is None
    assert calls.solve(np.eye(3), unaligned, DEFAULT) is None
    assert calls.solve(np.eye(3), np.ones(3, np.float32), DEFAULT) is None


@pytest.mark.parametrize(
    "arrays",
    [
        (np.eye(3, 2), np.empty((3, 2))),
        (np.eye(3, 2), np.empty(6)),
        (np.eye(3, 2), np.empty(2), np.ones(4), np.empty(1)),
        (np.eye(3, 2), np.empty((2, 2)), np.ones((3, 2)), np.empty(1)),
        (np.ones((4, 3, 2)), np.empty((4, 2, 3)), None, None, np.empty(3, np.intp)),
    ],
)
def test_arrays_that_do_not_match_are_refused_not_overrun(arrays):
    with pytest.raises(ValueError, match=r"array"):
        calls.plan((3, 2), np.dtype(float), DEFAULT, 0, False).run(*arrays)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("share", [-0.85, -0.4, 0.4, 0.85])
def test_a_power_of_two_changes_only_the_exponents(dtype, share):
    a, b = with_values(4, (5, 7), [1, 0.5, 0.1], dtype), np.arange(5).astype(dtype)
    factor = 2.0 ** int(
        share * np.finfo(dtype).maxexp / (1.5 if dtype in (np.float32, np.complex64) else 1)
    )
    assert np.array_equal(
        calls.invert(a * factor, DEFAULT)[0] * factor, calls.invert(a, DEFAULT)[0]
    )
    plain, scaled = calls.solve(a, b, DEFAULT), calls.solve(a * factor, b * factor, DEFAULT)
    assert np.array_equal(scaled[0], plain[0]) and scaled[2] == plain[2] * factor


@pytest.mark.parametrize(
    ("a", "b", "dtype"),
    [(1e-310, None, float), (1e-40, None, "f"), (1e-200, 1e200, float), (1e30, 1e-30, "f")],
)
def test_an_answer_outside_the_range_is_not_proved(a, b, dtype):
    side = None if b is None else np.full(2, b, dtype)
    assert not answers((a * np.eye(2)).astype(dtype), side)


def test_a_residual_whose_square_underflows_is_kept():
    assert calls.solve(np.eye(2, 1), np.array([1, 1e-200]), DEFAULT)[2] == pytest.approx(
        1e-200, rel=4 * EPS, abs=0
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, complex(0, np.nan)])
@pytest.mark.parametrize("rest", [0, 1])
def test_nothing_is_proved_of_entries_that_are_not_finite(bad, rest):
    for place in np.ndindex(3, 2):
        a = rest * np.eye(3, 2, dtype=type(bad))
        b, sound = np.ones(3, a.dtype), a.copy()
        a[place] = b[place[0]] = bad
        assert not answers(a) + answers(a.T) + answers(a, sound[:, 0]) + answers(sound, b)


def kahan(n, angle=1.2):
    upper = np.eye(n) - np.cos(angle) * np.triu(np.ones((n, n)), 1)
    return np.sin(angle) ** np.arange(n)[:, None] * upper * (1 - 1e-10) ** np.arange(n)


def test_large_pivots_prove_nothing():
    assert np.linalg.matrix_rank(kahan(110)) == 109
    assert not answers(kahan(110)) + answers(kahan(110), np.ones(110))
    assert np.linalg.matrix_rank(kahan(30), rtol=1e-3) == 29
    for b in (None, np.ones(30)):
        assert not answers(kahan(30), b, RankRule(rtol=1e-3))


def test_a_solve_forms_the_inverse_where_the_cheap_bound_is_too_loose():
    """With signs that cancel, the inverse is far smaller than a bound without them."""
    a = abs(kahan(80))
    pessimistic = np.linalg.inv(2 * np.diag(a.diagonal()) - a).sum(1).max()
    assert np.linalg.cond(a) < 1e5 and pessimistic > 1e10
    assert [rank for _, rank in answers(a, np.ones(80), RankRule(rtol=1e-8))] == [80, 80]


@pytest.mark.parametrize(
    ("last", "options", "rank"),
    [
        (1e-6, {"rtol": 1e-7}, 3),
        (1e-6, {"atol": 1e-7}, 3),
        (1e-6, {"rank": 3, "rtol": 0.5}, 3),
        (0, {"rank": 2}, 2),
        (0, {"rtol": 1e-7}, 2),
        (1e-6, {"rtol": 1.1e-6}, None),
        (1e-6, {"atol": 1.1e-6}, None),
        (1e-6, {"rank": 2}, None),
        (0, {"rank": 3}, None),
        (1e-17, {"rtol": 1e-18}, None),
        (1e-13, {}, 3),
    ],
)
@pytest.mark.parametrize("scale", [1, 2.0**-500])
def test_only_noise_is_dropped_and_only_what_the_options_drop(last, options, rank, scale):
    a = scale * np.diag([1, 0.5, last])[[2, 0, 1]]
    rule = RankRule(
        **{key: value * (scale if key == "atol" else 1) for key, value in options.items()}
    )
    assert [found for _, found in answers(a, np.ones(3), rule)] == [rank] * 2 * (rank is not None)


def test_each_matrix_has_its_own_rtol():
    a, rtols = np.broadcast_to(np.diag([1, 1e-6]), (19, 2, 2)), np.resize([1e-9, 1e-3, 0], 19)
    assert list(in_a_stack(a, rtols=rtols)[1]) == [calls.DOUBT if r > 1e-6 else 2 for r in rtols]


@pytest.mark.parametrize("tiny", [1e-18, 1e-170, 1e-320])
@pytest.mark.parametrize("shape", [(9, 3), (3, 3), (3, 11)])
def test_a_column_that_equilibration_would_keep_is_left_to_the_warning(shape, tiny):
    dependent = 1e100 * with_values(5, shape, [1, 1])
    dependent[:, 1] *= max(tiny, 1e-170)
    assert len(answers(dependent)) == 2
    independent = dependent.copy()
    independent[:, 1] = (1e100 if tiny > 1e-200 else 1) * tiny * np.cos(np.arange(shape[0]))
    assert not answers(independent)


def test_a_value_above_the_noise_is_left_to_the_warning():
    assert not answers(with_values(6, (200, 4), [1, 1, 1, 120 * EPS]))
    assert answers(with_values(6, (200, 4), [1, 1, 1, 0]))
