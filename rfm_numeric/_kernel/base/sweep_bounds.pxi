# The error bounds of a sweep, and the cutoffs that follow from them. docs/accuracy.md derives each.

cdef double[MAX_DIM + 1] BALL_VOLUME
cdef int _dim
for _dim in range(MAX_DIM + 1):
    BALL_VOLUME[_dim] = M_PI ** (_dim / 2.0) / tgamma(_dim / 2.0 + 1)


cdef double ball_points(const double* spacings, int dim, double norm) noexcept nogil:
    """About how many points have this norm or less: the most that a ball holds in the densest directions."""
    cdef Row ordered
    cdef double radius = sqrt(norm), box = 1, most = 1
    cdef int i, j
    for i in range(dim):
        j = i
        while j > 0 and ordered[j - 1] > spacings[i]:
            ordered[j] = ordered[j - 1]
            j -= 1
        ordered[j] = spacings[i]
    for i in range(dim):
        box *= radius / ordered[i]
        most = max(most, box * BALL_VOLUME[i + 1])
    return most


cdef inline double sweep_theta_bound(const Sweep* plan, double exponent) noexcept nogil:
    """At least the sum of exp(-exponent |root x|^2) over all x, whatever the offset."""
    return theta_bound(&plan.root[0][0], MAX_DIM + 1, plan.dim, sqrt(exponent / M_PI))


cdef double gaussian_tail(const Sweep* plan, double norm) noexcept nogil:
    """At least the sum of exp(-|root x|^2) over the x of this norm or more."""
    cdef double exponent = chernoff_exponent(plan.dim, norm)
    return sweep_theta_bound(plan, exponent) * exp((exponent - 1) * norm * (1 - 2e-9))


cdef double choose_cutoff(Sweep* plan, double tolerance) noexcept nogil:
    """Set the cutoff at which the tail of the sum of |F| is about `tolerance`, and return the tail's bound."""
    cdef double digits = -log(tolerance)
    cdef double exponent = chernoff_exponent(plan.dim, min(max(digits, 36), MAX_NORM)), rate = 1 - exponent
    cdef double bound = sweep_theta_bound(plan, exponent) * (1 if plan.gaussian else fabs(plan.unit))
    cdef double gaussian_cutoff = tail_cutoff(bound, exponent, digits)
    cdef double cutoff = fmin(fmax(gaussian_cutoff, 0), MAX_NORM)
    # Beyond x = pole, tail_integral(order, x) <= exp(-x) / (x - pole).
    cdef double pole = max(plan.order - 1, 0)
    cdef int _round
    if not plan.gaussian:
        for _round in range(2):
            cutoff = gaussian_cutoff - log(fmax(cutoff - pole, 2)) / rate
        cutoff = fmin(fmax(cutoff, pole + 2), MAX_NORM)
        bound /= cutoff - pole
    plan.cutoff = cutoff * (1 + 1e-9)
    return bound * exp(-rate * cutoff)


cdef double term_allowance(const Sweep* plan, double norm_error, double size, double reach) noexcept nogil:
    """The relative rounding error of a term F(x), less x times `norm_error`, if sum |F| = size and sum x |F| = reach.

    A relative error in x grows by x + |order| in F.
    """
    cdef double radius = 1 + sqrt(reach / size) if size > 0 else 0, turns = 0
    cdef double order = max(plan.order, 0)
    cdef int i
    for i in range(plan.dim):
        turns += fabs(plan.slope[i]) * (0.5 + radius / plan.root[i][i])
    return norm_error * order + UNIT_ROUNDOFF * (24 + ceil(order) + 8 * turns)


cdef double rounding_allowance(const Sweep* plan, double norm_error, double size, double reach) noexcept nogil:
    return norm_error * reach + term_allowance(plan, norm_error, size, reach) * size
