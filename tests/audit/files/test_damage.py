"""Files that are cut short, corrupt or past a limit are refused, cheaply and without a crash."""

import contextlib
import gzip
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from pinvlab_audit.errors import UsageError
from pinvlab_audit.files.matrix import read_matrix
from pinvlab_audit.files.options import ReadOptions, SizeLimits
from pinvlab_audit.files.table import read_table
from tests.audit.files.samples import A, as_bytes, workbook

SPARSE = scipy.sparse.csc_array(A * (1 + 1j))
# These say how long they are, so that any cut can be noticed.
FRAMED = {
    "npy": as_bytes(np.save, A),
    "npz": as_bytes(np.savez_compressed, A),
    "sparse.npz": as_bytes(scipy.sparse.save_npz, SPARSE, compressed=False),
    "mat": as_bytes(scipy.io.savemat, {"a": A}),
    "sparse.mat": as_bytes(scipy.io.savemat, {"a": SPARSE}),
    "packed.mat": as_bytes(scipy.io.savemat, {"a": A}, do_compression=True),
    "old.mat": as_bytes(scipy.io.savemat, {"a": A}, format="4"),
    "xlsx": workbook(data=A.tolist()),
    "csv.gz": gzip.compress(b"1,2\n3,4\n"),
}
SAMPLES = FRAMED | {
    "mtx": as_bytes(scipy.io.mmwrite, SPARSE),
    "csv": b'Title\n\nname;"a";b\nx;1,5;2\n# c\ny;3;4e1\n',
    "txt": b"a b\nx 1 2\ny 3 1/2\n",
    "m": b"A = [1 2; 3+i, 4];",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("extension", FRAMED)
def test_a_file_cut_short_is_refused(extension, saved):
    data = FRAMED[extension]
    for length in range(0, len(data), len(data) // 100 + 1):
        with pytest.raises(UsageError):
            read_matrix(saved(data[:length], f"a.{extension}"))


@pytest.mark.parametrize("extension", SAMPLES)
@given(data=st.data(), exact=st.booleans())
def test_changed_bytes_give_a_matrix_or_a_refusal(extension, folder, data, exact):
    content = bytearray(SAMPLES[extension])
    new_bytes = st.integers(0, 255) | st.sampled_from(b'\n\x00 ,;"#[]9e')
    for _ in range(data.draw(st.integers(1, 4))):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(new_bytes)
    path = folder / f"a.{extension}"
    path.write_bytes(content)
    options = ReadOptions(limits=SizeLimits(max_elements=1000))
    with contextlib.suppress(UsageError):
        assert np.isfinite(read_matrix(path, options).values).all()
    with contextlib.suppress(UsageError):
        table = read_table(path, options)
        assert tuple(table.frame(exact=exact)) == table.names


@given(st.text(st.sampled_from('1112.,,;\t  \n\n\n"a#-[]'), max_size=30), st.data())
def test_any_text_gives_a_matrix_or_a_refusal(folder, text, data):
    (folder / "a.txt").write_text(text)
    choice = st.sampled_from([None, True, False])
    options = ReadOptions(header=data.draw(choice), row_labels=data.draw(choice))
    with contextlib.suppress(UsageError):
        assert read_matrix(folder / "a.txt", options).values.ndim == 2


def test_a_wrong_tag_in_a_mat_file_is_refused(saved):
    data = bytearray(FRAMED["mat"])
    data[-A.nbytes - 8] = 200
    with pytest.raises(UsageError, match="wrong tag"):
        read_matrix(saved(bytes(data), "a.mat"))


def huge_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)}
    return as_bytes(np.lib.format.write_array_header_1_0, header)


def huge_mat():
    return FRAMED["mat"].replace(struct.pack("<ii", *A.shape), struct.pack("<ii", 10**9, 10**9))


def expanding_mat():
    packed = zlib.compress(bytes(40_000_000), 1)
    return FRAMED["mat"][:128] + struct.pack("<II", 15, len(packed)) + packed


def expanding_zip():
    def save(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("a.npy", bytes(40_000_000))

    return as_bytes(save)


MARKET = "%%MatrixMarket matrix coordinate real general\n"
PAST_A_LIMIT = {
    "market header": (lambda: f"{MARKET}{10**9} {10**9} 0\n", "--max-elements"),
    "empty but long": (lambda: f"{MARKET}0 {10**12} 0\n", "--max-elements"),
    "npy header": (huge_npy, "--max-elements"),
    "mat header": (huge_mat, "--max-elements"),
    "sparse header": (
        lambda: as_bytes(scipy.sparse.save_npz, scipy.sparse.coo_array((10**9, 10**9))),
        "--max-elements",
    ),
    "gzip": (lambda: gzip.compress(bytes(10**6)) * 500, "--max-megabytes"),
    "zip": (expanding_zip, "--max-megabytes"),
    "mat stream": (expanding_mat, "--max-megabytes"),
    "exponent": (lambda: "1e999999999", "--max-exponent"),
    "long exponent": (lambda: "1e-" + "9" * 9000, "--max-exponent"),
    "digits": (lambda: "1" * 100_001, "--max-digits"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_a_limit_holds_before_memory_is_spent(case, saved):
    make, option = PAST_A_LIMIT[case]
    path = saved(make())
    tracemalloc.start()
    try:
        with pytest.raises(UsageError, match=option):
            read_matrix(path, ReadOptions(limits=SizeLimits(max_megabytes=20)), exact=True)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content", ["1 2 3\n4 5 6\n", "[1 2 3; 4 5 6]", FRAMED["xlsx"]], ids=range(3)
)
def test_the_limit_on_elements_can_be_moved(content, saved):
    with pytest.raises(UsageError, match="--max-elements"):
        read_matrix(saved(content), ReadOptions(limits=SizeLimits(max_elements=5)))
    assert (
        read_matrix(saved(content), ReadOptions(limits=SizeLimits(max_elements=6))).values.size == 6
    )


def test_the_limit_on_exponents_can_be_moved():
    options = ReadOptions(limits=SizeLimits(max_exponent=6000))
    assert read_matrix("[1e6000]", options, exact=True).values.item() == 10**6000
