"""LaTeX for this package's objects. A class names its function here with `@typeset`.

Each function takes the object and `show`, which writes any part of it with the printer's settings.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

import sympy

from ._symbolic import number_text

Show: TypeAlias = Callable[[Any], str]
_Class = TypeVar("_Class", bound=type)

_NAMED_AFTER_PEOPLE = ("dirac", "majorana", "weyl", "majorana-weyl")


def typeset(write: Callable[[Any, Show], str]) -> Callable[[_Class], _Class]:
    """Gives a class the hooks of `sympy.latex` and of notebooks, which therefore agree."""

    def decorated(kind: Any) -> Any:
        kind._latex = lambda self, printer: write(self, printer._print)
        kind._repr_latex_ = lambda self: f"${sympy.latex(self)}$"
        return kind

    return decorated


def _vector(entries: Iterable[Any], show: Show) -> str:
    return rf"\left({', '.join(map(show, entries))}\right)"


def _decimal_or_exact(number: sympy.Expr, show: Show) -> str:
    """A mass that was typed as a long decimal is shown as one."""
    text = number_text(number)
    return show(number if text == str(number) else sympy.Float(text, 17))


def element(g: Any, show: Show) -> str:
    image = _vector(g(sympy.symbols(f"z1:{g.dimension + 1}")), show)
    return image if g.spin_lift is None else rf"{image}_{{\sigma = {show(g.spin_lift)}}}"


def brane(locus: Any, show: Show) -> str:
    spans = (f" + t_{{{i}}} {_vector(v, show)}" for i, v in enumerate(locus.directions, start=1))
    return _vector(locus.point, show) + "".join(spans)


def group(gamma: Any, show: Show) -> str:
    generators = r",\ ".join(map(show, gamma.generators))
    return f"T^{{{gamma.dimension}}}" + (rf" / \left\langle {generators} \right\rangle" if generators else "")


def metric(invariant: Any, show: Show) -> str:
    return show(invariant.matrix)


def form(omega: Any, show: Show) -> str:
    return omega._written(show, r"\mathrm{{d}}z_{{{}}}", r" \wedge ")


def homology(abelian: Any, show: Show) -> str:
    free = [r"\mathbb{Z}" + (f"^{{{abelian.rank}}}" if abelian.rank > 1 else "")] if abelian.rank else []
    return r" \oplus ".join(free + [rf"\mathbb{{Z}}_{{{n}}}" for n in abelian.torsion]) or "0"


def spin_structure(spin: Any, show: Show) -> str:
    kind = {0: "", 1: r"\mathrm{Pin}^{+}:\ ", -1: r"\mathrm{Pin}^{-}:\ "}[spin._sign]
    lifts = rf",\ \sigma = {_vector(spin.lifts, show)}" if spin.lifts else ""
    return f"{kind}h = {_vector(spin.h, show)}{lifts}"


def spin_structures(structures: Any, show: Show) -> str:
    if structures.general_form is None:
        return rf"\text{{{structures._counted()}}}"
    return rf"\text{{{structures._counted()} with }} h = {_vector(structures.general_form, show)}"


def field(one: Any, show: Show) -> str:
    name = f"{one.rank}-form" if one.type == "form" else one.type
    name = f"{name.title()} fermion" if name in _NAMED_AFTER_PEOPLE else name
    name = "self-dual " * one.self_dual + "chiral " * one.weyl + name
    vectors = {"h": one.twist, r"\varphi": one.generator_phases, "a": one.wilson_line}
    details = [f"m = {_decimal_or_exact(one.mass, show)}"] if one.mass else []
    details += [
        f"{letter} = {_vector(entries, lambda x: _decimal_or_exact(x, show))}"
        for letter, entries in vectors.items()
        if entries
    ]
    details += ["P = -1"] if one.parity < 0 else []
    count, listed = rf"{one.multiplicity} \times " if one.multiplicity != 1 else "", r",\ ".join(details)
    return rf"{count}\text{{{name}}}" + (rf"\ \left[{listed}\right]" if details else "")


def spectrum(fields: Any, show: Show) -> str:
    return r" \oplus ".join(map(show, fields)) or "0"


def lattice_sum_latex(c: Iterable[Any], h: Iterable[Any], arguments: Iterable[Any], show: Show) -> str:
    """Z[c; h](s; G), or with a mass Z[c; h](s; G; m)."""
    shift, phase = (", ".join(map(show, vector)) for vector in (c, h))
    characteristic = rf"\left[\begin{{smallmatrix}}{shift} \\ {phase}\end{{smallmatrix}}\right]"
    return rf"Z{characteristic}\left({'; '.join(map(show, arguments))}\right)"


def term(one: Any, show: Show) -> str:
    """Its value for the metric G, with the Wilson line in the phases."""
    basis = one.basis
    windings = basis * sympy.Matrix(one.wilson_line or [0] * basis.cols)
    angle, phase = one.angle + windings.dot(list(one.shift)), sympy.Matrix(one.phase) + windings
    letter = sympy.Symbol("G" if basis == sympy.eye(basis.cols) else "g")
    value = lattice_sum_latex(one.shift, phase, [one.s, letter, *([one.mass] if one.mass else [])], show)
    if angle != 0 or (any(one.shift) and not all((2 * x).is_integer for x in phase)):
        turn = rf"e^{{2 \pi i \left({show(angle)}\right)}} " if angle != 0 else ""
        value = rf"\mathrm{{Re}}\left({turn}{value}\right)"
    number = -one.coefficient * sympy.gamma(one.s) / (2 * sympy.pi**one.s)
    factor = rf"\left({show(number)}\right)" if number.is_Add else show(number)
    text = rf"{factor} \sqrt{{\det {letter}}}\, {value}"
    if letter.name == "G":
        return text
    return rf"{text} \Big|_{{g = B G B^{{T}},\ B = {show(basis)}}}"


def terms(potential: Any, show: Show) -> str:
    return " + ".join(map(show, potential)).replace(" + -", " -") or "0"
