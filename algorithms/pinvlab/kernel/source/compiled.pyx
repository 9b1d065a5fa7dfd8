# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False, auto_pickle=False
"""The compiled kernel. It is built once for each width of vector."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_RECORDS,
    PyBUF_RECORDS_RO,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from cython cimport floating
from libc.math cimport INFINITY
from libc.string cimport memcpy, strcmp

include "numbers.pxi"
include "columns.pxi"
include "reflectors.pxi"
include "decomposition.pxi"
include "proofs.pxi"
include "buffers.pxi"
include "answers.pxi"

WIDEST_LANES = widest_lanes()

# Below this many multiplications, handing the GIL over would cost more than it frees.
cdef index BRIEF = 2000


cdef struct Borrowed:
    Py_buffer buffers[6]
    int count


cdef Py_buffer* borrow(Borrowed* borrowed, array, int flags) except NULL:
    PyObject_GetBuffer(array, &borrowed.buffers[borrowed.count], flags)
    borrowed.count += 1
    return &borrowed.buffers[borrowed.count - 1]


cdef void* borrow_flat(Borrowed* borrowed, array, index size, int flags) except NULL:
    cdef Py_buffer* buffer = borrow(borrowed, array, PyBUF_C_CONTIGUOUS | flags)
    if buffer.len != size:
        raise ValueError(f"an array of {size} bytes is needed, not {buffer.len}")
    return buffer.buf


cdef bint is_native(Py_buffer* buffer) noexcept:
    """NumPy puts a prefix on the format of an array that is unaligned or byte-swapped."""
    cdef char* code = buffer.format + (buffer.format[0] == b"Z")
    return strcmp(code, "d") == 0 or strcmp(code, "f") == 0


cdef bint run(Job* job, bint is_complex) noexcept nogil:
    if is_complex:
        return answer_all(job, <Complex*>NULL)
    return answer_all(job, <real*>NULL)


cdef class Plan:
    """The limits and the layout for matrices of one shape and dtype under one rank rule."""

    cdef Limits limits
    cdef bint across

    def __init__(self, dict limits, bint across):
        self.limits = limits
        self.across = across

    def run(self, a, x, b=None, residuals=None, ranks=None, rtols=None):
        """Fill in the pseudoinverse ``x``, or with ``b`` the solution and its residual norms.

        A stack needs ``ranks``. For one matrix the rank is returned. A rank of −1 means that
        the answer was not proved, and that what was written is meaningless.
        """
        cdef Borrowed borrowed
        cdef Job job
        cdef index i, rank = -1
        borrowed.count = 0
        job.ranks = &rank
        try:
            self.fill(&job, &borrowed, a, x, b, residuals, ranks, rtols)
        finally:
            for i in range(borrowed.count):
                PyBuffer_Release(&borrowed.buffers[i])
        return rank

    cdef int fill(self, Job* job, Borrowed* borrowed, a, x, b, residuals, ranks, rtols) except -1:
        cdef bint stacked = ranks is not None, done
        cdef Py_buffer* matrices = borrow(borrowed, a, PyBUF_RECORDS_RO)
        cdef Py_buffer* answers = borrow(borrowed, x, PyBUF_RECORDS)
        cdef Py_buffer* sides = matrices if b is None else borrow(borrowed, b, PyBUF_RECORDS_RO)
        cdef index i
        if matrices.ndim != 2 + stacked or answers.ndim != sides.ndim or sides.ndim <= stacked:
            raise ValueError("the arrays have the wrong number of axes")
        job.w = view_of(matrices, stacked)
        job.b = view_of(sides, stacked)
        job.x = view_of(answers, stacked)
        if not (
            job.w.count == job.b.count == job.x.count
            and job.w.rows == job.b.rows > 0
            and job.w.columns == job.x.rows > 0
            and job.x.columns == (job.w.rows if b is None else job.b.columns)
        ):
            raise ValueError("the shapes of the arrays are empty, or do not match")
        job.rtols = NULL
        if stacked:
            job.ranks = <index*>borrow_flat(
                borrowed, ranks, job.w.count * sizeof(index), PyBUF_WRITABLE
            )
        if rtols is not None:
            job.rtols = <double*>borrow_flat(borrowed, rtols, job.w.count * sizeof(double), 0)
        if b is None:
            job.b.data = NULL
        else:
            job.residuals = <double*>borrow_flat(
                borrowed, residuals, job.w.count * job.b.columns * sizeof(double), PyBUF_WRITABLE
            )
        if (
            not is_native(matrices)
            or strcmp(matrices.format, answers.format)
            or strcmp(matrices.format, sides.format)
        ):
            for i in range(job.w.count):
                job.ranks[i] = -1
            return 0
        job.limits = self.limits
        job.across = self.across
        job.wide = job.w.rows < job.w.columns
        if job.wide:
            job.w = adjoint_view(job.w)
        if job.w.count * job.w.rows * job.w.columns * job.x.columns < BRIEF:
            done = run(job, matrices.format[0] == b"Z")
        else:
            with nogil:
                done = run(job, matrices.format[0] == b"Z")
        if not done:
            raise MemoryError
        return 0
