"""What public objects hold, in plain integers: their public properties give SymPy's, which are slow."""

from .._elements.element import Element
from .._elements.rotations import Lattice, projected_shift
from .._fields.sectors import group_sectors
from .._fields.spectrum import Spectrum
from .._fields.wilson_lines import Line, split_line
from .._groups.group import Group
from .._lattices import Matrix, RationalVector
from .._terms.public import CasimirTerms
from .._terms.term import Term
from .._types import SpinLike


def rotation_matrix(g: Element) -> Matrix:
    return g._rotation.matrix


def holonomy_matrices(group: Group) -> list[Matrix]:
    """The distinct rotations."""
    return list(group._table.holonomy)


def integer_metric(group: Group) -> Matrix:
    """The sum of R^T R over the rotations."""
    return group._table.metric


def projected_coset(g: Element) -> tuple[Lattice, RationalVector]:
    """P Z^k, and P b modulo it in its basis: the steps that g and its translates take along their axes."""
    return g._rotation.projection.lattice, projected_shift(g._rotation, g._shift).modulo_one()


def varying_lines(group: Group, spectrum: Spectrum) -> list[Line]:
    """The distinct Wilson lines, less their rational parts. Up to signs, terms hold no others."""
    return list(dict.fromkeys(filter(None, (split_line(group, field).rest for field in spectrum))))


def line_twists(group: Group, spectrum: Spectrum, spin: SpinLike) -> list[RationalVector]:
    """The h of the fields with such a line a. Their momenta lie in Z^k + h + a."""
    return list(dict.fromkeys(sector.h for sector in group_sectors(group, spectrum, spin) if sector.line))


def plain_terms(terms: CasimirTerms) -> tuple[Term, ...]:
    return terms._terms
