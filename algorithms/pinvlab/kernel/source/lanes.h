/* The processor's vector of doubles, and the few operations that C has no operator for. */

#include <math.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

/* The loops rely on constant arguments to keep their sums in registers. */
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

typedef double real __attribute__((vector_size(8 * LANES), may_alias));
typedef long long mask __attribute__((vector_size(8 * LANES)));

#if defined(__clang__)
#define SHUFFLED(x, ...) __builtin_shufflevector(x, x, __VA_ARGS__)
#else
#define SHUFFLED(x, ...) __builtin_shuffle(x, (mask){__VA_ARGS__})
#endif

/* FOLD leaves the same result in every lane, since it combines them in symmetric pairs. */
#if LANES == 8
#define INDICES {0, 1, 2, 3, 4, 5, 6, 7}
#define FOLD(x, join)                                  \
    x = join(x, SHUFFLED(x, 4, 5, 6, 7, 0, 1, 2, 3)); \
    x = join(x, SHUFFLED(x, 2, 3, 0, 1, 6, 7, 4, 5)); \
    x = join(x, SHUFFLED(x, 1, 0, 3, 2, 5, 4, 7, 6))
#elif LANES == 4
#define INDICES {0, 1, 2, 3}
#define FOLD(x, join)                      \
    x = join(x, SHUFFLED(x, 2, 3, 0, 1)); \
    x = join(x, SHUFFLED(x, 1, 0, 3, 2))
#else
#define INDICES {0, 1}
#define FOLD(x, join) x = join(x, SHUFFLED(x, 1, 0))
#endif

static inline real splat(double x) { return x - (real){0}; }
static inline real lane_indices(void) { return (real)INDICES; }
static inline double lane_of(real x, int lane) { return x[lane]; }
static inline int holds_in(mask m, int lane) { return m[lane] != 0; }

static inline mask everywhere(void) { return ~(mask){0}; }
static inline mask above(real a, real b) { return (mask)(a > b); }
static inline mask at_most(real a, real b) { return (mask)(a <= b); }
static inline mask equal(real a, real b) { return (mask)(a == b); }
static inline real choose(mask m, real a, real b) { return (real)((m & (mask)a) | (~m & (mask)b)); }

static inline real sum_of(real a, real b) { return a + b; }
static inline real absolute(real x) { return (real)((mask)x & 0x7fffffffffffffffLL); }
static inline real sign_of(real x) { return choose((mask)splat(-0.0), x, splat(1)); }
static inline real power_below(real x) { return (real)((mask)x & 0x7ff0000000000000LL); }

#if LANES == 8
static inline real root(real x) { return _mm512_sqrt_pd(x); }
static inline real larger(real a, real b) { return _mm512_max_pd(a, b); }
static inline int anywhere(mask m) { return _mm512_test_epi64_mask((__m512i)m, (__m512i)m) != 0; }
#elif LANES == 4
static inline real root(real x) { return _mm256_sqrt_pd(x); }
static inline real larger(real a, real b) { return _mm256_max_pd(a, b); }
static inline int anywhere(mask m) { return _mm256_movemask_pd((real)m) != 0; }
#else
static inline real root(real x) { return (real){sqrt(x[0]), sqrt(x[1])}; }
static inline real larger(real a, real b) { return choose(above(a, b), a, b); }
static inline int anywhere(mask m) { return (m[0] | m[1]) != 0; }
#endif

static inline real lane_sum(real x) { FOLD(x, sum_of); return x; }
static inline real lane_maximum(real x) { FOLD(x, larger); return x; }

/* The widest vector, in doubles, that both the processor and the operating system support. */
static inline int widest_lanes(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 8 : 4;
#endif
    return 2;
}

/* The arrays share one allocation, so the address sanitizer must be told where each ends. */
#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define fence(place) ASAN_POISON_MEMORY_REGION(place, sizeof(real))
#else
#define fence(place) ((void)0)
#endif
