# What must hold for an answer to be kept. Every test fails on NaN.

ctypedef struct Limits:
    # The rank rule. A negative ``rank`` leaves the decision to the tolerances.
    double atol, rtol, rank
    # Relative to σ₁: the rounding noise of the dtype, and that of this kernel's arithmetic.
    double noise, margin
    # Under the default cutoff: the data's eps, and the relative size at which equilibration
    # would rescue a singular value. Otherwise zeros.
    double eps, rescue
    # The residual allowed in L⁻¹L = I, relative to ‖L⁻¹‖‖L‖.
    double residual
    # The sizes of answer that the dtype holds without loss.
    double smallest, largest


cdef inline real largest_from_below(Factors* f) noexcept nogil:
    return root(larger(f.first_row, (f.whole - f.rest) / larger(f.rank, splat(1))))


cdef inline mask drops_only_noise(
    Factors* f, Limits* limits, real atol, real rtol
) noexcept nogil:
    """Tell whether the part left over is both rounding noise and below the cutoff."""
    cdef real largest = largest_from_below(f), rest = root(f.rest)
    cdef mask is_noise = at_most(rest, splat(limits.noise) * largest)
    if limits.rank >= 0:
        return is_noise & equal(f.rank, splat(limits.rank))
    return is_noise & at_most(rest, larger(atol, rtol * largest))


cdef real inverse_bound(Factors* f, number* lower, real* sums) noexcept nogil:
    """Bound ‖L⁻¹‖ by one substitution in which nothing cancels (Higham 2002, section 8.3)."""
    cdef Columns c = f.by_n
    cdef index i, k, end = blocks_for(c, f.most)
    cdef real weight, squares = splat(0)
    for i in range(end):
        sums[i] = only(above(f.rank, rows_in(c, i)), splat(1))
    for k in range(f.most - 1):
        weight = get(c, sums, k)
        for i in range(block_of(c, k + 1), end):
            sums[i] = sums[i] + magnitude(lower[k * c.blocks + i]) * weight
    for i in range(end):
        squares = squares + square(sums[i]) / square((<number*>f.diagonal)[i])
    return root(total(c, squares))


cdef inline mask keeps_all(
    Factors* f, Limits* limits, real atol, real rtol, real inverse_norm
) noexcept nogil:
    """Tell whether σᵣ ≥ 1/‖L⁻¹‖ clears the cutoff by more than the backward error."""
    cdef real largest = root(f.whole)
    cdef real needed = larger(atol, rtol * largest) + splat(limits.margin) * largest
    return above(splat(1), inverse_norm * needed)


cdef inline mask fits(Limits* limits, real size) noexcept nogil:
    return above(size, splat(limits.smallest)) & above(splat(limits.largest), size)


cdef mask is_two_sided(
    Factors* f, Limits* limits, number* inverse, real inverse_norm
) noexcept nogil:
    """Test L⁻¹L = I, since substitution vouches only for LL⁻¹ (Higham 2002, chapter 14)."""
    cdef Columns c = f.by_n
    cdef index i, j, k
    cdef number* lower
    cdef number entry, pivot
    cdef real squares = splat(0)
    cdef mask diagonal
    for j in range(f.most):
        lower = <number*>f.lower + j * c.blocks
        pivot = get(c, <number*>f.diagonal, j)
        for i in range(block_of(c, j), blocks_for(c, f.most)):
            entry = inverse[j * c.blocks + i]
            for k in range(j + 1, min(f.most, last_row(c, i) + 1)):
                entry = plus_product(entry, inverse[k * c.blocks + i], get(c, lower, k))
            diagonal = equal(rows_in(c, i), splat(j)) & above(f.rank, splat(j))
            entry = minus(product(entry, pivot), only(diagonal, constant(inverse, 1)))
            squares = plus_square(squares, entry)
    return at_most(root(total(c, squares)), splat(limits.residual) * inverse_norm * root(f.whole))


cdef real equilibrate(Factors* f, number* given, bint wide, number* w) noexcept nogil:
    """Give the user's columns unit length, and return the longest over the shortest nonzero one.

    They are the rows of W if the matrix was ``wide``.
    """
    cdef Columns c = f.by_m
    cdef index i, j, start
    cdef index blocks = f.n if wide else c.blocks, step = c.blocks if wide else 1
    cdef real peak, unit, shrink, length, factor
    cdef real longest = splat(0), shortest = splat(-INFINITY)
    cdef mask filled
    for j in range(c.blocks if wide else f.n):
        start = j if wide else j * c.blocks
        peak = peak_of(given + start, blocks, step)
        unit = unit_of(peak if wide else greatest(c, peak))
        shrink = splat(1) / unit
        length = squares_of(given + start, blocks, step, shrink)
        length = root(length if wide else total(c, length))
        filled = above(length, splat(0))
        factor = only(filled, splat(1) / length)
        for i in range(blocks):
            w[start + i * step] = scaled(scaled(given[start + i * step], shrink), factor)
        # Negated, so that the shortest is a maximum too.
        shortest = choose(filled, larger(shortest, -length * unit), shortest)
        longest = larger(longest, length * unit)
    return greatest(c, longest) / -greatest(c, shortest)


cdef mask needs_no_warning(
    Factors* f, Limits* limits, number* given, bint wide, mask among, number* w
) noexcept nogil:
    """Tell whether equilibration would keep no more than the rank. This overwrites the factors."""
    cdef real rank = f.rank, rescue = splat(limits.rescue), dropped
    cdef mask suspect = among & above(splat(f.n), rank) & above(rank, splat(0))
    if anywhere(suspect):
        # Equilibration lifts a singular value by at most the spread of the column lengths.
        dropped = larger(root(f.rest) / largest_from_below(f), splat(limits.eps))
        suspect = suspect & ~at_most(dropped * equilibrate(f, given, wide, w), rescue)
    if anywhere(suspect):
        triangularise(f, w, rescue * rescue / rank)
        suspect = suspect & above(f.rank, rank)
    return ~suspect
