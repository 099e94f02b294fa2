"""The cells of a census's row for a critical point."""

from .._scans.table import Row
from .._vacua import CriticalPoint


def point_cells(point: CriticalPoint) -> Row:
    """What equivalent cases share, and the point's own "metric" and "moduli"."""
    masses = point.masses_squared_over_hubble_squared.tolist()
    # In AdS a negative m^2 is stable down to the bound of Breitenlohner and Freedman.
    bound = -((point.dimension - 1) ** 2) / 4 if point.energy < 0 else 0
    every = point.all_masses_squared_over_hubble_squared
    return {
        "stable": point.is_stable,
        "all_masses_squared_over_hubble_squared": None if every is None else every.tolist(),
        "kind": point.kind,
        "energy": point.energy,
        "masses_squared_over_hubble_squared": masses,
        "unstable_directions": 0 if point.satisfies_bf_bound else sum(mass < bound for mass in masses),
        "flat_directions": point.flat_directions,
        "axion_sourced": bool(point.axion_is_sourced),
        "shortest_geodesic": point.shortest_geodesic,
        "kaluza_klein_mass_over_hubble": point.kaluza_klein_mass_over_hubble,
        "string_coupling": point.string_coupling,
        "shortest_geodesic_in_string_lengths": point.shortest_geodesic_in_string_lengths,
        "metric": point.metric,
        "moduli": dict(zip(point.names, point.moduli.tolist(), strict=True)),
    }
