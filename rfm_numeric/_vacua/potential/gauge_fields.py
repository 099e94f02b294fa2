"""The U(1) fields whose Wilson lines are moduli."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from rfm_algebra import Field, InputError, Spectrum
from rfm_algebra._internal import Line, brief, entries, is_sequence, varying_lines, within

from ..._arrays import Doubles, real_number
from ..._moduli.families import Family


class GaugeField(NamedTuple):
    wilson_line: Line  # for unit charge, in turns
    coupling: sympy.Expr  # g, in the action -F^2 / (4 g^2) of D dimensions


def checked_gauge_fields(given: Any, family: Family) -> tuple[GaugeField, ...]:
    """Exact, and in the model's own symbols, which are matched by name."""
    if isinstance(given, Mapping) or not (given is None or is_sequence(given)):
        raise InputError(f"gauge_fields must be a list of pairs (covector, coupling), not {brief(given)}")
    pairs = () if given is None else entries(given, "gauge_fields")
    return tuple(_checked_field(pair, f"gauge field {n}", family) for n, pair in enumerate(pairs))


def _checked_field(pair: Any, name: str, family: Family) -> GaugeField:
    parts = entries(pair, name) if is_sequence(pair) else ()
    if len(parts) != 2 or not is_sequence(parts[0]):
        raise InputError(
            f"{name} is {brief(pair)}; gauge_fields is a list of pairs (covector, coupling), "
            "as in [([0, a], 0.5)]"
        )
    coupling = real_number(parts[1], f"the coupling of {name}")
    if not 1e-100 < coupling < 1e100:
        raise InputError(
            f"the coupling of {name} is {brief(parts[1])}; give a positive number between 1e-100 and 1e100"
        )
    with within(name):
        line = Field("scalar", wilson_line=parts[0]).wilson_line or ()
        _varying_part(line, family)
    by_name, symbols = dict(zip(family.names, family.moduli, strict=True)), sympy.Tuple(*line).free_symbols
    if not symbols or not {str(x) for x in symbols} <= by_name.keys():
        raise InputError(
            f"{name} has the Wilson line {brief(list(line))}; write it in the model's moduli, which are "
            f"({', '.join(family.names)})"
        )
    own = {x: by_name[str(x)] for x in symbols}
    return GaugeField(tuple(x.xreplace(own) for x in line), sympy.S.One * coupling)


def _varying_part(line: Line, family: Family) -> Line:
    """Averaged over the group, which refuses a line that is not invariant."""
    found = varying_lines(family.group, Spectrum([Field("scalar", wilson_line=line)]))
    return found[0] if found else (sympy.S.Zero,) * len(line)


def _coefficients(line: Line) -> dict[tuple[int, sympy.Expr], sympy.Expr]:
    """Of each function of the moduli in each entry. Constants are left out."""
    found: dict[tuple[int, sympy.Expr], sympy.Expr] = {}
    for place, entry in enumerate(line):
        for summand in sympy.Add.make_args(sympy.expand(entry)):
            if summand.free_symbols:
                number, function = summand.as_independent(*summand.free_symbols, as_Add=False)
                found[place, function] = found.get((place, function), 0) + number
    return found


class GaugeFields:
    """A line a in turns has K = (2 pi kappa / g)^2 G^ij da_i da_j.

    `family` is the model's, with these fields' lines after its own. `charges` has a row for each of the
    model's lines and a column for each gauge field; they are not clear if the fields' lines are dependent.
    """

    def __init__(self, fields: Sequence[GaugeField], family: Family, kappa: float) -> None:
        self.weights = np.array([2 * math.pi * kappa / float(field.coupling) for field in fields])
        self.family = family
        if fields:
            lines = (*family.given_lines, *(_varying_part(field.wilson_line, family) for field in fields))
            self.family = Family(
                family.group, family.metric.expressions, family.moduli, lines, twists=family.twists
            )
            self.family.is_invariant = family.is_invariant
        self.first = len(family.given_lines)  # the place of the first gauge field's line
        self.charges, self.has_clear_charges = np.zeros((self.first, 0)), True
        if self.family.lines.symbols:
            self.charges, self.has_clear_charges = self._charges()

    def _charges(self) -> tuple[Doubles, bool]:
        lines = [_coefficients(tuple(line)) for line in self.family.lines.expressions]
        keys = list(dict.fromkeys(key for line in lines for key in line))
        columns = np.array([[float(line.get(key, 0)) for line in lines] for key in keys])
        matter, gauge = columns[:, : self.first], columns[:, self.first :]
        charges = np.linalg.pinv(gauge) @ matter if gauge.size else np.zeros((0, self.first))
        misses = np.abs(gauge @ charges - matter).max(axis=0, initial=0)
        for line, miss, column in zip(self.family.given_lines, misses, matter.T, strict=False):
            if miss > 1e-12 * np.abs(column).max(initial=0):
                raise InputError(_uncovered(line, has_gauge_fields=bool(gauge.size)))
        return charges.T, bool(np.linalg.matrix_rank(gauge) == gauge.shape[1])

    def in_frames(self, line_changes: Doubles, vectors: Doubles) -> Doubles:
        """Changes of all lines as changes of the gauge fields' alone, whose dot product is K."""
        if not self.weights.size:
            return np.empty((*line_changes.shape[:2], 0))
        changes = line_changes[:, :, self.first :] @ vectors[:, None] * self.weights[:, None]
        return changes.reshape(*changes.shape[:2], changes.shape[2] * changes.shape[3])


def _uncovered(line: Line, *, has_gauge_fields: bool) -> str:
    if has_gauge_fields:
        return (
            f"a field's Wilson line varies as {brief(list(line))}, which is no sum of constant charges times "
            "the lines of gauge_fields; list every U(1) whose line varies"
        )
    symbols = ", ".join(sorted(map(str, sympy.Tuple(*line).free_symbols)))
    return (
        f"a Wilson line depends on {symbols}, whose kinetic term, and so every slope and mass, needs the "
        "gauge coupling; give gauge_fields=[(line for unit charge, coupling)], or the line as numbers"
    )
