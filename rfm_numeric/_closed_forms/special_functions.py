"""SymPy's own functions, with the derivatives and the evaluation that closed forms need.

SymPy finds a function's printers by the name of the class, so these keep its names.
"""

from typing import Any

import mpmath
import sympy

from .estimates import Estimate, Evaluation
from .formula import Formula
from .lerch import lerch

_FIRST_TERMS = 3  # of a Lerch series, which are added one by one


class Determinant(Formula, sympy.Determinant):
    """A determinant that stays folded while it holds symbols."""

    def __new__(cls, matrix: sympy.ImmutableMatrix) -> sympy.Expr:
        return super().__new__(cls, matrix) if matrix.free_symbols else matrix.det()

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        """A determinant is linear in each row."""
        rows = self.arg.tolist()
        return sympy.Add(
            *(
                Determinant(sympy.ImmutableMatrix([*rows[:i], slopes, *rows[i + 1 :]]))
                for i, slopes in enumerate(self.arg.diff(x).tolist())
                if any(slopes)
            )
        )

    def estimate(self, evaluation: Evaluation) -> Estimate:
        return evaluation(self.xreplace(evaluation.point))


class re(Formula, sympy.Function):
    """The real part, for real moduli. SymPy's takes its argument apart, and has no derivative by a symbol
    that is not declared real."""

    is_extended_real = True

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return value if value.is_Number or value is sympy.zoo else None

    def _eval_is_finite(self) -> bool | None:
        return (self.is_number and not self.has(sympy.zoo)) or None

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        return re(self.args[0].diff(x))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\mathrm{{Re}}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def estimate(self, evaluation: Evaluation) -> Estimate:
        return Estimate(*(part.real for part in evaluation(self.args[0])))


class lerchphi(Formula, sympy.lerchphi):
    lattice_dimension = 1

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        z, s, a = arguments
        return sympy.zeta(s, a) if z == 1 else None

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        z, s, a = self.args
        return None if s.has(x) or a.has(x) else _log_slope(z, x) * (lerchphi(z, s - 1, a) - a * self)

    def estimate(self, evaluation: Evaluation) -> Estimate:
        return _lerch_estimate(evaluation, *self.args)


class polylog(Formula, sympy.polylog):
    lattice_dimension = 1

    @classmethod
    def eval(cls, s: sympy.Expr, z: sympy.Expr) -> sympy.Expr | None:
        """SymPy's tries to prove that z is 1, which takes long."""
        return super().eval(s, z) if z in (-1, 0, 1) else None

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        s, z = self.args
        return None if s.has(x) else _log_slope(z, x) * polylog(s - 1, z)

    def estimate(self, evaluation: Evaluation) -> Estimate:
        s, z = self.args
        return evaluation(z).times(_lerch_estimate(evaluation, z, s, sympy.S.One))


def _log_slope(z: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    return sympy.powsimp(z.diff(x) / z, combine="exp")


def _lerch_estimate(evaluation: Evaluation, z: sympy.Expr, s: sympy.Expr, a: sympy.Expr) -> Estimate:
    """The error is what moving z by its own error does, which is much beside the branch point z = 1."""
    (ratio, error), power, offset = evaluation(z), evaluation(s).value, evaluation(a).value
    if ratio == 1:  # to the working precision, which the next pass raises
        ratio -= mpmath.eps
    # In a heavy field's series the first terms may have no real part. Added one by one, they lose none.
    first = _FIRST_TERMS if 0 < abs(ratio) <= 0.5 and offset.real > 0 else 0
    value = lerch(ratio, power, offset + first)
    moved = lerch(ratio * (1 - 2 * abs(error / ratio)), power, offset + first) if ratio else value
    rounding = 8 * mpmath.eps * (1 + abs(power))
    total = Estimate.within(value, 2 * abs(moved - value) + rounding * abs(value))
    for n in reversed(range(first)):
        rest, term = total.times(Estimate(ratio, error)), (offset + n) ** -power
        total = Estimate(rest.value + term, rest.error + rounding * abs(term))
    return total
