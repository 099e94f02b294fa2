"""One entry of a spectrum."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields
from fractions import Fraction
from typing import Any, ClassVar

import sympy

from .. import _latex
from .._elements.rotations import rotation_of
from .._errors import InputError
from .._numbers import (
    brief,
    exact_number,
    exact_turns,
    flag,
    lowest,
    natural_number,
    precision,
    vector_entries,
)
from .._symbolic import number_text, rational_vector, real_expression
from .._types import NumberLike, VectorLike
from .polarisations import CHIRAL_TYPES, FERMIONS, field_trace, require_existence, spacetime_dimension
from .words import choose

BOSONS = ("scalar", "form", "graviton")
_VECTORS = ("vector", "photon")
TYPES = BOSONS + _VECTORS + FERMIONS


@_latex.typeset(_latex.field)
@dataclass(frozen=True, init=False, repr=False)
class Field:
    """`multiplicity` fields of one `type`.

    The bosons are "scalar", "form" (with a `rank`, and perhaps `self_dual`), "vector" or "photon", and
    "graviton". They are real, so a complex scalar has multiplicity 2. The fermions "dirac", "majorana",
    "weyl" and "majorana-weyl" have their true numbers of states. A "spinor" has half those of a Dirac field,
    and a "gravitino" is built on it; `weyl` halves either again in even D.

    `mass` is an inverse length in the units of the metric. The field gains the phase exp(2 pi i twist.n)
    along the lattice vector n, and `generator_phases`, in turns, under the generators. For a fermion these
    replace the spin structure's h and multiply its lifts. On top of that it gains exp(2 pi i a.b) under any
    z -> R z + b, for the `wilson_line` a: an invariant covector of numbers, or of SymPy expressions in
    moduli. A boson of `parity` -1 changes sign under reflections.

    >>> from rfm_algebra import Field
    >>> Field("Form", rank=4, self_dual=True)
    Field('form', rank=4, self_dual=True)
    >>> Field("scalar", multiplicity=2, twist=[0.25]).twist
    (1/4,)
    >>> Field("dirac", mass=0.5, wilson_line=[0, 0.3])
    Field('dirac', mass=1/2, wilson_line=(0, 3/10))
    """

    # The defaults also serve pickles from before an attribute existed.
    type: str
    _: KW_ONLY
    rank: int | None = None
    multiplicity: int = 1
    self_dual: bool = False
    weyl: bool = False
    twist: tuple[sympy.Rational, ...] | None = None
    generator_phases: tuple[sympy.Rational, ...] | None = None
    mass: sympy.Expr = sympy.S.Zero
    wilson_line: tuple[sympy.Expr, ...] | None = None
    parity: int = 1

    # The precision of floats among the phases and in the mass, unless they stand for simple fractions.
    _phase_bits: ClassVar[int | None] = None
    _mass_bits: ClassVar[int | None] = None

    def __init__(
        self,
        type: str,
        *,
        rank: int | None = None,
        multiplicity: int = 1,
        self_dual: bool = False,
        weyl: bool = False,
        twist: VectorLike | None = None,
        generator_phases: VectorLike | None = None,
        mass: NumberLike = 0,
        wilson_line: VectorLike | None = None,
        parity: int = 1,
    ) -> None:
        vars(self).update(
            _kind(type, rank, flag(self_dual, "self_dual"), flag(weyl, "weyl")),
            multiplicity=natural_number(multiplicity, "the multiplicity"),
            twist=_phases(twist, "the twist"),
            generator_phases=_phases(generator_phases, "generator_phases"),
            mass=_mass(mass),
            wilson_line=_wilson_line(wilson_line),
            parity=_parity(parity),
        )
        phases = (*(self.twist or ()), *(self.generator_phases or ()), *(self.wilson_line or ()))
        if (bits := precision([twist, generator_phases, wilson_line])) and _has_long_fraction(phases):
            vars(self)["_phase_bits"] = bits
        if (bits := precision(mass)) and _has_long_fraction([self.mass]):
            vars(self)["_mass_bits"] = bits
        if self.mass and (self.self_dual or self.weyl or self.type in CHIRAL_TYPES):
            mend = "drop self_dual" if self.self_dual else 'use a "majorana" or "dirac" field, without weyl'
            raise InputError(f"a chiral field has no mass, but {self!r} has; for a massive field, {mend}")
        if self.parity == -1 and self.type in FERMIONS:
            raise InputError(
                "only a boson has a parity; the signs of a fermion under reflections are its Pin structure"
            )

    def states(self, D: int) -> int | Fraction:
        """The number of real states in D dimensions, multiplicity included. It can be half-odd in D = 2.

        >>> from rfm_algebra import Field
        >>> [Field(name).states(4) for name in ("photon", "weyl", "majorana", "dirac")]
        [2, 2, 2, 4]
        >>> Field("vector", mass=1, multiplicity=2).states(4), Field("spinor", weyl=True).states(4)
        (6, 1)
        """
        dimension = spacetime_dimension(D, 1)
        require_existence(self, dimension)
        return field_trace(self, rotation_of(((1,),)), dimension)[0]

    def __repr__(self) -> str:
        given = ((entry.name, getattr(self, entry.name), entry.default) for entry in fields(self)[1:])
        options = (f", {name}={_text(name, value)}" for name, value, default in given if value != default)
        return f"Field({self.type!r}{''.join(options)})"


def field_precisions(spectrum: Iterable[Field]) -> tuple[int | None, int | None]:
    """The precision with which the fields' twists and Wilson lines were given, and that of their masses."""
    given = list(spectrum)
    return lowest(field._phase_bits for field in given), lowest(field._mass_bits for field in given)


