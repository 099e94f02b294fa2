"""Affine maps z -> Q z + q that take a manifold to itself, and how they act on its spin structures.

They form the normaliser of the space group, which is often infinite. This samples its short elements, and
checks each exactly. So every map that is found is a symmetry, but together they need not generate them all.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations, compress, islice, product
from operator import xor
from random import Random
from typing import NamedTuple

from .._elements.conjugation import conjugate
from .._elements.element import Element
from .._groups.group import Group, locate
from .._lattices import (
    Matrix,
    RationalVector,
    Vector,
    apply,
    combination,
    determinant,
    dot,
    echelon_modulo_two,
    identity,
    integer_kernel,
    inverse,
    kernel_within,
    minus_identity,
    minus_multiple,
    modulo_two,
    multiply,
    negated,
    one_solution,
    reduce_basis,
    solve_modulo_one,
    square_matrix,
    transpose,
)
from .spin_structure import SpinStructure

_MAX_ASSIGNMENTS = 2000  # of rotations to the generators, that are looked at
_MAX_AUTOMORPHISMS = 12  # of the holonomy group, that are tried
_SAMPLES = 400  # of matrices for each automorphism
_MAX_MATRICES = 64  # shared among the automorphisms

Weights = tuple[tuple[int, int], ...]  # of a combination: the number of each vector in it, and its factor


class Symmetry(NamedTuple):
    matrix: Matrix  # Q
    origin: RationalVector  # q


def symmetries(group: Group) -> list[Symmetry]:
    """The shifts of the origin come first, and the identity is the first of them."""
    k, table = group.dimension, group._table
    generators = group.generators or (group[0],)
    rotations, period = [g._rotation.matrix for g in generators], table.denominator
    # The map takes the element (R', b') to the generator (R, b) if Q R' = R Q and (R - 1) q = Q b' - b.
    equations = [row for rotation in rotations for row in minus_identity(rotation)]
    found = [Symmetry(identity(k), origin) for origin in solve_modulo_one(equations, "origins")[0]]
    obstructions = integer_kernel(transpose(equations))  # there is a q if they make Q b' - b integral

    def shifts(change: Matrix, elements: Sequence[Element]) -> list[int]:
        """Q b for each element in turn, times the period."""
        return [
            x * period // g._shift.denominator for g in elements for x in apply(change, g._shift.numerators)
        ]

    # The norm tr(Q^T G Q G^-1) of the reference metric G, which among unimodular Q is least for isometries.
    metric = table.metric
    norm = tuple(tuple([x * y for x in a for y in b]) for a, b in product(metric, inverse(metric)[0]))
    targets = shifts(identity(k), generators)
    wanted = [x % period for x in apply(obstructions, targets)]

    def maps_from(sources: Sequence[Element]) -> Iterator[Symmetry]:
        basis, samples = _intertwiners([g._rotation.matrix for g in sources], rotations, norm)
        residues = transpose([apply(obstructions, shifts(square_matrix(row), sources)) for row in basis])
        seen: set[Vector] = set()
        for weights in samples:
            # The shifts are tested first: that is linear in the weights, and far cheaper than a determinant.
            totals = [sum([x * row[n] for n, x in weights]) for row in residues]
            if not (signs := [sign for sign in (1, -1) if [sign * x % period for x in totals] == wanted]):
                continue
            change = square_matrix(combination(weights, basis))
            # Q and R Q are one map of the manifold. The image of a generic vector tells maps apart.
            image = apply(change, [1 << (16 * n) for n in range(k)])
            if image in seen or abs(determinant(change)) != 1:
                continue
            orbit = {apply(rotation, image) for rotation in table.holonomy}
            seen |= orbit | set(map(negated, orbit))
            for signed in (change if sign == 1 else tuple(map(negated, change)) for sign in signs):
                gaps = RationalVector.reduced(minus_multiple(targets, 1, shifts(signed, sources)), period)
                if origin := one_solution(equations, gaps):
                    yield Symmetry(signed, origin)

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


def _intertwiners(sources: list[Matrix], targets: list[Matrix], norm: Matrix) -> tuple[Matrix, list[Weights]]:
    """The integer Q with Q R' = R Q for each source R' and target R: generators, each written in one row, and
    a sample of their combinations with an odd determinant, in the order of their norms."""
    k, equations = len(sources[0]), []
    for (source, target), i, j in product(zip(sources, targets, strict=True), range(k), range(k)):
        equation = [0] * k**2
        for n in range(k):
            equation[i * k + n] += source[n][j]
            equation[n * k + j] -= target[i][n]
        equations.append(equation)
    if not (span := kernel_within(equations, identity(k**2))):
        return (), []

    def gram(rows: Matrix) -> Matrix:
        return multiply(rows, transpose(multiply(rows, norm)))

    basis = multiply(reduce_basis(identity(len(span)), gram(span))[1], span)
    samples = _sparse_weights(len(basis))
    if sources == targets:  # the identity joins the basis, and each sample is tried with it too
        unit = (len(basis), 1)
        basis, samples = (*basis, sum(identity(k), ())), [(unit,), *samples, *((*x, unit) for x in samples)]
    parities = list(map(modulo_two, basis))
    overlaps = gram(basis)
    odd = [
        weights
        for weights in samples
        if _has_odd_determinant(reduce(xor, [parities[n] for n, x in weights if x & 1], 0), k)
    ]
    odd.sort(key=lambda weights: sum([x * y * overlaps[m][n] for m, x in weights for n, y in weights]))
    return basis, odd


@lru_cache(maxsize=4096)
def _has_odd_determinant(parities: int, k: int) -> bool:
    """For a matrix with one bit for each entry."""
    rows = [(parities >> (i * k)) % (1 << k) for i in range(k)]
    return all(rows) and len(echelon_modulo_two(rows)) == k


@cache
def _sparse_weights(rank: int) -> list[Weights]:
    """Sets of basis vectors with small weights: each vector alone, and random ones from a fixed seed."""
    random = Random(0)
    samples: list[Weights] = [((n, 1),) for n in range(rank)]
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
    places = {modulo_two(bits): place for place, bits in enumerate(signs)}
    permutations = []
    for change, origin in maps:
        # h goes to Q^T h. A generator gets the lift of its conjugate, which is affine in the bits.
        rows, constants = [column + no_lifts for column in transpose(change)], [0] * group.dimension
        for g in group.generators:
            image = conjugate(g, change, origin)
            position, translation = locate(group, image)
            rows.append(translation + table.exponents[position])
            constants.append(table.cover(0).bits[position] ^ image._bit ^ g._bit)
        constant, *columns = map(modulo_two, (constants, *transpose(rows)))
        permutations.append(tuple([places.get(reduce(xor, compress(columns, x), constant)) for x in signs]))
    return permutations
