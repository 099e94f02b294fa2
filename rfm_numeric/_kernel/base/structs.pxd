# The plain data that the kernel's modules hand to each other.

from .wide cimport Wide

cdef extern from * nogil:
    """
    #define UNIT_ROUNDOFF 1.1102230246251565e-16
    #define SHORTEST_NORM 1e-305
    """
    const double UNIT_ROUNDOFF
    const double SHORTEST_NORM  # stands for any squared distance that is smaller

cdef enum:
    MAX_DIM = 24
    MAX_PAIRS = (MAX_DIM + 1) * (MAX_DIM + 2) // 2  # of coordinates, with one more for a Wilson line
    # Below this x the incomplete gamma function converges slowly, and the few points there are set aside.
    NEAR = 8
    # Beyond this x, exp(-x) comes close to underflow.
    MAX_NORM = 690
    # Shifts whose reciprocal sums one call of `fold` finds together.
    SHIFTS_PER_FOLD = 32
    # Nodes of the quadrature that are summed together.
    MAX_RUNGS = 64

ctypedef double Row[MAX_DIM]
ctypedef Wide WideRow[MAX_DIM]


cdef struct Span:
    # The lattice of `dim` integer vectors in torus coordinates, over a denominator.
    int dim
    int ambient
    WideRow vectors[MAX_DIM]
    double denominator


cdef struct Lattice:
    int dim
    WideRow basis[MAX_DIM]  # the reduced basis in the given one
    WideRow dual_basis[MAX_DIM]  # its inverse transpose
    Row root[MAX_DIM]  # upper triangular R, with reduced metric R^T R
    Row inverse_root[MAX_DIM]
    double covolume
    double growth  # of a relative error in the given metric's entries
    double norm_error  # relative, of any squared length


cdef struct Control:
    # Shared by the threads of one pool. A null pointer to it stands for the caller's own thread.
    char stop


cdef struct Problem:
    # e(angle) Z(shift, phase, s) in the reduced basis; shift and phase lie in [-1/2, 1/2].
    const Lattice* lattice
    Row shift
    Row phase
    bint rounded  # whether the shift or the phase has more digits than these
    double angle
    double s
    double mass
    double eps
    double nearest  # squared length of the shortest non-zero n + shift
    double circle  # squared length of a thermal circle, whose own sum is taken off a pole; 0 refuses the pole
    int line_levels  # bit i: a change of the Wilson line first acts on the reduced basis vector i
    Control* control


cdef struct Estimate:
    double real
    double imag
    double truncation  # proved bound on what was left out
    double rounding  # allowance
    double points
    double decay  # a massive sum still lacks the factor exp(-decay), which may underflow
    # Derivatives of covolume * real part under R^T R -> R^T (1 + E) R, over the covolume; null when not wanted.
    # If `lined`, E has a last row and column for the change of the Wilson line.
    bint lined
    bint absolute  # whether each summand of a derivative counts with its modulus, as for its rounding allowance
    double* first  # side^2
    double* second  # for each two entries on or above the diagonal of E
    # Until the sum is finished: for each number of resummed directions, the weighted value and moments so far.
    double* gathered
    # Bounds in the operator norm for the second moments, real / 2 - first.
    double moment_truncation
    double moment_rounding
    # Whether those moments are all that `first` is for. They need only be accurate relative to the value.
    bint moments_only
    # If `soft`, the derivatives lack the singular part of the lightest mode, which `soft_modes` adds.
    bint soft
    double soft_cosine
    double soft_norm


cdef struct Node:
    # Of the quadrature, which adds up weight * theta(t).
    double t
    double weight
    double digits  # theta may be off by exp(-digits) times its ceiling


