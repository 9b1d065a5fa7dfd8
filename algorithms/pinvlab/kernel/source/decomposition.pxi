# The complete orthogonal decomposition W P ≈ Q (Lᴴ | 0) Zᴴ of m×n matrices with m ≥ n
# (Hammarling 1985, section 4). Each matrix in a vector has its own pivots and its own rank: past
# that rank its reflectors are identities, so no matrix affects another's bits.

ctypedef struct Factors:
    index n
    # Columns of m rows, and of n rows.
    Columns by_m, by_n
    real rank
    # The lowest and the highest rank in the vector.
    index least, most
    # Sums of squares: of W, of the first row of R, and of the part that was dropped.
    real whole, first_row, rest
    real* squares
    real* order
    real* q_taus
    real* z_taus
    # Arrays of numbers. L = (I + lower)·diagonal, and Q takes the place of W.
    void* z
    void* lower
    void* diagonal
    void* inverse


cdef inline void exchange(number* a, number* b, index blocks, mask which) noexcept nogil:
    cdef number kept
    cdef index i
    for i in range(blocks):
        kept = a[i]
        a[i] = pick(which, b[i], kept)
        b[i] = pick(which, kept, b[i])


cdef inline void bring_forward(Factors* f, number* w, index k, real pivots) noexcept nogil:
    cdef index j, blocks = f.by_m.blocks
    cdef int matrix
    cdef mask which
    for matrix in range(matrices_in(f.by_m)):
        j = <index>lane_of(pivots, matrix)
        if j != k:
            which = equal(pivots, splat(j))
            pivots = choose(which, splat(k), pivots)
            exchange(w + k * blocks, w + j * blocks, blocks, which)
            exchange(f.squares + k, f.squares + j, 1, which)
            exchange(f.order + k, f.order + j, 1, which)


cdef inline void record_column(Factors* f, number* column, index j, index rows) noexcept nogil:
    """Copy the finished rows of a column of R into Rᴴ, which becomes L."""
    cdef number* lower = <number*>f.lower
    cdef index i
    for i in range(rows):
        put(
            f.by_n,
            lower + i * f.by_n.blocks,
            j,
            only(above(f.rank, splat(i)), conjugate(get(f.by_m, column, i))),
        )


cdef void triangularise(Factors* f, number* w, real negligible) noexcept nogil:
    """Run QR with column pivoting until the share ``negligible`` of the squares is left."""
    cdef index j, k, blocks = f.by_m.blocks
    cdef number* lower = <number*>f.lower
    cdef number* column
    cdef number pivot
    cdef real left, longest, pivots
    cdef mask active = everywhere()
    f.whole = f.rank = f.rest = splat(0)
    f.least = f.most = 0
    fill(lower, f.n * f.by_n.blocks, 0)
    for j in range(f.n):
        f.squares[j] = total(f.by_m, squares_of(w + j * blocks, blocks, 1, splat(1)))
        f.order[j] = splat(j)
        f.whole = f.whole + f.squares[j]
    for k in range(f.n):
        left = longest = f.squares[k]
        pivots = splat(k)
        for j in range(k + 1, f.n):
            left = left + f.squares[j]
            pivots = choose(above(f.squares[j], longest), splat(j), pivots)
            longest = larger(f.squares[j], longest)
        f.rest = choose(active, left, f.rest)
        active = active & above(left, negligible * f.whole)
        if not anywhere(active):
            break
        f.rank = choose(active, splat(k + 1), f.rank)
        f.most = k + 1
        if not anywhere(~active):
            f.least = k + 1
        bring_forward(f, w, k, choose(active, pivots, splat(k)))
        column = w + k * blocks
        record_column(f, column, k, k)
        pivot = get(f.by_m, column, k)
        pivot = make_reflector(f.by_m, column, k, 0, pivot, longest, active, f.q_taus + k)
        put(f.by_n, lower + k * f.by_n.blocks, k, only(active, conjugate(pivot)))
        reflect_and_measure(
            f.by_m, column, f.q_taus[k], k, column + blocks, f.n - k - 1, f.squares + k + 1
        )
    f.rest = only(~active, f.rest)
    for j in range(f.most, f.n):
        record_column(f, w + j * blocks, j, f.most)
    f.first_row = total(f.by_n, squares_of(lower, f.by_n.blocks, 1, splat(1)))


