"""``pinvlab pinv`` and ``pinvlab lstsq``."""

import io
import re
from contextlib import redirect_stdout
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import pinvlab as library
import pinvlab_reference as reference
from pinvlab_audit.cli import run
from pinvlab_audit.files.matrix import read_matrix
from pinvlab_reference.truth.damped import exact_damped
from tests.support.command_line import pinvlab

SINGULAR = "[1 2 3; 4 5 6; 7 8 9]"


def digits_in(text):
    return float(re.search(r"correct digits: ([\d.]+)", text)[1])


def test_the_exact_pseudoinverse():
    status, out, err = pinvlab("pinv", SINGULAR, "--exact")
    assert (status, out.splitlines()[0]) == (0, "-23/36,-1/6,11/36")
    assert "rank: 2 of 3" in err
    assert "equal to the exact reference" in err


def test_standard_output_holds_every_bit_and_nothing_else():
    status, out, err = pinvlab("pinv", SINGULAR, "--method", "svd")
    expected = library.pinv(read_matrix(SINGULAR).values, method="svd")
    assert status == 0
    assert np.array_equal(np.loadtxt(out.splitlines(), delimiter=","), expected)
    assert "read 3 x 3" in err
    assert "condition number: 16\n" in err


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_digits_are_measured_truly_and_estimated_cautiously(dtype, tmp_path):
    a = scipy.linalg.hilbert(5)[:, :4].astype(dtype)
    np.save(tmp_path / "a.npy", a)
    measured = pinvlab("pinv", tmp_path / "a.npy", "--out", tmp_path / "x.npy")
    x, true = np.load(tmp_path / "x.npy"), reference.pinv(a, method="mpmath")
    error = np.linalg.norm((x.astype(complex) - true).astype(complex)) / np.linalg.norm(x)
    assert (x.dtype, measured.out) == (dtype, "")
    assert "measured" in measured.err
    assert digits_in(measured.err) == pytest.approx(-np.log10(error) - 0.05, abs=0.06)
    for options in ["--estimate"], ["--max-reference", 19]:
        estimated = pinvlab("pinv", tmp_path / "a.npy", *options).err
        assert "estimate" in estimated
        assert digits_in(estimated) <= digits_in(measured.err)


def test_labels_follow_the_answer(tmp_path):
    (tmp_path / "a.csv").write_text("day,one,t\nmon,1,0\ntue,1,1\nwed,1,2\n")
    (tmp_path / "b.csv").write_text("day;y\nmon;0,1\ntue;0,2\nwed;0,6\n")
    out = tmp_path / "new" / "x.csv"
    result = pinvlab("lstsq", tmp_path / "a.csv", tmp_path / "b.csv", "--exact", "--out", out)
    x = read_matrix(out, exact=True)
    assert x.values.tolist() == [[Fraction(1, 20)], [Fraction(1, 4)]]
    assert (x.row_labels, x.column_labels) == (("one", "t"), ("y",))
    assert "residual norm: 0.122474" in result.err
    assert pinvlab("pinv", tmp_path / "a.csv").out.startswith('"",mon,tue,wed\none,')


@pytest.mark.parametrize(
    "options", [["--rank", 1], ["--rtol", 0.01], ["--atol", 0.01]], ids=lambda each: each[0]
)
def test_rank_options(options):
    _, out, err = pinvlab("pinv", "[1 0; 0 0.001]", *options)
    assert (out, "rank: 1 of 2" in err) == ("1.0,0.0\n0.0,0.0\n", True)


def test_a_warning_is_a_plain_line_that_names_the_option():
    err = pinvlab("pinv", "[1 0; 0 1e-17]").err
    assert re.search(r"^warning: .*--equilibrate", err, re.MULTILINE)
    assert ".py" not in err
    assert "rank: 2 of 2" in pinvlab("pinv", "[1 0; 0 1e-17]", "--equilibrate").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pinv", "absent.csv"], "cannot open"),
        (["pinv", SINGULAR, "--method", "guess"], "unknown method"),
        (["pinv", SINGULAR, "--rank", 4], "at most 3"),
        (["pinv", SINGULAR, "--out", "x.pdf"], "no known format"),
        (["pinv", SINGULAR, "--exact", "--out", "x.npy"], "cannot hold fractions"),
        (["pinv", SINGULAR, "--measure", "--max-reference", 8], "--max-reference"),
        (["pinv", SINGULAR, "--delimiter", "tabs"], "--delimiter takes"),
        (["pinv", "[1e-320]"], "does not fit"),
        (["pinv", "[1e999999999]", "--exact"], "--max-exponent"),
        (["lstsq", SINGULAR, "[1 2]"], "needs 3 rows"),
        (["lstsq", "-", "-"], "only one matrix"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    status, out, err = pinvlab(*arguments)
    assert (status, out) == (2, "")
    assert re.search(f"^error: .*{message}", err, re.MULTILINE)


def test_a_real_least_squares_problem(data_dir, tmp_path):
    a, b = (data_dir / "matrices" / f"Maragal_1{end}.mtx" for end in ("", "_b"))
    err = pinvlab("lstsq", a, b, "--out", tmp_path / "x.mtx").err
    assert "rank: 10 of 14" in err
    assert np.linalg.norm(read_matrix(tmp_path / "x.mtx").values) == pytest.approx(1.462610335)


@pytest.mark.parametrize(
    ("encoding", "label", "written"),
    [("cp1252", "Ω", "utf-8"), ("ascii", "größe", "utf-8"), ("cp1252", "größe", "cp1252")],
)
@pytest.mark.parametrize("command", [["pinv"], ["fit", "--formula", "y ~ ."]])
def test_labels_survive_a_narrow_standard_output(command, encoding, label, written, tmp_path):
    (tmp_path / "a.csv").write_text(f"{label},y\n1,2.5\n2,3\n4,1\n", "utf-8")
    stream = io.TextIOWrapper(io.BytesIO(), encoding, errors="backslashreplace", write_through=True)
    with redirect_stdout(stream):
        assert run([*command, str(tmp_path / "a.csv")]) == 0
    assert f"\n{label}" in stream.buffer.getvalue().decode(written)


def test_damping():
    exact = exact_damped(np.arange(1, 10).reshape(3, 3), Fraction(1, 10))
    status, out, _ = pinvlab("pinv", SINGULAR, "--exact", "--damp", "0.1")
    assert (status, out.splitlines()[0]) == (0, ",".join(map(str, exact[0])))
    for arguments, due in [
        (["pinv", SINGULAR], exact),
        (["lstsq", SINGULAR, "[1; 0; 0]"], exact[:, 0]),
    ]:
        _, out, err = pinvlab(*arguments, "--damp", "0.1")
        x, due = np.loadtxt(out.splitlines(), delimiter=","), due.astype(float)
        assert np.linalg.norm(x - due) / np.linalg.norm(due) <= 10 ** -digits_in(err) < 1e-8
    assert "undamped" in pinvlab("pinv", SINGULAR, "--damp", "1", "--measure")[2]
    assert "damp is -1" in pinvlab("pinv", SINGULAR, "--damp", "-1", "--exact")[2]
