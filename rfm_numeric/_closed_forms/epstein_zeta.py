"""Lattice sums and their derivatives as SymPy expressions."""

from typing import Any

import sympy

from rfm_algebra import InputError, MetricError
from rfm_algebra._internal import (
    MatrixLike,
    NumberLike,
    VectorLike,
    exact_expression,
    lattice_sum_latex,
    square_entries,
    vector_entries,
)

from .._arrays import real_number
from .estimates import Estimate, Evaluation
from .formula import Formula
from .lattice_values import LatticeValue, Parameters, lattice_estimate

DOUBLE_BITS = 53


class _LatticeSum(Formula, sympy.Expr):
    """The arguments are c, h, s and G; then perhaps a mass; then perhaps directions (dh, dG, dm)."""

    is_commutative = True

    @property
    def mass(self) -> sympy.Expr:
        return self.args[4] if len(self.args) > 4 else sympy.S.Zero

    @property
    def directions(self) -> tuple[sympy.Tuple, ...]:
        return self.args[5:]

    @property
    def lattice_dimension(self) -> int:
        return len(self.args[0])

    @property
    def is_number(self) -> bool:
        """SymPy then finds its sign, as when `solve` picks the positive root."""
        return not self.free_symbols

    def _eval_is_finite(self) -> bool | None:
        return (not self.directions and (2 * self.args[2] - self.lattice_dimension).is_positive) or None

    def _eval_is_extended_real(self) -> bool | None:
        c, h = self.args[:2]
        has_signs = all((2 * x).is_integer for x in h) and not any(any(x[0]) for x in self.directions)
        return True if has_signs or all(x.is_zero for x in c) else None

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        """The arguments move, and so do the directions, in which the sum is linear."""
        c, h, s, G = self.args[:4]
        if c.has(x) or s.has(x):
            return None
        old = self.directions
        choices = [[*old, _slopes(sympy.Tuple(h, G, self.mass), x)]]
        choices += [[*old[:i], _slopes(direction, x), *old[i + 1 :]] for i, direction in enumerate(old)]
        return sympy.Add(*(EpsteinZetaDerivative(c, h, s, G, self.mass, *choice) for choice in choices))

    def estimate(self, evaluation: Evaluation) -> Estimate:
        c, h, s, G, mass, *changes = (
            x.xreplace(evaluation.point) for x in (*self.args[:4], self.mass, *self.directions)
        )
        shift, exponent = tuple(real_number(x, "c") for x in c), real_number(s, "s")
        value = LatticeValue(
            shift, exponent, Parameters.of(h, G, mass), tuple(Parameters.of(*x) for x in changes)
        )
        return lattice_estimate(value, evaluation.digits)

    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__}({', '.join(map(printer._print, self.args))})"

    def _pretty(self, printer: Any) -> Any:
        c, h, s, G, *rest = self.args
        return printer._helper_print_function(type(self), (c, h, s, sympy.ImmutableMatrix(G), *rest))

    def _latex(self, printer: Any) -> str:
        """Z[c; h](s; G), with the mass as a third argument, and a derivative for each direction before it."""
        (c, h, s, G, *_), show, derivatives = self.args, printer._print, ""
        for dh, dG, dm in self.directions:
            parts = [
                rf"{show(dh)} \cdot \partial_{{h}}" if any(dh) else "",
                rf"{show(sympy.ImmutableMatrix(dG))} \cdot \partial_{{G}}" if any(map(any, dG)) else "",
                rf"\left({show(dm)}\right) \partial_{{m}}" if dm else "",
            ]
            derivatives += rf"\left({' + '.join(filter(None, parts))}\right) "
        arguments = [s, sympy.ImmutableMatrix(G), *([self.mass] if self.mass else [])]
        return derivatives + lattice_sum_latex(c, h, arguments, show)


def _slopes(entries: Any, x: sympy.Symbol) -> Any:
    if isinstance(entries, sympy.Tuple):
        return sympy.Tuple(*(_slopes(entry, x) for entry in entries))
    return entries.diff(x) if entries.has(x) else sympy.S.Zero


