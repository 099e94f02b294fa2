"""Pictures of potentials, densities, spectra and groups. They need matplotlib, from the extra "plot".

Each plot draws on `ax`, or on a new figure, and returns the axes: `ax.figure.savefig("name.png")` saves
the picture. None needs a screen. In the labels, L_0 is the unit of length in which the metric is given.
"""

from ._cayley import cayley_graph
from ._census import census
from ._density import energy_density
from ._levels import kaluza_klein_levels
from ._potential import potential
from ._sheets import share_scale

__all__ = ["cayley_graph", "census", "energy_density", "kaluza_klein_levels", "potential", "share_scale"]
