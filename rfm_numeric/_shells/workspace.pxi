# The data of an evaluation. Node j of the quadrature has the Schwinger parameter t_j = t_0 exp(j step).

from libc.math cimport INFINITY, M_PI, ceil, cos, exp, expm1, fabs, floor, isfinite, lgamma, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy, memset

from rfm_numeric._kernel.base.structs cimport MAX_DIM, UNIT_ROUNDOFF
from rfm_numeric._kernel.loops.lanes cimport LANES, load, splat, store, total, vec, where_less

cdef enum:
    MAX_RANK = 8  # of a block
    MAX_COORDINATES = 16  # of a block: those of its metric, then those of its Wilson line
    MAX_MOMENTS = 153  # 1, each coordinate, and each pair
    MAX_NODES = 1024
    CELLS = 128  # for each block

cdef enum:
    DIRECT, DUAL

cdef enum:
    ALL_POINTS, ONLY_ORIGIN, WITHOUT_ORIGIN

# The columns of a shell. Its features are the coefficients of its squared length, and with a line its vector.
cdef enum:
    COUNT, WEIGHT, ODD_WEIGHT, FEATURES

# What a step returns; and -1 where memory fails.
cdef enum:
    DONE, DECLINED

ctypedef double[MAX_RANK] Row

cdef double ROUNDING_MARGIN = limits.ROUNDING_MARGIN


cdef struct Sparse:
    int length
    int* places
    double* entries


cdef struct Triangle:
    # Gram-Schmidt: the squared length of y is the sum of square[i] (y_i + sum of mu[i][j] y_j over j < i)^2.
    Row square
    Row mu[MAX_RANK]


cdef struct Side:
    # A block's metric, or its inverse with the coordinates reversed, as the sum of x[i] forms[i].
    Sparse forms[MAX_COORDINATES]  # a place is row * MAX_RANK + column
    double x[MAX_COORDINATES]
    Triangle triangle  # in the reduced basis, if there is one
    Row inward[MAX_RANK]  # these take rows of coordinates to that basis, and back
    Row outward[MAX_RANK]
    double scale  # the rank-th root of the determinant
    vec moments[MAX_MOMENTS]  # of all factors, weighted with what multiplies them


cdef struct Shells:
    double* rows
    int count
    size_t capacity
    double reach  # complete up to this squared length at the centre of its cell


cdef struct Cell:
    # Lists that serve all metrics near a centre, which has determinant 1.
    Row metric[MAX_RANK]
    Triangle triangles[2]
    bint is_reduced
    Row outward[MAX_RANK]
    double traces[MAX_COORDINATES]  # of the inverse of the centre times each form
    Shells* lists  # two for each factor of the block
    int visits


cdef struct Block:
    int rank, moduli, coordinates, factors
    int start  # of its coordinates among those of all blocks
    int line  # or -1
    bint merges  # whether more points than y and -y can share a shell
    double spread  # a cell serves the metrics that are within this factor of its centre
    Sparse reading[MAX_COORDINATES]
    double pairing[MAX_COORDINATES][MAX_COORDINATES]  # takes `traces` to the dual coordinates
    Side sides[2]
    Cell* cells[CELLS]
    int cells_made
    # At the point:
    Cell* cell  # or NULL
    bint is_reduced
    Row metric[MAX_RANK]
    Row inverse[MAX_RANK]
    Row wilson
    double traces[MAX_COORDINATES]
    double covolume, norm_error
    Row relative[MAX_COORDINATES][MAX_RANK]  # the inverse times each form
    double overlaps[MAX_COORDINATES][MAX_COORDINATES]  # the traces of their products
    double jacobian[MAX_COORDINATES][MAX_COORDINATES]  # [i][k]: of the coefficient of the dual feature k


cdef struct Coset:
    # The points unit v, for v = offset + n basis, with the weights cos 2 pi (angle + slope.v). The basis is upper
    # triangular. The slope always refers to the block's own basis.
    Row basis[MAX_RANK]
    Row offset
    Row slope
    double unit, angle
    bint has_phase
    bint is_mirrored  # whether -y is a point like y