cdef struct Sweep:
    # The sum of F(|root x|^2) e(angle + slope.x + x.coupling.x) over x in Z^dim + offset inside the cutoff.
    # Levels below `duals` are Poisson resummed, and stand in reverse order so that `root` is upper triangular.
    int dim
    int duals
    Row root[MAX_DIM]
    Row coupling[MAX_DIM]  # [dual level][direct level]
    Row offset
    Row slope
    double angle
    double cutoff
    double least  # about the norm that the sparse levels take from every point; for estimates of cost alone
    bint mirrored  # x -> -x is a symmetry: one of each pair is visited, and never x = 0
    bint gaussian  # F(x) = exp(-x); otherwise unit * tail_integral(order, x)
    double order
    double unit
    int derivatives
    bint absolute  # whether the moments are those of the coordinates' moduli, without phases
    double line_coordinate  # unless 0, the moments have one more dual level, which holds this constant
    # A ladder: for each rung i, totals[i] takes exp(-rates[i] x) over the norms x < cutoffs[i], which never rise.
    # Both arrays go on to a multiple of 4, with cutoffs of 0.
    int rungs
    const double* rates
    const double* cutoffs
    # Only every `slices`-th branch at `slice_level`, starting from the `slice`-th, is visited.
    int slice_level
    int slices
    int slice
    Control* control


cdef struct Totals:
    # What a sweep found. A mirrored one leaves out its factor 2 e(angle).
    Wide real
    Wide imag
    double size  # sum of |F(x)|
    double reach  # sum of x |F(x)|
    double points
    # Real parts of the sums of -F' w_a w_b, then of F'' w_a w_b w_c w_d, for a <= b <= c <= d, with
    # w = root x at direct levels and -i root x at dual ones.
    double* moments


cdef struct Tree:
    # The points of a sweep, depth first: for each branch its first index above `lowest` and its length.
    int dim
    int* branches
    double* weights
    Row lowest  # least x at each level
    int widths[MAX_DIM]


cdef struct Variant:
    # The inner loops, built once for each instruction set. Those that return int give -1 when out of memory.
    int (*sweep)(const Sweep*, Totals*) noexcept nogil
    void (*weigh)(const Sweep*, double*, Py_ssize_t, double*, double*) noexcept nogil
    int (*fold)(const Tree*, const double*, double*, double*) noexcept nogil


cdef inline int pair_index(int i, int j) noexcept nogil:
    """Of the entry i <= j in a symmetric matrix that is stored column by column."""
    return j * (j + 1) // 2 + i


cdef inline int pair_count(int side) noexcept nogil:
    return pair_index(0, side)


cdef inline int moment_levels(const Sweep* plan) noexcept nogil:
    return plan.dim + (plan.line_coordinate != 0)


cdef inline int moment_count(int levels, int derivatives) noexcept nogil:
    cdef int pairs = pair_count(levels)
    return (derivatives > 0) * pairs + (derivatives > 1) * pairs * (levels + 2) * (levels + 3) // 12


cdef inline int rung_moment_count(int dim) noexcept nogil:
    """A ladder with derivatives leaves these doubles for each rung, in the first rung's `moments`: the real and
    the imaginary part of the sum of exp(-x) e(phase) v_i v_j, for each pair from v = (1, root x)."""
    return 2 * pair_count(dim + 1)


cdef inline int sweep_moment_count(const Sweep* plan) noexcept nogil:
    if plan.rungs and plan.derivatives:
        return plan.rungs * rung_moment_count(plan.dim)
    return moment_count(moment_levels(plan), plan.derivatives)


cdef inline int derivative_order(const Estimate* wanted) noexcept nogil:
    return (wanted.first != NULL) + (wanted.second != NULL)


cdef inline void add_truncation(Estimate* estimate, double bound, double leverage) noexcept nogil:
    """The second moments of what was left out are at most `leverage` times the bound."""
    estimate.truncation += bound
    estimate.moment_truncation += bound * leverage


cdef inline void add_rounding(Estimate* estimate, double allowance, double leverage) noexcept nogil:
    estimate.rounding += allowance
    estimate.moment_rounding += allowance * leverage


cdef inline bint is_zero(const double* vector, int dim) noexcept nogil:
    cdef int i
    for i in range(dim):
        if vector[i] != 0:
            return False
    return True


cdef inline bint is_half_integral(const double* vector, int dim) noexcept nogil:
    cdef int i
    for i in range(dim):
        if vector[i] != 0 and vector[i] != 0.5 and vector[i] != -0.5:
            return False
    return True
