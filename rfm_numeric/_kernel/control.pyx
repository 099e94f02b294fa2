"""The flag that tells a pool's threads to give up, which compiled loops read without the GIL."""


cdef class StopFlag:
    def set(self):
        self.control.stop = 1

    def is_set(self):
        return self.control.stop != 0
