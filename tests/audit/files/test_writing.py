import csv
import os
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
import scipy.io

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.matrix import read_matrix
from pinvlab_audit.files.output import write_atomically
from pinvlab_audit.files.writers import write_matrix

FORMULAS = ["=A1", "+a", "-a", "@a", "\t=A1", " =A1"]


def test_other_programs_read_the_same_bits(tmp_path):
    values = np.random.default_rng(0).normal(size=(3, 2))
    readers = {
        "mtx": scipy.io.mmread,
        "txt": np.loadtxt,
        "xlsx": lambda path: list(openpyxl.load_workbook(path).active.values),
    }
    for extension, read in readers.items():
        write_matrix(tmp_path / f"a.{extension}", values)
        assert np.array_equal(read(tmp_path / f"a.{extension}"), values)


def test_labels_cannot_become_formulas(tmp_path):
    for name in "a.csv", "a.xlsx":
        write_matrix(tmp_path / name, np.eye(6), row_labels=FORMULAS, column_labels=FORMULAS)
        assert read_matrix(tmp_path / name).row_labels == tuple(map(str.strip, FORMULAS))
    cells = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert not any(cell.strip().startswith(tuple("=+-@")) for row in cells for cell in row)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert all(cell.data_type != "f" for row in sheet for cell in row)


def test_a_workbook_takes_what_is_not_finite_as_text(tmp_path):
    write_matrix(tmp_path / "a.xlsx", np.array([[1, np.nan, -np.inf]]))
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values) == [(1, "nan", "-inf")]


def test_fractions_of_any_length(tmp_path):
    values = np.array([[Fraction(7**9000, 3**9000)]])
    write_matrix(tmp_path / "a.csv", values)
    assert read_matrix(tmp_path / "a.csv", exact=True).values == values
    with pytest.raises(UsageError, match="cannot hold fractions"):
        write_matrix(tmp_path / "a.mtx", values)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_overwritten_under_any_name(link, saved, tmp_path):
    source = saved("1")
    link(source, tmp_path / "other.csv")
    for given in source, f"{source}:sheet":
        with pytest.raises(UsageError, match="is an input"):
            write_atomically(tmp_path / "other.csv", "2", inputs=["[1]", given])
    assert source.read_text() == "1"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(UsageError, match="No space left"):
        write_atomically(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_replaced_file_keeps_its_permissions(saved):
    path = saved("old")
    path.chmod(0o600)
    write_atomically(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_places_that_cannot_be_written(saved, tmp_path):
    for path in tmp_path, saved("1") / "below.csv":
        with pytest.raises(UsageError, match=r"folder|cannot be written"):
            write_atomically(path, "2")
