"""The columns of the CSV files."""

from typing import Any, NamedTuple

from .csv_cells import FLAG, FRACTIONS, INTEGER, MAPS, REAL, TEXT, Cell, mapping_of, vector_of


class Layout(NamedTuple):
    command: str
    columns: dict[str, Cell]  # from "name" to "format_version"
    key: tuple[str, ...]  # the columns that tell rows apart
    version: int
    added: dict[str, Any]  # the columns that version 1 lacks, with their values in its rows

    @property
    def first_columns(self) -> list[str]:
        return [name for name in self.columns if name not in self.added]


POTENTIALS = Layout(
    command="rfm scan",
    columns={
        "name": TEXT,
        "holonomy_order": INTEGER,
        "h": FRACTIONS,
        "lifts": FRACTIONS,
        "parallel_spinors": INTEGER,
        "potential": REAL,
        "error_bound": REAL,
        "error": TEXT,
        "spin_structure": INTEGER,
        "family": TEXT,
        "dimension": INTEGER,
        "spectrum": TEXT,
        "D": INTEGER,
        "eps": REAL,
        "format_version": INTEGER,
    },
    key=("name", "spin_structure"),
    version=1,
    added={},
)
CENSUS = Layout(
    command="rfm census",
    columns={
        "name": TEXT,
        "h": FRACTIONS,
        "lifts": FRACTIONS,
        "quanta": mapping_of(vector_of(INTEGER)),
        "kind": TEXT,
        "energy": REAL,
        "masses_squared_over_hubble_squared": vector_of(REAL),
        "unstable_directions": INTEGER,
        "flat_directions": INTEGER,
        "axion_sourced": FLAG,
        "shortest_geodesic": REAL,
        "kaluza_klein_mass_over_hubble": REAL,
        "string_coupling": REAL,
        "shortest_geodesic_in_string_lengths": REAL,
        "moduli": mapping_of(REAL),
        "error": TEXT,
        "point": INTEGER,
        "points": INTEGER,
        "dimension": INTEGER,
        "spectrum": TEXT,
        "flux": TEXT,
        "fluxes": INTEGER,
        "starts": INTEGER,
        "seed": INTEGER,
        "stable_only": FLAG,
        "axions": FLAG,
        "generators": MAPS,
        "stable": FLAG,
        "all_masses_squared_over_hubble_squared": vector_of(REAL),
        "format_version": INTEGER,
    },
    key=("name", "h", "lifts", "quanta", "point"),
    version=2,
    added={
        "stable_only": False,
        "axions": False,
        "generators": None,
        "stable": None,
        "all_masses_squared_over_hubble_squared": None,
    },
)
LAYOUTS = (POTENTIALS, CENSUS)
