"""From users' arguments to the terms of a potential, a density or one element. All checks are made here."""

import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .._elements.element import Element, as_element, has_fixed_point, is_triple
from .._elements.rotations import Lattice, Rotation, projected_phase, projected_shift
from .._errors import GroupError, InputError
from .._fields.polarisations import spacetime_dimension
from .._fields.sectors import Sector, checked_sectors, element_sectors, group_sectors
from .._fields.spectrum import as_spectrum
from .._fields.spectrum_checks import check_spectrum
from .._fields.traces import total_trace
from .._groups.cayley_table import CayleyTable
from .._groups.group import Group, locate
from .._invariants.spin_structure import SpinStructure
from .._lattices import RationalVector, identity, minus_identity, transpose
from .._numbers import entries, exact_turns
from .._types import ElementLike, GroupLike, SpectrumLike, SpinLike
from .amplitudes import QUARTER, Amplitude, Summand, conjugated, scaled
from .cancellation import Wave, cancelled
from .standard_form import LatticeSum, MassAndLine, merged, real_terms
from .term import DensityTerm, Term
from .thermal_circle import with_thermal_circle

Part = tuple[LatticeSum, Amplitude]  # stands for Re[amplitude * sum]
Waves = dict[MassAndLine, list[Wave]]  # the characters of one element followed by the translations n


def _waves(D: int, rotation: Rotation, sectors: Sequence[Sector], angles: Iterable[Fraction]) -> Waves:
    """For each sector, its h and the element's character, with a minus sign for fermions."""
    waves: Waves = {}
    for sector, angle in zip(sectors, angles, strict=True):
        trace, radicand = total_trace(sector.fields, rotation, D)
        if not trace:
            continue
        h, line = sector.h, sector.line
        amplitude: Amplitude = (Summand(angle, radicand, -trace if sector.fermionic else trace),)
        # Only real parts are taken, so fields of opposite charge can share a sum.
        if line and next(x for x in line if x != 0).could_extract_minus_sign():
            h, line, amplitude = h.negated().modulo_one(), tuple(-x for x in line), conjugated(amplitude)
        waves.setdefault(MassAndLine(sector.mass, line), []).append((h, amplitude))
    return waves


def _waves_in_group(D: int, table: CayleyTable, sectors: Sequence[Sector], position: int) -> Waves:
    return _waves(D, table.rotations[position], sectors, [x.angle(table, position) for x in sectors])


def _integrated(g: Element, waves: Waves) -> list[Part]:
    """An element's waves integrated over the torus, which leaves sums over the projected lattice."""
    if not (rotation := g._rotation).has_axis:
        return []  # all that is left is an image at distance 0, which renormalises a fixed point's tension
    lattice, along = rotation.projection.lattice, projected_shift(rotation, g._shift)
    parts: list[Part] = []
    for weight, alike in waves.items():
        phases = ((projected_phase(rotation, h), amplitude) for h, amplitude in alike)
        surviving = tuple((phase, amplitude) for phase, amplitude in phases if phase is not None)
        parts += cancelled(lattice, along, (), weight, surviving, True)
    return parts


def _shares(
    D: int, group: Group, sectors: Sequence[Sector], space: Group, counts: Mapping[int, int]
) -> tuple[Term, ...]:
    """The real part of the share of the potential that the elements at these positions have, so many times.

    `space` is the group on the torus whose images are summed, which may have a thermal circle.
    """
    parts = []
    for position, copies in counts.items():
        found = _integrated(
            space._table.elements[position], _waves_in_group(D, group._table, sectors, position)
        )
        parts += [(series, scaled(amplitude, Fraction(copies, len(group)))) for series, amplitude in found]
    return _terms(parts, D - space.dimension)


def _class_sizes(group: Group) -> dict[int, int]:
    """For an invariant metric, the conjugates and inverses of an element have its real share."""
    return {members[0]: len(members) for members in group._table.real_classes}


def _terms(parts: Iterable[Part], large_dimensions: int) -> tuple[Term, ...]:
    """Integrating over k - m directions lowers 2 s from D to D - k + m."""
    return tuple(
        term
        for series, amplitude in merged(parts).items()
        for term in real_terms(series, amplitude, large_dimensions + len(series.lattice.basis))
    )


def potential_terms(D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike) -> tuple[Term, ...]:
    """The merged terms whose values add up to the Casimir potential."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    return _shares(D, group, sectors, group, _class_sizes(group))


def thermal_terms(
    D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike
) -> tuple[Group, tuple[Term, ...]]:
    """The group on T^k x S^1, and the terms of the potential there, which is the free energy over T."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    space, sectors = with_thermal_circle(group, sectors)
    return space, _shares(D, group, sectors, space, _class_sizes(group))


