"""LAPACK's SVD as the library calls it, and the second look at its smallest values."""

import numpy as np
import pytest

import pinvlab
from pinvlab.core.blas import routine
from pinvlab.core.rank import RankRule
from pinvlab.decompositions import svd
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import with_values

EPS = 2.0**-52


@pytest.mark.parametrize("shape", [(5, 3), (3, 5), (0, 3), (3, 0)])
@pytest.mark.parametrize("full", [False, True])
def test_the_shapes_are_numpys(shape, full):
    ours, peer = svd.singular_triples(np.ones(shape), full), np.linalg.svd(np.ones(shape), full)
    assert [part.shape for part in ours] == [part.shape for part in peer]


@pytest.mark.parametrize("code", "fdFD")
@pytest.mark.parametrize("aspect", [1, 1.5, 2, 3])
def test_a_matrix_is_refused_where_lapacks_count_would_overflow(code, aspect):
    """The workspace grows with the square of the side, so a small query predicts the limit."""
    small = routine("gesdd_lwork", code)(int(aspect * 9000), 9000, 1, 0)[0].real
    # The complex drivers also take 5·n² reals, which the query leaves out.
    side = (2**31 / (5 if code in "FD" else small / 9000**2)) ** 0.5
    fits, too_large = ((int(aspect * share * side), int(share * side)) for share in (0.99, 1.01))
    asked = routine("gesdd_lwork", code)(*fits, 1, 0)[0].real
    assert asked < svd._workspace("gesdd", code, *fits, False) < 1.001 * asked
    with pytest.raises(pinvlab.InputError, match="32-bit"):
        svd._workspace("gesdd", code, *too_large, False)


def test_a_long_side_alone_can_overflow_the_count():
    with pytest.raises(pinvlab.InputError, match="32-bit"):
        svd._workspace("gesdd", "d", 2**31 - 10, 1, False)


@pytest.mark.parametrize("shape", [(4, 3), (3, 4)])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize(("true", "rank"), [(0, 2), (7 * EPS, 3)])
def test_a_value_that_may_be_the_svds_noise_is_measured_again(shape, scale, true, rank):
    a = np.eye(*shape) * np.array([scale, scale / 2, scale * true, 0])[: shape[1]]
    u, values, vh = svd.singular_triples(a)
    values[2] = 7 * EPS * scale
    vh[2] += 9 * EPS * vh[0]
    assert svd.decided_rank(a, (u, values, vh), RankRule()) == rank


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_value_clear_of_the_noise_is_believed(scale, monkeypatch):
    products = calls_to(monkeypatch, svd, "product")
    a = scale * with_values(0, (4, 3), [1, 1, 100 * EPS])
    assert svd.decided_rank(a, svd.singular_triples(a), RankRule()) == 3
    assert not products


@pytest.mark.parametrize("wide", [False, True])
def test_the_second_look_uses_the_vectors_that_span_their_whole_space(wide):
    """On the long side, the vector of a value at the noise level may point anywhere."""
    a = np.eye(4, 3) * [1, 0.5, 7 * EPS]
    u, values = np.eye(4)[:, [0, 1, 3]], a.diagonal()
    a, triples = (a.T, (np.eye(3), values, u.T)) if wide else (a, (u, values, np.eye(3)))
    assert svd.decided_rank(a, triples, RankRule()) == 3
