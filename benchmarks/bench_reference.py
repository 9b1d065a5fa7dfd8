"""The reference beside mpmath's SVD, and what judging costs on real sizes."""

import time

import mpmath
import numpy as np
import pytest
import scipy.io

import pinvlab_reference
from pinvlab_audit.scoring import score_pinv
from pinvlab_reference.families import FAMILIES
from tests.conftest import data_dir  # noqa: F401


@pytest.mark.parametrize("kind", ["exact", "gapped"])
def test_pinv_to_fifty_digits(race, kind):
    a = FAMILIES[kind].generate(0, (100, 80), rank=50, condition=1e4).matrix

    def svd():
        with mpmath.workdps(50):
            return mpmath.svd(mpmath.matrix(a.tolist()))

    race(
        "reference pinv",
        f"50 digits, rank 50, {kind}",
        ours={"pinvlab_reference": lambda: pinvlab_reference.pinv(a, digits=50)},
        peers={"mpmath.svd": svd},
        target=100,
        shape=a.shape,
    )


def judge(record, memory, name, a):
    answer, seconds = np.linalg.pinv(a, rtol=None), []

    def run():
        start = time.perf_counter()
        score = score_pinv(pinvlab_reference.Truth(a), answer)
        seconds.append(time.perf_counter() - start)
        assert score.digits is not None

    memory("truth and score", name, ours=run, limit=1e9)
    record(f"truth and score, {name}: time", min(seconds), 60, " s")


def test_judging_a_real_matrix(record, memory, data_dir):  # noqa: F811
    a = scipy.io.mmread(data_dir / "matrices" / "illc1033.mtx").toarray()
    judge(record, memory, "illc1033", a)


@pytest.mark.parametrize("family", ["gapped", "gapless"])
def test_judging_a_deficient_matrix(record, memory, family):
    a = FAMILIES[family].generate(0, (1033, 320), rank=200, condition=1e4).matrix
    judge(record, memory, f"{family} 1033×320", a)
