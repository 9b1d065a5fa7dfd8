from fractions import Fraction

import numpy as np
import pandas
import pytest

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.options import ReadOptions
from pinvlab_audit.files.table import read_table
from tests.audit.files.samples import as_bytes


def test_public_tables_agree_with_pandas(data_dir):
    paths = sorted((data_dir / "tables").glob("*.csv"))
    assert paths
    for path in paths:
        expected = pandas.read_csv(path)
        assert read_table(path).frame().to_dict("list") == expected.to_dict("list")


def test_numbers_text_and_missing_values(saved):
    table = read_table(saved("Trial 7\n\ny;group;n\n0,1;low;1\nNA; high ;2\n2;;3\n"))
    assert table.frame(exact=True).to_dict("list") == {
        "y": [Fraction(1, 10), None, 2],
        "group": ["low", "high", None],
        "n": [1, 2, 3],
    }
    frame = table.frame()
    np.testing.assert_array_equal(frame["y"], [0.1, np.nan, 2])
    assert frame["n"].dtype == np.int64
    assert "3 rows of 3 columns" in table.note
    assert "'group' has 2 categories" in table.note


def test_a_first_row_with_no_numbers_is_still_a_row(saved):
    for text in "g,y\na,\nb,1\nc,2\n", "g,y\na,?\nb,1\nc,2\n":
        table = read_table(saved(text), ReadOptions(missing=("?",)))
        assert table.frame()["g"].tolist() == ["a", "b", "c"]


def test_a_stray_word_does_not_make_categories(saved):
    path = saved("y,dose\n1,5\n2,n.d.\n3,7\n")
    with pytest.raises(UsageError, match=r"line 3.*--missing 'n\.d\.'.*--text 'dose'"):
        read_table(path).frame()
    assert read_table(path).frame(["y"]).shape == (3, 1)
    assert read_table(path).frame(text=["dose"])["dose"].tolist() == ["5", "n.d.", "7"]
    assert read_table(path, ReadOptions(missing=("n.d.",))).frame()["dose"].count() == 2


@pytest.mark.parametrize("amounts", [("$1.50", "$2"), ("5%", "7%"), ("1.5 kg", "2.5 kg")])
def test_amounts_do_not_make_categories(amounts, saved):
    with pytest.raises(UsageError, match="not a number"):
        read_table(saved("y,x\n1,{}\n2,{}\n".format(*amounts))).frame()


def test_spellings_of_a_category(saved):
    same = read_table(saved("y,g\n1,caf\xe9\n2,cafe\u0301\n3,caf\xe9\x00\n")).frame()
    assert set(same["g"]) == {"café"}
    assert set(read_table(saved("y,g\n1,Aa\n2,AA\n")).frame()["g"]) == {"Aa", "AA"}
    near = read_table(saved("y,g\n1,low\n2,Low\n"))
    with pytest.raises(UsageError, match="'Low' is nearly 'low' of line 2"):
        near.frame()
    assert set(near.frame(text=["g"])["g"]) == {"low", "Low"}


def test_another_column_settles_the_decimal_mark(saved):
    assert read_table(saved("a;b\n1,234;0,5\n")).frame(["a"])["a"].tolist() == [1.234]


def test_names(saved):
    assert read_table(saved("1,2.5\n3,4\n")).names == ("x1", "x2")
    assert read_table(saved("Size,Size\nh,w\ncm,cm\n1,2.5\n")).names == ("h", "w")
    with pytest.raises(UsageError, match="2 columns are named 'a'"):
        read_table(saved("a,a\n1,2\n"))
    with pytest.raises(UsageError, match="no column 'c'; its columns are 'a', 'b'"):
        read_table(saved("a,b\n1,2\n")).frame(["c"])


def test_a_matrix_serves_as_a_table(saved):
    assert read_table("[1/3 2]").frame(["x1"], exact=True)["x1"][0] == Fraction(1, 3)
    table = read_table(saved(as_bytes(np.save, [[0.1, 2]])))
    assert table.frame(text=["x2"]).to_dict("list") == {"x1": [0.1], "x2": ["2.0"]}
