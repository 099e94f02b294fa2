"""What is reported of a critical point, and how it is shown."""

import html
from dataclasses import dataclass
from itertools import groupby

from ... import _printing
from ..._arrays import Doubles
from ..potential.geometry import describe


@_printing.typeset(_printing.critical_point)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CriticalPoint:
    """A critical point of an `EffectivePotential`, in reduced Planck units of d dimensions.

    - `moduli`, `names`: the values, in the potential's order, and their names. `metric`: G there.
    - `dimension`: d. `energy`: V. `hubble_squared`: H^2 = 2 |V| / ((d - 1) (d - 2)).
    - `kind`: "dS", "AdS" or "Minkowski", then "saddle" if some m^2 is negative and "minimum" if none is.
    - `masses_squared`, `masses_squared_over_hubble_squared`: ascending.
    - `mass_eigenvectors`: row i is the change of the moduli for mass i, of unit length in the metric K.
    - `flat_directions`: how many |m^2| lie below `flat_threshold`, their error. Those are listed as 0.
    - `satisfies_bf_bound`: for AdS, whether every m^2/H^2 >= -(d - 1)^2 / 4; otherwise None.
    - `shortest_geodesic`, `volume`: of T^k/Γ, in reduced D-dimensional Planck lengths kappa^(2 / (D - 2)).
    - `kaluza_klein_mass_over_hubble`: for the lightest mode with momentum; None without fields, or if
      `kaluza_klein_levels` would refuse.
    - `gradient_across_slice`: the part of grad V orthogonal to the model's moduli, as a change of G, and
      `slope_across_slice`: its length over |V|. Both are None if the moduli cover all invariant metrics.

    The rest are None unless `theory` is "m-theory", "type-iia" or "type-iib".

    - `axions`, `axions_by_field`: how many there are. They are held at 0, and their masses are not computed.
    - `axion_is_sourced`: whether the fluxes push one away from 0, so that this is no critical point of the
      full potential. None if plain `fluxes` leave that open.
    - With a dilaton: `string_coupling`, exp(phi); `dilaton_is_flat`, whether a flat direction changes it;
      `shortest_geodesic_in_string_lengths` and `volume_in_string_lengths`, in the string frame and in units
      of 2 pi sqrt(alpha').

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel, EffectivePotential
    >>> circle = CasimirModel(5, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
    >>> point = EffectivePotential(circle, [{(0,): "1/100"}]).critical_point([100])
    >>> point.kind, point.masses_squared_over_hubble_squared.round(6)
    ('dS saddle', array([-36.]))
    """

    __module__ = "rfm_numeric"

    names: tuple[str, ...]
    moduli: Doubles
    metric: Doubles
    dimension: int
    energy: float
    hubble_squared: float
    kind: str
    masses_squared: Doubles
    masses_squared_over_hubble_squared: Doubles
    mass_eigenvectors: Doubles
    flat_directions: int
    flat_threshold: float
    satisfies_bf_bound: bool | None
    shortest_geodesic: float
    gradient_across_slice: Doubles | None
    slope_across_slice: float | None
    # Older pickles lack these, and find the class's defaults.
    volume: float | None = None
    kaluza_klein_mass_over_hubble: float | None = None
    theory: str | None = None
    axions: int | None = None
    axions_by_field: dict[str, int] | None = None
    axion_is_sourced: bool | None = None
    string_coupling: float | None = None
    dilaton_is_flat: bool | None = None
    shortest_geodesic_in_string_lengths: float | None = None
    volume_in_string_lengths: float | None = None

    def _title(self) -> str:
        return self.kind.replace(" ", f"{self.dimension} ")

    def __repr__(self) -> str:
        return (
            f"<CriticalPoint: {self._title()} at {describe(self.names, self.moduli)}; V = {self.energy:.7g}>"
        )

    def __str__(self) -> str:
        masses = {"m^2": self.masses_squared}
        if self.energy:
            masses["m^2/H^2"] = self.masses_squared_over_hubble_squared
        listed = {label: ", ".join(f"{x:.5g}" for x in values) for label, values in masses.items()}
        rows = self._position() | listed | self._remarks()
        return "\n".join([self._title(), *(f"  {label:<19}{text}" for label, text in rows.items())])

    def _repr_html_(self) -> str:
        columns = [self.masses_squared, self.masses_squared_over_hubble_squared][: 1 + bool(self.energy)]
        shown = [[f"{x:.5g}" for x in mass] for mass in zip(*columns, strict=True)]
        masses = [[*mass, str(len(list(equal)))] for mass, equal in groupby(shown)]
        heads = [*["m²", "m²/H²"][: len(columns)], "multiplicity"]
        facts = "".join(
            f'<tr><th>{label}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for label, text in (self._position() | self._remarks()).items()
        )
        table = _html_row("th", heads) + "".join(_html_row("td", mass) for mass in masses)
        return f"<strong>{self._title()}</strong><table>{facts}</table><table>{table}</table>"

    def _position(self) -> dict[str, str]:
        return {"moduli": describe(self.names, self.moduli), "V": f"{self.energy:.7g}"}

    def _remarks(self) -> dict[str, str]:
        rows = {}
        if self.flat_directions:
            rows["flat directions"] = f"{self.flat_directions}, with |m^2| < {self.flat_threshold:.2g}"
        if self.satisfies_bf_bound is not None:
            verdict = "satisfied" if self.satisfies_bf_bound else "violated"
            rows["BF bound"] = f"m^2/H^2 >= {bf_bound(self.dimension):g} is {verdict}"
        rows |= self._control()
        if self.axions is not None:
            rows["axions"] = self._axions()
        if self.slope_across_slice is not None:
            verdict = "NOT a critical point" if self.slope_across_slice else "a critical point"
            rows["across the slice"] = (
                f"|grad V|/|V| = {self.slope_across_slice:.5g}: {verdict} of the full potential"
            )
            if self.axion_is_sourced and not self.slope_across_slice:
                rows["across the slice"] = "|grad V|/|V| = 0"
        return rows

    def _control(self) -> dict[str, str]:
        k, D = len(self.metric), self.dimension + len(self.metric)
        rows = {"shortest geodesic": f"{self.shortest_geodesic:.5g} reduced Planck lengths of D = {D}"}
        if self.volume is not None:
            rows["volume"] = f"{self.volume:.5g} = ({self.volume ** (1 / k):.5g} such lengths)^{k}"
        if self.string_coupling is not None:
            rows["in string lengths"] = (
                f"geodesic {self.shortest_geodesic_in_string_lengths:.5g}, "
                f"volume {self.volume_in_string_lengths:.5g}"
            )
            rows["string coupling"] = f"{self.string_coupling:.5g}" + (
                ", but the dilaton is flat: nothing fixes it" if self.dilaton_is_flat else ""
            )
        elif self.theory in ("type-iia", "type-iib"):
            rows["dilaton"] = "left out: its equation is NOT checked"
        if self.kaluza_klein_mass_over_hubble is not None and self.energy:
            rows["Kaluza-Klein mass"] = f"{self.kaluza_klein_mass_over_hubble:.5g} H"
        return rows

    def _axions(self) -> str:
        if not self.axions_by_field:
            return "none"
        fields = ", ".join(f"{count} of {name}" for name, count in self.axions_by_field.items())
        verdict = {
            True: "the fluxes source one: NOT a critical point of the full potential",
            False: "none is sourced",
            None: "sources not examined",
        }[self.axion_is_sourced]
        return f"{self.axions} ({fields}), masses not computed; {verdict}"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def bf_bound(d: int) -> float:
    return -((d - 1) ** 2) / 4
