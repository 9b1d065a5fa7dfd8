"""Whatever is written, by us or in another program's style, reads back equal."""

import csv
import io
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.matrix import read_matrix
from pinvlab_audit.files.options import ReadOptions
from pinvlab_audit.files.writers import write_matrix

WITH_LABELS = ["csv", "tsv", "txt", "csv.gz", "xlsx"]
SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=5)
FINITE = {"allow_nan": False, "allow_infinity": False}
FLOATS = arrays(
    st.sampled_from([np.float64, np.float32, complex, np.complex64]), SHAPES, elements=FINITE
)
FRACTIONS = arrays(object, SHAPES, elements=st.fractions())
LABELS = st.text(st.sampled_from("ab1 0.,;|\t\n\"'#%=+-@[]é表"), max_size=5)


def through_file(name, write, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name))
        return read_matrix(Path(folder, name), **options)


def assert_same_bits(found, expected):
    wide = np.result_type(expected, float)
    assert found.shape == expected.shape
    assert found.astype(wide).tobytes() == expected.astype(wide).tobytes()


@pytest.mark.parametrize("extension", [*WITH_LABELS, "mtx", "mtx.gz", "npy", "npz", "mat"])
@given(values=FLOATS)
def test_floats_come_back_bit_for_bit(extension, values):
    found = through_file(f"a.{extension}", lambda path: write_matrix(path, values))
    assert_same_bits(found.values, values)


@pytest.mark.parametrize("extension", WITH_LABELS)
@given(values=FRACTIONS)
def test_fractions_come_back_equal(extension, values):
    found = through_file(f"a.{extension}", lambda path: write_matrix(path, values), exact=True)
    assert found.values.tolist() == values.tolist()


@pytest.mark.parametrize("extension", WITH_LABELS)
@given(values=FLOATS, data=st.data())
def test_no_label_disturbs_the_numbers(extension, values, data):
    rows, columns = (
        data.draw(st.none() | st.lists(LABELS, min_size=size, max_size=size))
        for size in values.shape
    )
    found = through_file(
        f"a.{extension}",
        lambda path: write_matrix(path, values, row_labels=rows, column_labels=columns),
    )
    assert_same_bits(found.values, values)


@st.composite
def styled_texts(draw):
    """A matrix of decimals, the bytes of some way to save it, and its decimal mark."""
    values = draw(arrays(int, SHAPES, elements=st.integers(-(10**7), 10**7)))
    places = draw(st.integers(0, 4))
    delimiter = draw(st.sampled_from(",;\t| "))
    mark = draw(st.sampled_from("." if delimiter == "," else ".,"))
    form = draw(st.sampled_from([f".{places}f", ".9e", ".9E"]))
    spelling = {ord("."): mark, ord("E"): "D", ord("-"): draw(st.sampled_from("-−"))}
    rows = [[format(v / 10**places, form).translate(spelling) for v in row] for row in values]
    labelled, named = draw(st.booleans()), draw(st.booleans())
    if labelled:
        rows = [[f"Café {number}", *row] for number, row in enumerate(rows)]
    if named:
        rows.insert(0, [f"v{number}" for number in range(len(rows[0]))])
    stream = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
    lines = stream.getvalue().splitlines()
    for extra in draw(st.lists(st.sampled_from(["", "  ", "# 1, 2", "% note"]), max_size=3)):
        lines.insert(draw(st.integers(0, len(lines))), extra)
    title = draw(st.sampled_from([[], ["Measurements", ""], ["Results of the trial in May", ""]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(title + lines)
    encodings = ["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * ("−" not in text)
    expected = [[Fraction(int(v), 10**places) for v in row] for row in values]
    return expected, text.encode(draw(st.sampled_from(encodings))), delimiter, mark


@given(styled_texts(), st.booleans())
@example(([[11, 11]], b"Measurements\n\nv0 v1\n1,1e+01 1,1e+01", " ", ","), False)
def test_any_style_of_text_is_read_right_or_asks(case, exact):
    expected, data, delimiter, mark = case
    expected = np.array(expected, dtype=object if exact else float).tolist()

    def read(**answers):
        options = ReadOptions(**answers)
        return through_file("a.csv", lambda p: p.write_bytes(data), options=options, exact=exact)

    assert read(delimiter=delimiter, decimal=mark).values.tolist() == expected
    try:
        found = read()
    except UsageError as error:
        assert "--decimal comma" in str(error)
    else:
        # One column with decimal commas is also two columns of whole numbers.
        assert found.values.tolist() == expected or (
            len(expected[0]) == 1 and mark == "," and "give --decimal comma" in found.note
        )


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@given(size=st.integers(1, 5), kind=st.sampled_from([int, float, complex]), data=st.data())
def test_matrix_market_as_scipy_writes_it(symmetry, size, kind, data):
    real, imaginary = data.draw(arrays(int, (2, size, size), elements=st.integers(-3, 3)))
    a = {int: real, float: real / 7, complex: real / 7 + 1j * imaginary}[kind]
    a = {"symmetric": a + a.T, "skew-symmetric": a - a.T, "hermitian": a + a.conj().T}.get(
        symmetry, np.hstack([a, 2 * a])
    )
    stored = scipy.sparse.coo_array(a) if data.draw(st.booleans()) else a
    found = through_file("a.mtx", lambda path: scipy.io.mmwrite(path, stored, symmetry=symmetry))
    assert np.array_equal(found.values, a)
