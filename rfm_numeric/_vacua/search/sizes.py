"""The sizes, and the values of the dilaton, at which the parts of the potential compete."""

import math

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags, Indices, chosen, put, surviving
from ..potential.charts import Charts
from ..potential.energy import Energy, Expansions
from ..potential.geometry import ModuliSpace
from ..solver.paths import lengths, walked
from ..solver.thresholds import ROUGH_EPS

_FARTHEST = 500  # that a start is rescaled, in reduced Planck units
LEAST_RATE = 0.01  # a logarithm with a smaller slope counts as constant


def _meeting_points(expansions: Expansions, plane: Doubles) -> Doubles:
    """Steps, in a plane of size and dilaton, to where the largest part meets the next one or two."""
    rows, sizes = np.arange(len(plane)), np.abs(expansions.parts)
    largest = rows, sizes.argmax(axis=1)
    rates = expansions.slopes @ plane.swapaxes(1, 2) / expansions.parts[..., None]
    # For each part: how far it lags, and how fast it catches up.
    lags, rates = np.log(sizes[largest][:, None]) - np.log(sizes), rates - rates[largest][:, None]
    shifts, heading = np.zeros((len(plane), 2)), np.tile([1.0, 0.0], (len(plane), 1))
    for _ in range(2):
        speeds, left = (rates @ heading[..., None])[..., 0], lags - (rates @ shifts[..., None])[..., 0]
        gaps = np.where((np.abs(speeds) > LEAST_RATE) & np.isfinite(left), np.abs(left), np.inf)
        nearest = rows, gaps.argmin(axis=1)
        distances, exists = left[nearest] / speeds[nearest], np.isfinite(gaps[nearest])
        moves = exists & (gaps[nearest] > 1) & (np.abs(distances) < _FARTHEST)
        shifts += np.where(moves, distances, 0)[:, None] * heading
        # Onwards along the line on which these two stay alike.
        heading = np.where(exists[:, None], rates[nearest][:, ::-1] * [-1, 1], [0, 1])
        heading /= lengths(heading)[:, None]
    return (shifts[:, None] @ plane)[:, 0]


def _crossovers(logs: Doubles, speeds: Doubles) -> list[float]:
    """For parts exp(logs + speeds t): each t where another becomes the largest, the nearest first; or 0."""
    found = []
    for side in 1, -1:
        leader = logs.argmax()
        while (rivals := np.isfinite(logs) & (side * (speeds - speeds[leader]) > LEAST_RATE)).any():
            meetings = np.where(rivals, side * (logs[leader] - logs) / (speeds - speeds[leader]), np.inf)
            leader = meetings.argmin()
            found.append(side * float(meetings[leader]))
    return sorted((t for t in found if abs(t) < _FARTHEST), key=abs) or [0.0]


def without_formula(energy: Energy, charts: Charts, cases: Indices) -> Indices:
    """The rows whose size no formula gives. With axions, that depends on which fluxes they have cancelled."""
    if energy.balance is None or energy.space.axions is None:
        return np.arange(len(cases) if energy.balance is None else 0)

    def is_balanced(rows: Indices) -> Flags:
        return energy.expansions(chosen(charts, rows), cases[rows], 1, ROUGH_EPS, balanced=True).is_balanced

    rows, found = surviving(is_balanced, np.arange(len(cases)))
    return rows if found is None else rows[~found]


def at_competing_sizes(
    energy: Energy, charts: Charts, cases: Indices, choices: Indices | None = None
) -> Charts:
    """The same shapes at sizes where the largest parts of V are alike, as at most critical points.

    Where one part outweighs the rest, V is a power of the volume and gives Newton's method little to go by.
    If there are several such sizes, `choices` count through them; otherwise each row takes a near one.
    """
    space, rows = energy.space, np.arange(len(cases))
    charts = chosen(charts, rows)

    def steps_from(rows: Indices) -> Doubles:
        here = chosen(charts, rows)
        expansions = energy.expansions(here, cases[rows], 1, ROUGH_EPS)
        plane = np.stack([space.scaling(here), space.dilaton_rates(here) / math.sqrt(2)], axis=1)
        with np.errstate(all="ignore"):
            if choices is None:
                return _meeting_points(expansions, plane)
            speeds = (expansions.slopes @ plane[:, 0, :, None])[..., 0] / expansions.parts
            found = map(_crossovers, np.log(np.abs(expansions.parts)), speeds)
            distances = [some[choice % len(some)] for some, choice in zip(found, choices[rows], strict=True)]
            return plane[:, 0] * np.array(distances)[:, None]

    for _ in range(4):
        rows, steps = surviving(steps_from, rows)
        if steps is None:
            break
        moves = np.flatnonzero(steps.any(axis=1))
        put(charts, rows[moves], walked(space, charts, rows[moves], steps[moves])[0])
        rows, choices = rows[moves] if choices is None else rows, None
    return charts


def at_compton_lengths(space: ModuliSpace, charts: Charts, masses: Doubles) -> Charts:
    """The same shapes at the sizes where fields of these masses set in."""
    e_folds = np.log(2 / masses) - charts.frames.log_covolume / space.k
    steps = space.scaling(charts) * (e_folds * space.distance_per_e_fold)[:, None]
    return walked(space, charts, np.arange(len(steps)), steps)[0]