def terms_by_element(
    D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike
) -> list[tuple[Term, ...]]:
    """The real part of each element's share of the potential, in the group's order."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    shares: dict[int, tuple[Term, ...]] = {}
    for members in group._table.real_classes:
        shares |= dict.fromkeys(members, _shares(D, group, sectors, group, {members[0]: 1}))
    return [shares[position] for position in range(len(group))]


def _real_and_imaginary(
    D: int, g: Element, waves: Callable[[Fraction], Waves]
) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """Im x = Re(-i x). `waves` gives the element's waves turned by an angle."""
    real, imaginary = (_integrated(g, waves(turn)) for turn in (Fraction(0), -QUARTER))
    return _terms(real, D - g.dimension), _terms(imaginary, D - g.dimension)


def _free_element(value: ElementLike) -> Element:
    g = as_element(value)
    if g._rotation.order > 1 and has_fixed_point(g):
        raise GroupError(
            f"{g!r} has a fixed point, so its lattice sum diverges; allowed_shifts lists the shifts with "
            "which a rotation acts freely. For its finite share, make a model on Group(..., orbifold=True) "
            "and read its contributions"
        )
    return g


def traced_terms(
    D: int, g: ElementLike, spectrum: SpectrumLike, spin: SpinLike
) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """Terms for the real and the imaginary part of a traced sum, times -Gamma(D/2) / (2 pi^(D/2)).

    A SpinStructure gives the lift of g, and the generators that phases refer to. With a bare h, g keeps its
    own lift.
    """
    g, spectrum = _free_element(g), as_spectrum(spectrum)
    D = spacetime_dimension(D, g.dimension)
    check_spectrum(spectrum, D, orientable=g._rotation.determinant == 1)
    if isinstance(spin, SpinStructure):
        group = spin.group
        position, translation = locate(group, g)
        check_spectrum(spectrum, D, orientable=group.is_orientable())
        sectors: Sequence[Sector] = group_sectors(group, spectrum, spin)
        angles = [sector.angle(group._table, position) + sector.h.turns(translation) for sector in sectors]
    else:
        sectors = element_sectors(g, spectrum, spin)
        angles = [sector.phases.turns([1]) for sector in sectors]
    return _real_and_imaginary(D, g, lambda turn: _waves(D, g._rotation, sectors, [x + turn for x in angles]))


def reduced_terms(D: int, g: ElementLike, h: SpinLike) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """As `traced_terms`, for trace 1 and the phase h (None for periodic). Both are empty if delta_h = 0."""
    g = _free_element(g)
    D = spacetime_dimension(D, g.dimension)
    if isinstance(h, SpinStructure):
        h = h.h
    phases = exact_turns([0] * g.dimension if h is None else h, "h", g.dimension)
    return _real_and_imaginary(
        D, g, lambda turn: {MassAndLine(): [(RationalVector.of(phases), (Summand(turn, 1, 1),))]}
    )


def chosen_positions(group: Group, elements: Any) -> Iterable[int]:
    """The places in the group of one element or several, each given as itself or by its index."""
    if elements is None:
        return range(len(group))
    if isinstance(elements, Element | str | numbers.Integral) or is_triple(elements):
        elements = [elements]
    positions = set()
    for element in elements if isinstance(elements, set | frozenset) else entries(elements, "the elements"):
        if not isinstance(element, numbers.Integral):
            positions.add(locate(group, element)[0])
        elif -len(group) <= int(element) < len(group):
            positions.add(int(element) % len(group))
        else:
            raise InputError(f"there is no element {element} in a group of order {len(group)}")
    return sorted(positions)


def density_terms(
    D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike, elements: Any = None
) -> tuple[DensityTerm, ...]:
    """The terms whose values add up to the energy density, or to the real part of some elements' share."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    table, k = group._table, group.dimension
    parts = []
    # At each point the shares of an element and its inverse are complex conjugates.
    leaders = Counter(min(i, table.inverses[i]) for i in chosen_positions(group, elements))
    for position, copies in leaders.items():
        rotation = table.rotations[position]
        columns = transpose(minus_identity(rotation.matrix)) if rotation.order > 1 else ()
        slope = tuple(RationalVector(column, 1) for column in columns)
        for weight, waves in _waves_in_group(D, table, sectors, position).items():
            found = cancelled(
                Lattice(identity(k), 1), table.elements[position]._shift, slope, weight, tuple(waves), False
            )
            parts += [(series, scaled(amplitude, Fraction(copies))) for series, amplitude in found]
    terms = []
    for series, amplitude in merged(parts).items():
        by_column = [column.fractions() for column in series.slope or [RationalVector.zero(k)] * k]
        terms += [
            DensityTerm(term, tuple(zip(*by_column, strict=True)))
            for term in real_terms(series, amplitude, D)
        ]
    return tuple(terms)
