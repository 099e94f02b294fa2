"""The lattice of the translations that some affine maps generate, which need not be Z^k."""

from math import lcm

import sympy

from .._elements.conjugation import conjugate
from .._elements.element import Element, assemble
from .._errors import GroupError, InputError, InputWarning, warn
from .._groups.group import Group
from .._lattices import Matrix, RationalVector, hermite, identity, invariant_factors, inverse, transpose
from .._limits import MAX_ENTRY_DIGITS
from .._numbers import exact_number
from .._symbolic import rational_matrix
from .carat import Rows


def translation_lattice(group: Group) -> Matrix:
    """The Hermite basis of the translations that the generators give, times the table's denominator."""
    table, unit = group._table, identity(group.dimension)
    fractional = [shift for matrix, shift in zip(table.matrices, table.shifts, strict=True) if matrix == unit]
    return hermite(
        [*fractional, *([table.denominator * x for x in row] for row in _integer_translations(group))]
    )


def _integer_translations(group: Group) -> Matrix:
    """By Schreier's lemma the carries generate them."""
    return hermite({carry for row in group._table.carries for carry in row})


def check_lattice(group: Group, *, implied: bool) -> None:
    """Tell the user if adding Z^k changes the manifold. `implied` says that the notation always adds it."""
    basis = _integer_translations(group)
    if set(invariant_factors(basis)) <= {1}:
        return
    own = rational_matrix(translation_lattice(group), group._table.denominator).tolist()
    cause = f"the generators' own lattice has the basis {own}, so their translations are not all of Z^k"
    spans = len(basis) == group.dimension
    mend = (
        "own_lattice=True reads the group on its own lattice (as StandardAffineCrystGroup does in GAP)"
        if spans
        else "add the missing translations and pass own_lattice=True to keep that lattice"
    ) + ", and own_lattice=False adds Z^k"
    if spans and any(g.order() == 1 and not g._bit and any(g._shift.numerators) for g in group.generators):
        raise InputError(f"{cause}; {mend}")
    if not implied:
        warn(
            f"{cause}. Z^k is added, which gives another manifold; {mend} without this warning", InputWarning
        )


def on_own_lattice(group: Group) -> Group:
    """The generators in the Hermite basis of their translations."""
    basis, k = translation_lattice(group), group.dimension
    if len(basis) < k:
        raise InputError(
            f"the generators' translations span {len(basis)} of the {k} dimensions, so they have no lattice "
            "of their own; add its basis to them, or leave out own_lattice to take Z^k"
        )
    change, volume = inverse(transpose(basis))  # the change itself is this times denominator / volume
    moved = (conjugate(g, change, RationalVector.zero(k)) for g in group.generators)
    scale = tuple(tuple(group._table.denominator * x for x in row) for row in identity(k))
    return Group([assemble(g._rotation, g._shift.mapped(scale, volume), g._bit, g._chosen) for g in moved], k)


def with_integer_rotations(matrices: list[Rows], own_lattice: bool) -> list[Rows]:
    """Affine matrices with rational rotations, in the Hermite basis of their translations if those span."""
    if not own_lattice:
        raise InputError(
            "a rotation has an entry that is no integer, so the lattice is not Z^k; own_lattice=True reads "
            "the group on its own lattice"
        )
    if len({len(rows) for rows in matrices}) > 1:
        raise InputError("the matrices differ in size; all generators need the same dimension")
    maps = [sympy.Matrix(rows) for rows in matrices]
    basis = _kept_lattice([g[:-1, :-1] for g in maps])
    group = Group([Element.from_affine(rows) for rows in _in_basis(maps, basis)])
    if len(translations := translation_lattice(group)) == group.dimension:
        basis = _hermite(rational_matrix(translations, group._table.denominator) * basis)
    return _in_basis(maps, basis)


def _kept_lattice(rotations: list[sympy.Matrix]) -> sympy.ImmutableMatrix:
    """The least lattice that holds Z^k and that the rotations keep."""
    basis = rational_matrix(identity(rotations[0].rows))
    while max(x.q for x in basis) < 10**MAX_ENTRY_DIGITS:
        finer = _hermite(sympy.Matrix.vstack(basis, *(basis * rotation.T for rotation in rotations)))
        if finer == basis:
            return basis
        basis = finer
    raise GroupError("the rotations keep no lattice, so they generate an infinite group; check their entries")


def _hermite(rows: sympy.MatrixBase) -> sympy.ImmutableMatrix:
    q = lcm(*(x.q for x in rows))
    return rational_matrix(hermite([int(x * q) for x in row] for row in rows.tolist()), q)


def _in_basis(maps: list[sympy.Matrix], basis: sympy.ImmutableMatrix) -> list[Rows]:
    change, back = sympy.diag(basis.T, 1), sympy.diag(basis.T.inv(), 1)
    changed = ((back * g * change).tolist() for g in maps)
    return [[[exact_number(x, "an entry") for x in row] for row in rows] for rows in changed]
