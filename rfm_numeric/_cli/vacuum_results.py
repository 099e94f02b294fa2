"""What `rfm vacuum` finds, for reading and as JSON data."""

import math
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import brief, vector_text, warn

from .._model_files import ModelFile
from .._moduli.point import DILATON
from .._vacua import ConvergenceError, CriticalPoint, EffectivePotential
from .._vacua.report.display import shares, title
from .layout import columns, matrix, printable, section

JSON_VERSION = 1
# How a search's warning begins, if it says why nothing was found.
_NOTHING_FOUND = r"(the search found|there is) no (critical point|stable vacuum): "
_REPORTED = (
    "stability",
    "is_stable",
    "why_open",
    "kind",
    "energy",
    "hubble_squared",
    "metric",
    "masses_squared",
    "masses_squared_over_hubble_squared",
    "mass_eigenvectors",
    "mass_fields",
    "masses_mix",
    "all_masses_squared_over_hubble_squared",
    "all_mass_fields",
    "flat_directions",
    "satisfies_bf_bound",
    "shortest_geodesic",
    "volume",
    "kaluza_klein_mass_over_hubble",
    "slope_across_slice",
    "axions",
    "axions_by_field",
    "axion_is_sourced",
    "string_coupling",
    "dilaton_is_flat",
    "shortest_geodesic_in_string_lengths",
    "volume_in_string_lengths",
)


def potential_and_start(file: ModelFile) -> tuple[EffectivePotential, dict[Any, Any]]:
    model, start, extra_terms = file.varied()
    potential = EffectivePotential(
        model,
        file.fluxes,
        file.kappa,
        extra_terms=extra_terms,
        quanta=file.quanta,
        axions=file.axions,
        gauge_fields=file.gauge_fields,
    )
    others = potential.moduli[len(model.moduli) :]
    if DILATON in others:
        start[DILATON] = file.dilaton or 0
    elif file.dilaton is not None:
        warn(
            "dilaton has no effect; it is a modulus only for type IIA or IIB with the key quanta",
            InputWarning,
        )
    axions = {x.name: x for x in others if x != DILATON}
    if unknown := [name for name in file.axion_values if name not in axions]:
        raise InputError(
            f"axion_values names {brief(unknown[0])}, but the axions here are ({', '.join(axions)})"
        )
    return potential, start | {x: file.axion_values.get(name, 0) for name, x in axions.items()}


def find_vacua(
    file: ModelFile, starts: int | None, seed: int, *, stable: bool = False
) -> tuple[EffectivePotential, list[CriticalPoint]]:
    potential, start = potential_and_start(file)
    if starts is None:
        return potential, [potential.critical_point(start)]
    around = start if file.moduli.is_given or file.dilaton is not None or file.axion_values else None
    with warnings.catch_warnings():
        warnings.filterwarnings("error", _NOTHING_FOUND)
        try:
            return potential, potential.search(starts, seed=seed, around=around, stable=stable)
        except (RuntimeWarning, InputWarning) as why:
            reason = re.sub(_NOTHING_FOUND, "", str(why))
            sought = "stable vacuum" if stable else "critical point"
            raise ConvergenceError(f"no start led to a {sought}: {reason}") from None


def _plain(value: Any) -> Any:
    """JSON has no infinity, which m^2/H^2 is where V = 0."""
    if isinstance(value, np.ndarray):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _held_fixed(file: ModelFile) -> dict[str, float]:
    return {name: float(value) for name, value in file.moduli.names.items() if value.is_number}


def vacuum_facts(
    file: ModelFile, potential: EffectivePotential, points: list[CriticalPoint]
) -> dict[str, Any]:
    return {
        "format_version": JSON_VERSION,
        "title": file.title,
        "quanta": potential.quanta,
        "axions": potential.axions,
        "gauge_fields": [
            {"wilson_line": list(map(str, line)), "coupling": float(coupling)}
            for line, coupling in potential.gauge_fields
        ],
        "held_fixed": _held_fixed(file),
        "invariant_metric": [list(map(str, row)) for row in potential.model.metric.tolist()],
        "critical_points": [
            {
                "dimension": point.dimension,
                "moduli": dict(zip(point.names, point.moduli.tolist(), strict=True)),
                **{name: _plain(getattr(point, name)) for name in _REPORTED},
            }
            for point in points
        ],
    }


def _directions(point: CriticalPoint) -> str:
    rows = [
        [f"{mass:.5g}", *(f"{x:.5g}" if abs(x) > 1e-9 * abs(direction).max() else "0" for x in direction)]
        for mass, direction in zip(point.masses_squared, point.mass_eigenvectors, strict=True)
    ]
    rows, modes = [["m^2", *point.names], *rows], point.mass_fields or ()
    if len({name for mode in modes for name in mode}) > 1:
        rows = [[*row, held] for row, held in zip(rows, ["fields", *map(shares, modes)], strict=True)]
    table = columns(rows, right=range(len(point.names) + 1))
    return section("Mass eigenvectors", table)


def _sources(file: ModelFile, potential: EffectivePotential) -> str:
    quanta = [f"{name} = {vector_text(numbers)} quanta" for name, numbers in (potential.quanta or {}).items()]
    lines = [*quanta, *map(str, file.fluxes)] or ["none"]
    lines += [f"extra term {term}" for term in file.extra_terms]
    return section("Fluxes", [*lines, f"kappa = {potential.kappa:.12g}"])


def _moduli(file: ModelFile, potential: EffectivePotential) -> str:
    lines = matrix(potential.model.metric.tolist())
    lines += [
        f"and a gauge field with the Wilson line {vector_text(line)} and the coupling {float(coupling):.12g}"
        for line, coupling in potential.gauge_fields
    ]
    others = potential.moduli[len(potential.model.moduli) :]
    lines += [f"and the dilaton {DILATON}"] * (DILATON in others)
    if axions := ", ".join(x.name for x in others if x != DILATON):
        lines.append(f"and the axions {axions}")
    if held := ", ".join(f"{name} = {value:.12g}" for name, value in _held_fixed(file).items()):
        lines.append(f"held fixed, whether or not V is stationary there: {held}")
    return section(f"Moduli: {len(potential.moduli)}", lines)


def _verdicts(points: list[CriticalPoint]) -> str:
    if len(points) == 1:
        return title(points[0])
    counts = Counter(point.stability for point in points)
    words = {"stable": "stable", "unstable": "unstable", "not critical": "no vacuum", "open": "left open"}
    return ", ".join(f"{word}: {counts[key]}" for key, word in words.items() if counts[key])


def vacuum_text(file: ModelFile, potential: EffectivePotential, points: list[CriticalPoint]) -> str:
    heading = "\n".join(filter(None, [_verdicts(points), printable(file.title or "")]))
    sections = [heading, _sources(file, potential), _moduli(file, potential)]
    sections += [text for point in points for text in (str(point), _directions(point))]
    return "\n\n".join(filter(None, sections))
