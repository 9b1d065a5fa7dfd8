# Between the caller's arrays, of any strides and any of the four dtypes, and columns of blocks.

ctypedef struct View:
    char* data
    index count, rows, columns
    # Strides in bytes.
    index matrix_step, row_step, column_step
    bint single
    # −1 conjugates.
    double sign


cdef View view_of(Py_buffer* buffer, bint stacked) noexcept nogil:
    """Describe a stack, a matrix or a vector, which counts as one column."""
    cdef View v
    cdef bint is_vector = buffer.ndim - stacked == 1
    v.data = <char*>buffer.buf
    v.count = buffer.shape[0] if stacked else 1
    v.matrix_step = buffer.strides[0] if stacked else 0
    v.rows = buffer.shape[stacked]
    v.row_step = buffer.strides[stacked]
    v.columns = 1 if is_vector else buffer.shape[stacked + 1]
    v.column_step = 0 if is_vector else buffer.strides[stacked + 1]
    v.single = buffer.format[buffer.format[0] == b"Z"] == b"f"
    v.sign = 1
    return v


cdef inline View adjoint_view(View v) noexcept nogil:
    v.rows, v.columns = v.columns, v.rows
    v.row_step, v.column_step = v.column_step, v.row_step
    v.sign = -v.sign
    return v


cdef inline void read_column(
    Columns c, View v, floating* source, int matrix, number* column
) noexcept nogil:
    cdef index i
    cdef double* place
    for i in range(v.rows):
        place = cell(c, column, i, matrix)
        place[0] = source[0]
        if number is Complex:
            place[LANES] = v.sign * source[1]
        source = <floating*>(<char*>source + v.row_step)


cdef inline void write_column(
    Columns c, View v, number* column, int matrix, floating* target
) noexcept nogil:
    cdef index i
    cdef double* place
    # Adding zero turns the −0 that a reflector leaves into 0.
    for i in range(v.rows):
        place = cell(c, column, i, matrix)
        target[0] = <floating>(place[0] + 0.0)
        if number is Complex:
            target[1] = <floating>(v.sign * place[LANES] + 0.0)
        target = <floating*>(<char*>target + v.row_step)


cdef void load(Columns c, View v, index first, number* x) noexcept nogil:
    """Read the matrices from ``first`` on. The last of the stack fills any lanes left over."""
    cdef index j
    cdef int matrix
    cdef char* source
    for j in range(v.columns):
        x[(j + 1) * c.blocks - 1] = constant(x, 0)
    for matrix in range(matrices_in(c)):
        for j in range(v.columns):
            source = v.data + min(first + matrix, v.count - 1) * v.matrix_step + j * v.column_step
            if v.single:
                read_column(c, v, <float*>source, matrix, x + j * c.blocks)
            else:
                read_column(c, v, <double*>source, matrix, x + j * c.blocks)


cdef void store(Columns c, number* x, real* order, View v, index first) noexcept nogil:
    """Write the matrices from ``first`` on. Column j goes to ``order[j]``, if that is given."""
    cdef index j, place
    cdef int matrix
    cdef char* target
    for matrix in range(min(matrices_in(c), v.count - first)):
        for j in range(v.columns):
            place = j if order == NULL else <index>lane_of(order[j], matrix)
            target = v.data + (first + matrix) * v.matrix_step + place * v.column_step
            if v.single:
                write_column(c, v, x + j * c.blocks, matrix, <float*>target)
            else:
                write_column(c, v, x + j * c.blocks, matrix, <double*>target)
