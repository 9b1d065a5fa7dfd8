# A column is an array of blocks, and a block is one vector. It holds one row of several matrices
# (across a stack), or several rows of one matrix. A scalar has one value for each matrix: in the
# second layout, the same in every lane. Only this file tells the layouts apart.

ctypedef struct Columns:
    # The layout, and the blocks in each column. Rows past the last are zero.
    bint across
    index blocks


cdef inline index block_of(Columns c, index row) noexcept nogil:
    return row if c.across else <size_t>row // LANES


cdef inline index blocks_for(Columns c, index rows) noexcept nogil:
    return rows if c.across else <size_t>(rows + LANES - 1) // LANES


cdef inline Columns columns_of(bint across, index rows) noexcept nogil:
    cdef Columns c
    c.across = across
    c.blocks = blocks_for(c, rows)
    return c


cdef inline int matrices_in(Columns c) noexcept nogil:
    return LANES if c.across else 1


cdef inline real rows_in(Columns c, index block) noexcept nogil:
    return splat(block) if c.across else splat(block * LANES) + lane_indices()


cdef inline index last_row(Columns c, index block) noexcept nogil:
    return block if c.across else block * LANES + LANES - 1


cdef inline mask at_row(Columns c, index row) noexcept nogil:
    """Mark a row within its block."""
    return equal(rows_in(c, block_of(c, row)), splat(row))


cdef inline mask after_row(Columns c, index row) noexcept nogil:
    """Mark the later rows within a row's block."""
    return above(rows_in(c, block_of(c, row)), splat(row))


cdef inline double* cell(Columns c, number* column, index row, int matrix) noexcept nogil:
    """Return the place of one real part. The imaginary part lies LANES further on."""
    if c.across:
        return <double*>(column + row) + matrix
    if number is Complex:
        return <double*>(column + <size_t>row // LANES) + <size_t>row % LANES
    else:
        return <double*>column + row


cdef inline number get(Columns c, number* column, index row) noexcept nogil:
    if c.across:
        return column[row]
    cdef double* place = cell(c, column, row, 0)
    if number is Complex:
        return joined(splat(place[0]), splat(place[LANES]))
    else:
        return splat(place[0])


cdef inline void put(Columns c, number* column, index row, number value) noexcept nogil:
    cdef double* place = cell(c, column, row, 0)
    if c.across:
        column[row] = value
    elif number is Complex:
        place[0] = lane_of(value.re, 0)
        place[LANES] = lane_of(value.im, 0)
    else:
        place[0] = lane_of(value, 0)


cdef inline number total(Columns c, number partial) noexcept nogil:
    """Finish a sum over the blocks of a column."""
    if c.across:
        return partial
    if number is Complex:
        return joined(lane_sum(partial.re), lane_sum(partial.im))
    else:
        return lane_sum(partial)


cdef inline real greatest(Columns c, real partial) noexcept nogil:
    """Finish a maximum over the blocks of a column."""
    return partial if c.across else lane_maximum(partial)


cdef inline void fill(number* x, index blocks, double value) noexcept nogil:
    cdef index i
    for i in range(blocks):
        x[i] = constant(x, value)


cdef inline void scale(number* x, index blocks, real factor, number* out) noexcept nogil:
    cdef index i
    for i in range(blocks):
        out[i] = scaled(x[i], factor)


cdef inline real peak_of(number* x, index blocks, index step) noexcept nogil:
    cdef real peak = splat(0)
    cdef index i
    for i in range(blocks):
        peak = larger(peak, largest_part(x[i * step]))
    return peak


cdef inline real squares_of(number* x, index blocks, index step, real factor) noexcept nogil:
    cdef real squares = splat(0)
    cdef index i
    for i in range(blocks):
        squares = plus_square(squares, scaled(x[i * step], factor))
    return squares


cdef inline real length_of(Columns c, number* x) noexcept nogil:
    """Return the length of a column, even if its squares would underflow."""
    cdef real unit = unit_of(greatest(c, peak_of(x, c.blocks, 1)))
    return root(total(c, squares_of(x, c.blocks, 1, splat(1) / unit))) * unit


cdef inline void leading_rows(
    Columns c, number* x, real count, Columns d, number* out
) noexcept nogil:
    """Copy the first ``count`` rows into a column of another length, and zero the rest."""
    cdef index i, shared = min(c.blocks, d.blocks)
    for i in range(shared):
        out[i] = only(above(count, rows_in(c, i)), x[i])
    fill(out + shared, d.blocks - shared, 0)


cdef void adjoint(
    Columns c, number* x, index rows, index columns, Columns d, number* out
) noexcept nogil:
    cdef index i, j
    fill(out, rows * d.blocks, 0)
    for i in range(rows):
        for j in range(columns):
            put(d, out + i * d.blocks, j, conjugate(get(c, x + j * c.blocks, i)))


cdef void permute(
    Columns c, number* x, real* order, index rows, bint back, number* out
) noexcept nogil:
    """Set ``out = x[order]``, or with ``back``, ``out[order] = x``."""
    cdef index i, j
    cdef int matrix
    cdef double* source
    cdef double* target
    out[c.blocks - 1] = constant(x, 0)
    for i in range(rows):
        for matrix in range(matrices_in(c)):
            j = <index>lane_of(order[i], matrix)
            source = cell(c, x, i if back else j, matrix)
            target = cell(c, out, j if back else i, matrix)
            target[0] = source[0]
            if number is Complex:
                target[LANES] = source[LANES]
