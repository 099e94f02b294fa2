"""A user's own terms of the potential: SymPy expressions in the moduli."""

from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from rfm_algebra import InputError, MetricError
from rfm_algebra._internal import brief, entries, is_sequence

from ..._arrays import Doubles, close_fraction, rationalized, real_number
from ..._kernel import refusals
from ..._kernel.limits import UNIT_ROUNDOFF
from ..._moduli.differentiation import derivative
from ..._moduli.families import Family
from ..._moduli.formulas import Formulas
from ..._moduli.jets import Jet
from ..._moduli.point import ModuliBlocks
from ..batches import Flags
from .charts import Charts
from .frames import flat

# In an extra term: sqrt(det G) / |Γ|, unless a modulus has this name.
VOLUME = sympy.Symbol("volume")
_LONG_SUM = 4  # terms
# A larger relative error shows that a formula has cancelled.
_ORDINARY = 1e-13
# In slopes and masses one this large does no harm: it is counted in their errors.
_HARMLESS = 1e-10
# Errors below this are those of underflow, which no exact value would mend.
_NEGLIGIBLE = 1e-300


def checked_terms(terms: Any, moduli: Sequence[sympy.Symbol]) -> tuple[sympy.Expr, ...]:
    """Exact, and in the moduli's own symbols, which are matched by name."""
    by_name, checked = {x.name: x for x in (VOLUME, *moduli)}, []
    for term in entries(terms, "the extra terms") if is_sequence(terms) else [terms]:
        if not isinstance(term, sympy.Expr) or term.is_Matrix or not term.free_symbols:
            term = sympy.S.One * real_number(term, "an extra term that is no SymPy expression in the moduli")
        unknown = {str(x) for x in term.free_symbols | term.atoms(AppliedUndef)} - by_name.keys()
        if unknown:
            raise InputError(
                f"an extra term depends on {', '.join(sorted(unknown))}, but the moduli are "
                f"({', '.join(map(str, moduli))}), beside which it may use `volume`; substitute a value"
            )
        checked.append(rationalized(term).xreplace({x: by_name[str(x)] for x in term.free_symbols}))
    return tuple(checked)


def _with_volume(term: sympy.Expr, family: Family) -> sympy.Expr:
    """det G written out is slow to differentiate, and cancels in a skewed basis. It becomes (|Γ| Vol)^2.

    Two polynomials of low degree that are proportional at random 64-bit integers are so everywhere.
    """
    if not family.metric.is_linear or VOLUME.name in family.names:
        return term
    random, metric_moduli = Random(0), family.matrix.free_symbols
    places = [{x: sympy.Integer(random.getrandbits(64)) for x in family.moduli} for _ in range(2)]
    found = {}
    for part in {power.base for power in term.atoms(sympy.Pow)} | {term}:
        is_long = part.is_Add and len(part.args) > _LONG_SUM
        if is_long and part.free_symbols == metric_moduli and part.is_polynomial():
            ratios = {part.xreplace(place) / family.matrix.xreplace(place).det() for place in places}
            if len(ratios) == 1:
                found[part] = ratios.pop() * (len(family.group) * VOLUME) ** 2
    return term.xreplace(found)


