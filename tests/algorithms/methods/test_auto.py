"""Every route of ``auto``, at sizes where it is really taken, and the borders between routes."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinvlab
from pinvlab.core.rank import RankRule
from pinvlab.methods import auto
from pinvlab_audit.scoring import score_lstsq, score_pinv
from pinvlab_reference import Truth
from pinvlab_reference.families import FAMILIES
from tests.algorithms.methods.contract import FLOATS, observed, widened
from tests.support.dense import gaussian, with_values
from tests.support.variants import variants

pytestmark = pytest.mark.usefixtures("large_routes")
FEWER = settings(max_examples=max(3, settings().max_examples // 8))


def route(operator):
    """Name the route, through the wrappers for transposed and reduced problems."""
    name = type(operator).__name__
    if hasattr(operator, "inner"):
        return ("" if name == "Transposed" else f"{name} ") + route(operator.inner)
    if name == "Singular" and len(operator.values) < min(
        len(operator.u), operator.scaled_vh.shape[1]
    ):
        return "sketch"
    return name


def assert_like_the_svd(a, rank, /, **options):
    """Both are within their bounds of the truth, so within the sum of each other."""
    u, s, vh = np.linalg.svd(widened(a), full_matrices=False)
    peer = (vh[:rank].conj().T / s[:rank]) @ u[:, :rank].conj().T
    kappa = s[0] / (s[rank - 1] - (s[rank] if rank < len(s) else 0))
    # Far inside the declared 8·M·κ·eps: a fast route must be as good as the SVD, not just legal.
    allowed = 8 * max(a.shape) ** 0.5 * kappa * np.finfo(a.dtype).eps * np.linalg.norm(peer)
    b = gaussian(np.random.default_rng(0), (len(a), 2), a.dtype).astype(a.dtype)
    before = a.copy()
    factors, x = (observed(f, a, **options)[0] for f in (pinvlab.factor, pinvlab.pinv))
    solution = observed(pinvlab.lstsq, a, b, **options)[0]
    assert (factors.rank, solution.rank) == (rank, rank)
    assert x.dtype == solution.x.dtype == factors.pinv().dtype == a.dtype
    for answer in (x, factors.pinv(), factors.pinv()):
        assert np.linalg.norm(answer - peer) <= allowed
    error = np.linalg.norm(solution.x - peer @ b, axis=0)
    assert np.all(error <= allowed * np.linalg.norm(b, axis=0))
    assert np.all(error <= solution.error_estimate * np.linalg.norm(peer @ b, axis=0))
    assert 1 / 3 < solution.condition / (s[0] / s[rank - 1]) < 1.5
    assert np.array_equal(a, before)


def assert_keeps_both_rules(truth, x):
    """The audit fails a ratio of 30; the routes promise what the SVD gives."""
    score = score_pinv(truth, x)
    assert score.verdict == "passed"
    assert max(score.ratio, score.penrose_ratio) < 2


# Shape, rank, κ in double precision, and the routes for pinv and for lstsq.
ROUTES = [
    ((12, 9), 6, 1e4, "Singular", "Singular"),
    ((60, 60), 60, 1e8, "LU", "LU"),
    ((300, 20), 20, 1e4, "CholeskyQR", "Seminormal"),
    ((70, 30), 30, 1e3, "TwoSidedOrthogonal", "Seminormal"),
    ((50, 40), 40, 1e8, "Compressed", "Compressed"),
    ((60, 60), 45, 1e4, "Compressed", "Compressed"),
    ((150, 40), 30, 1e3, "Reduced Compressed", "Seminormal"),
    ((300, 12), 7, 1e9, "CholeskyQR", "Seminormal"),
    ((150, 130), 9, 1e9, "sketch", "sketch"),
]


@pytest.mark.parametrize(("shape", "rank", "kappa", "inverting", "solving"), ROUTES)
@pytest.mark.parametrize("dtype", FLOATS)
@FEWER
@given(seed=st.integers(0, 2**32), wide=st.booleans(), order=st.sampled_from("CF"))
def test_each_route(shape, rank, kappa, inverting, solving, dtype, seed, wide, order):
    kappa = kappa if np.finfo(dtype).bits == 64 else 20
    a = with_values(seed, shape, np.geomspace(1, 1 / kappa, rank), dtype)
    a = np.asarray(a.T if wide else a, order=order)
    assert route(auto.invert(a, RankRule())) == inverting
    assert route(auto.decompose(a, RankRule())) == solving
    assert_like_the_svd(a, rank)


@pytest.mark.parametrize(("shape", "rank"), [row[:2] for row in ROUTES])
def test_each_route_passes_the_audit_against_the_reference(shape, rank):
    a = with_values(1, shape, np.geomspace(1, 1e-4, rank))
    truth, b = Truth(a), np.arange(len(a), dtype=float)
    assert_keeps_both_rules(truth, pinvlab.pinv(a))
    assert score_lstsq(truth, b, pinvlab.lstsq(a, b).x).ratio < 1


APPLICATIONS = ["polynomial", "kernel", "cauchy", "dummy_design", "kronecker"]
# For each route, the smallest shape at which it switches on, a rank and a condition number.
THRESHOLDS = [
    ((27, 27), 20, 1e9, {"Singular"}),
    ((28, 28), 28, 1e10, {"LU"}),
    ((140, 12), 12, 1e6, {"CholeskyQR", "Seminormal"}),
    ((35, 24), 24, 1e10, {"Compressed"}),
    ((28, 28), 20, 1e5, {"TwoSidedOrthogonal"}),
    ((56, 28), 20, 1e5, {"Reduced TwoSidedOrthogonal"}),
    ((140, 12), 9, 1e9, {"CholeskyQR", "Seminormal"}),
    ((128, 128), 8, 1e3, {"sketch"}),
]


def application(name, seed, shape, rank, kappa):
    """A dummy design sets its own rank, so for a given one its columns are dropped or repeated."""
    if name != "dummy_design":
        return FAMILIES[name].generate(seed, shape, rank=rank, condition=kappa).matrix
    levels = np.random.default_rng(seed).permutation(np.arange(shape[0]) % rank)
    design = np.column_stack([np.ones(shape[0]), np.eye(rank)[levels, 1:]])
    return design[:, np.arange(shape[1]) % rank]


@pytest.mark.parametrize(("shape", "rank", "kappa", "expected"), THRESHOLDS)
def test_each_route_on_what_applications_produce(shape, rank, kappa, expected):
    """A route may give way on one matrix, but must be taken on most kinds."""
    taken = Counter()
    for seed, name in enumerate(APPLICATIONS):
        a = application(name, seed, shape, rank, kappa)
        truth, b = Truth(a), np.cos(np.arange(len(a)))
        true, routes = truth.pinv().astype(float), set()
        assert_keeps_both_rules(truth, pinvlab.pinv(a))
        assert score_lstsq(truth, b, pinvlab.lstsq(a, b).x).ratio < 2
        for layout in variants(a):
            routes |= {route(f(layout.matrix, RankRule())) for f in (auto.invert, auto.decompose)}
            for x in (pinvlab.pinv(layout.matrix), pinvlab.factor(layout.matrix).pinv()):
                assert_both_rules_in_floats(a, layout.restore_pinv(x), true, truth.condition())
        taken.update(routes)
    assert all(taken[name] >= 3 for name in expected), taken


def assert_both_rules_in_floats(a, x, true, kappa):
    """A ratio of 2 for the answer, and as much again for forming the residuals in floats."""
    norm, ax, xa = np.linalg.norm, a @ x, x @ a
    for found, due in [(x, true), (ax @ a, a), (xa @ x, x), (ax.T, ax), (xa.T, xa)]:
        assert norm(found - due) <= 4 * max(a.shape) * kappa * 2.0**-52 * norm(due)


def gaussian_kernel(n, width):
    t = np.linspace(0, 1, n)
    return np.exp(-(((t[:, None] - t) / width) ** 2))


ONE_SIDED = {
    "Cholesky QR": np.vander(np.linspace(0, 1, 200), 12),
    "LU": gaussian_kernel(30, 0.12),
    "Householder QR": gaussian_kernel(30, 0.12)[:, :28],
    "small LU": gaussian_kernel(6, 4),
    "small QR": np.vander(np.linspace(0, 1, 20), 12),
}


@pytest.mark.parametrize("a", ONE_SIDED.values(), ids=ONE_SIDED)
@pytest.mark.parametrize("phase", [1, 0.6 + 0.8j])
def test_substitution_alone_would_invert_one_side_only(a, phase):
    truth = Truth(a * phase)
    for layout in variants(a * phase):
        matrix = layout.matrix
        for x in (pinvlab.pinv(matrix), pinvlab.pinv([matrix])[0], pinvlab.factor(matrix).pinv()):
            assert score_pinv(truth, layout.restore_pinv(x)).penrose_ratio < 2


BORDER_SHAPES = [
    (27, 27),
    (28, 28),
    (59, 30),
    (60, 30),
    (61, 60),
    (240, 30),
    (128, 128),
    (127, 140),
]


@pytest.mark.parametrize("shape", BORDER_SHAPES)
@FEWER
@given(seed=st.integers(0, 2**32), share=st.sampled_from([0.05, 0.12, 0.5, 1]))
def test_across_the_borders_of_conditioning(shape, seed, share):
    """Each route gives way somewhere between κ = 1 and the cutoff."""
    rank = max(2, int(share * min(shape)))
    for kappa in np.geomspace(1, 0.2 / (max(shape) * 2.0**-52), 12):
        assert_like_the_svd(with_values(seed, shape, np.geomspace(1, 1 / kappa, rank)), rank)


@pytest.mark.parametrize(
    ("shape", "rank"), [((60, 60), 60), ((60, 60), 40), ((300, 30), 30), ((140, 130), 8)]
)
@pytest.mark.parametrize("rtol", [None, 1e-6, 1e-2])
@pytest.mark.parametrize("side", [0.7, 1.4])
def test_one_singular_value_just_beside_the_cutoff(shape, rank, rtol, side):
    values = np.ones(rank)
    values[-1] = side * (rtol or max(shape) * 2.0**-52)
    a = with_values(2, shape, values)
    assert_like_the_svd(a, rank - (side < 1), rtol=rtol)


@pytest.mark.parametrize(("shape", "rank"), [row[:2] for row in ROUTES])
def test_a_given_rank_or_atol_is_obeyed_on_every_route(shape, rank):
    values = np.geomspace(1, 1e-2, rank)
    a = with_values(3, shape, values)
    for options in ({"rank": rank - 1}, {"atol": (values[-1] * values[-2]) ** 0.5}):
        assert_like_the_svd(a, rank - 1, **options)


def kahan(n, angle=1.2):
    upper = np.eye(n) - np.cos(angle) * np.triu(np.ones((n, n)), 1)
    # The slight column grading keeps column pivoting from moving anything.
    return np.sin(angle) ** np.arange(n)[:, None] * upper * (1 - 1e-10) ** np.arange(n)


def hammarling(n):
    return np.eye(n) - np.triu(np.ones((n, n)), 1)


@pytest.mark.parametrize("a", [kahan(110), hammarling(70)], ids=["Kahan", "Hammarling"])
@pytest.mark.parametrize("rows", [1, 3])
def test_large_pivots_do_not_hide_a_zero_singular_value(a, rows):
    assert_like_the_svd(np.vstack([a] * rows), len(a) - 1)
    assert_like_the_svd(np.vstack([a] * rows).T, len(a) - 1)


@pytest.mark.parametrize("name", ["qr", "gram_schmidt_pivoted"])
@pytest.mark.parametrize("function", [pinvlab.pinv, pinvlab.factor])
def test_pivoted_methods_say_when_kahans_matrix_fools_them(name, function):
    with pytest.warns(pinvlab.AccuracyWarning):
        function(kahan(110), method=name)


@pytest.mark.parametrize("n", [30, 60, 200])
@pytest.mark.parametrize("scale", [1, 1e-20])
def test_lu_growth_is_refused(n, scale):
    a = hammarling(n).T.copy()
    a[:, -1] = np.random.default_rng(n).uniform(0.5, 1, n)
    assert route(auto.decompose(a * scale, RankRule())) != "LU"
    assert_like_the_svd(a * scale, n)


def test_a_submatrix_that_misleads_the_sketch_costs_only_time():
    a = with_values(5, (160, 160), np.ones(3))
    a[1::2, 1::2] += with_values(6, (80, 80), np.full(40, 1e-9))
    assert_like_the_svd(a, 43)


ROUTE_BY_LEADING_COLUMNS = {
    "generic": ["Compressed"],
    "repeated": ["TwoSidedOrthogonal"],
    "nearly dependent": ["Compressed", "TwoSidedOrthogonal"],
}


@pytest.mark.parametrize("leading", ROUTE_BY_LEADING_COLUMNS)
def test_elimination_that_finds_bad_rows_costs_only_time(leading):
    """LU suggests the independent rows only if the leading columns span the range well."""
    a = with_values(7, (60, 60), np.geomspace(1, 1e-2, 40))
    if leading != "generic":
        a[:, 1] = a[:, 0] + (leading != "repeated") * 1e-7 * a[:, 50]
    operator = auto.decompose(a, RankRule())
    assert route(operator) in ROUTE_BY_LEADING_COLUMNS[leading]
    assert_like_the_svd(a, 40)
