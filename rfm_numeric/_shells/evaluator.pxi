# The class that Python calls: it loads a plan, and evaluates batches without the GIL.

from rfm_numeric._kernel.compiled cimport Numbers, allocate, open_numbers, open_output

from .invariant_blocks import Unsuited


cdef int load_sparse(Sparse* sparse, rows, int stride) except -1:
    found = [(i * stride + j, x) for i, row in enumerate(rows) for j, x in enumerate(row) if x]
    sparse.entries = <double*>allocate(len(found), sizeof(double) + sizeof(int))
    sparse.places, sparse.length = <int*>(sparse.entries + len(found)), len(found)
    for n, (place, x) in enumerate(found):
        sparse.places[n], sparse.entries[n] = place, x
    return 0


cdef int load_block(Block* block, source, int line, int start) except -1:
    cdef int rank = len(source.basis), moduli = len(source.direct), i, j
    cdef int coordinates = moduli + rank * (line >= 0)
    if rank > MAX_RANK or coordinates > MAX_COORDINATES:
        raise Unsuited
    block.rank, block.moduli, block.coordinates, block.line, block.start = rank, moduli, coordinates, line, start
    block.merges = line < 0 and 2 * moduli < rank * (rank + 1)
    # A list then holds about twice the shells that a point needs.
    block.spread = 1 if moduli == 1 else 2.0 ** (2.0 / rank)
    for i in range(moduli):
        load_sparse(&block.reading[i], [source.reading[i].tolist()], 0)
        load_sparse(&block.sides[DIRECT].forms[i], source.direct[i].tolist(), MAX_RANK)
        load_sparse(&block.sides[DUAL].forms[i], source.dual[i].tolist(), MAX_RANK)
        for j in range(moduli):
            block.pairing[i][j] = source.pairing[i][j]
    for i in range(coordinates - moduli):
        load_sparse(&block.reading[moduli + i], [source.basis[i]], 0)
    return 0


cdef int load_factor(Factor* factor, Block* block, source, cosets) except -1:
    cdef Coset* coset
    cdef int side, i, j
    factor.block, factor.place, factor.is_twisted = block, block.factors, source.twist is not None
    factor.points = ("all", "origin", "others").index(source.points)
    block.factors += 1
    for side, given in enumerate(cosets):
        coset = &factor.given[side]
        coset.unit, coset.angle = given.unit, given.angle
        coset.has_phase, coset.is_mirrored = given.angle or any(given.slope), given.is_mirrored
        for i in range(block.rank):
            coset.offset[i], coset.slope[i] = given.offset[i], given.slope[i]
            for j in range(block.rank):
                coset.basis[i][j] = given.basis[i][j]
    factor.index, factor.origin = source.covolume(), cos(2 * M_PI * factor.given[DIRECT].angle)
    factor.density = pow(factor.index, -2.0 / block.rank)
    return 0


cdef void along_changes(
    const Model* model, const double* metrics, const double* lines, int dim, int length, int count, double* moves
) noexcept nogil:
    """The change of each block's coordinates along each direction."""
    cdef const Block* block
    cdef const double* source
    cdef int n, b, i
    for n in range(count):
        for b in range(model.block_count):
            block = model.blocks + b
            for i in range(block.coordinates):
                source = metrics + n * dim * dim if i < block.moduli else lines + n * length + block.line * dim
                moves[n * model.coordinates + block.start + i] = sparse_dot(&block.reading[i], source)


cdef bint project(
    int size, const double* gradient, double* hessian, double* moves, int count, int paired, double* first,
    double* second,
) noexcept nogil:
    """From derivatives by `size` coordinates to those along the moves. Returns whether they are finite."""
    cdef int i, j
    cdef double* image = moves + count * size
    cdef double check = 0
    for i in range(count):
        first[i] = inner(gradient, moves + i * size, size)
        check += fabs(first[i])
    for i in range(size if paired else 0):
        for j in range(i):
            hessian[j * size + i] = hessian[i * size + j]
    for i in range(paired):
        for j in range(size):
            image[j] = inner(hessian + j * size, moves + i * size, size)
        for j in range(i + 1):
            second[i * paired + j] = second[j * paired + i] = inner(image, moves + j * size, size)
            check += fabs(second[i * paired + j])
    return isfinite(check)


cdef const double* open_input(array, Py_ssize_t count) except? NULL:
    cdef Numbers numbers
    open_numbers(array, count, "a batch", &numbers)
    if count and numbers.wide:
        raise TypeError("a batch must be in plain doubles")
    return numbers.data


