# Pseudoinverses and solutions, for as many matrices at a time as one vector holds.

ctypedef struct Job:
    # W is the user's matrix, or its adjoint if that is ``wide``. ``b`` has no data for pinv.
    View w, b, x
    bint wide, across
    Limits limits
    # One for each matrix; ``rtols`` may be NULL. A rank of −1 marks a doubtful matrix.
    double* rtols
    index* ranks
    # One for each column of each b.
    double* residuals

ctypedef struct Scratch:
    # W as it was given; and for each right-hand side, b, columns of m and of n rows, and a unit.
    void* given
    void* b
    void* by_m
    void* by_n
    void* spare
    real* units


cdef void invert(
    Job* job, Factors* f, Scratch* s, number* q, real shrink, index first
) noexcept nogil:
    """Form (W⁺)ᴴ = Q (L⁻¹ | 0) Zᴴ Pᵀ."""
    cdef number* inverse = <number*>f.inverse
    cdef number* by_n = <number*>s.by_n
    cdef number* x = <number*>s.by_m
    cdef index j
    if f.least < f.n:
        adjoint(f.by_n, inverse, f.most, f.most, f.by_n, by_n)
        times_z(f, False, by_n, f.most)
        adjoint(f.by_n, by_n, f.n, f.most, f.by_m, x)
    else:
        for j in range(f.n):
            leading_rows(f.by_n, inverse + j * f.by_n.blocks, f.rank, f.by_m, x + j * f.by_m.blocks)
    times_q(f, q, False, x, f.n)
    scale(x, f.n * f.by_m.blocks, shrink, x)
    store(f.by_m, x, f.order, job.x if job.wide else adjoint_view(job.x), first)


cdef number* solve_tall(Factors* f, Scratch* s, number* q, index count) noexcept nogil:
    """Return P Z L⁻ᴴ Qᴴ b."""
    cdef number* by_m = <number*>s.by_m
    cdef number* y = <number*>s.spare
    cdef number* x = <number*>s.by_n
    cdef index j, n = f.by_n.blocks
    memcpy(by_m, s.b, count * f.by_m.blocks * sizeof(number))
    times_q(f, q, True, by_m, count)
    for j in range(count):
        leading_rows(f.by_m, by_m + j * f.by_m.blocks, f.rank, f.by_n, y + j * n)
    divide_by_adjoint(f, y, count)
    times_z(f, False, y, count)
    for j in range(count):
        permute(f.by_n, y + j * n, f.order, f.n, True, x + j * n)
    return x


cdef number* solve_wide(Factors* f, Scratch* s, number* q, index count) noexcept nogil:
    """Return Q L⁻¹ Zᴴ Pᵀ b."""
    cdef number* y = <number*>s.by_n
    cdef number* x = <number*>s.by_m
    cdef index j, n = f.by_n.blocks
    for j in range(count):
        permute(f.by_n, <number*>s.b + j * n, f.order, f.n, False, y + j * n)
    times_z(f, True, y, count)
    divide(f, y, count, False)
    for j in range(count):
        leading_rows(f.by_n, y + j * n, f.rank, f.by_m, x + j * f.by_m.blocks)
    times_q(f, q, False, x, count)
    return x


cdef void subtract_image(
    Factors* f, number* given, real shrink, bint wide, number* x, number* b
) noexcept nogil:
    """Overwrite one column b by b − Ax."""
    cdef Columns c = f.by_m
    cdef index i, j
    cdef number* column
    cdef number value
    for j in range(f.n):
        column = given + j * c.blocks
        if wide:
            value = constant(x, 0)
            for i in range(c.blocks):
                value = plus_product(value, conjugate(scaled(column[i], shrink)), x[i])
            put(f.by_n, b, j, minus(get(f.by_n, b, j), total(c, value)))
        else:
            value = scaled(get(f.by_n, x, j), splat(-1))
            for i in range(c.blocks):
                b[i] = plus_product(b[i], scaled(column[i], shrink), value)


cdef mask solve(
    Job* job, Factors* f, Scratch* s, number* q, real shrink, index first
) noexcept nogil:
    """Write the solutions and residual norms, and tell whether they are finite and in range."""
    cdef Columns sides = f.by_n if job.wide else f.by_m, unknowns = f.by_m if job.wide else f.by_n
    cdef index j, count = job.b.columns
    cdef int matrix
    cdef number* b
    cdef number* x
    cdef number* solutions
    cdef real residual, peak, factor
    cdef mask is_zero, sound = everywhere()
    load(sides, job.b, first, <number*>s.b)
    for j in range(count):
        b = <number*>s.b + j * sides.blocks
        s.units[j] = unit_of(greatest(sides, peak_of(b, sides.blocks, 1)))
        scale(b, sides.blocks, splat(1) / s.units[j], b)
    solutions = solve_wide(f, s, q, count) if job.wide else solve_tall(f, s, q, count)
    for j in range(count):
        b = <number*>s.b + j * sides.blocks
        x = solutions + j * unknowns.blocks
        subtract_image(f, <number*>s.given, shrink, job.wide, x, b)
        residual = length_of(sides, b) * s.units[j]
        for matrix in range(min(matrices_in(sides), job.w.count - first)):
            job.residuals[(first + matrix) * count + j] = lane_of(residual, matrix)
        peak = greatest(unknowns, peak_of(x, unknowns.blocks, 1))
        is_zero = equal(peak, splat(0))
        factor = only(~is_zero, s.units[j] * shrink)
        sound = sound & above(splat(job.limits.largest), residual)
        sound = sound & (is_zero | fits(&job.limits, peak * factor))
        scale(x, unknowns.blocks, factor, x)
    store(unknowns, solutions, NULL, job.x, first)
    return sound