class ExtraTerms:
    """Their summands, each a part of the potential, and their sum, which is accurate even if they cancel."""

    def __init__(self, terms: Sequence[sympy.Expr], blocks: ModuliBlocks) -> None:
        given = [x.free_symbols for term in terms for x in sympy.Add.make_args(term) if x != 0]
        # A term that is written with the volume, and none of the model's moduli, holds for every metric.
        self.holds_off_slice = VOLUME not in blocks.symbols and all(
            VOLUME in symbols and symbols.isdisjoint(blocks.family.moduli) for symbols in given
        )
        terms = [_with_volume(term, blocks.family) for term in terms]
        self.symbols: set[sympy.Symbol] = set().union(*(term.free_symbols for term in terms))
        self._has_volume = VOLUME in self.symbols - set(blocks.symbols)
        # Axions are many, and few terms hold one.
        self._count = len(blocks.symbols)
        if self.symbols.isdisjoint(blocks.symbols[n] for n in blocks.axions):
            self._count -= len(blocks.axions)
        real = {x: sympy.Symbol(x.name, real=True) for x in blocks.symbols[: self._count]}
        if self._has_volume:
            real[VOLUME] = sympy.Symbol(VOLUME.name, positive=True)
        self.summands = [x for term in terms for x in sympy.Add.make_args(term.xreplace(real)) if x != 0]
        self._variables, self._formulas = list(real.values()), dict[int, tuple[Formulas, Formulas]]()

    def _up_to(self, order: int) -> tuple[Formulas, Formulas]:
        """A row for each summand and one for the sum, with the value and derivatives; and that last row."""
        if order not in self._formulas:
            variables, rows = self._variables, []
            places = range(len(variables) if order == 2 else 0)
            for summand in self.summands:
                first = [derivative(summand, x) for x in variables]
                upper = {(i, j): derivative(first[i], variables[j]) for i in places for j in places[i:]}
                rows.append([summand, *first, *(upper[min(i, j), max(i, j)] for i in places for j in places)])
            rows.append([sympy.Add(*column) for column in zip(*rows, strict=True)])
            table = np.array(rows, dtype=object)
            self._formulas[order] = Formulas(table, variables), Formulas(table[-1], variables)
        return self._formulas[order]

    def values(self, points: Doubles, volume: Doubles) -> Doubles:
        """Those of the summands, with their sum last."""
        points = points[:, : self._count]
        if self._has_volume:
            points = np.concatenate([points, volume[:, None]], axis=1)
        values, errors = self._up_to(1)[0].rounded(points)
        self._mend(values, errors[:, -1:], points, 1, _are_sound(values, errors[:, -1], points, 0))
        return values[..., 0]

    def _mend(self, values: Doubles, errors: Doubles, points: Doubles, order: int, is_sound: Flags) -> None:
        """Evaluates the sum exactly where it is not sound, and the summands too where one is not finite."""
        (everything, total), is_finite = self._up_to(order), np.isfinite(values).all(axis=(1, 2))
        for row in (~(is_finite & is_sound)).nonzero()[0]:
            if np.isfinite(values[row]).all():
                values[row, -1] = _exactly(total, points[row])
            else:
                values[row] = _exactly(everything, points[row])
            errors[row] = UNIT_ROUNDOFF * np.abs(values[row, -1])

    def jets(self, charts: Charts, volume: Jet, eps: Doubles | float) -> tuple[Jet, Doubles]:
        """To the order of the volume's jet: those of the summands, with their sum last; and that sum's error.

        In an orthonormal chart doubles will do if they are good to eps beside the largest of the sum and its
        derivatives. In another those are not comparable, and each counts for itself.
        """
        count, paired = volume.first.shape[-1], volume.second.shape[-1]
        points, axes = charts.points[:, : self._count], charts.axes[:, : self._count, :count]
        order = 1 + bool(paired)
        curving = np.zeros((*points.shape, paired, paired))
        if self._has_volume:
            points, axes, curving = Jet.side_by_side([Jet(points, axes, curving), volume])
        variables = Jet(points, axes, curving)
        magnitudes = Jet(*map(np.abs, variables))
        known = order if charts.is_orthonormal else 2
        values, errors = self._up_to(known)[0].rounded(points)
        errors = errors[:, -1:]
        if charts.is_orthonormal:
            allowed = (eps + _HARMLESS + 100 * charts.noise) * _composed(values[:, -1:], variables).largest()
            # The change to the chart magnifies the rounding of exact values as well.
            allowed += _ORDINARY * _composed(np.abs(values[:, -1:]), magnitudes).largest()
            is_sound = _composed(errors, magnitudes).largest() <= allowed + _NEGLIGIBLE
        else:
            is_sound = _are_sound(values, errors[:, 0], points, order)
        self._mend(values, errors, points, known, is_sound)
        return _composed(values, variables), _composed(errors, magnitudes).largest()


def _split(entries: Doubles, n: int) -> Jet:
    paired = n if entries.shape[-1] > n + 1 else 0
    second = entries[..., n + 1 :].reshape(*entries.shape[:-1], paired, paired)
    return Jet(entries[..., 0], entries[..., 1 : n + 1], second)


def _composed(entries: Doubles, variables: Jet) -> Jet:
    """From derivatives by the variables to derivatives by what those depend on."""
    (value, first, second), axes = _split(entries, variables.value.shape[1]), variables.first
    bent = (first @ flat(variables.second)).reshape(value.shape + variables.second.shape[2:])
    if bent.size:
        bent += axes.swapaxes(1, 2)[:, None] @ second @ axes[:, None]
    return Jet(value, first @ axes, bent)


def _are_sound(values: Doubles, errors: Doubles, points: Doubles, order: int) -> Flags:
    """Whether the sum and its derivatives up to this order are each good to ordinary rounding."""
    wanted = slice((1, 1 + points.shape[1], None)[order])
    is_sound = np.asarray((errors[:, wanted] <= _ORDINARY * np.abs(values[:, -1, wanted])).all(axis=1))
    if is_sound.all():  # the sizes are no smaller than the entries
        return is_sound
    allowed = _ORDINARY * _sizes(values[:, -1], points) + _NEGLIGIBLE
    return np.asarray((errors <= allowed)[:, wanted].all(axis=1))


def _sizes(entries: Doubles, points: Doubles) -> Doubles:
    """What each entry's error counts against. One that passes through zero has large neighbours."""
    (value, first, second), x = _split(np.abs(entries), points.shape[1]), np.abs(points)
    sizes = [value + (x * first).sum(axis=1), first]
    if second.size:
        roots = np.sqrt(second.diagonal(0, 1, 2))
        slopes = np.where(x[:, None] > 0, first[:, :, None] / x[:, None], 0)
        sizes[1] = first + (x[:, None] * second).sum(axis=2)
        sizes.append(second + roots[:, :, None] * roots[:, None] + slopes + slopes.swapaxes(1, 2))
    return np.column_stack([size.reshape(len(points), size[0].size) for size in sizes])


def _exactly(formulas: Formulas, point: Doubles) -> Doubles:
    try:
        numbers = formulas.exact(point)
        return np.array([float(close_fraction(x)) for x in numbers.flat]).reshape(numbers.shape)
    except OverflowError:
        refusals.out_of_range()
    except MetricError:
        raise InputError(
            "an extra term or one of its derivatives is no finite real number at "
            f"{brief(point.tolist())}; stay where it is smooth"
        ) from None
