# Fixed-point numbers with n limbs of fraction (limbs.h). A complex one is two of them, `stride` limbs apart.

from libc.stdint cimport int64_t, uint64_t


cdef extern from "limbs.h" nogil:
    ctypedef uint64_t limb
    void clear(limb* out, int n)
    void assign(limb* out, const limb* x, int n)
    void add_multiple(limb* out, const limb* x, int64_t m, int n)
    void add_product(limb* out, const limb* a, const limb* b, int n)

ctypedef limb* number


cdef inline bint is_whole(const limb* x, int n) noexcept:
    cdef int j
    for j in range(1, n + 1):
        if x[j]:
            return False
    return True


cdef inline void multiply(limb* out, const limb* a, const limb* b, int n) noexcept:
    clear(out, n)
    add_product(out, a, b, n)


cdef inline void twice(limb* x, int n) noexcept:
    add_multiple(x, x, 1, n)


cdef inline void round_off(limb* x, int n) noexcept:
    """From n + 1 limbs to the nearest number of n."""
    cdef bint carry = x[n + 1] >> 63
    while carry and n >= 0:
        x[n] += 1
        carry, n = not x[n], n - 1


cdef inline void negate(limb* x, int n) noexcept:
    """Short by one unit of the last limb."""
    cdef int j
    for j in range(n + 1):
        x[j] = ~x[j]


cdef inline void add_scaled(limb* out, const limb* a, const limb* b, int parts, int stride, int n) noexcept:
    """A real product if there is one part, and otherwise a complex one."""
    if parts == 1:
        add_product(out, a, b, n)
        return
    add_product(out + stride, a, b + stride, n)
    add_product(out + stride, a + stride, b, n)
    add_product(out, a, b, n)
    negate(out, n)
    add_product(out, a + stride, b + stride, n)
    negate(out, n)


cdef inline void scale(limb* out, const limb* a, const limb* b, int parts, int stride, int n) noexcept:
    clear(out, n)
    if parts == 2:
        clear(out + stride, n)
    add_scaled(out, a, b, parts, stride, n)


cdef inline double rough(const limb* x) noexcept:
    """A number that is not negative, as a double."""
    return x[0] + x[1] * 2.0 ** -64


cdef inline int read_integer(limb* out, object value, int n) except -1:
    """From a Python integer in units of the last limb."""
    cdef bytes data = int(value).to_bytes(8 * (n + 1), "big", signed=True)
    cdef const unsigned char* source = data
    cdef int j, byte
    cdef limb word
    for j in range(n + 1):
        word = 0
        for byte in range(8):
            word = word << 8 | source[8 * j + byte]
        out[j] = word
    return 0


cdef inline object as_integer(const limb* x, int n):
    """A Python integer in units of the last limb."""
    cdef bytearray data = bytearray(8 * (n + 1))
    cdef unsigned char* target = data
    cdef int j, byte
    for j in range(n + 1):
        for byte in range(8):
            target[8 * j + byte] = x[j] >> (56 - 8 * byte) & 255
    return int.from_bytes(data, "big", signed=True)


cdef inline limb* allocate(list owner, Py_ssize_t count) except NULL:
    """Zeroed limbs, which live as long as the owner does."""
    cdef bytearray memory = bytearray(8 * count + 8)
    owner.append(memory)
    return <limb*><char*>memory
