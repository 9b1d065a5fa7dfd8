import json
import os
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

from pinvlab import InputError, RecursiveLeastSquares
from pinvlab_reference.truth.streaming import batch_fit

SAVED = Path(__file__).parent / "saved"
X, Y, VARIANCE = [[1, 1, 2], [1, 2, 3], [1, 4, 5], [0, 1, 1]], [1, 3, 2, 1], [1, 3, 1, 0]


def fitted(method, dtype):
    model = RecursiveLeastSquares(3, method=method, dtype=dtype, rtol=1e-9).update([1, 0, 0], 5)
    return model.update(X, Y, VARIANCE).delete([1, 0, 0], 5)


@pytest.mark.parametrize("method", ["qr", "albert"])
@pytest.mark.parametrize("dtype", [float, complex, Fraction])
def test_a_loaded_state_continues_bit_for_bit(tmp_path, method, dtype):
    model = fitted(method, dtype)
    model.save(tmp_path / "state")
    loaded = RecursiveLeastSquares.load(str(tmp_path / "state"))
    for each in (model, loaded):
        each.update([1, 5, 0], 2j if dtype is complex else 2)
    for name in ("coef", "cov", "rank", "n_obs", "method"):
        assert np.array_equal(getattr(model, name), getattr(loaded, name))


@pytest.mark.parametrize("name", ["qr-float", "qr-fraction", "albert-complex"])
def test_version_1_files_open(name):
    model, truth = RecursiveLeastSquares.load(SAVED / f"{name}-v1.json"), batch_fit(X, Y, VARIANCE)
    assert (model.rank, model.df_resid) == (truth.rank, truth.df_resid)
    assert np.abs(model.coef - truth.coef).max() < 1e-12


def test_an_empty_state_leaves_the_arithmetic_open(tmp_path):
    RecursiveLeastSquares(1).save(tmp_path / "state")
    huge = Fraction(10**5000 + 1, 3)
    RecursiveLeastSquares.load(tmp_path / "state").update([1], huge).save(tmp_path / "state")
    assert RecursiveLeastSquares.load(tmp_path / "state").coef[0] == huge


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade pinvlab"),
        ({"format": "other"}, "not a complete file"),
        ({"version": "1"}, "damaged"),
        ({"n_params": 2}, "wrong shape"),
        ({"n_params": 10**9}, "does not fit"),
        ({"n_obs": -1}, "count"),
        ({"rtol": "small"}, "damaged"),
        ({"arithmetic": "Fraction"}, "missing"),
        ({"constraints": [[0, 1, 1, float("nan")]]}, "not finite"),
        ({"constraints": [[0, 1, 1, "1"]]}, "damaged"),
        ({"state": []}, "damaged"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    document = json.loads((SAVED / "qr-float-v1.json").read_text())
    (tmp_path / "state").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=message):
        RecursiveLeastSquares.load(tmp_path / "state")


@pytest.mark.parametrize("content", [b"", b'{"format": "pinvlab-rec', b"\x80\x04\xff", b"[]"])
def test_a_foreign_or_cut_file_is_refused(tmp_path, content):
    (tmp_path / "state").write_bytes(content)
    with pytest.raises(InputError, match="not a complete file"):
        RecursiveLeastSquares.load(tmp_path / "state")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space left")

    (tmp_path / "state").write_text("old")
    with pytest.raises(InputError, match="cannot be saved"):
        fitted("albert", mpmath.mpf).save(tmp_path / "state")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        fitted("qr", float).save(tmp_path / "state")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
