"""Which fields exist in D dimensions, and their traces in the little group.

That is O(D - 2), or O(D - 1) with a mass. A rotation R of the manifold acts in it with `spectators` more
eigenvalues 1. With one large dimension a massless field has -1 of them: R loses an eigenvalue 1.

An orbifold's rotation may have none. With -1 spectators the same formulas then count covariant components
less ghosts. With 0, a chiral field has one trace for each of the two directions in which it can move. Their
mean is half its partner's trace, and energies depend on that alone.
"""

from fractions import Fraction
from math import comb
from typing import TYPE_CHECKING

from .._elements.rotations import Rotation
from .._errors import InputError, LimitError
from .._limits import MAX_SPACETIME_DIMENSION
from .._numbers import natural_number

if TYPE_CHECKING:
    from .field import Field

# For each fermion: its size in spinors of Spin(D - 2), and the D modulo 8 in which it exists.
_FERMIONS = {
    "spinor": (Fraction(1), range(8)),
    "gravitino": (Fraction(1), range(8)),
    "dirac": (Fraction(2), range(8)),
    "majorana": (Fraction(1), range(5)),
    "weyl": (Fraction(1), range(0, 8, 2)),
    "majorana-weyl": (Fraction(1, 2), range(2, 3)),
}
FERMIONS = tuple(_FERMIONS)
CHIRAL_TYPES = ("weyl", "majorana-weyl")


def spacetime_dimension(D: object, k: int) -> int:
    """A user's D, which must leave time beside the manifold's k dimensions."""
    dimension = natural_number(D, "D", least=1)
    if dimension > MAX_SPACETIME_DIMENSION:
        raise LimitError(f"D is {dimension}; the limit is {MAX_SPACETIME_DIMENSION}")
    if dimension <= k:
        raise InputError(
            f"a manifold of dimension k = {k} needs D >= k + 1 = {k + 1}, since D counts time as well, but "
            f"D = {dimension}"
        )
    return dimension


def is_chiral(field: "Field", D: int) -> bool:
    return field.self_dual or field.type in CHIRAL_TYPES or (field.weyl and D % 2 == 0)


def depends_on_chirality(field: "Field", rotation: Rotation, D: int) -> bool:
    """Whether the field is chiral and the rotation has no eigenvalue 1 in its little group."""
    return is_chiral(field, D) and D - rotation.dimension == 2 and not rotation.has_axis


def spinor_copies(field: "Field", D: int) -> Fraction:
    """A fermion's size in spinors of Spin(D - 2), or in gravitinos built on them."""
    return field.multiplicity * _FERMIONS[field.type][0] / (2 if field.weyl and D % 2 == 0 else 1)


def smallest_spinor(D: int, *, massive: bool = False) -> tuple[str, Fraction]:
    """The name and the size of the smallest fermion that exists, or that has a mass term."""
    if massive:
        # A real Dirac equation with a mass needs a real module of Cl(D - 1, 1); in D = 8 and 9 that is twice
        # as large as a Majorana spinor, which is a module of Cl(1, D - 1).
        name = "majorana" if D % 8 in (2, 3, 4) else "dirac"
        return name, _FERMIONS[name][0]
    found = [(name, size) for name, (size, where) in list(_FERMIONS.items())[2:] if D % 8 in where]
    return min(found, key=lambda pair: pair[1])


def require_existence(field: "Field", D: int) -> None:
    """Refuse a field that D dimensions do not have."""
    if field.self_dual and (D % 4 != 2 or field.rank != D // 2 - 1):
        raise InputError(
            f"there is no self-dual form of rank {field.rank} in D = {D}: a real one needs "
            "D = 2, 6, 10, ... and rank D/2 - 1"
        )
    if (field.rank or 0) > D:
        raise InputError(f"there is no form of rank {field.rank} in D = {D}")
    if D == 2 and field.type in ("graviton", "gravitino") and not field.mass:
        raise InputError(f"a massless {field.type} has no polarisations in D = 2; leave it out")
    if field.type in _FERMIONS and D % 8 not in (where := _FERMIONS[field.type][1]):
        dimensions = ", ".join([str(n) for n in range(2, 27) if n % 8 in where][:7])
        raise InputError(
            f"there is no {field.type.title()} fermion in D = {D}, only in D = {dimensions}, ...; the "
            f"smallest one here is Field({smallest_spinor(D)[0]!r})"
        )


def field_trace(field: "Field", rotation: Rotation, D: int) -> tuple[int | Fraction, int]:
    """(a, q) with a sqrt(q) the trace of lift 0 on a field that exists, multiplicity included."""
    spectators = D - 2 - rotation.dimension + bool(field.mass)
    vector = rotation.exterior_traces[1] + spectators
    if field.type in _FERMIONS:
        spinor, radicand = rotation.spinor_trace(D)  # twice that in Spin(D - 2), and always whole
        trace = spinor_copies(field, D) * spinor / 2 * (vector - 1 if field.type == "gravitino" else 1)
    else:
        if field.type == "graviton":
            single = (vector**2 + rotation.power_traces[2 % rotation.order] + spectators) // 2 - 1
        else:
            p = field.rank or 0
            pairs = enumerate(rotation.exterior_traces[: p + 1])
            single = sum(
                x * (comb(spectators, p - j) if spectators >= 0 else (-1) ** (p - j)) for j, x in pairs
            )
        sign = rotation.determinant if field.parity == -1 else 1
        trace, radicand = Fraction(field.multiplicity * sign * single, 2 if field.self_dual else 1), 1
    return trace.numerator if trace.denominator == 1 else trace, radicand
