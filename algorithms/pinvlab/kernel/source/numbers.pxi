# Real and complex numbers, several side by side. All arithmetic is in double precision.

from libc.float cimport DBL_MIN

cdef extern from "lanes.h" nogil:
    enum: LANES
    # Vectors in C, where they have the operators of the scalar types named here.
    ctypedef double real
    ctypedef long long mask

    real splat(double x)
    real lane_indices()
    double lane_of(real x, int lane)
    bint holds_in(mask m, int lane)
    bint anywhere(mask m)
    mask everywhere()
    mask above(real a, real b)
    mask at_most(real a, real b)
    mask equal(real a, real b)
    real choose(mask m, real a, real b)
    real larger(real a, real b)
    real absolute(real x)
    real sign_of(real x)
    real power_below(real x)
    real root(real x)
    real lane_sum(real x)
    real lane_maximum(real x)
    int widest_lanes()
    void fence(void* place)

ctypedef Py_ssize_t index

ctypedef struct Complex:
    real re
    real im

ctypedef fused number:
    real
    Complex


cdef inline Complex joined(real re, real im) noexcept nogil:
    cdef Complex z
    z.re = re
    z.im = im
    return z


cdef inline number constant(number* kind, double value) noexcept nogil:
    if number is Complex:
        return joined(splat(value), splat(0))
    else:
        return splat(value)


cdef inline number conjugate(number x) noexcept nogil:
    if number is Complex:
        return joined(x.re, -x.im)
    else:
        return x


cdef inline number pick(mask m, number a, number b) noexcept nogil:
    if number is Complex:
        return joined(choose(m, a.re, b.re), choose(m, a.im, b.im))
    else:
        return choose(m, a, b)


cdef inline number only(mask m, number x) noexcept nogil:
    return pick(m, x, constant(&x, 0))


cdef inline number minus(number a, number b) noexcept nogil:
    if number is Complex:
        return joined(a.re - b.re, a.im - b.im)
    else:
        return a - b


cdef inline number scaled(number x, real factor) noexcept nogil:
    if number is Complex:
        return joined(x.re * factor, x.im * factor)
    else:
        return x * factor


cdef inline number plus_product(number s, number a, number b) noexcept nogil:
    if number is Complex:
        return joined(s.re + a.re * b.re - a.im * b.im, s.im + a.re * b.im + a.im * b.re)
    else:
        return s + a * b


cdef inline number product(number a, number b) noexcept nogil:
    return plus_product(constant(&a, 0), a, b)


cdef inline real plus_square(real s, number x) noexcept nogil:
    if number is Complex:
        return s + x.re * x.re + x.im * x.im
    else:
        return s + x * x


cdef inline real square(number x) noexcept nogil:
    return plus_square(splat(0), x)


cdef inline number quotient(number a, number b) noexcept nogil:
    cdef real size
    if number is Complex:
        size = square(b)
        a = product(a, conjugate(b))
        return joined(a.re / size, a.im / size)
    else:
        return a / b


cdef inline real largest_part(number x) noexcept nogil:
    if number is Complex:
        return larger(absolute(x.re), absolute(x.im))
    else:
        return absolute(x)


cdef inline real magnitude(number x) noexcept nogil:
    if number is Complex:
        return root(square(x))
    else:
        return absolute(x)


cdef inline number phase(number x, real size) noexcept nogil:
    """Return x/|x|; 1 for a complex x so small that its square, and so ``size``, is inexact."""
    if number is Complex:
        return pick(above(size, splat(1e-140)), joined(x.re / size, x.im / size), constant(&x, 1))
    else:
        return sign_of(x)


cdef inline real unit_of(real peak) noexcept nogil:
    """Return a power of two near ``peak`` whose reciprocal is finite."""
    return larger(power_below(peak), splat(DBL_MIN))
