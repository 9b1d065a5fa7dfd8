"""Integer problems that every arithmetic stores exactly, so one exact answer judges them all."""

import math
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
from hypothesis import strategies as st

from pinvlab_reference import exact_pinv, exact_rank
from pinvlab_reference.truth.algebra import fractions

EPS = np.finfo(float).eps
sizes = st.integers(1, 6)
in_floats_and_fractions = pytest.mark.parametrize("kind", [float, Fraction])
in_every_arithmetic = pytest.mark.parametrize("kind", [float, complex, Fraction])


# Indexed by a byte. Low bytes give small entries, and zeros are common enough to form patterns.
ENTRIES = np.repeat([0, 1, -1, 2, -2, 3, -3, 4, -4], [64, 32, 32, 24, 24, 20, 20, 20, 20])


@cache
def integers(*shape):
    """Entries from -4 to 4. One draw of bytes costs far less than a draw for each entry."""
    count = math.prod(shape)
    drawn = st.binary(min_size=count, max_size=count)
    return drawn.map(lambda picks: ENTRIES[list(picks)].reshape(shape))


@st.composite
def low_rank(draw, rows, columns, kind=float):
    """A whole-number matrix of any rank from 0 up."""
    rank = draw(st.sampled_from([*range(1, min(rows, columns) + 1), 0]))
    left = draw(integers(rows, rank))
    if kind is complex:
        left = left + 1j * draw(integers(rows, rank))
    right = draw(integers(rank, columns))
    if kind is complex:
        right = right + 1j * draw(integers(rank, columns))
    return left @ right


def cast(a, kind):
    if kind is mpmath.mpf:
        return np.vectorize(mpmath.mpmathify, otypes=[object])(fractions(a))
    return fractions(a) if kind is Fraction else np.asarray(a).astype(kind)


def true_pinv(a, kind):
    return cast(exact_pinv(a), kind)


def condition(*matrices):
    """The product of the condition numbers, each over the nonzero singular values."""
    spectra = [np.linalg.svdvals(a.astype(complex))[: exact_rank(a)] for a in matrices if a.any()]
    return math.prod(float(values[0] / values[-1]) for values in spectra)


def assert_close(got, want, kind, amplification, scale=0.0):
    """Equal on fractions; else within 30·n·eps·amplification of the norm of `want`, or `scale`."""
    assert np.shape(got) == np.shape(want)
    if kind is Fraction:
        assert not any(isinstance(entry, float) for entry in np.ravel(got))
        assert np.array_equal(got, want)
        return
    want = np.asarray(want).astype(kind)
    size = max(np.linalg.norm(want), scale)
    assert (
        np.linalg.norm(got - want) <= 30 * max(want.shape, default=1) * EPS * amplification * size
    )


def rounded_low_rank(rng, rows, columns, rank, kappa):
    """A matrix whose missing directions are rounding noise rather than zero."""
    left, right = (np.linalg.qr(rng.standard_normal((n, rank)))[0] for n in (rows, columns))
    return left * np.geomspace(1, 1 / kappa, rank) @ right.T