cdef void fold_tail(Factors* f, number* lower) noexcept nogil:
    """Clear the rows of Rᴴ past the rank by reflectors Z, from the last column to the first."""
    cdef Columns c = f.by_n
    cdef index i, k, tail = block_of(c, f.least)
    cdef number* column
    cdef number* v
    cdef number pivot
    cdef real squares
    cdef mask past, wanted
    for k in reversed(range(f.most)):
        column = lower + k * c.blocks
        v = <number*>f.z + k * c.blocks
        v[block_of(c, k)] = constant(v, 0)
        squares = splat(0)
        for i in range(tail, c.blocks):
            past = at_most(f.rank, rows_in(c, i))
            v[i] = only(past, column[i])
            column[i] = only(~past, column[i])
            squares = plus_square(squares, v[i])
        squares = total(c, squares)
        pivot = get(c, column, k)
        wanted = above(squares, splat(0))
        squares = plus_square(squares, pivot)
        pivot = make_reflector(c, v, k, tail, pivot, squares, wanted, f.z_taus + k)
        put(c, column, k, pivot)
        reflect(c, v, f.z_taus[k], k, tail, lower, k)


cdef void split_diagonal(Factors* f, number* lower) noexcept nogil:
    cdef Columns c = f.by_n
    cdef number* diagonal = <number*>f.diagonal
    cdef number* column
    cdef number pivot, factor
    cdef index i, k
    fill(diagonal, c.blocks, 1)
    for k in range(f.most):
        column = lower + k * c.blocks
        pivot = pick(above(f.rank, splat(k)), get(c, column, k), constant(lower, 1))
        put(c, diagonal, k, pivot)
        factor = quotient(constant(lower, 1), pivot)
        i = block_of(c, k)
        column[i] = only(after_row(c, k), column[i])
        for i in range(block_of(c, k), blocks_for(c, f.most)):
            column[i] = product(column[i], factor)


cdef void divide(Factors* f, number* x, index count, bint triangular) noexcept nogil:
    """Overwrite columns of n rows by L⁻¹x. ``triangular`` says that x is lower triangular."""
    cdef Columns c = f.by_n
    cdef index i, j, k, end = blocks_for(c, f.most)
    cdef number* lower
    cdef number* column
    cdef number weight
    for k in range(f.most - 1):
        lower = <number*>f.lower + k * c.blocks
        for j in range(k + 1 if triangular else count):
            column = x + j * c.blocks
            weight = scaled(get(c, column, k), splat(-1))
            for i in range(block_of(c, k + 1), end):
                column[i] = plus_product(column[i], lower[i], weight)
    for j in range(count):
        column = x + j * c.blocks
        for i in range(block_of(c, j) if triangular else 0, end):
            column[i] = quotient(column[i], (<number*>f.diagonal)[i])


cdef void divide_by_adjoint(Factors* f, number* x, index count) noexcept nogil:
    """Overwrite columns of n rows by L⁻ᴴx."""
    cdef Columns c = f.by_n
    cdef index i, j, k, end = blocks_for(c, f.most)
    cdef number* lower
    cdef number* column
    cdef number inner
    for j in range(count):
        column = x + j * c.blocks
        for i in range(end):
            column[i] = quotient(column[i], conjugate((<number*>f.diagonal)[i]))
    for k in reversed(range(f.most - 1)):
        lower = <number*>f.lower + k * c.blocks
        for j in range(count):
            column = x + j * c.blocks
            inner = constant(x, 0)
            for i in range(block_of(c, k + 1), end):
                inner = plus_product(inner, conjugate(lower[i]), column[i])
            i = block_of(c, k)
            column[i] = minus(column[i], only(at_row(c, k), total(c, inner)))


cdef void complete(Factors* f, number* lower) noexcept nogil:
    """Go on from the pivoted QR to Z and L."""
    if f.least < f.n:
        fold_tail(f, lower)
    split_diagonal(f, lower)


cdef real form_inverse(Factors* f, number* inverse) noexcept nogil:
    """Compute L⁻¹, and return its Frobenius norm."""
    cdef Columns c = f.by_n
    cdef index k
    fill(inverse, f.n * c.blocks, 0)
    for k in range(f.most):
        inverse[k * c.blocks + block_of(c, k)] = only(
            at_row(c, k) & above(f.rank, splat(k)), constant(inverse, 1)
        )
    divide(f, inverse, f.most, True)
    return root(total(c, squares_of(inverse, f.most * c.blocks, 1, splat(1))))


cdef inline void times_q(
    Factors* f, number* q, bint adjoint, number* x, index count
) noexcept nogil:
    rotate(f.by_m, q, f.q_taus, f.most, 0, adjoint, x, count)


cdef inline void times_z(Factors* f, bint adjoint, number* x, index count) noexcept nogil:
    if f.least < f.n:
        rotate(
            f.by_n, <number*>f.z, f.z_taus, f.most, block_of(f.by_n, f.least), not adjoint, x, count
        )
