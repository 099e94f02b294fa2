"""A lattice sum as a SymPy expression."""

import math
from typing import Any

import sympy

from rfm_algebra import InputError, LimitError, MetricError
from rfm_algebra._internal import (
    MatrixLike,
    NumberLike,
    VectorLike,
    exact_expression,
    square_entries,
    vector_entries,
    warn,
)

from .._arrays import rationalized
from .._digits import MAX_DIGITS, lattice_sum
from . import evaluation
from .functions import Lambdifiable

DOUBLE_BITS = 53


class EpsteinZeta(Lambdifiable, sympy.Expr):
    """The sum over integer n, n + c != 0, of exp(2 pi i h.n) / ((n + c)^T G (n + c))^s, for SymPy.

    The arguments are those of `ewald` and may hold symbols. Once they are numbers, `evalf` gives any number
    of digits, and `lambdify` makes a function of the symbols.

    >>> import sympy
    >>> from rfm_numeric import EpsteinZeta
    >>> t = sympy.Symbol("t")
    >>> Z = EpsteinZeta([0, 0], [0, "1/2"], 2, [[1, 0], [0, t]])
    >>> Z
    EpsteinZeta((0, 0), (0, 1/2), 2, ((1, 0), (0, t)))
    >>> Z.subs(t, 1).evalf(30)
    -0.753351504961492515443282524091
    """

    is_commutative = True
    _in_doubles, _in_mpmath = evaluation.epstein_zeta_in_doubles, evaluation.epstein_zeta_in_mpmath

    def __new__(cls, c: VectorLike, h: VectorLike, s: NumberLike, G: MatrixLike) -> "EpsteinZeta":
        rows = [[sympy_entry(x, "an entry of G") for x in row] for row in square_entries(G, "G")]
        shift, phase = (
            [sympy_entry(x, f"an entry of {name}") for x in vector_entries(vector, name, len(rows))]
            for vector, name in ((c, "c"), (h, "h"))
        )
        if sympy.Matrix(rows).is_symmetric() is False:
            raise MetricError(f"G must be symmetric, but it is {rows}")
        metric = sympy.Tuple(*(sympy.Tuple(*row) for row in rows))
        return super().__new__(cls, sympy.Tuple(*shift), sympy.Tuple(*phase), sympy_entry(s, "s"), metric)

    def _eval_is_extended_real(self) -> bool | None:
        c, h, _, _ = self.args
        return True if all(x.is_zero for x in c) or all((2 * x).is_integer for x in h) else None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        c, h, s, G = self.args
        numbers = [_number(x) for x in c], [_number(x) for x in h], _number(s)
        metric = [[_number(x) for x in row] for row in G]
        digits = math.ceil(prec * math.log10(2))
        if digits > MAX_DIGITS + 50:
            raise LimitError(f"evalf of EpsteinZeta is limited to {MAX_DIGITS} digits")
        # SymPy trusts the real and the imaginary part each to full precision, so a small one needs more.
        for dps in (digits + 2, 2 * digits + 10):
            value, bound = lattice_sum(*numbers, metric, dps)
            parts = [value.real, value.imag]
            if all(not part or abs(part) > bound * 2**prec for part in parts):
                break
        if abs(value) < bound * 2**prec:
            message = f"{self} cancels to less than the digits asked for; its error is below {bound}"
            warn(message)
        real, imaginary = (sympy.Float(part, precision=prec) if abs(part) > bound else 0 for part in parts)
        return real + sympy.I * imaginary

    def _sympystr(self, printer: Any) -> str:
        return f"EpsteinZeta({', '.join(map(printer._print, self.args))})"

    def _pretty(self, printer: Any) -> Any:
        c, h, s, G = self.args
        return printer._helper_print_function(EpsteinZeta, (c, h, s, sympy.ImmutableMatrix(G)))

    def _latex(self, printer: Any) -> str:
        c, h, s, G = self.args
        shift, phase = (", ".join(map(printer._print, vector)) for vector in (c, h))
        characteristic = rf"\left[\begin{{smallmatrix}}{shift} \\ {phase}\end{{smallmatrix}}\right]"
        arguments = f"{printer._print(s)}; {printer._print(sympy.ImmutableMatrix(G))}"
        return rf"Z{characteristic}\left({arguments}\right)"


def sympy_entry(value: Any, name: str) -> sympy.Expr:
    """A user's number or expression. Floats stay floats, with all their digits."""
    if isinstance(value, float):
        value = sympy.Float(value)
    elif hasattr(value, "_mpf_") and not isinstance(value, sympy.Expr):
        value = sympy.Float(value, precision=max(value._mpf_[3], DOUBLE_BITS))
    if isinstance(value, sympy.Expr) and value.has(sympy.Float):
        exact_expression(value.xreplace(dict.fromkeys(value.atoms(sympy.Float), sympy.Dummy())), name)
        return value
    return exact_expression(value, name)


def _number(value: sympy.Expr) -> sympy.Expr:
    exact = rationalized(value)
    if exact.is_real is False:
        raise InputError(f"the arguments of EpsteinZeta must be real, but one is {value}")
    return exact
