"""Usual names: Wolf's G1 to G6 and B1 to B4, Conway and Rossetti's platycosms, and the tori."""

import re

from .._numbers import plain_text

ALIASES: dict[str, tuple[str, ...]] = {
    "min.1.1.1.0": ("T1", "S1", "circle"),
    "min.2.1.1.0": ("T2",),
    "min.3.1.1.1": ("Klein bottle",),
    "min.6.1.1.0": ("G1", "T3", "torocosm"),
    "min.7.1.1.1": ("G2", "half-turn", "dicosm"),
    "min.13.1.1.1": ("G3", "third-turn", "tricosm"),
    "min.11.1.1.1": ("G4", "quarter-turn", "tetracosm"),
    "group.18.1.1.1": ("G5", "sixth-turn", "hexacosm"),
    "min.10.1.1.7": ("G6", "Hantzsche-Wendt", "HW", "didicosm"),
    "min.8.1.1.1": ("B1", "first amphicosm"),
    "min.8.1.2.1": ("B2", "second amphicosm"),
    "min.9.1.1.6": ("B3", "first amphidicosm"),
    "min.9.1.1.7": ("B4", "second amphidicosm"),
    "min.15.1.1.0": ("T4",),
    "min.58.1.1.0": ("T5",),
    "min.170.1.1.0": ("T6",),
}


def spelling(name: str) -> str:
    """A name without what does not tell manifolds apart: letter case, spaces, hyphens and the like."""
    return re.sub("[ _^-]", "", plain_text(name).casefold())
