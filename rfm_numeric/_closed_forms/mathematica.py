"""Closed forms in Mathematica's language, with names that it accepts."""

import re
from typing import Any

import sympy
from sympy.printing.mathematica import MCodePrinter

from rfm_algebra import InputError

# Mathematica's own names start with a capital. These are the short ones; any longer word may be one.
_BUILT_IN = re.compile(r"[CDEIKNOπ]|Do|Dt|If|Im|In|On|Or|Pi|Re|Tr|Up|[A-Z][A-Za-z]{2}.*")


def _name(symbol: sympy.Symbol) -> str:
    """An underscore, which would make a pattern, becomes u. A name that may be built in gets a leading v."""
    name = "".join(letter for letter in symbol.name.replace("_", "u") if letter.isalnum())
    name += str(symbol.dummy_index) if symbol.is_Dummy else ""
    return f"v{name}" if _BUILT_IN.fullmatch(name) or not name[:1].isalpha() else name


class _MathematicaPrinter(MCodePrinter):
    printmethod = None  # the objects' hooks lead here

    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}[{', '.join(map(self._print, arguments))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return _name(symbol)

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


def mathematica_code(formula: Any, printer: Any) -> str:
    """What `sympy.mathematica_code` gives for a closed form."""
    owners: dict[str, sympy.Symbol] = {}
    for symbol in sorted(formula.free_symbols, key=sympy.default_sort_key):
        if (other := owners.setdefault(name := _name(symbol), symbol)) != symbol:
            raise InputError(
                f"the symbols {other} and {symbol} would both be {name} in Mathematica; rename one"
            )
    own = _MathematicaPrinter()
    own.known_functions = printer.known_functions
    return own._print(formula)
