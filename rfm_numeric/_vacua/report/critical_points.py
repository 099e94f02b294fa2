"""What is reported of a critical point."""

from dataclasses import dataclass, field
from functools import partial

from ... import _printing
from ..._arrays import Doubles
from ..._moduli.point import describe
from . import display

# Marks a field that follows from the others, and so does not tell two points apart.
_DERIVED = {"derived": True}


@_printing.typeset(partial(_printing.critical_point, title=display.title))
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CriticalPoint:
    """A critical point of an `EffectivePotential`, in reduced Planck units of d dimensions.

    The verdict covers every invariant metric, the dilaton, every axion and the Wilson lines of
    `gauge_fields`, whichever of them were moduli. It is perturbative, and flat directions do not count.

    - `is_stable`: whether no m^2 is negative or, in AdS, below the Breitenlohner-Freedman bound.
    - `all_masses_squared_over_hubble_squared`: ascending. `all_mass_fields`: each field's share of each mode.
    - `masses_mix`: whether the potential's moduli mix with others, so that its masses are not among those.
    - `stability`: "stable" or "unstable". Or else, with None for all of the above, "not critical" if V slopes
      along some other field, or "open" for the reason `why_open`.

    These concern the potential's own moduli.

    - `moduli`, `names`: the values, in the potential's order, and their names. `metric`: G there.
    - `dimension`: d. `energy`: V. `hubble_squared`: H^2 = 2 |V| / ((d - 1) (d - 2)).
    - `kind`: "dS", "AdS" or "Minkowski", then "saddle" if some m^2 is negative and "minimum" if none is.
    - `masses_squared`, `masses_squared_over_hubble_squared`: ascending.
    - `mass_eigenvectors`: row i is the change of the moduli for mass i, of unit length in the metric K.
      `mass_fields`: for each row, the shares of "metric", "Wilson lines", "dilaton", "B2", "C0" and so on.
    - `flat_directions`: how many |m^2| lie below `flat_threshold`, their error. Those are listed as 0.
    - `satisfies_bf_bound`: for AdS, whether every m^2/H^2 >= -(d - 1)^2 / 4; otherwise None.
    - `shortest_geodesic`, `volume`: of T^k/Γ, in reduced D-dimensional Planck lengths kappa^(2 / (D - 2)).
    - `kaluza_klein_mass_over_hubble`: for the lightest mode with momentum; None without fields, or if
      `kaluza_klein_levels` would refuse.
    - `gradient_across_slice`: the part of grad V orthogonal to the model's moduli, as a change of G, and
      `slope_across_slice`: its length over |V|. Both are None if the moduli cover all invariant metrics.

    The rest are None unless `theory` is "m-theory", "type-iia" or "type-iib".

    - `axions`, `axions_by_field`: how many there are. Without `axions=True` they are held at 0.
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
    >>> point.is_stable
    False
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
    is_stable: bool | None = field(default=None, metadata=_DERIVED)
    stability: str | None = field(default=None, metadata=_DERIVED)
    why_open: str | None = field(default=None, metadata=_DERIVED)
    all_masses_squared_over_hubble_squared: Doubles | None = field(default=None, metadata=_DERIVED)
    all_mass_fields: tuple[dict[str, float], ...] | None = field(default=None, metadata=_DERIVED)
    mass_fields: tuple[dict[str, float], ...] | None = field(default=None, metadata=_DERIVED)
    masses_mix: bool | None = field(default=None, metadata=_DERIVED)

    def __repr__(self) -> str:
        place = describe(self.names, self.moduli)
        verdict = "; unstable" if self.is_stable is False and display.looks_stable(self) else ""
        return f"<CriticalPoint: {display.kind(self)} at {place}; V = {self.energy:.7g}{verdict}>"

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
