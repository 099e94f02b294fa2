"""How a vacuum changes when all its quanta are multiplied by N."""

from fractions import Fraction
from functools import cache

import mpmath
import sympy

from rfm_algebra._internal import THEORIES

CONTROLLED_GEODESIC = 10  # Planck lengths


@cache
def powers_of_n(spectrum: str, fluxes: tuple[str, ...], k: int) -> tuple[tuple[str, Fraction], ...]:
    """The power of N for each column that changes. There are none if no rescaling keeps the point critical.

    With lengths ~ N^x and exp(phi) ~ N^y, the energy density N^2 exp(a phi) length^(-2p) of each p-form flux
    must keep its ratio to the Casimir density, which is length^(-D): 2 + a y + (D - 2p) x = 0.
    """
    if (theory := THEORIES.get(spectrum)) is None:
        return ()
    (x, y), D = sympy.symbols("x y"), theory.D
    names = map(theory.flux_name, fluxes)
    balances = [2 + theory.coupling(f) * y + (D - 2 * theory.degrees[f]) * x for f in names]
    solution = sympy.solve(balances + [y] * (not theory.has_dilaton), [x, y])
    if len(solution) < 2 or D - k < 3:
        return ()
    length, coupling, d = Fraction(solution[x]), Fraction(solution[y]), D - k
    powers = {
        "shortest_geodesic": length,
        "energy": length * (k - D - Fraction(k * d, d - 2)),  # with the Einstein frame's volume^(-d/(d-2))
        "kaluza_klein_mass_over_hubble": length * Fraction(D - 2, 2),
    }
    if theory.has_dilaton:
        powers |= {"string_coupling": coupling, "shortest_geodesic_in_string_lengths": length + coupling / 4}
    return tuple(powers.items())


def least_n(geodesic: float, power: Fraction | None) -> int | None:
    """The least N for which a geodesic with this power of N is long enough, if there is one."""
    if geodesic >= CONTROLLED_GEODESIC:
        return 1
    if power is None or power <= 0:
        return None
    return int(mpmath.ceil((CONTROLLED_GEODESIC / mpmath.mpf(geodesic)) ** float(1 / power)))