class EpsteinZeta(_LatticeSum):
    """The sum over integer n, n + c != 0, of exp(2 pi i h.n) / ((n + c)^T G (n + c))^s, for SymPy.

    The arguments are those of `ewald` and may hold symbols. Once they are numbers, `evalf` gives any number
    of digits. `lambdify` makes a function of the symbols, and `diff` takes those in h and G.

    >>> import sympy
    >>> from rfm_numeric import EpsteinZeta
    >>> t = sympy.Symbol("t")
    >>> Z = EpsteinZeta([0, 0], [0, "1/2"], 2, [[1, 0], [0, t]])
    >>> Z
    EpsteinZeta((0, 0), (0, 1/2), 2, ((1, 0), (0, t)))
    >>> Z.subs(t, 1).evalf(30)
    -0.753351504961492515443282524091
    """

    def __new__(cls, c: VectorLike, h: VectorLike, s: NumberLike, G: MatrixLike) -> "EpsteinZeta":
        return super().__new__(cls, *_checked(c, h, s, G))


class MassiveEpsteinZeta(_LatticeSum):
    """`EpsteinZeta` with each summand multiplied by 2 (m r / 2)^s K_s(m r) / Gamma(s), for r = |n + c|.

    That factor is 1 for the mass m = 0, and falls as exp(-m r). `diff` also takes symbols in the mass.

    >>> from rfm_numeric import MassiveEpsteinZeta
    >>> MassiveEpsteinZeta([0], [0], 2, [[1]], 3).evalf(20)  # the sum over n > 0 of 9 K_2(3 n) / n^2
    0.55746534815090487537
    """

    def __new__(
        cls, c: VectorLike, h: VectorLike, s: NumberLike, G: MatrixLike, mass: NumberLike
    ) -> "MassiveEpsteinZeta | EpsteinZeta":
        if (m := sympy_entry(mass, "the mass")).is_zero:
            return EpsteinZeta(c, h, s, G)
        if m.is_negative or sympy_entry(s, "s").is_nonpositive:
            raise InputError(f"a massive sum needs a positive mass and a positive s, not {m} and {s}")
        return super().__new__(cls, *_checked(c, h, s, G), m)


class EpsteinZetaDerivative(_LatticeSum):
    """The derivative by t1, t2, ... at 0 of the sum at (h, G, m) + t1 direction1 + t2 direction2 + ..."""

    def __new__(cls, c: Any, h: Any, s: Any, G: Any, mass: Any, *directions: Any) -> sympy.Expr:
        if not all(any(sympy.flatten(direction)) for direction in directions):
            return sympy.S.Zero
        return super().__new__(cls, c, h, s, G, mass, *sorted(directions, key=sympy.default_sort_key))


def _checked(c: Any, h: Any, s: Any, G: Any) -> tuple[sympy.Basic, ...]:
    rows = [[sympy_entry(x, "an entry of G") for x in row] for row in square_entries(G, "G")]
    shift, phase = (
        sympy.Tuple(*(sympy_entry(x, f"an entry of {name}") for x in vector_entries(vector, name, len(rows))))
        for vector, name in ((c, "c"), (h, "h"))
    )
    if rows != list(map(list, zip(*rows, strict=True))) and sympy.Matrix(rows).is_symmetric() is False:
        raise MetricError(f"G must be symmetric, but it is {rows}")
    return shift, phase, sympy_entry(s, "s"), sympy.Tuple(*(sympy.Tuple(*row) for row in rows))


def sympy_entry(value: Any, name: str) -> sympy.Expr:
    """A user's number or expression. Floats stay floats, with all their digits."""
    if isinstance(value, sympy.Rational | sympy.Symbol):
        return value
    if isinstance(value, float):
        value = sympy.Float(value)
    elif hasattr(value, "_mpf_") and not isinstance(value, sympy.Expr):
        value = sympy.Float(value, precision=max(value._mpf_[3], DOUBLE_BITS))
    if isinstance(value, sympy.Expr) and value.has(sympy.Float):
        exact_expression(value.xreplace(dict.fromkeys(value.atoms(sympy.Float), sympy.Dummy())), name)
        return value
    return exact_expression(value, name)
