"""The exact work of a model, done once: what `CasimirModel`, the functions, vacua and plots share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from rfm_algebra import Element, InputError, InvariantMetric, MetricError
from rfm_algebra._internal import (
    as_group,
    as_spectrum,
    brief,
    by_label,
    density_terms,
    entries,
    is_sequence,
    line_twists,
    natural_number,
    potential_terms,
    terms_by_element,
    thermal_terms,
    varying_lines,
)

from .._levels import Tower
from .._moduli.families import Family
from .._moduli.point import Point
from .._sums.density import DensitySum
from .._sums.terms import TermSum
from .fixed_points import refuse_fixed_points
from .free_energy import FreeEnergy


class PreparedModel:
    """Each part is made when it is first used. Nothing here is shared with the caller."""

    def __init__(self, D: Any, group: Any, spectrum: Any, spin: Any, metric: Any, moduli: Any) -> None:
        self.D, self.group, self.spectrum = natural_number(D, "D"), as_group(group), as_spectrum(spectrum)
        self.spin = _frozen(spin)
        self._metric, self._moduli = metric, moduli
        self._densities: dict[str | None, DensitySum] = {}

    @cached_property
    def family(self) -> Family:
        lines = varying_lines(self.group, self.spectrum)
        twists = line_twists(self.group, self.spectrum, self.spin) if lines else ()
        return Family(self.group, self._metric, self._moduli, lines, twists=twists)

    @cached_property
    def terms(self) -> TermSum:
        return TermSum(potential_terms(self.D, self.group, self.spectrum, self.spin), self.family)

    @cached_property
    def shares(self) -> dict[Element, TermSum]:
        by_element = terms_by_element(self.D, self.group, self.spectrum, self.spin)
        prepared = {terms: TermSum(terms, self.family) for terms in set(by_element)}
        return {g: prepared[terms] for g, terms in zip(self.group, by_element, strict=True)}

    @cached_property
    def tower(self) -> Tower:
        return Tower(self.D, self.group, self.spectrum, self.spin)

    @cached_property
    def free_energy(self) -> FreeEnergy:
        return FreeEnergy(
            *thermal_terms(self.D, self.group, self.spectrum, self.spin), self.terms, self.family
        )

    def density(self, elements: Any, part: Any, z: Any) -> DensitySum:
        """For use at the places z, which must lie off an orbifold's fixed loci."""
        refuse_fixed_points(self.group, elements, z)
        if part is not None and not (isinstance(part, str) and part.lower() in ("bosons", "fermions")):
            raise InputError(f'part is {brief(part)}; give "bosons", "fermions", or None for both')
        if elements is None and part in self._densities:
            return self._densities[part]
        fields = self.spectrum if part is None else getattr(self.spectrum, part.lower())
        density = DensitySum(density_terms(self.D, self.group, fields, self.spin, elements), self.family)
        if elements is None:
            self._densities[part] = density
        return density


def _frozen(value: Any) -> Any:
    """A vector, or a matrix of one row or column, as tuples."""
    if not is_sequence(value):
        return value
    return tuple(tuple(entries(x, "h")) if is_sequence(x) else x for x in entries(value, "h"))


def metric_and_moduli(G: Any, moduli: Any) -> tuple[Any, Any]:
    """The arguments G and moduli of the functions that sum at one metric."""
    if G is None:
        raise MetricError("the metric is None; give a k x k matrix")
    if not isinstance(moduli := by_label(moduli), Mapping | None):
        raise InputError(
            f"moduli must map the metric's symbols to values, as in {{R: 2}}, not {brief(moduli)}"
        )
    return G.matrix if isinstance(G, InvariantMetric) else G, moduli or {}


def one_point(family: Family, moduli: Any) -> Point:
    point = Point(family, moduli)
    if point.shape:
        raise InputError("moduli must hold one value for each symbol; CasimirModel takes batches")
    return point
