"""Delayed updates, Gram-Schmidt and the bases that are built on them."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

from pinvlab.decompositions import orthogonalise, subspaces
from pinvlab.decompositions.delayed import DelayedUpdates
from pinvlab.decompositions.orthogonalise import echelon_pinv, in_order, longest_first
from tests.algorithms.methods.spying import calls_to
from tests.support.dense import gaussian, with_values


def test_updates_are_seen_at_once_but_applied_in_blocks():
    generator = np.random.default_rng(0)
    plain = generator.standard_normal((5, 4))
    delayed, waiting = DelayedUpdates(plain.copy()), []
    for _ in range(200):
        column, row = generator.standard_normal(5), generator.standard_normal(4)
        delayed.subtract(column, row)
        plain -= np.outer(column, row)
        waiting.append(delayed.pending)
        assert abs(delayed.row(1) - plain[1]).max() < 1e-10
    assert np.allclose(delayed.column(2), plain[:, 2])
    assert np.allclose(delayed.times(row, 3), plain[:3] @ row)
    assert np.allclose(delayed.combination(column[:3]), column[:3] @ plain[:3])
    assert np.allclose(delayed.current(), plain)
    assert 8 <= max(waiting) <= 128


def test_fractions_are_updated_at_once():
    ones = np.full(2, Fraction(1))
    delayed = DelayedUpdates(np.outer(ones, ones))
    delayed.subtract(ones, ones)
    assert not delayed.pending


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kappa", [10, 1e13])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_longest_remainder_is_lapacks_pivot(dtype, kappa, scale):
    a = scale * with_values(0, (20, 12), np.geomspace(1, 1 / kappa, 12), dtype)
    columns = longest_first(a, 0, 12)
    q = columns.vectors / columns.squared_lengths**0.5
    assert columns.kept == scipy.linalg.qr(a, pivoting=True)[2].tolist()
    assert abs(q.conj().T @ q - np.eye(12)).max() < 1e-14
    assert abs(columns.vectors @ columns.coefficients - a).max() < 1e-14 * scale


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_lengths_are_measured_afresh_only_when_they_have_lost_their_digits(scale, monkeypatch):
    flushes = calls_to(monkeypatch, DelayedUpdates, "current")
    longest_first(scale * with_values(0, (20, 12), np.geomspace(1, 0.01, 12)), 0, 12)
    assert len(flushes) == 1


@pytest.mark.parametrize("process", [in_order, longest_first])
def test_a_limit_stops_the_process_and_later_columns_are_still_expressed(process):
    a = with_values(0, (6, 70), [3, 2, 1], complex)
    columns = process(a, 0, 3)
    assert np.allclose(a[:, columns.kept] @ columns.dependence(), a[:, columns.dependent])


@pytest.mark.parametrize("shape", [(2, 5), (5, 2)])
def test_the_smaller_of_two_spaces_is_orthogonalised(shape, monkeypatch):
    calls = calls_to(monkeypatch, orthogonalise, "in_order")
    u = gaussian(np.random.default_rng(0), shape, complex)
    x = echelon_pinv(u, list(range(7)), orthogonalise.in_order, u)
    assert np.allclose(x, np.linalg.pinv(np.hstack([np.eye(len(u)), u])))
    assert [a.shape for a, *_ in calls] == [(7, 2)]


@pytest.mark.parametrize("kind", [float, Fraction])
@pytest.mark.parametrize("rank", [0, 2])
def test_a_range_and_its_complement_fill_the_space(kind, rank):
    a = np.array([[kind(x * rank) / 64 for x in row] for row in [[1, 2, 3], [0, 1, 1], [4, 1, 5]]])
    basis = subspaces.range_basis(a, rank)
    inside, outside = (subspaces.projector(b, a) for b in (basis, subspaces.complement(basis, a)))
    assert abs(inside @ a - a).max() < 1e-14
    assert abs(inside + outside - np.eye(3)).max() < 1e-14
