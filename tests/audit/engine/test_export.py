import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from pinvlab_audit.engine.export import export_cases, load_cases
from pinvlab_audit.errors import UsageError
from pinvlab_reference import Case
from pinvlab_reference.families import FAMILIES, not_finite
from pinvlab_reference.named_cases import named_cases

VERSION_1 = Path(__file__).parent / "cases_version_1.json"


def exported(cases, folder):
    return json.loads(export_cases(cases, folder).read_text())["cases"]


def numbers(entry):
    values = np.array(entry["real"], dtype=float).reshape(entry["shape"])
    if entry["imag"] is None:
        return values
    return values + 1j * np.array(entry["imag"], dtype=float).reshape(entry["shape"])


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_every_family_reads_back_bit_for_bit(tmp_path, dtype):
    cases = [f.generate(0, (4, 3), dtype=dtype, rhs="inconsistent") for f in FAMILIES.values()]
    for case, loaded in zip(cases, load_cases(export_cases(cases, tmp_path)), strict=True):
        assert (loaded.family, loaded.kind, loaded.rank) == (case.family, case.kind, case.rank)
        assert loaded.matrix.tobytes() == case.matrix.tobytes()
        assert loaded.rhs.tobytes() == case.rhs.tobytes()


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_a_suite_that_reads_only_the_files_can_judge_a_routine(tmp_path, dtype):
    case = FAMILIES["gapped"].generate(0, (6, 4), dtype=dtype, rhs="inconsistent")
    (entry,) = exported([case], tmp_path)
    read = {
        k: scipy.io.mmread(tmp_path / f"matrices/00001.{k}.mtx") for k in ("a", "b", "pinv", "x")
    }
    for key, values in read.items():
        assert np.array_equal(values.ravel(), numbers(entry[key]).ravel())
    inverse = np.linalg.pinv(read["a"].astype(dtype), entry["rtol"])
    for key, answer in (("pinv", inverse), ("x", inverse @ read["b"])):
        error = np.linalg.norm(answer - read[key]) / np.linalg.norm(read[key])
        assert error < entry[f"{key}_tolerance"]
    limit = 30 * 6 * entry["condition"] * float(np.finfo(dtype).eps)
    assert entry["pinv_tolerance"] == pytest.approx(limit, rel=1e-3, abs=0)
    a, x = read["a"], inverse
    pairs = (a @ x @ a, a), (x @ a @ x, x), ((a @ x).conj().T, a @ x), ((x @ a).conj().T, x @ a)
    for (left, right), allowed in zip(pairs, entry["penrose_tolerances"], strict=True):
        assert np.linalg.norm(left - right) / np.linalg.norm(right) < limit <= allowed
    # Least squares adds at most κ²‖b‖/(‖A‖‖x‖) to κ.
    lengths = [np.linalg.norm(read[key], 2) for key in ("b", "a", "x")]
    widening = 1 + entry["condition"] * lengths[0] / (lengths[1] * lengths[2])
    assert entry["pinv_tolerance"] < entry["x_tolerance"] < limit * widening


def test_what_cannot_be_judged_says_so(tmp_path):
    cases = [named_cases()["just_below_cutoff"], Case(np.array([[1e-320]])), not_finite(0)]
    ambiguous, overflowing, infinite = exported(cases, tmp_path)
    assert (ambiguous["kind"], ambiguous["pinv_tolerance"]) == ("ambiguous", None)
    assert overflowing["pinv"] is overflowing["pinv_tolerance"] is None
    assert infinite["pinv"] is infinite["rank"] is None and "inf" in infinite["a"]["real"]


def test_version_1_opens_and_is_what_is_written(tmp_path):
    (case,) = load_cases(VERSION_1)
    assert case.matrix.tolist() == [[1, 1], [1, 1]] and case.rank == 1
    (saved,), (written,) = json.loads(VERSION_1.read_text())["cases"], exported([case], tmp_path)
    assert saved.keys() <= written.keys()
    assert written["x"]["real"] == saved["x"]["real"] == ["0.75", "0.75"]


def test_a_newer_version_is_refused(tmp_path):
    path = tmp_path / "cases.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | {"version": 2}))
    with pytest.raises(UsageError, match="upgrade"):
        load_cases(path)