def _has_long_fraction(values: Iterable[sympy.Expr]) -> bool:
    return any(x.q > 5000 for value in values for x in value.atoms(sympy.Rational))


def _text(name: str, value: Any) -> str:
    if name == "wilson_line":
        return f"({', '.join(map(number_text, value))}{',' * (len(value) == 1)})"
    return number_text(value) if name == "mass" else str(value)


def _kind(name: str, rank: int | None, self_dual: bool, weyl: bool) -> dict[str, Any]:
    """The attributes that fix the representation of the Lorentz group, in their one spelling."""
    kind = choose(name, TYPES, "type of field")
    rank = None if rank is None else natural_number(rank, "the rank")
    if kind in _VECTORS and rank in (None, 1):
        kind, rank = "form", 1
    if kind == "form" and rank is None:
        raise InputError("a form needs its rank")
    if kind != "form" and (self_dual or rank):
        raise InputError(f"only a form has a rank or is self-dual, not a {kind}")
    if weyl and kind not in ("spinor", "gravitino", *CHIRAL_TYPES):
        raise InputError(
            f"only a spinor or a gravitino can be Weyl, not a {kind}"
            + ('; use Field("weyl") or Field("majorana-weyl")' if kind in FERMIONS else "")
        )
    if not rank and not self_dual:
        kind, rank = "scalar" if kind == "form" else kind, None
    return {"type": kind, "rank": rank, "self_dual": self_dual, "weyl": weyl and kind not in CHIRAL_TYPES}


def _phases(value: VectorLike | None, name: str) -> tuple[sympy.Rational, ...] | None:
    return None if value is None else rational_vector(exact_turns(value, name))


def _mass(value: NumberLike) -> sympy.Expr:
    if type(value) is int and not value:
        return sympy.S.Zero
    mass = real_expression(value, "the mass")
    if not mass.is_number:
        raise InputError(f"the mass must be a number, not {mass}: it cannot be a modulus")
    if mass.is_positive:
        return mass
    if mass.is_negative or not mass.equals(0):
        raise InputError(
            f"the mass must be positive or 0, not {number_text(mass)}; give m itself, not m^2 or a sign: a "
            "tachyon has no Casimir energy"
        )
    return sympy.S.Zero


def _wilson_line(value: VectorLike | None) -> tuple[sympy.Expr, ...] | None:
    if value is None:
        return None
    items = vector_entries(value, "the Wilson line")
    return tuple(real_expression(x, f"entry {i} of the Wilson line") for i, x in enumerate(items))


def _parity(value: int) -> int:
    if isinstance(value, bool) or (sign := exact_number(value, "the parity", any_float=True)) not in (1, -1):
        raise InputError(f"the parity must be 1 or -1, not {brief(value)}")
    return int(sign)
