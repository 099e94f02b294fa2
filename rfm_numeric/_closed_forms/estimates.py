"""Numbers with error estimates, carried through a SymPy expression so that a cancellation shows."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import mpmath
import sympy

from rfm_algebra import InputError, PoleError
from rfm_algebra._internal import brief

# A float whose last bits are all 0 was not rounded.
_SPARE_BITS = 10


class Estimate(NamedTuple):
    """In mpmath numbers. The error's real and imaginary parts are those of the value's, so that a part
    which is exactly 0 stays so."""

    value: Any
    error: Any

    @classmethod
    def within(cls, value: Any, radius: Any) -> "Estimate":
        return cls(value, radius * (1 + 1j) if isinstance(value, mpmath.mpc) else radius)

    def times(self, other: "Estimate") -> "Estimate":
        size, other_size = _sizes(self.value), _sizes(other.value)
        other_error = other.error + mpmath.eps * other_size
        error = _crossed(size + self.error, other_error) + _crossed(self.error, other_size)
        return Estimate(self.value * other.value, error)

    def known(self) -> Any:
        """The value without a part that is lost in its error. It is real if it can be."""
        value, error = self
        real = value.real if abs(value.real) > error.real else mpmath.mpf(0)
        return mpmath.mpc(real, value.imag) if abs(value.imag) > error.imag else real


def _sizes(x: Any) -> Any:
    return mpmath.mpc(abs(x.real), abs(x.imag)) if x.imag else abs(x.real)


def _crossed(a: Any, b: Any) -> Any:
    """Bounds on the parts of a product, from bounds on the parts of its factors."""
    product = a * b
    return product + 2 * a.imag * b.imag if a.imag and b.imag else product


class Evaluation:
    """One pass over an expression at exact values of its symbols, in mpmath's working precision.

    Lattice sums get so many `digits`, or for None what the kernel gives in doubles. Our own functions take
    part through a method `estimate`.
    """

    def __init__(self, point: Mapping[sympy.Symbol, sympy.Expr], digits: int | None) -> None:
        self.point, self.digits = point, digits
        self._found: dict[sympy.Expr, Estimate] = {}

    def __call__(self, expression: sympy.Expr) -> Estimate:
        if expression not in self._found:
            self._found[expression] = self._estimate(expression)
        return self._found[expression]

    def _estimate(self, x: sympy.Expr) -> Estimate:
        if hasattr(x, "estimate"):
            return x.estimate(self)
        if x.is_Add:
            return self._sum(x)
        if x.is_Mul:
            return reduce(Estimate.times, map(self, x.args))
        if isinstance(x, sympy.re):
            return Estimate(*(part.real for part in self(x.args[0])))
        if isinstance(x, sympy.exp):
            exponent, error = self(x.args[0])
            value = mpmath.exp(exponent)
            return Estimate.within(value, abs(value) * (mpmath.expm1(abs(error)) + mpmath.eps))
        if x.is_Pow and x.exp.is_Rational:
            (base, error), power = self(x.base), mpmath.mpf(x.exp.p) / x.exp.q
            if abs(base) > 4 * abs(error * power):
                value = base**power
                return Estimate.within(value, abs(value * power) * (2 * abs(error / base) + mpmath.eps))
        ordinary = x.func(*x.args) if x.is_Pow else x  # the `evalf` of a formula would lead back here
        return _by_sympy(ordinary.xreplace(self.point), mpmath.mp.dps)

    def _sum(self, x: sympy.Add) -> Estimate:
        values, errors = zip(*map(self, x.args), strict=True)
        error = mpmath.fsum(errors) + mpmath.eps * mpmath.fsum(map(_sizes, values))
        # `subs` with floats has rounded the coefficients of the sums, and no precision brings that back.
        for term, value in zip(x.args, values, strict=True):
            if (bits := _rounded_to(term.as_coeff_Mul()[0])) and holds_sums(x):
                error += _sizes(value) * mpmath.ldexp(4, -bits)
        return Estimate(mpmath.fsum(values), error)


def holds_sums(expression: sympy.Expr) -> bool:
    """Whether one of our own functions is in it, or Hurwitz's: SymPy cannot merge terms that hold those."""
    return any(
        hasattr(part, "estimate") or (isinstance(part, sympy.zeta) and len(part.args) == 2)
        for part in sympy.preorder_traversal(expression)
    )


def _rounded_to(number: sympy.Expr) -> int:
    """The bits of a float that has been rounded; otherwise 0."""
    return number._prec if number.is_Float and number._mpf_[3] > number._prec - _SPARE_BITS else 0


@lru_cache(maxsize=4096)
def _by_sympy(number: sympy.Expr, dps: int) -> Estimate:
    """SymPy raises its own precision for elementary functions."""
    if number.is_Rational:
        value = mpmath.mpf(number.p) / number.q
        return Estimate(value, 8 * mpmath.eps * abs(value))
    approximation = number.evalf(dps)
    if approximation.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise PoleError(
            "the formula is infinite or has no derivative here, as where a Wilson line makes a mode massless "
            "or the metric is singular; move off this point"
        )
    parts = approximation.as_real_imag()
    if not all(part.is_Number for part in parts):
        raise InputError(f"SymPy cannot evaluate {brief(number)}; substitute a number for it")
    real, imaginary = (mpmath.mpmathify(part) for part in parts)
    value = mpmath.mpc(real, imaginary) if imaginary else real
    return Estimate(value, 8 * mpmath.eps * _sizes(value))
