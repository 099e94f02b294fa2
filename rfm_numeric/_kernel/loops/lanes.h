/* `vec`: as many doubles as the instruction set of this translation unit handles at once. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h> /* slow to read */
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define cpu_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define cpu_has_avx512() (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#else
#define cpu_has_avx2() 0
#define cpu_has_avx512() 0
#endif

#if !defined(__GNUC__) || defined(RFM_ONE_LANE)
#define LANES 1
typedef double vec;
typedef uint64_t vec_bits;
static inline vec where_less(vec a, vec b, vec yes, vec no) { return a < b ? yes : no; }
#else
#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
static inline vec where_less(vec a, vec b, vec yes, vec no) {
    vec_bits mask = (vec_bits)(a < b);
    return (vec)(((vec_bits)yes & mask) | ((vec_bits)no & ~mask));
}
#endif

/* Adding this to |x| < 2^51 leaves the nearest integer in the lowest bits. */
#define ROUNDER 6755399441055744.0

static inline vec splat(double x) { vec zero = {0}; return x - zero; }
static inline vec load(const double *from) { vec v; memcpy(&v, from, sizeof v); return v; }
static inline void store(double *to, vec v) { memcpy(to, &v, sizeof v); }

static inline double total(vec v) {
    double lane[LANES];
    store(lane, v);
    for (int width = LANES / 2; width; width /= 2)
        for (int i = 0; i < width; i++) lane[i] += lane[i + width];
    return lane[0];
}

/* 2^n for whole n from -1022 to 1023. */
static inline vec power_of_two(vec n) {
    vec_bits bits;
    n = n + (ROUNDER + 1023);
    memcpy(&bits, &n, sizeof n);
    bits = bits << 52;
    memcpy(&n, &bits, sizeof n);
    return n;
}

/* (-1)^n for whole n. */
static inline vec minus_one_to(vec n) {
    vec_bits bits;
    n = n + ROUNDER;
    memcpy(&bits, &n, sizeof n);
    bits = bits << 63 | 0x3ff0000000000000;
    memcpy(&n, &bits, sizeof n);
    return n;
}

static inline vec nearest_whole(vec x) { return (x + ROUNDER) - ROUNDER; }

#if LANES == 8
static inline vec square_root(vec x) { return _mm512_sqrt_pd(x); }
static inline vec round_down(vec x) { return _mm512_floor_pd(x); }
static inline int any_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
#elif LANES == 4
static inline vec square_root(vec x) { return _mm256_sqrt_pd(x); }
static inline vec round_down(vec x) { return _mm256_floor_pd(x); }
static inline int any_less(vec a, vec b) { return _mm256_movemask_pd((vec)(a < b)); }
#else
static inline vec square_root(vec x) {
    double lane[LANES];
    store(lane, x);
    for (int i = 0; i < LANES; i++) lane[i] = sqrt(lane[i]);
    return load(lane);
}
static inline vec round_down(vec x) {
    vec whole = nearest_whole(x);
    return where_less(x, whole, whole - 1, whole);
}
static inline int any_less(vec a, vec b) { return total(where_less(a, b, splat(1), splat(0))) > 0; }
#endif
