# A hash table of limbs, of fixed size, which is emptied at no cost.


@cython.final
cdef class Table:
    """Room for `capacity` values. Any more share one entry, which is always new."""

    cdef list memory
    cdef Py_ssize_t slots, capacity, count
    cdef int key_size, width
    cdef limb generation
    cdef limb* index
    cdef limb* entries

    def __init__(self, Py_ssize_t capacity, int key_size, int value_size):
        self.memory, self.capacity, self.key_size, self.width = [], capacity, key_size, key_size + value_size
        self.slots, self.generation = 2 << (<object>capacity).bit_length(), 1
        # A slot is the generation in which it was filled, and the number of its entry.
        self.index = allocate(self.memory, 2 * self.slots)
        self.entries = allocate(self.memory, (capacity + 1) * self.width)

    cdef void clear(self) noexcept:
        self.generation += 1
        self.count = 0

    cdef limb* find(self, const limb* key, int size, bint* is_new) noexcept:
        """The place of the key's value, which the caller fills if it is new. One generation has one size of key."""
        cdef limb mixed = 0
        cdef limb* slot
        cdef limb* entry
        cdef int j
        for j in range(size):
            mixed = (mixed + key[j]) * 0x9E3779B97F4A7C15ULL
        mixed >>= 40
        while True:
            slot = self.index + 2 * (mixed & (self.slots - 1))
            is_new[0] = slot[0] != self.generation
            entry = self.entries + (self.count if is_new[0] else slot[1]) * self.width
            if is_new[0]:
                break
            for j in range(size):
                if entry[j] != key[j]:
                    break
            else:
                return entry + self.key_size
            mixed += 1
        if self.count < self.capacity:
            slot[0], slot[1] = self.generation, self.count
            self.count += 1
            for j in range(size):
                entry[j] = key[j]
        return entry + self.key_size