cdef inline real tolerances(Job* job, index first) noexcept nogil:
    cdef real rtol = splat(job.limits.rtol)
    cdef int matrix
    if job.rtols != NULL:
        for matrix in range(LANES):
            (<double*>&rtol)[matrix] = job.rtols[min(first + matrix * job.across, job.w.count - 1)]
    return rtol


cdef real answer(Job* job, Factors* f, Scratch* s, number* w, index first) noexcept nogil:
    """Answer for the matrices from ``first`` on, and return their ranks; −1 where in doubt."""
    cdef Limits* limits = &job.limits
    cdef number* given = <number*>s.given
    cdef number* inverse = <number*>f.inverse
    cdef index blocks = f.n * f.by_m.blocks
    cdef real shrink, atol, inverse_norm, rank, rtol = tolerances(job, first), doubt = splat(-1)
    cdef mask proved, kept
    load(f.by_m, job.w, first, given)
    shrink = splat(1) / unit_of(greatest(f.by_m, peak_of(given, blocks, 1)))
    scale(given, blocks, shrink, w)
    atol = splat(limits.atol) * shrink

    triangularise(f, w, splat(limits.noise * limits.noise))
    proved = drops_only_noise(f, limits, atol, rtol)
    if not anywhere(proved):
        return doubt
    complete(f, <number*>f.lower)
    kept = ~proved
    if job.b.data != NULL:
        # A solve has no other use for the inverse, and a cheaper bound nearly always does.
        inverse_norm = inverse_bound(f, <number*>f.lower, <real*>inverse)
        kept = kept | keeps_all(f, limits, atol, rtol, inverse_norm)
    if anywhere(~kept):
        inverse_norm = form_inverse(f, inverse)
        kept = kept | keeps_all(f, limits, atol, rtol, inverse_norm)
    proved = proved & kept
    if not anywhere(proved):
        return doubt

    rank = f.rank
    if job.b.data != NULL:
        proved = proved & solve(job, f, s, w, shrink, first)
    else:
        proved = proved & is_two_sided(f, limits, inverse, inverse_norm)
        proved = proved & (equal(rank, splat(0)) | fits(limits, inverse_norm * shrink))
        invert(job, f, s, w, shrink, first)
    if limits.rescue:
        proved = proved & needs_no_warning(f, limits, given, job.wide, proved, w)
    return choose(proved, rank, doubt)


cdef inline void* carve(char** memory, index size) noexcept nogil:
    cdef char* start = memory[0]
    fence(start + size)
    memory[0] += size + sizeof(real)
    return start


cdef bint answer_all(Job* job, number* kind) noexcept nogil:
    """Go through the stack. Return False if there is no memory to work in."""
    cdef Factors f
    cdef Scratch s
    cdef bint solving = job.b.data != NULL
    cdef index n = job.w.columns, count = job.b.columns if solving else n, first = 0
    cdef int matrix
    cdef real ranks
    f.n = n
    f.by_m = columns_of(job.across, job.w.rows)
    f.by_n = columns_of(job.across, n)
    cdef index by_m = f.by_m.blocks * sizeof(number), by_n = f.by_n.blocks * sizeof(number)
    cdef index sides = count if solving else 0, scalar = sizeof(real)
    cdef void* allocation = PyMem_RawMalloc(
        (2 * n + count + sides) * by_m
        + (3 * n + 1 + count + sides) * by_n
        + (4 * n + sides + 16) * scalar
    )
    if allocation == NULL:
        return False
    cdef char* memory = <char*>allocation + (-<size_t>allocation) % sizeof(real)
    cdef number* w = <number*>carve(&memory, n * by_m)
    s.given = carve(&memory, n * by_m)
    s.by_m = carve(&memory, count * by_m)
    s.b = carve(&memory, sides * by_m)
    f.z = carve(&memory, n * by_n)
    f.lower = carve(&memory, n * by_n)
    f.inverse = carve(&memory, n * by_n)
    f.diagonal = carve(&memory, by_n)
    s.by_n = carve(&memory, count * by_n)
    s.spare = carve(&memory, sides * by_n)
    f.squares = <real*>carve(&memory, n * scalar)
    f.order = <real*>carve(&memory, n * scalar)
    f.q_taus = <real*>carve(&memory, n * scalar)
    f.z_taus = <real*>carve(&memory, n * scalar)
    s.units = <real*>carve(&memory, sides * scalar)
    while first < job.w.count:
        ranks = answer(job, &f, &s, w, first)
        for matrix in range(min(matrices_in(f.by_m), job.w.count - first)):
            job.ranks[first + matrix] = <index>lane_of(ranks, matrix)
        first += matrices_in(f.by_m)
    PyMem_RawFree(allocation)
    return True
