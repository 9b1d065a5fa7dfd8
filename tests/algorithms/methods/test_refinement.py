"""The parts of ``accurate``: each is as precise as it claims, and works no harder than it must."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import pinvlab
from pinvlab.core.extended import TOLERANCE, Sliced, rounded
from pinvlab.core.rank import RankRule
from pinvlab.methods.accurate import deciding, operators, refinement
from pinvlab.methods.accurate.operators import FullRank, Truncated
from pinvlab.methods.accurate.subspace import DominantSubspace
from pinvlab_reference import Truth, exact_pinv
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import with_values

EPS = 2.0**-52
DEFAULT = RankRule()
exact = np.vectorize(Fraction, otypes=[object])
scales = pytest.mark.parametrize("scale", [2.0**-80, 2.0**80])
KAPPAS = [2, 1e3, 1e6, 1e9, 1e12]
SHAPES = [((300, 5), 5), ((5, 300), 5), ((40, 7), 5), ((7, 40), 5)]


def total(expansion):
    return sum(map(exact, expansion))


def length(array):
    return np.linalg.norm(array.astype(float))


@pytest.mark.parametrize("kappa", KAPPAS)
@pytest.mark.parametrize(("shape", "rank"), SHAPES)
def test_the_only_error_is_the_last_rounding(shape, rank, kappa):
    a = with_values(0, shape, np.geomspace(1, 1 / kappa, rank))
    truth, b = Truth(a), np.random.default_rng(0).standard_normal((len(a), 2))
    b[:, 1] = a @ np.ones(shape[1])
    answers = [(pinvlab.pinv(a, method="accurate"), None)]
    answers += [(pinvlab.lstsq(a, side, method="accurate").x, side) for side in b.T]
    for x, side in answers:
        nearest = (truth.pinv() if side is None else truth.lstsq(side)).astype(float)
        assert truth.error(x, b=side) <= truth.error(nearest, b=side) + EPS / 4
        # At full rank nothing but guard bits stands between the inverse and correct rounding.
        assert side is not None or rank < min(shape) or np.mean(x == nearest) > 0.97


@scales
@pytest.mark.parametrize("kappa", KAPPAS)
@pytest.mark.parametrize(("shape", "rank"), SHAPES)
def test_the_work_follows_the_condition_number(shape, rank, kappa, scale, monkeypatch):
    """A step gains a factor κ·eps, and the normal equations need κ² over eps at the most."""
    a = scale * with_values(0, shape, np.geomspace(1, 1 / kappa, rank))
    operator = deciding.decompose(a, DEFAULT)
    products = calls_to(monkeypatch, Sliced, "times")
    operator.solve(scale * np.random.default_rng(0).standard_normal((len(a), 1)))
    steps = 1 + math.ceil(60 / -math.log2(16 * kappa * EPS))
    assert len(products) <= (2 if rank == min(shape) else 4) * steps
    operator.pinv()
    assert max(bits for _, _, bits, *_ in products) <= 72 + 2 * math.log2(kappa)
    assert operator.trouble is None


@scales
@pytest.mark.parametrize("kappa", KAPPAS)
def test_the_preconditioned_matrix_and_its_defect_are_good_beyond_the_last_bit(kappa, scale):
    a = scale * with_values(0, (40, 3), np.geomspace(1, 1 / kappa, 3))
    y = np.linalg.inv(np.linalg.qr(a, "r"))
    _, defect = refinement.preconditioned(Sliced([a], 40), [y], kappa)
    q = exact(a) @ exact(y)
    true = q.T @ q - np.eye(3, dtype=int)
    assert length(exact(defect) - true) < TOLERANCE / 16 + EPS * length(true)


@scales
@pytest.mark.parametrize("kappa", KAPPAS)
@pytest.mark.parametrize("residual", [0, 1, 1e6])
def test_each_gradient_is_as_precise_as_its_step_needs(kappa, residual, scale):
    a = scale * with_values(0, (6, 3), np.geomspace(1, 1 / kappa, 3))
    b = a @ np.ones((3, 1)) + residual * scale * np.linalg.svd(a)[0][:, -1:]
    inverse, x = exact_pinv(a), exact(np.zeros((3, 1)))
    solution, errors = inverse @ exact(b), []

    def correct(g, allowed):
        newton = inverse @ inverse.T @ total(g)
        errors.append(length(x + newton - solution) / allowed)
        step = (newton * Fraction(1 - 1e-5)).astype(float)
        x[:] += exact(step)
        return [step], length(exact(a) @ newton)

    extremes, ones = (scale, scale / kappa), np.ones((3, 1))
    answer, _, converged = refinement.least_squares(Sliced([a], 6), b, correct, extremes, ones)
    assert max(errors) < 0.1
    assert not converged or length(exact(answer) - solution) <= EPS * length(solution)


def test_refinement_that_stalls_returns_its_best_answer():
    one = np.ones((1, 1))
    x, converged = refinement.minimum_norm(Sliced([one], 1), one, one * 0.3**0.5, (1, 1))
    assert not converged and x.item() == pytest.approx(0.3)

    def correct(g, allowed):
        return [0.3 * rounded(g)], abs(rounded(g).item())

    x, gradient, converged = refinement.least_squares(Sliced([one], 1), one, correct, (1, 1), one)
    assert not converged and (x.item(), gradient) == pytest.approx((0.3, 0.7))


@scales
@pytest.mark.parametrize(("kappa", "checked"), [(1e13, False), (1e15, True), (1e30, True)])
def test_a_factor_is_checked_only_within_its_rounding_errors(kappa, checked, scale, monkeypatch):
    checks = calls_to(monkeypatch, operators, "preconditioned")
    r = scale * np.diag([1, 1 / kappa])
    assert FullRank(r, r, np.linalg.inv(r), r.dtype).is_sound()
    assert [given for *_, given in checks] == [pytest.approx(kappa)] * checked


@pytest.mark.parametrize("shape", [(9, 4), (4, 9)])
@pytest.mark.parametrize("equilibrate", [False, True])
def test_a_proved_rank_needs_no_svd(shape, equilibrate, monkeypatch):
    calls = [calls_to(monkeypatch, deciding, name) for name in ("singular_triples", "svdvals")]
    a = with_values(0, shape, [4, 3, 2, 1])
    pinvlab.pinv(a, method="accurate", equilibrate=equilibrate)
    assert any(calls) == (equilibrate and shape == (4, 9))


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("distance", "undecided"), [(4 * EPS, True), (16 * EPS, False)])
@scales
def test_a_rank_is_undecided_within_the_noise_of_the_cutoff(rank, side, distance, undecided, scale):
    """At four rows the noise is 8·eps."""
    values = scale * np.array([1, 0.5, 0.25, 0.125])
    rule = RankRule(atol=values[rank] + side * distance * scale)
    kept = rank + (side < 0)
    assert deciding._undecided(values, kept, values[kept - 1], rule, (4, 4)) == undecided


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("share", "safe"), [(0.3, False), (3, True)])
def test_an_answer_is_in_range_while_underflow_moves_it_less_than_a_rounding(dtype, share, safe):
    """Entries that move by δ move the inverse by 2·n·δ/(σᵣ·gap), and eps/4 is allowed."""
    a, info = np.diag([64, 8, 6.0]), np.finfo(dtype)
    operator = Truncated(a, np.linalg.svd(a), 2, np.dtype(dtype))
    operator.stand_for(a, np.array([-70, -3, 0]))
    moved = 2.0**70 * float(info.smallest_subnormal)
    size = share * 2 * 3 * moved * 50 / (8 * 2) / (float(info.eps) / 4)
    assert operator._in_range(np.array(size), 50.0) == safe


def tilt(subspace, a, rank):
    with mpmath.workdps(60):
        dropped = mpmath.svd(mpmath.matrix(a.tolist()))[2][rank:, :]
        high, low = (mpmath.matrix(part.tolist()) for part in subspace.basis)
        return float(mpmath.mnorm(dropped * (high + low), "f"))


SPECTRA = [
    [1, 0.5, 0, 0],
    [1, 1e-4, 1e-9, 0],
    [1, 1e-10, 1e-15, 0],
    [1, 0.5, 0.4, 0.3],
    [1, 1e-6, 0.9e-6, 0.5e-6],
    [1, 0.5, 0.5 - 1e-8, 0.1],
]


@scales
@pytest.mark.parametrize("tolerance", [TOLERANCE, 1e-26])
@pytest.mark.parametrize("values", SPECTRA)
def test_a_subspace_reaches_the_angle_that_it_reports(values, tolerance, scale, monkeypatch):
    a = scale * with_values(0, (5, 4), values)
    steps = calls_to(monkeypatch, DominantSubspace, "_step")
    start = DominantSubspace(Sliced([a], 5), *np.linalg.svd(a, full_matrices=False), 2)
    subspace, gap = start.refined(tolerance), values[1] - values[2]
    assert tilt(subspace, a, 2) <= 2 * subspace.error
    assert subspace.error <= max(tolerance, 100 * EPS**2 / gap)
    # Each of Newton's steps gains the factor by which the SVD may be off.
    assert len(steps) <= math.log(tolerance) / math.log(16 * EPS / gap) + 1
    assert start.error == math.inf


@scales
@pytest.mark.parametrize(("values", "halves"), [([1, 0.5, 0, 0], 1), ([1, 0.5, 0.4, 0.3], 2)])
def test_half_a_step_settles_a_subspace_when_only_noise_is_dropped(
    values, halves, scale, monkeypatch
):
    a = scale * with_values(0, (5, 4), values)
    taken = calls_to(monkeypatch, DominantSubspace, "_half_step")
    assert Truncated(a, np.linalg.svd(a, full_matrices=False), 2, a.dtype).is_sound()
    assert len(taken) == halves
    assert all(bits < 72 for *_, bits, _ in taken)


@scales
@pytest.mark.parametrize(("gap", "sound"), [(8 * EPS, False), (1e-12, True)])
def test_a_gap_within_the_noise_defines_no_subspace(gap, sound, scale):
    a = scale * np.diag([1, 0.5 + gap, 0.5])
    assert Truncated(a, np.linalg.svd(a), 2, a.dtype).is_sound() == sound


def test_a_side_orthogonal_to_the_range_is_recognised_at_the_first_step(monkeypatch):
    steps = calls_to(monkeypatch, FullRank, "_correct")
    assert not pinvlab.lstsq([[1.0], [1.0]], [0.1, -0.1], method="accurate").x.any()
    assert len(steps) == 1


@pytest.mark.parametrize(("shape", "rank"), SHAPES)
def test_sides_solved_together_are_solved_as_if_alone(shape, rank):
    operator = deciding.decompose(with_values(0, shape, np.ones(rank)), DEFAULT)
    b = np.random.default_rng(0).standard_normal((shape[0], 3))
    assert np.array_equal(
        operator.solve(b), np.hstack([operator.solve(c) for c in np.hsplit(b, 3)])
    )


def test_noise_that_long_columns_add_up_is_not_kept_in_place_of_a_short_one():
    signs = np.resize([1, -1], 400)
    a = np.column_stack([np.ones(400), 1 + 90 * EPS * signs, 1e-20 * np.repeat([1, -1], 200)])
    with pytest.warns(pinvlab.AccuracyWarning, match="shortest"):
        x = pinvlab.lstsq(a, a[:, 2], method="accurate", equilibrate=True).x
    assert x == pytest.approx([0, 0, 1])
