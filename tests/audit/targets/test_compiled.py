"""The reproductions of compiled presets: each fails on its fault, and passes without it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pinvlab_audit.results.audit import Script
from pinvlab_audit.results.verdicts import Cause, Concern
from pinvlab_audit.targets import PRESETS
from pinvlab_audit.targets.checks import Check
from pinvlab_audit.targets.dialect_c import Cpp
from tests.audit.targets.support import (
    audited,
    awkward_numbers,
    preset,
    run_command,
    run_native,
    running,
)

integration = pytest.mark.integration

A = np.array([[1.0, 0], [1, 1], [1, 2]])
PINV = np.array([[5, 2, -1], [-3, 0, 3]]) / 6


def edited(target, old, new):
    assert old in target.routine.expression
    expression = target.routine.expression.replace(old, new)
    return replace(target, routine=replace(target.routine, expression=expression))


def written(task, solve, dialect=None):
    """A routine of our own on the plain matrices of the LAPACK presets, which build at once."""
    target = preset("lapack.gelsd")
    library = replace(target.routine.language, dtypes=("float64", "complex128"))
    if dialect:
        definitions = (
            "struct Matrix { int rows, columns; T *at; };\n"
            "Matrix matrix(int m, int n) { return {m, n, new T[m * n]()}; }"
        )
        library = replace(library, dialect=dialect, definitions=definitions)
    routine = replace(target.routine, language=library, expression=solve)
    return replace(target, task=task, routine=routine)


def test_a_script_follows_the_name_of_its_file():
    text = "// Saved as x.c, this fails:\n// cc x.c -o x\n"
    script = Script("c", ".c", text, "cc x.c -o x", "x.c").saved_as("y.c")
    assert (script.command, script.text) == ("cc y.c -o x", text.replace("x.c", "y.c"))


@integration
def test_bdcsvd_is_found_wrong_on_a_well_conditioned_matrix(tmp_path):
    result = audited(preset("eigen.bdcsvd"))
    if not result.version.startswith("Eigen 3.4.0"):
        pytest.skip(f"the fault is one of Eigen 3.4.0, and this is {result.version}")
    examples = [finding.counterexample for finding in result.findings]
    (example, *_) = [x for x in examples if x.result.wrong and (x.result.condition or 1e4) < 1e4]
    assert (example.script.suffix, "Eigen 3.4.0" in example.script.text[:80]) == (".cpp", True)
    done = run_command(example.script, tmp_path)
    assert (done.returncode, "where rounding explains" in done.stdout) == (1, True)

    wrong = {case.id for case in result.cases if case.wrong and (case.condition or 1e4) < 1e4}
    same = [case for case in audited(preset("eigen.jacobisvd")).cases if case.id in wrong]
    # The two share another fault: they overflow on entries near the largest float.
    shared = {(case.cause, case.concern) for case in same if case.verdict != "passed"}
    assert shared <= {(Cause.OVERFLOW, Concern.EXTREME)}
    assert example.result.id in {case.id for case in same if case.verdict == "passed"}


@integration
@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        *((name, "complex64") for name in PRESETS if name.startswith("lapack.")),
        ("armadillo.pinv", "complex64"),
        ("ejml.pinv", "float32"),
    ],
)
def test_a_preset_serves_other_dtypes(name, dtype, tmp_path):
    target, phase = preset(name, [dtype]), 1j if dtype == "complex64" else 1
    a = (phase * A).astype(dtype)
    inputs = [a, np.eye(3, dtype=dtype)] if target.task == "lstsq" else [a]
    with running(target) as worker:
        x = worker.call(*inputs).answer
        assert "no float64" in worker.call(*(each.real.astype(float) for each in inputs)).message
    found, right = (x[0] * x[1] @ x[2], a) if target.task == "svd" else (x, PINV / phase)
    assert found.dtype == dtype
    assert_allclose(found, right, atol=1e-5)
    if target.task == "lstsq":
        assert run_native(target, tmp_path, inputs, right, 1e-5) == 0


@integration
@pytest.mark.parametrize("name", ["lapack.gelsy", "gsl.cod", "commons-math.solve"])
def test_a_reproduction_judges_one_right_hand_side(name, tmp_path):
    target, expected = preset(name), PINV * [1, 1, 1 + 1e-11]
    assert run_native(target, tmp_path, [A, np.eye(3)], expected, 1e-13, column=1) == 0
    assert run_native(target, tmp_path, [A, np.eye(3)], expected, 1e-13, column=2) == 1


TRANSPOSE = """static Matrix solve(Matrix a) {
  Matrix x = NEW(a.columns, a.rows);
  for (int i = 0; i < a.rows; i++) for (int j = 0; j < a.columns; j++) AT(x, j, i) = AT(a, i, j);
  return x;
}"""


@integration
def test_a_reproduction_holds_its_numbers_exactly(tmp_path):
    a = awkward_numbers()
    target = edited(written("pinv", TRANSPOSE), "return x;", "fwrite(x.at, 8, 108, f); return x;")
    target = edited(target, "Matrix x =", 'FILE *f = fopen("bits", "wb"); Matrix x =')
    assert run_native(target, tmp_path, [a], a.T) == 0
    assert (tmp_path / "bits").read_bytes() == a.tobytes()


@integration
@pytest.mark.parametrize("dialect", [None, Cpp()], ids=["c", "cpp"])
def test_a_reproduction_measures_each_penrose_residual(dialect, tmp_path):
    target, a = written("pinv", TRANSPOSE, dialect), np.array([[1, 2j], [3, 4 + 1j], [1j, 0]])
    x = a.T
    pairs = (a @ x @ a, a), (x @ a @ x, x), ((a @ x).conj().T, a @ x), ((x @ a).conj().T, x @ a)
    residuals = np.array([np.linalg.norm(p - q) / np.linalg.norm(q) for p, q in pairs])
    done = run_command(target.native_script(Check([a], penrose=1.02 * residuals)), tmp_path)
    printed = [float(line.split(": ")[1].split(",")[0]) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert_allclose(printed, residuals, rtol=0.01)  # It prints three digits.
    assert run_native(target, tmp_path, [a], penrose=residuals * [2, 2, 2, 0.9]) == 1


@integration
@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("lapack.gesdd", "= s[i];", "= 2 * s[i];", "A - U S"),
        ("lapack.gesdd", "= s[i];", "= s[k - 1 - i];", "descend"),
        ("lapack.gesdd", "factors[0] = u", "u.at[0] *= 2, factors[0] = u", "U^H U"),
        ("commons-math.svd", "getVT()", "getVT().scalarMultiply(2)", "V^H V"),
        ("octave.svd", "svd_factors(a)", "svd_factors(2 * a)", "not a"),
        ("r.svd", "svd(a)", "svd(2 * a)", "not TRUE"),
    ],
)
def test_a_reproduction_judges_an_svd(name, old, new, fault, tmp_path):
    target, check = preset(name), Check([A * 2.0**600], limit=1e-13)
    with running(target):
        assert run_command(target.native_script(check), tmp_path).returncode == 0
        done = run_command(edited(target, old, new).native_script(check), tmp_path)
    last = (done.stdout + done.stderr).splitlines()[-3:]
    assert (done.returncode, fault in "".join(last) + done.stderr) == (1, True)


@integration
@pytest.mark.parametrize("language", ["c", "octave"])
def test_a_reproduction_judges_a_rank_and_a_null_space(language, tmp_path):
    rank, null = preset("octave.rank"), preset("octave.null")
    if language == "c":
        rank = written("rank", "static int solve(Matrix a) { return 1; }")
        body = "Matrix x = NEW(2, 1); x.at[1] = 1; return x;"
        null = written("null_space", f"static Matrix solve(Matrix a) {{ {body} }}")
    a = np.array([[3.0, 0]])
    with running(rank):
        for target in rank, null:
            assert run_native(target, tmp_path, [a], limit=1e-14, ranks={0: 1, 1: 0}) == 0
            assert run_native(target, tmp_path, [a], limit=1e-14, ranks={0: 1}) == 1
    if language == "c":
        assert run_native(null, tmp_path, [a[:, ::-1]], limit=1e-14, ranks={1: 0}) == 1


@integration
@pytest.mark.parametrize(
    ("language", "refusing"),
    [
        ("c", 'fail("no");'),
        ("cpp", 'throw std::runtime_error("no");'),
        ("java", "if (a != null) throw new ArithmeticException();"),
    ],
)
def test_a_reproduction_takes_an_error_for_nan_only(language, refusing, tmp_path):
    if language == "java":
        target = preset("commons-math.pinv")
    else:
        target = written("pinv", TRANSPOSE, Cpp() if language == "cpp" else None)
    refuser, nan = edited(target, "return", f"{refusing} return"), np.array([[np.nan, 1.0]])
    assert run_native(refuser, tmp_path, [nan]) == 0
    assert run_native(refuser, tmp_path, [A]) != 0
    hider = edited(target, "return", "if (ROWS(a) > 0) return NEW(2, 1); return")
    assert run_native(hider, tmp_path, [nan]) == 1


@integration
@pytest.mark.parametrize(
    ("cause", "fault"),
    [("crash", "abort();"), ("hang", "for (volatile int i = 1; i;) {}")],
)
def test_a_crash_or_a_hang_is_reproduced_in_c(cause, fault, tmp_path):
    sound = written("pinv", TRANSPOSE)
    faulty = edited(sound, "return", f"if (a.at[0] == 77) {fault} return")
    (finding,) = audited(faulty, on=[[[77.0]]], timeout=0.5).findings
    script = finding.counterexample.script
    assert (finding.cause, script.suffix) == (cause, ".c")
    assert run_command(script, tmp_path).returncode != 0
    mended = replace(script, text=script.text.replace(fault, ";"))
    assert run_command(mended, tmp_path).returncode == 0


@integration
def test_a_hang_in_java_is_ended(tmp_path):
    target = edited(preset("commons-math.pinv"), "return", "while (a != null) {} return")
    done = run_command(target.native_script(Check([A], seconds=0.5)), tmp_path)
    assert (done.returncode, done.stdout) == (1, "no answer in 1 s\n")
