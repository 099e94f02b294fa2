/* Fixed-point numbers of any length, in two's complement: x[0] is the whole part, and x[1..n] the fraction.
   The first limbs of a number are the same number to less precision. Results may not overlap operands. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint64_t limb;

#ifdef __GNUC__
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NEVER_INLINE static __attribute__((noinline, unused))
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define ALWAYS_INLINE static inline
#define NEVER_INLINE static
#define UNROLLED
#endif

/* `Column` is a sum of products of limbs, three limbs wide. */
#ifdef __SIZEOF_INT128__
typedef struct { unsigned __int128 low; limb top; } Column;

ALWAYS_INLINE limb wide_product(limb a, limb b, limb *high) {
    unsigned __int128 product = (unsigned __int128)a * b;
    *high = (limb)(product >> 64);
    return (limb)product;
}

ALWAYS_INLINE void accumulate(Column *sum, limb a, limb b) {
    unsigned __int128 product = (unsigned __int128)a * b;
    sum->top += (sum->low += product) < product;
}

ALWAYS_INLINE limb shift_out(Column *sum) {
    limb lowest = (limb)sum->low;
    sum->low = sum->low >> 64 | (unsigned __int128)sum->top << 64;
    sum->top = 0;
    return lowest;
}
#else
typedef struct { limb low, middle, top; } Column;

ALWAYS_INLINE limb wide_product(limb a, limb b, limb *high) {
    limb a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    limb middle = a1 * b0 + (a0 * b0 >> 32);
    *high = a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
    return a * b;
}

ALWAYS_INLINE void accumulate(Column *sum, limb a, limb b) {
    limb high, low = wide_product(a, b, &high);
    high += (sum->low += low) < low;
    sum->top += (sum->middle += high) < high;
}

ALWAYS_INLINE limb shift_out(Column *sum) {
    limb lowest = sum->low;
    sum->low = sum->middle, sum->middle = sum->top, sum->top = 0;
    return lowest;
}
#endif

/* Most numbers are too short for a call of memset or memcpy to pay. */
ALWAYS_INLINE void clear(limb *out, ptrdiff_t n) {
    out[0] = out[1] = out[n] = 0;
    if (n > 2) memset(out, 0, n * sizeof(limb));
}

ALWAYS_INLINE void assign(limb *out, const limb *x, ptrdiff_t n) {
    out[0] = x[0];
    out[1] = x[1];
    for (ptrdiff_t j = 2; j <= n; j++) ((volatile limb *)out)[j] = x[j];
}

/* out += m x, exactly, for a signed m: -x is ~x plus one unit of the last limb. Here x may be out itself. */
ALWAYS_INLINE void add_multiple(limb *out, const limb *x, limb m, ptrdiff_t n) {
    limb flip = 0 - (m >> 63), size = (m ^ flip) - flip, carry = size & flip, high;
    for (ptrdiff_t j = n; j > 0; j--) {
        limb low = wide_product(size, x[j] ^ flip, &high);
        high += (low += out[j]) < out[j];
        out[j] = low += carry;
        carry = high + (low < carry);
    }
    out[0] += size * (x[0] ^ flip) + carry;
}

/* One column of the product of two fractions. */
ALWAYS_INLINE void add_column(Column *sum, limb *out, const limb *a, const limb *b, int column, int n, int known) {
    if (known) {
        UNROLLED for (int i = 1; i < column; i++) accumulate(sum, a[i], b[column - i]);
    } else {
        for (int i = 1; i < column; i++) accumulate(sum, a[i], b[column - i]);
    }
    if (column <= n) accumulate(sum, out[column], 1);
    limb lowest = shift_out(sum);
    if (column <= n) out[column] = lowest;
}

/* Adds the product of two fractions to a third, and gives the carry. For an n that the compiler knows. */
ALWAYS_INLINE limb fractions(limb *out, const limb *a, const limb *b, int n) {
    Column sum = {0};
    UNROLLED for (int column = n + 1; column > 0; column--) add_column(&sum, out, a, b, column, n, 1);
    return shift_out(&sum);
}

/* Loops whose lengths change are mispredicted, so each length up to 290 digits has straight code. */
NEVER_INLINE limb any_fractions(limb *out, const limb *a, const limb *b, int n) {
#define LENGTH(m) case m: return fractions(out, a, b, m);
    switch (n) {
        LENGTH(1) LENGTH(2) LENGTH(3) LENGTH(4) LENGTH(5) LENGTH(6) LENGTH(7)
        LENGTH(8) LENGTH(9) LENGTH(10) LENGTH(11) LENGTH(12) LENGTH(13) LENGTH(14) LENGTH(15)
    }
    Column sum = {0};
    for (int column = n + 1; column > 0; column--) add_column(&sum, out, a, b, column, n, 0);
    return shift_out(&sum);
}

ALWAYS_INLINE void add_wholes(limb *out, const limb *a, const limb *b, ptrdiff_t n) {
    if (!(a[0] | b[0])) return;
    if (a[0]) add_multiple(out, b, a[0], n);
    if (b[0]) add_multiple(out, a, b[0], n);
    out[0] -= a[0] * b[0];
}

ALWAYS_INLINE void add_short_product(limb *out, const limb *a, const limb *b, int n) {
    out[0] += fractions(out, a, b, n);
    add_wholes(out, a, b, n);
}

/* Small numbers begin with zeros, which are skipped. */
NEVER_INLINE void add_long_product(limb *out, const limb *a, const limb *b, ptrdiff_t n) {
    ptrdiff_t zeros_a = 0, zeros_b = 0;
    while (zeros_a < n && !a[zeros_a + 1]) zeros_a++;
    while (zeros_b < n && !b[zeros_b + 1]) zeros_b++;
    ptrdiff_t j = zeros_a + zeros_b;
    if (j < n) {
        limb carry = any_fractions(out + j, a + zeros_a, b + zeros_b, (int)(n - j));
        for (; carry && j >= 0; j--) carry = (out[j] += carry) < carry;
    }
    add_wholes(out, a, b, n);
}

/* out += a b, short by at most n units of the last limb. */
ALWAYS_INLINE void add_product(limb *out, const limb *a, const limb *b, int n) {
    if (n == 1) add_short_product(out, a, b, 1);
    else if (n == 2) add_short_product(out, a, b, 2);
    else add_long_product(out, a, b, n);
}
