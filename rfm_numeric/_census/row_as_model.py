"""A model file for a row of a census."""

from collections.abc import Mapping
from typing import Any

from rfm_algebra._internal import THEORIES

from .._model_files import model_text
from .user_rows import typed_row


def model_file_text(row: Mapping[str, Any]) -> str:
    """A model file for a row of a census, on which `rfm vacuum` finds the row's point.

    >>> from rfm_numeric import model_file_text
    >>> row = {"name": "T4", "h": [0, 0, 0, "1/2"], "lifts": [], "quanta": {"G4": [1]}, "energy": None}
    >>> print(model_file_text(row | {"spectrum": "m-theory"}))
    format_version = 1
    title = "m-theory on T4"
    spacetime_dimension = 11
    catalogue = "T4"
    spectrum = "m-theory"
    h = [0, 0, 0, "1/2"]
    quanta = { G4 = [1] }
    """
    cells = typed_row(row)
    moduli = dict(cells["moduli"] or {})
    dilaton = moduli.pop("phi", None)
    # An axion's name is as B2_1, and that of a modulus of the metric as c1.
    axions = {name: moduli.pop(name) for name in list(moduli) if "_" in name}
    generators = cells["generators"]
    found = "" if cells["energy"] is None else f": {cells['kind']} with V = {cells['energy']:.7g}"
    return model_text(
        {
            "title": f"{cells['spectrum']} on {cells['name']}{found}",
            "spacetime_dimension": THEORIES[cells["spectrum"]].D if cells["spectrum"] in THEORIES else None,
            "catalogue": cells["name"] if generators is None else None,
            "generators": generators or None,
            "torus_dimension": len(cells["h"]) if generators == () else None,
            "spectrum": cells["spectrum"],
            "h": cells["h"],
            "lifts": cells["lifts"] or None,
            "quanta": cells["quanta"],
            "moduli": moduli or None,
            "dilaton": dilaton,
            "axions": cells["axions"] or None,
            "axion_values": axions or None,
        }
    )