cdef struct Active:
    # The shells that still count, in the order of their list.
    const double** rows
    double* norms
    int count
    size_t capacity
    double cutoff  # in the exponent
    Shells own  # for this point alone


cdef struct Factor:
    Block* block
    int place  # among the factors of its block
    int points
    bint is_twisted
    double index, density  # its covolume over the block's, and that to the power -2 / rank
    double origin  # the weight there
    Coset given[2]
    # At the point:
    Coset placed[2]
    Coset* cosets  # one of those
    Active active[2]
    double crossover  # the dual side serves below this t
    double settled  # and has only its origin below this one, where the factor is `limit`
    double limit
    double nearest, ceiling, roundings
    int first_direct, nodes
    int rungs[2]
    double* values  # these four are tables over the nodes
    double* sizes  # at least the sum without phases, and the sum of the absolute values that were added
    double* cofactors
    double* slopes  # one table for each coordinate
    double* magnitudes  # tables for the errors of derivatives along lines
    vec* moments[2]


cdef struct Product:
    double weight
    double size  # of the parts that were added to give the weight
    int mass, length
    Factor* factors[MAX_DIM]
    # At the point:
    int nodes
    double nearest
    double sensitivity  # of its value to a relative change of squared lengths
    double truncation
    double rounding  # for each unit of the sum of its sizes


cdef struct Power:
    # weight / x^exponent, for the one modulus x of a block.
    Block* block
    double weight, truncation, rounding


cdef struct Buffer:
    void* memory
    size_t capacity


cdef struct Ladder:
    # The shells of each rung, one rung after another.
    const double** rows
    double* norms
    vec* decays
    size_t capacities[3]
    int room
    int ends[MAX_NODES + 8]


cdef struct Model:
    int block_count, factor_count, product_count, power_count, mass_count, coordinates, longest
    Block* blocks
    Factor* factors
    Product* products
    Power* powers
    double* masses
    int large_dimensions  # D - k
    double s  # the largest
    bint settles  # whether the integrand ends as a power of t: without masses, and without the origin
    double affordable[3]  # so many points cost what the kernel does, for each order of derivatives
    size_t cached_bytes
    Buffer moves, slots, tables
    Ladder ladder
    # At the point:
    int order, nodes, stride
    bint estimates_errors  # of the derivatives along lines
    double headroom, log_eps  # the cutoffs are for eps / headroom
    double points_left
    double tolerance, logarithm, step, aliasing, last_exponent, tail_share
    double rule_key[3]
    double growth[MAX_NODES + 32]  # exp((j - LANES) step / 2)
    int grown
    double* roots  # of t
    double* rates[2]  # pi t and pi / t
    double* weights  # a table without mass, then one for each mass
    vec* crossed  # the second derivatives between different blocks
    double* gradient
    double* hessian
    double* errors  # of the gradient, then of the Hessian


cdef struct Result:
    double value, size, truncation, rounding


cdef inline int reserve(void** memory, size_t* capacity, size_t size) noexcept nogil:
    if size <= capacity[0]:
        return DONE
    cdef void* larger = realloc(memory[0], size + size // 2)
    if larger == NULL:
        return -1
    memory[0], capacity[0] = larger, size + size // 2
    return DONE


cdef inline double sparse_dot(const Sparse* sparse, const double* dense) noexcept nogil:
    cdef double result = 0
    cdef int i
    for i in range(sparse.length):
        result += sparse.entries[i] * dense[sparse.places[i]]
    return result


cdef inline double inner(const double* a, const double* b, int length) noexcept nogil:
    cdef double result = 0
    cdef int i
    for i in range(length):
        result += a[i] * b[i]
    return result


cdef inline vec raised(vec x, int power) noexcept nogil:
    cdef vec result = x
    cdef int _i
    for _i in range(power - 1):
        result = result * x
    return result


cdef inline int moment_count(int coordinates, int order) noexcept nogil:
    return 1 + (order > 0) * coordinates + (order > 1) * coordinates * (coordinates + 1) // 2


cdef inline int shell_width(const Block* block) noexcept nogil:
    return FEATURES + block.coordinates