cdef class Evaluator:
    """A plan with its cache and its workspace, for one thread at a time."""

    cdef Model model
    cdef int dim, line_count

    def __cinit__(self, plan):
        cdef Model* model = &self.model
        cdef Product* product
        cdef int i, j
        self.dim, self.line_count = plan.dimension, plan.line_count
        model.large_dimensions, model.s, model.settles = plan.large_dimensions, plan.s, len(plan.masses) == 1
        for i in range(3):
            model.affordable[i] = plan.affordable_points(i)
        model.blocks = <Block*>allocate(len(plan.blocks), sizeof(Block))
        model.factors = <Factor*>allocate(len(plan.factors), sizeof(Factor))
        model.products = <Product*>allocate(len(plan.products), sizeof(Product))
        model.powers = <Power*>allocate(len(plan.powers), sizeof(Power))
        model.masses = <double*>allocate(len(plan.masses), sizeof(double))
        model.block_count, model.factor_count, model.mass_count = len(plan.blocks), len(plan.factors), len(plan.masses)
        model.product_count, model.power_count = len(plan.products), len(plan.powers)
        for i, (block, line) in enumerate(plan.blocks):
            load_block(model.blocks + i, block, line, model.coordinates)
            model.coordinates += model.blocks[i].coordinates
        for i, (factor, j) in enumerate(plan.factors):
            load_factor(model.factors + i, model.blocks + j, factor, plan.cosets[i])
            model.settles = model.settles and model.factors[i].points == ALL_POINTS
        for i, (weight, size, mass, factors) in enumerate(plan.products):
            product = model.products + i
            product.weight, product.size, product.mass, product.length = weight, size, mass, len(factors)
            model.longest = max(model.longest, product.length)
            for j in range(product.length):
                product.factors[j] = model.factors + <int>factors[j]
        for i, (j, weight, truncation, rounding) in enumerate(plan.powers):
            model.powers[i] = Power(model.blocks + j, weight, truncation, rounding)
        for i, mass in enumerate(plan.masses):
            model.masses[i] = mass
        model.gradient = <double*>allocate(model.coordinates, sizeof(double))
        model.hessian = <double*>allocate(model.coordinates * model.coordinates, sizeof(double))
        model.errors = <double*>allocate((1 + model.coordinates) * model.coordinates, sizeof(double))
        model.crossed = <vec*>allocate(model.coordinates * model.coordinates, sizeof(vec))

    def __dealloc__(self):
        cdef Model* model = &self.model
        cdef int i, j, side
        forget_cells(model)
        for side in range(2):
            for i in range(model.factor_count):
                free(model.factors[i].active[side].norms)
                free(model.factors[i].active[side].own.rows)
            for i in range(model.block_count):
                for j in range(MAX_COORDINATES):
                    free(model.blocks[i].sides[side].forms[j].entries)
        for i in range(model.block_count):
            for j in range(MAX_COORDINATES):
                free(model.blocks[i].reading[j].entries)
        cdef void* owned[15]
        owned[:] = [
            model.blocks, model.factors, model.products, model.powers, model.masses, model.gradient, model.hessian,
            model.errors, model.crossed, model.moves.memory, model.slots.memory, model.tables.memory,
            model.ladder.rows, model.ladder.norms, model.ladder.decays,
        ]
        for i in range(15):
            free(owned[i])

    @property
    def cached_bytes(self):
        return self.model.cached_bytes

    def value(self, metric, lines, double eps):
        """With its truncation bound and its rounding allowance; None if the point is declined."""
        cdef const double* entries = open_input(metric, self.dim * self.dim)
        cdef const double* line = open_input(lines, self.dim * self.line_count) if self.line_count else entries
        cdef Result result
        cdef int status
        self.model.order, self.model.estimates_errors, self.model.headroom = 0, False, 1
        with nogil:
            status = evaluate(&self.model, entries, line, self.dim, eps, &result)
        if status < 0:
            raise MemoryError
        return (result.value, result.truncation, result.rounding) if status == DONE else None

    def fill(self, inputs, double eps, outputs, double headroom):
        """As `ShellSum.fill`."""
        metrics, lines, metric_changes, line_changes = inputs
        sums, first, second, *errors = outputs
        cdef Model* model = &self.model
        cdef int dim = self.dim, count = first.shape[1], paired = second.shape[1], size = model.coordinates, status, i
        cdef Py_ssize_t rows = len(metrics), area = dim * dim, length = dim * self.line_count, row
        if paired > count:
            raise TypeError("more paired changes than changes")
        cdef const double* metric = open_input(metrics, rows * area)
        cdef const double* line = open_input(lines, rows * length)
        cdef const double* metric_change = open_input(metric_changes, rows * count * area)
        cdef const double* line_change = open_input(line_changes, rows * count * length)
        cdef double* found = open_output(sums, 3 * rows)
        cdef double* gradient = open_output(first, rows * count)
        cdef double* hessian = open_output(second, rows * paired * paired)
        cdef double* gradient_error = open_output(errors[0], rows * count) if errors else NULL
        cdef double* hessian_error = open_output(errors[1], rows * paired * paired) if errors else NULL
        cdef Result result
        cdef bint is_done
        if reserve(&model.moves.memory, &model.moves.capacity, (count + 1) * size * sizeof(double)):
            raise MemoryError
        cdef double* moves = <double*>model.moves.memory
        model.order, declined = (count > 0) + (paired > 0), []
        model.estimates_errors, model.headroom, model.log_eps = count > 0 and len(errors) > 0, headroom, log(eps)
        with nogil:
            for row in range(rows):
                along_changes(model, metric_change, line_change, dim, length, count, moves)
                metric_change, line_change = metric_change + count * area, line_change + count * length
                status = evaluate(model, metric + row * area, line + row * length, dim, eps, &result)
                is_done = status == DONE and project(
                    size, model.gradient, model.hessian, moves, count, paired,
                    gradient + row * count, hessian + row * paired * paired,
                )
                if is_done and model.estimates_errors:
                    for i in range(count * size):
                        moves[i] = fabs(moves[i])
                    is_done = project(
                        size, model.errors, model.errors + size, moves, count, paired,
                        gradient_error + row * count, hessian_error + row * paired * paired,
                    )
                if is_done:
                    found[3 * row], found[3 * row + 1] = result.value, result.truncation
                    found[3 * row + 2] = result.rounding
                    continue
                with gil:
                    if status < 0:
                        raise MemoryError
                    declined.append(row)
        return declined
