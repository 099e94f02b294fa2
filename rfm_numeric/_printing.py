"""LaTeX and Mathematica code for this package's objects. The classes only name these functions."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

import sympy
from sympy.printing.mathematica import MCodePrinter

from rfm_algebra import InputError
from rfm_algebra._internal import Show, lattice_sum_latex
from rfm_algebra._internal import typeset as typeset

# Mathematica's own names start with a capital. These are the short ones; any longer word may be one.
_BUILT_IN = re.compile(r"[CDEIKNOπ]|Do|Dt|If|Im|In|On|Or|Pi|Re|Tr|Up|[A-Z][A-Za-z]{2}.*")


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def level(one: Any, show: Show) -> str:
    return rf"m^{{2}} = {_number(one.mass_squared, 10)},\ n_{{B}} = {one.bosons},\ n_{{F}} = {one.fermions}"


def critical_point(point: Any, show: Show, title: Callable[[Any], str]) -> str:
    """Its verdict, place and energy, and each distinct mass with its multiplicity."""
    before, dimension, after = re.split(r"(\d+)", title(point), maxsplit=1)
    place = (
        f"{show(sympy.Symbol(name))} = {_number(x, 7)}"
        for name, x in zip(point.names, point.moduli, strict=True)
    )
    label, masses = "m^{2}", point.masses_squared
    if (
        point.energy
    ):  # those of the whole theory if they are known, as the potential's own may mix with others
        label, masses = "m^{2} / H^{2}", point.all_masses_squared_over_hubble_squared
        masses = point.masses_squared_over_hubble_squared if masses is None else masses
    counted = ((mass, len(list(equal))) for mass, equal in groupby(_number(x, 5) for x in masses))
    listed = r",\ ".join(mass if count == 1 else rf"{mass}\ (\times {count})" for mass, count in counted)
    parts = [r",\ ".join(place), f"V = {_number(point.energy, 7)}", f"{label} = {listed}"]
    return rf"\text{{{before}}}_{{{dimension}}}\text{{{after}}}:\ " + r";\quad ".join(parts)


def sum_text(lattice_sum: Any, printer: Any) -> str:
    return f"{type(lattice_sum).__name__}({', '.join(map(printer._print, lattice_sum.args))})"


def sum_pretty(lattice_sum: Any, printer: Any) -> Any:
    c, h, s, G, *rest = lattice_sum.args
    return printer._helper_print_function(type(lattice_sum), (c, h, s, sympy.ImmutableMatrix(G), *rest))


def sum_latex(lattice_sum: Any, printer: Any) -> str:
    """Z[c; h](s; G), with the mass as a third argument, and a derivative for each direction before it."""
    c, h, s, G = lattice_sum.args[:4]
    arguments = [s, sympy.ImmutableMatrix(G), *([lattice_sum.mass] if lattice_sum.mass else [])]
    derivatives = "".join(_direction_latex(direction, printer) for direction in lattice_sum.directions)
    return derivatives + lattice_sum_latex(c, h, arguments, printer._print)


def _direction_latex(direction: sympy.Tuple, printer: Any) -> str:
    dh, dG, dm = direction
    parts = [
        rf"{printer._print(dh)} \cdot \partial_{{h}}" if any(dh) else "",
        rf"{printer._print(sympy.ImmutableMatrix(dG))} \cdot \partial_{{G}}" if any(map(any, dG)) else "",
        rf"\left({printer._print(dm)}\right) \partial_{{m}}" if dm else "",
    ]
    return rf"\left({' + '.join(filter(None, parts))}\right) "


def real_part_latex(real_part: Any, printer: Any, exp: str | None = None) -> str:
    text = rf"\mathrm{{Re}}\left({printer._print(real_part.args[0])}\right)"
    return text if exp is None else f"{text}^{{{exp}}}"


def mathematica_name(symbol: sympy.Symbol) -> str:
    """An underscore, which would make a pattern, becomes u. A name that may be built in gets a leading v."""
    name = "".join(letter for letter in symbol.name.replace("_", "u") if letter.isalnum())
    name += str(symbol.dummy_index) if symbol.is_Dummy else ""
    return f"v{name}" if _BUILT_IN.fullmatch(name) or not name[:1].isalpha() else name


class _MathematicaPrinter(MCodePrinter):
    printmethod = None  # the objects' hooks lead here

    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}[{', '.join(map(self._print, arguments))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return mathematica_name(symbol)

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sympy.Float) -> str:
        """Mathematica reads 1.0e-9 as 1.0 e - 9."""
        mantissa, _, exponent = super()._print_Float(number).partition("e")
        return f"({mantissa}*10^({int(exponent)}))" if exponent else mantissa

    def _print_Tuple(self, entries: Any) -> str:
        return f"{{{', '.join(map(self._print, entries))}}}"

    _print_list = _print_tuple = _print_Tuple

    def _print__LatticeSum(self, lattice_sum: Any) -> str:
        return self._call(type(lattice_sum).__name__, *lattice_sum.args)

    def _print_Determinant(self, determinant: Any) -> str:
        return self._call("Det", determinant.arg.tolist())

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        return self._call("Piecewise", [list(case) for case in cases.args])

    def _print_Heaviside(self, step: sympy.Heaviside) -> str:
        return self._print(step.rewrite(sympy.Piecewise))

    def _print_Function(self, function: sympy.Function) -> str:
        """SymPy leaves these in lower case."""
        name = type(function).__name__
        if name in ("re", "im", "sign", "floor", "ceiling", "Abs", "Mod"):
            return self._call(name.capitalize(), *function.args)
        return super()._print_Function(function)

    _print_re = _print_im = _print_Function


def mathematica(formula: Any, printer: Any) -> str:
    """What `sympy.mathematica_code` gives for a closed form."""
    owners: dict[str, sympy.Symbol] = {}
    for symbol in sorted(formula.free_symbols, key=sympy.default_sort_key):
        if (other := owners.setdefault(name := mathematica_name(symbol), symbol)) != symbol:
            raise InputError(
                f"the symbols {other} and {symbol} would both be {name} in Mathematica; rename one"
            )
    own = _MathematicaPrinter()
    own.known_functions = printer.known_functions
    return own._print(formula)
