"""Affine maps z -> Q z + q that take a manifold to itself, and how they act on its spin structures.

They form the normaliser of the space group, which is often infinite. This samples its short elements, and
checks each exactly. So every map that is found is a symmetry, but together they need not generate them all.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations, islice, product
from operator import xor
from random import Random
from typing import NamedTuple

from .._elements.conjugation import conjugate
from .._elements.element import Element
from .._groups.cayley_table import CayleyTable
from .._groups.group import Group, locate
from .._lattices import (
    Matrix,
    RationalVector,
    Vector,
    apply,
    determinant,
    dot,
    identity,
    image_and_kernel,
    integer_kernel,
    inverse,
    minus_identity,
    multiply,
    negated,
    reduce_basis,
    solve_modulo_one,
    transpose,
)
from .._lattices.congruences import one_solution
from .spin_structure import SpinStructure

_MAX_ASSIGNMENTS = 2000  # of rotations to the generators, that are looked at
_MAX_AUTOMORPHISMS = 12  # of the holonomy group, that are tried
_SAMPLES = 400  # of matrices for each automorphism
_MAX_MATRICES = 64  # shared among the automorphisms


class Symmetry(NamedTuple):
    matrix: Matrix  # Q
    origin: RationalVector  # q


def symmetries(group: Group) -> list[Symmetry]:
    """The shifts of the origin come first, and the identity is the first of them."""
    k, table = group.dimension, group._table
    generators = group.generators or (group[0],)
    rotations = tuple(g._rotation.matrix for g in generators)
    # The map takes the element (R', b') to the generator (R, b) if Q R' = R Q and (R - 1) q = Q b' - b.
    equations = [row for rotation in rotations for row in minus_identity(rotation)]
    found = [Symmetry(identity(k), origin) for origin in solve_modulo_one(equations, "origins")[0]]
    obstructions = image_and_kernel(transpose(equations))[2]

    def maps_from(sources: Sequence[Element]) -> Iterator[Symmetry]:
        matrices = tuple(g._rotation.matrix for g in sources)
        for change in _unimodular_intertwiners(matrices, rotations, table):
            gaps = [g._shift.minus(x._shift.mapped(change)) for g, x in zip(generators, sources, strict=True)]
            gap = RationalVector.of([x for part in gaps for x in part.fractions()])
            if gap.mapped(obstructions).is_integral():
                origin = one_solution(zip(equations, gap.fractions(), strict=True), k)
                yield from [Symmetry(change, origin)] if origin else []

    automorphisms = list(islice(_automorphisms(group, generators), _MAX_AUTOMORPHISMS))
    for sources in automorphisms:
        found += islice(maps_from(sources), _MAX_MATRICES // len(automorphisms))
    return found


def _automorphisms(group: Group, generators: Sequence[Element]) -> Iterator[tuple[Element, ...]]:
    """Elements whose rotations, and their products, have the traces of the generators': they may be their
    images under a change of basis. The generators themselves come first."""

    @cache
    def trace_of_product(left: Element, right: Element) -> int:
        return sum(map(dot, left._rotation.matrix, transpose(right._rotation.matrix)))

    def alternatives(g: Element) -> Iterator[Element]:
        alike = (x for x in group if x._rotation.power_traces == g._rotation.power_traces)
        return (x for x in alike if x._rotation.matrix != g._rotation.matrix)

    wanted, seen = [trace_of_product(*pair) for pair in combinations(generators, 2)], set()
    for sources in islice(product(*([g, *alternatives(g)] for g in generators)), _MAX_ASSIGNMENTS):
        matrices = tuple(g._rotation.matrix for g in sources)
        if matrices not in seen and [trace_of_product(*pair) for pair in combinations(sources, 2)] == wanted:
            yield sources
            if not group.is_abelian():  # conjugate sources give the same maps of the manifold
                for r in group._table.rotations:
                    seen.add(tuple(multiply(multiply(r.matrix, x), r.inverse) for x in matrices))


def _square(entries: Sequence[int], k: int) -> Matrix:
    return tuple([tuple(entries[i : i + k]) for i in range(0, k * k, k)])


def _intertwiners(sources: Sequence[Matrix], targets: Sequence[Matrix]) -> Matrix:
    """A basis of the integer Q with Q R' = R Q for each source R' and target R, each written in one row."""
    k = len(sources[0])
    equations = []
    for source, target in zip(sources, targets, strict=True):
        for i, j in product(range(k), repeat=2):
            equation = {i * k + n: source[n][j] for n in range(k) if source[n][j]}
            for n in range(k):
                if target[i][n]:
                    equation[n * k + j] = equation.get(n * k + j, 0) - target[i][n]
            equations.append(equation)
    return integer_kernel(equations, k * k)


def _unimodular_intertwiners(
    sources: Sequence[Matrix], targets: Sequence[Matrix], table: CayleyTable
) -> Iterator[Matrix]:
    """A sample of them, those nearest to isometries of the reference metric G first."""
    k, span, metric = table.dimension, _intertwiners(sources, targets), table.metric_sum[0]
    if not span:
        return
    dual = inverse(metric)[0]

    def gram(rows: Matrix) -> Matrix:
        """Of the norm tr(Q^T G Q G^-1), which among unimodular Q is least for isometries."""
        lowered = (sum(multiply(multiply(metric, _square(row, k)), dual), ()) for row in rows)
        return tuple(apply(rows, row) for row in lowered)

    basis = multiply(reduce_basis(identity(len(span)), gram(span))[1], span)
    samples = _sparse_weights(len(basis))
    if sources == targets:  # the identity joins the basis, and each sample is tried with it too
        unit = (len(basis), 1)
        basis, samples = (*basis, sum(identity(k), ())), [(unit,), *samples, *((*x, unit) for x in samples)]
    parities = [sum((x & 1) << n for n, x in enumerate(row)) for row in basis]
    overlaps = gram(basis)
    odd = [
        weights
        for weights in samples
        if _has_odd_determinant(reduce(xor, [parities[n] for n, x in weights if x & 1], 0), k)
    ]
    odd.sort(key=lambda weights: sum([x * y * overlaps[m][n] for m, x in weights for n, y in weights]))
    seen: set[Vector] = set()
    for weights in odd:
        change = _square(multiply([[x for _, x in weights]], [basis[n] for n, _ in weights])[0], k)
        # Q and R Q are one map of the manifold. The image of a generic vector tells maps apart.
        image = apply(change, [1 << (16 * n) for n in range(k)])
        if image not in seen and abs(determinant(change)) == 1:
            orbit = {apply(rotation, image) for rotation in table.matrices}
            seen |= orbit | set(map(negated, orbit))
            yield change
            yield tuple(map(negated, change))


@lru_cache(maxsize=4096)
def _has_odd_determinant(parities: int, k: int) -> bool:
    """For a matrix with one bit for each entry, by elimination over GF(2): far cheaper than its value."""
    rows: list[int] = []
    for i in range(k):
        row = (parities >> (i * k)) % (1 << k)
        for other in rows:
            row = min(row, row ^ other)
        if not row:
            return False
        rows.append(row)
    return True


@cache
def _sparse_weights(rank: int) -> list[tuple[tuple[int, int], ...]]:
    """Sets of basis vectors with small weights: each vector alone, and random ones from a fixed seed."""
    random = Random(0)
    samples: list[tuple[tuple[int, int], ...]] = [((n, 1),) for n in range(rank)]
    for _ in range(_SAMPLES):
        share = random.getrandbits(8) ** 2 + 2**16 // rank
        chosen = [n for n in range(rank) if random.getrandbits(16) < share]
        samples.append(tuple((n, (-2, 2, -1, 1, -1, 1, -1, 1)[random.getrandbits(3)]) for n in chosen))
    return list(dict.fromkeys(filter(None, samples)))


def spin_permutations(
    structures: Sequence[SpinStructure], maps: Sequence[Symmetry]
) -> list[tuple[int | None, ...]]:
    """For each map, the place in `structures` of each one's pullback, or None if it is not among them."""
    group = structures[0].group
    table, no_lifts = group._table, (0,) * len(group.generators)
    signs = [spin._h_bits + spin._lift_bits for spin in structures]
    places = {bits: place for place, bits in enumerate(signs)}

    @cache
    def permutation(rows: Matrix, constants: Vector) -> tuple[int | None, ...]:
        images = (
            tuple([(x + c) & 1 for x, c in zip(apply(rows, bits), constants, strict=True)]) for bits in signs
        )
        return tuple(map(places.get, images))

    permutations = []
    for change, origin in maps:
        # h goes to Q^T h. A generator gets the lift of its conjugate, which is affine in the bits.
        rows, constants = [column + no_lifts for column in transpose(change)], [0] * group.dimension
        for g in group.generators:
            image = conjugate(g, change, origin)
            position, translation = locate(group, image)
            rows.append(translation + table.exponents[position])
            constants.append(table.cover(0).bits[position] ^ image._bit ^ g._bit)
        permutations.append(permutation(tuple(tuple([x & 1 for x in row]) for row in rows), tuple(constants)))
    return permutations
