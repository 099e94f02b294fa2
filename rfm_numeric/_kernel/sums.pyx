"""Entry points: one lattice sum, and the test of a metric."""

from libc.math cimport fabs
from libc.string cimport memset

from .buffers cimport Numbers, copy_matrix, open_numbers, read_metric, read_vector
from .derivatives cimport to_frame
from .lattice cimport congruence, reduce_lattice
from .layout cimport MAX_DIM, Estimate, Lattice, Problem, WideRow
from .problem cimport place_shift, pose, solve
from .wide cimport minus


def lattice_sum(int dim, c, h, double s, metric, double eps, double alpha):
    """Z with its truncation bound, its rounding allowance and the number of points summed."""
    cdef WideRow gram[MAX_DIM]
    cdef WideRow shift, given_phase, phase
    cdef Lattice lattice
    cdef Problem problem
    cdef Estimate estimate
    read_metric(metric, dim, gram)
    read_vector(c, dim, "c", shift)
    read_vector(h, dim, "h", given_phase)
    memset(&estimate, 0, sizeof(estimate))
    with nogil:
        reduce_lattice(gram, dim, NULL, dim, 1, &lattice)
        pose(&lattice, given_phase, s, eps, &problem, phase)
        place_shift(shift, given_phase, phase, 0, &problem)
        solve(&problem, alpha, &estimate)
    return complex(estimate.real, estimate.imag), estimate.truncation, estimate.rounding, estimate.points


def inspect_metric(int dim, metric, rotations, int count):
    """Refuse a bad metric. Return the factor by which reduction magnifies errors in its entries, the largest
    relative change that one of the transposed rotations makes to it, and that rotation's index."""
    cdef WideRow gram[MAX_DIM]
    cdef WideRow rotation[MAX_DIM]
    cdef WideRow change[MAX_DIM]
    cdef double frame[MAX_DIM * MAX_DIM]
    cdef Lattice lattice
    cdef Numbers numbers
    cdef double defect = 0
    cdef int worst = 0, n, i, j
    read_metric(metric, dim, gram)
    open_numbers(rotations, <Py_ssize_t>count * dim * dim, "a rotation", &numbers)
    reduce_lattice(gram, dim, NULL, dim, 1, &lattice)
    for n in range(count):
        copy_matrix(numbers, n, dim, dim, rotation)
        congruence(rotation, dim, dim, gram, change)
        for i in range(dim):
            for j in range(dim):
                change[i][j] = minus(change[i][j], gram[i][j])
        to_frame(&lattice, 1, change, frame)
        for i in range(dim * dim):
            if not fabs(frame[i]) <= defect:
                defect, worst = fabs(frame[i]), n
    return lattice.growth, defect, worst
