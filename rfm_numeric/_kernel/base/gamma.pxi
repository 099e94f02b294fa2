# The incomplete gamma function of any real order, as Gamma(a, x) / x^a = int_1^inf t^(a-1) exp(-x t) dt.


cdef double continued_fraction(double a, double x) noexcept nogil:
    """exp(x) Gamma(a, x) / x^a = 1 / (x + 1 - a - 1 (1 - a) / (x + 3 - a - 2 (2 - a) / ...)), for a <= 1."""
    cdef double numerator = 0, denominator = 1
    cdef int j
    for j in range(fraction_depth(a, x), 0, -1):
        numerator, denominator = denominator, (x + (2 * j - 1 - a)) * denominator - j * (j - a) * numerator
    return numerator / denominator


# The fraction at x = 1 for a = -1/2, 0, 1/2 and 1, to which physical orders reduce.
cdef double[4] AT_ONE = [continued_fraction(-0.5, 1), continued_fraction(0, 1), continued_fraction(0.5, 1), 1]


cdef double gamma_series(double a, double x) noexcept nogil:
    """For x < 1 and -1/2 <= a <= 1: Gamma(a, x) = Gamma(a, 1) + sum (-1)^n (1 - x^(a+n)) / (n! (a + n)).

    Unlike the series about x = 0 it has no pole to cancel at a = 0.
    """
    cdef double logarithm = log(x), power = pow(x, a), running = power, factorial = 1, result
    cdef int n
    if fabs(a) < 1e-30:
        result = -logarithm
    elif fabs(a * logarithm) < 1:
        result = -expm1(a * logarithm) / a
    else:
        result = (1 - power) / a
    for n in range(1, 20):
        running = running * x if running > 1e-20 else 0
        factorial *= -n
        result += (1 - running) / (factorial * (a + n))
    cdef double at_one = AT_ONE[<int>(2 * a + 1)] if 2 * a == floor(2 * a) else continued_fraction(a, 1)
    return (result + exp(-1) * at_one) / power


cdef double tail_integral(double a, double x, double unit) noexcept nogil:
    """unit Gamma(a, x) / x^a. The factor comes first, since the rest alone can overflow.

    The recurrence x f(a + 1) = a f(a) + exp(-x) is stable upward for a > 0, and downward for x < 1.
    """
    x = fmax(x, 1e-300)
    cdef double decay = unit * exp(-x), inverse, value, start
    cdef int steps, j
    if a < -0.5 and x < 1:
        steps = <int>ceil(-0.5 - a)
        value = unit * gamma_series(a + steps, x) if x > 1e-40 else 0
        for j in range(steps - 1, -1, -1):
            value = (x * value - decay) / (a + j)
        return value
    steps = <int>fmax(ceil(a - 1), 0)
    start = a - steps
    value = unit * gamma_series(start, x) if x < 1 and start < 1 else decay * continued_fraction(start, x)
    inverse = 1 / x
    for j in range(steps):
        value = ((start + j) * value + decay) * inverse
    return value


cdef double one_over_gamma(double s) noexcept nogil:
    if s <= 0 and s == floor(s):
        return 0
    return s if fabs(s) < 1e-20 else 1 / tgamma(s)


cdef double[2 * TABULATED + 1] RECIPROCAL_GAMMAS
cdef int _n
for _n in range(2 * TABULATED + 1):
    RECIPROCAL_GAMMAS[_n] = one_over_gamma(0.5 * (_n - <int>TABULATED))


cdef double reciprocal_gamma(double s) noexcept nogil:
    return RECIPROCAL_GAMMAS[<int>(2 * s) + <int>TABULATED] if is_tabulated(s) else one_over_gamma(s)


def scaled_upper_gamma(double a, double x):
    """Gamma(a, x) / x^a for x > 0."""
    return tail_integral(a, x, 1)
