"""The GSVD against LAPACK's ggsvd3 and against easygsvd."""

from functools import partial

import easygsvd
import gsvd4py
import pytest

import pinvlab
from benchmarks.problems import matrix


@pytest.mark.parametrize(
    ("form", "peer", "target"), [("full", gsvd4py, 10), ("economy", easygsvd, 1)]
)
def test_gsvd(race, form, peer, target):
    a, b = matrix((600, 400)), matrix((500, 400), seed=1)
    race(
        "gsvd",
        f"600×400 with 500×400, {form}",
        ours={"pinvlab": partial(pinvlab.gsvd, a, b, economy=form == "economy")},
        peers={peer.__name__: partial(peer.gsvd, a, b)},
        target=target,
    )
