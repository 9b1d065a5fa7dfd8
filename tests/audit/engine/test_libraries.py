"""Faults of real libraries. Each test first sees for itself that the fault is still there."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

from pinvlab_audit.scoring import tolerance
from pinvlab_reference import Truth
from tests.audit.engine.support import audit, findings, run_script

pytestmark = pytest.mark.integration


def assert_scripts_reproduce(found, folder):
    for finding in found.values():
        done = run_script(finding.counterexample.script, folder)
        assert done.returncode == 1
        assert not any(word in done.stderr for word in ("NameError", "SyntaxError", "ImportError"))


def test_the_cutoff_of_scipy_lstsq_is_found_and_shrunk(tmp_path):
    design = np.array([[1.0, i % 2, 1 - i % 2] for i in range(29)])
    if scipy.linalg.lstsq(design, np.arange(29.0))[2] == 2:
        pytest.skip("this SciPy and BLAS find the right rank")
    found = findings(audit("scipy.linalg.lstsq", dtypes=["float64"]))
    example = found["wrong rank"].counterexample
    a, b = (stored.to_array() for stored in example.inputs.values())
    assert a.size <= 30
    assert scipy.linalg.lstsq(a, b)[2] > np.linalg.matrix_rank(a)
    expected = example.expected.to_array()
    error = np.linalg.norm(np.linalg.lstsq(a, b)[0] - expected)
    assert error < tolerance(Truth(a), b) * np.linalg.norm(expected)
    assert_scripts_reproduce(found, tmp_path)


def test_numpy_pinv_hangs_on_infinity(tmp_path):
    program = (
        "import faulthandler, numpy as np; faulthandler.dump_traceback_later(2, exit=True); "
        "np.linalg.pinv([[np.inf, 1, 1], [1, 1, 1], [1, 1, 1]])"
    )
    if (
        b"Timeout"
        not in subprocess.run([sys.executable, "-c", program], capture_output=True).stderr
    ):
        pytest.skip("this NumPy and BLAS do not hang")
    found = findings(audit("numpy.linalg.pinv", dtypes=["float64"], timeout=2))
    assert np.isinf(found["hang"].counterexample.inputs["a"].to_array()).any()
    assert "Timeout" in run_script(found.pop("hang").counterexample.script, tmp_path).stderr
    assert_scripts_reproduce(found, tmp_path)


def test_lapack_overestimates_the_joint_rank(tmp_path):
    pytest.importorskip("gsvd4py")
    found = findings(audit("gsvd4py.gsvd", dtypes=["float64"]))
    example = found["wrong rank"].counterexample
    assert len(example.answer.real) > len(example.expected.real)
    assert_scripts_reproduce(found, tmp_path)


def test_a_documented_refusal_is_unsupported():
    pytest.importorskip("statsmodels")
    (target,) = audit("statsmodels.GLS", dtypes=["float64"]).targets
    assert target.unsupported == ("input outside its documented domain",)
    refused = {case.family for case in target.cases if case.verdict == "unsupported"}
    assert "zero_variance" in refused
    assert not refused & {"regular", "singular_design"}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_a_fault_in_r_gets_a_script_in_r(tmp_path):
    script = findings(audit("r.ginv", on=[np.full((2, 2), 1e308)]))[
        "overflow"
    ].counterexample.script
    (tmp_path / "script.R").write_text(script.text)
    done = subprocess.run(["Rscript", "script.R"], cwd=tmp_path, capture_output=True, text=True)
    assert (script.suffix, done.returncode, "is not TRUE" in done.stderr) == (".R", 1, True)
