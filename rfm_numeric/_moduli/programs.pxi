# Runs the steps of a `Program`. A number is a value and its likely error; errors add roughly in quadrature.

ctypedef double (*Elementary)(double) noexcept nogil

cdef struct Inexact:
    double value
    double error

cdef enum:
    SUM
    PRODUCT
    POWER
    CALL  # of a Python function
    FIRST_ELEMENTARY

# What one rounding typically costs, relative to its result; and at least, near underflow.
cdef double ROUNDING = UNIT_ROUNDOFF / 2
cdef double UNDERFLOW = 3e-308
# Special functions are a few roundings less accurate.
cdef double SPECIAL_ROUNDING = 16 * ROUNDING
# A function's slope is probed this many errors away, which is well clear of its own rounding.
cdef double PROBE = 16

# The code of each operation, by SymPy's name. The functions are in the order of the table below.
ELEMENTARY = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor Abs".split()
OPERATIONS = {name: code for code, name in enumerate(["Add", "Mul", "Pow", "call", *ELEMENTARY])}
cdef Elementary[16] functions = [
    math.exp, math.log, math.sin, math.cos, math.tan, math.asin, math.acos, math.atan,
    math.sinh, math.cosh, math.tanh, math.asinh, math.acosh, math.atanh, math.floor, math.fabs,
]


cdef inline double combined(double a, double b) noexcept nogil:
    """hypot, to within 9%."""
    a, b = math.fabs(a), math.fabs(b)
    return a + b - 0.586 * (a if a < b else b)


cdef double applied(int operation, object function, const Inexact* x, int count) except? 0:
    if operation == POWER:
        return math.pow(x[0].value, x[1].value)
    if operation != CALL:
        return functions[operation - <int>FIRST_ELEMENTARY](x[0].value)
    try:
        # A comparison with NaN would choose a branch in silence. One with None fails.
        return float(function(*[None if math.isnan(x[i].value) else x[i].value for i in range(count)]))
    except (ArithmeticError, NameError, NotImplementedError, TypeError, ValueError):
        return math.NAN


cdef int apply_function(int operation, object function, Inexact* x, int count, Inexact* result) except -1:
    """Probing both sides of each operand finds jumps and kinks as well as slopes."""
    cdef double value = applied(operation, function, x, count), centre, change
    cdef double error = (SPECIAL_ROUNDING if operation == CALL else ROUNDING) * math.fabs(value) + UNDERFLOW
    cdef int i
    for i in range(count):
        if x[i].error != 0:
            centre = x[i].value
            x[i].value = centre + PROBE * x[i].error
            change = math.fabs(applied(operation, function, x, count) - value)
            x[i].value = centre - PROBE * x[i].error
            change += math.fabs(applied(operation, function, x, count) - value)
            x[i].value, error = centre, combined(error, change / (2 * PROBE))
    result.value, result.error = value, error
    return 0


def run(bytes steps, list calls, slots, bytes places, points):
    """`steps` holds for each step its operation, its target, its number of operands, and their slots, and `places`
    the slots of the results, both as the bytes of an array of `intp`. The first slots take a point's moduli, and
    those that follow a step's target its operands. Returns each row's values, and then their errors."""
    cdef const Py_ssize_t* code = <Py_ssize_t*><char*>steps
    cdef const Py_ssize_t* results = <Py_ssize_t*><char*>places
    cdef Py_ssize_t length = len(steps) // sizeof(Py_ssize_t), outputs = len(places) // sizeof(Py_ssize_t)
    cdef Py_ssize_t rows = len(points), moduli = points.shape[1]
    cdef const double* x = open_output(points, rows * moduli)
    cdef Inexact* numbers = <Inexact*>open_output(slots, 2 * len(slots))
    found = empty((2, rows, outputs))
    cdef double* output = open_output(found, 2 * rows * outputs)
    cdef Inexact* target
    cdef Inexact a, b
    cdef Py_ssize_t row, place, i, call, count, operation
    for row in range(rows):
        for i in range(moduli):
            numbers[i] = Inexact(x[row * moduli + i], ROUNDING * math.fabs(x[row * moduli + i]))
        place = call = 0
        while place < length:
            operation, target, count = code[place], numbers + code[place + 1], code[place + 2]
            place += 3
            if operation > <int>PRODUCT:
                for i in range(count):
                    target[1 + i] = numbers[code[place + i]]
                apply_function(operation, calls[call] if operation == <int>CALL else None, target + 1, count, target)
                call += operation == <int>CALL
            else:
                a = numbers[code[place]]
                for i in range(1, count):
                    b = numbers[code[place + i]]
                    if operation == <int>SUM:
                        a = Inexact(a.value + b.value, combined(a.error, b.error))
                    else:
                        a.error = combined(a.error * b.value, a.value * b.error) + a.error * b.error + UNDERFLOW
                        a.value *= b.value
                    a.error = combined(a.error, ROUNDING * a.value)
                target[0] = a
            place += count
        for i in range(outputs):
            a = numbers[results[i]]
            output[row * outputs + i], output[(rows + row) * outputs + i] = a.value, a.error
    return found
