# Householder reflectors I − τvvᴴ. Each v is 1 in its own row, and may be nonzero only later in
# that block and in the blocks from ``tail`` on.


cdef inline number make_reflector(
    Columns c, number* v, index row, index tail, number first, real squares, mask wanted, real* tau
) noexcept nogil:
    """Overwrite a vector by the reflector that moves it into ``row``, and return its entry there.

    ``first`` is its present entry there. Where not ``wanted``, the reflector is the identity.
    """
    cdef real length = root(squares), size = magnitude(first)
    cdef number direction = phase(first, size)
    cdef number factor = only(wanted, scaled(conjugate(direction), splat(1) / (size + length)))
    cdef index i, head = block_of(c, row)
    v[head] = only(after_row(c, row), product(v[head], factor))
    v[head] = pick(at_row(c, row), constant(v, 1), v[head])
    for i in range(max(head + 1, tail), c.blocks):
        v[i] = product(v[i], factor)
    tau[0] = only(wanted, (size + length) / length)
    return pick(wanted, scaled(direction, -length), first)


cdef inline void reflect_group(
    Columns c, number* v, real tau, index row, index tail, number* x, int count, real* squares
) noexcept nogil:
    cdef number weights[4]
    cdef real sums[4]
    cdef number entry, updated
    cdef index i, head = block_of(c, row), start = max(head + 1, tail)
    cdef int j
    for j in range(count):
        weights[j] = product(conjugate(v[head]), x[j * c.blocks + head])
    for i in range(start, c.blocks):
        entry = conjugate(v[i])
        for j in range(count):
            weights[j] = plus_product(weights[j], entry, x[j * c.blocks + i])
    entry = v[head]
    for j in range(count):
        weights[j] = scaled(total(c, weights[j]), -tau)
        updated = plus_product(x[j * c.blocks + head], entry, weights[j])
        x[j * c.blocks + head] = updated
        sums[j] = only(after_row(c, row), square(updated))
    for i in range(start, c.blocks):
        entry = v[i]
        for j in range(count):
            updated = plus_product(x[j * c.blocks + i], entry, weights[j])
            x[j * c.blocks + i] = updated
            sums[j] = plus_square(sums[j], updated)
    if squares != NULL:
        for j in range(count):
            squares[j] = total(c, sums[j])


cdef inline void reflect_groups(
    Columns c, number* v, real tau, index row, index tail, number* x, index count, real* squares
) noexcept nogil:
    # Four columns at a time share the loads of v, and hide each other's latency.
    while count >= 4:
        reflect_group(c, v, tau, row, tail, x, 4, squares)
        x += 4 * c.blocks
        count -= 4
        if squares != NULL:
            squares += 4
    if count == 3:
        reflect_group(c, v, tau, row, tail, x, 3, squares)
    elif count == 2:
        reflect_group(c, v, tau, row, tail, x, 2, squares)
    elif count == 1:
        reflect_group(c, v, tau, row, tail, x, 1, squares)


cdef void reflect(
    Columns c, number* v, real tau, index row, index tail, number* x, index count
) noexcept nogil:
    reflect_groups(c, v, tau, row, tail, x, count, NULL)


cdef void reflect_and_measure(
    Columns c, number* v, real tau, index row, number* x, index count, real* squares
) noexcept nogil:
    """Also sum the squares below ``row`` afresh, which unlike downdating cannot cancel."""
    if squares != NULL:  # Always so, but the compiler can then drop that test from the loops.
        reflect_groups(c, v, tau, row, 0, x, count, squares)


cdef void rotate(
    Columns c, number* vs, real* taus, index many, index tail, bint upward, number* x, index count
) noexcept nogil:
    """Apply ``many`` reflectors, the columns of ``vs``, to ``count`` columns."""
    cdef index step, k
    for step in range(many):
        k = step if upward else many - 1 - step
        reflect(c, vs + k * c.blocks, taus[k], k, tail, x, count)
